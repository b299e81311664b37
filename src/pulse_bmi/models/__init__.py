"""Finding a model of the land: in a folder here, or in another package by its entry point."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import import_module, metadata
from pkgutil import iter_modules

from pulse_bmi.errors import PulseError, listing, suggestion
from pulse_bmi.structure.base import Structure
from pulse_bmi.structure.checks import faults_of
from pulse_bmi.variables import Variable

DEFAULT = "pulse"
ENTRY_POINTS = "pulse_bmi.structures"


def get_structure(name: str = DEFAULT) -> Structure:
    """Return a model's first variant by the model's name, or any as in bloemen/layered."""
    model = name.partition("/")[0]
    if model in folders() or model in _entry_points():
        for structure in _variants(model):
            if name in (model, structure.name):
                return structure
    known = [*folders(), *_entry_points(), *(one.name for one in installed_structures())]
    raise PulseError(f"there is no structure {name!r}. {suggestion(name, dict.fromkeys(known))}")


def folders() -> list[str]:
    """Return the names of this package's own models, the default first."""
    names = (module.name for module in iter_modules(__path__) if module.ispkg)
    return sorted(names, key=lambda name: name != DEFAULT)


def all_structures() -> list[Structure]:
    """Return every variant of this package's own models."""
    return [structure for folder in folders() for structure in _variants(folder)]


def installed_structures() -> list[Structure]:
    """Return every variant of every model. A faulty one is left out until it is asked for."""
    structures = all_structures()
    for name in _entry_points():
        with suppress(PulseError):
            structures += _variants(name)
    return structures


def settings_of(structures: Iterable[Structure]) -> dict[str, list[Variable]]:
    """Return the variables that each name can set in some structures, or in their chemistry."""
    found: dict[str, list[Variable]] = {}
    for structure in structures:
        for name, variable in (structure.by_name | structure.only_with_chemistry).items():
            if variable.settable:
                found.setdefault(name, []).append(variable)
    return found


@cache
def settings_elsewhere() -> dict[str, list[Variable]]:
    """Return what a name can set in any installed model. A configuration may keep such values."""
    return settings_of(installed_structures())


@cache
def _entry_points() -> dict[str, list[metadata.EntryPoint]]:
    found: dict[str, list[metadata.EntryPoint]] = {}
    for entry in metadata.entry_points(group=ENTRY_POINTS):
        if entry.name.lower() not in folders():
            found.setdefault(entry.name.lower(), []).append(entry)
    return dict(sorted(found.items()))


@cache
def _variants(model: str) -> list[Structure]:
    """Load and check a model. It takes the name of its folder or entry point, as a copy must."""
    if model in folders():
        origin = f"{__name__}.{model}"
        variants = import_module(origin).VARIANTS
    else:
        origin, variants = _load(model)
    named = []
    for structure in variants:
        for fault in faults_of(structure):
            raise PulseError(f"the structure {model} in {origin} is faulty: {fault}.")
        _, slash, variant = structure.name.lower().partition("/")
        named.append(replace(structure, name=model + slash + variant))
    return named


def _load(model: str) -> tuple[str, Sequence[Structure]]:
    """Import another package's model. Returns where it is from, and its variants."""
    entry, *others = _entry_points()[model]
    if any(other.value != entry.value for other in others):
        packages = listing(one.value for one in (entry, *others))
        raise PulseError(f"the structure {model} is offered by {packages}. Uninstall all but one.")
    try:
        found = entry.load()
    except Exception as error:  # another package's import can raise anything
        cause = f"{type(error).__name__}: {error}"
        raise PulseError(
            f"the structure {model} in {entry.value} fails to load ({cause})."
        ) from error
    found = getattr(found, "VARIANTS", found)
    variants = found if isinstance(found, list | tuple) else [found]
    if not variants or not all(isinstance(variant, Structure) for variant in variants):
        raise PulseError(
            f"the entry point {entry.value} is neither a Structure nor a list of them."
        )
    return entry.value, variants
