"""The plugin for CSDMS's pymt, which knows it as `pymt.models.Pulse`."""

from pathlib import Path

from pulse_bmi.bmi import PulseBmi


class Pulse(PulseBmi):
    METADATA = str(Path(__file__).resolve().with_name("pymt_metadata"))

    def update_until(self, time: float) -> None:
        """pymt steps past a time between steps and interpolates, so it may ask for the past."""
        if not time < self.get_current_time():
            super().update_until(time)
