"""SMHI's PULSE catchment model behind the Basic Model Interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from pulse_bmi._version import __version__
from pulse_bmi.errors import PulseError, PulseWarning

if TYPE_CHECKING:
    from pulse_bmi.analysis import *  # noqa: F403
    from pulse_bmi.bmi import PulseBmi
    from pulse_bmi.ensemble import Ensemble
    from pulse_bmi.model import Model, run

_MODULES = {"Model": "model", "run": "model", "Ensemble": "ensemble", "PulseBmi": "bmi"}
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
    """Load a name on first use, so that a coupler does not wait for the analyses."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(f"pulse_bmi.{_MODULES.get(name, 'analysis')}")
    return globals().setdefault(name, getattr(module, name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
