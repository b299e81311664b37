"""The models, one folder each."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from pulse_bmi.errors import PulseError, suggestion
from pulse_bmi.structure.base import Structure
from pulse_bmi.variables import Variable

DEFAULT = "pulse"


def get_structure(name: str = DEFAULT) -> Structure:
    """By a folder's name, for the first of its `VARIANTS`, or as in bloemen/layered."""
    folder = name.partition("/")[0]
    for structure in _variants(folder) if folder in folders() else ():
        if name in (folder, structure.name):
            return structure
    known = [*folders(), *(structure.name for structure in all_structures())]
    raise PulseError(f"there is no structure {name!r}. {suggestion(name, dict.fromkeys(known))}")


def folders() -> list[str]:
    names = (module.name for module in iter_modules(__path__) if module.ispkg)
    return sorted(names, key=lambda name: name != DEFAULT)


def all_structures() -> list[Structure]:
    return [structure for folder in folders() for structure in _variants(folder)]


def _variants(folder: str) -> list[Structure]:
    return import_module(f"{__name__}.{folder}").VARIANTS


@cache
def settings_elsewhere() -> dict[str, list[Variable]]:
    """What a name can set in any structure or chemistry. A configuration may keep such values."""
    found: dict[str, list[Variable]] = {}
    for structure in all_structures():
        for name, variable in (structure.by_name | structure.only_with_chemistry).items():
            if variable.settable:
                found.setdefault(name, []).append(variable)
    return found
