"""SMHI's PULSE catchment model behind the Basic Model Interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from pulse_bmi._version import __version__
from pulse_bmi.bmi import PulseBmi
from pulse_bmi.ensemble import Ensemble
from pulse_bmi.errors import PulseError, PulseWarning
from pulse_bmi.model import Model, run

if TYPE_CHECKING:
    from pulse_bmi.analysis import *  # noqa: F403

__all__ = [
    "Assimilator",
    "Ensemble",
    "Model",
    "PulseBmi",
    "PulseError",
    "PulseWarning",
    "__version__",
    "acidity",
    "assimilate",
    "batch",
    "calibrate",
    "compare",
    "delineate",
    "parameter_sets",
    "run",
    "sensitivity",
    "stability",
    "update_inputs",
    "write_pest",
]


def __getattr__(name: str) -> object:
    """Load an analysis on first use, so that a coupler does not wait for them."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("pulse_bmi.analysis"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
