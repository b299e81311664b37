"""The plugin for CSDMS's pymt, which knows it as `pymt.models.Pulse`."""

import re
import warnings
from functools import cache
from pathlib import Path

import numpy as np

from pulse_bmi.bmi import PulseBmi
from pulse_bmi.errors import PulseWarning
from pulse_bmi.models import installed_structures
from pulse_bmi.variables import Floats, Role, Variable

UNUSED = "# Arguments without effect: "  # how the staged configuration names them


class Pulse(PulseBmi):
    """The BMI as pymt wants it, with the outputs of every structure.

    pymt takes the outputs' names before `initialize`, and reads them all whenever it stops between
    two steps. So until then they are those of all structures, and what the running one lacks reads
    as NaN.
    """

    METADATA = str(Path(__file__).resolve().with_name("pymt_metadata"))

    def initialize(self, config_file: str) -> None:
        super().initialize(config_file)
        text = Path(config_file).expanduser().read_text(errors="replace")
        if unused := re.search(f"^{UNUSED}(.+)", text, re.MULTILINE):
            warnings.warn(f"setup() had no use for {unused[1]}.", PulseWarning, stacklevel=3)

    def update_until(self, time: float) -> None:
        """Step to a time, unless it has passed: pymt steps beyond a time, and interpolates."""
        if not time < self.get_current_time():
            super().update_until(time)

    def get_output_var_names(self) -> tuple[str, ...]:  # type: ignore[override]
        present = super().get_output_var_names()
        return present if self._running else tuple(dict.fromkeys((*present, *_all_outputs())))

    def _described(self, name: str) -> Variable:
        return _all_outputs()[name] if self._is_absent(name) else self._variable(name)

    def _values(self, name: str) -> Floats:
        if self._is_absent(name):
            return np.full(self.get_grid_size(self.get_var_grid(name)), np.nan)
        return super()._values(name)

    def _is_absent(self, name: str) -> bool:
        return name not in self._structure.by_name and name in _all_outputs()


@cache
def _all_outputs() -> dict[str, Variable]:
    """Return the outputs of all structures and of their chemistry, by standard name."""
    tables = (one.by_name | one.only_with_chemistry for one in installed_structures())
    inputs = (Role.FORCING, Role.PARAMETER)
    return {v.standard_name: v for table in tables for v in table.values() if v.role not in inputs}
