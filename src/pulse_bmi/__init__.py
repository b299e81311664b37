"""SMHI's PULSE catchment model behind the Basic Model Interface."""

from pulse_bmi._version import __version__
from pulse_bmi.bmi import PulseBmi
from pulse_bmi.errors import PulseError, PulseWarning
from pulse_bmi.model import Model, run

__all__ = ["Model", "PulseBmi", "PulseError", "PulseWarning", "__version__", "run"]
