"""Model structures: one folder each, beside the compiled parts that they share."""

from importlib import import_module
from pkgutil import iter_modules

from pulse_bmi.errors import PulseError, suggestion
from pulse_bmi.structures.base import Structure

DEFAULT = "pulse"


def get_structure(name: str = DEFAULT) -> Structure:
    """The `STRUCTURE` of the folder with this name."""
    known = [module.name for module in iter_modules(__path__) if module.ispkg]
    if name not in known:
        raise PulseError(f"there is no structure {name!r}. {suggestion(name, known)}")
    structure: Structure = import_module(f"{__name__}.{name}").STRUCTURE
    return structure
