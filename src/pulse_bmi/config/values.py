"""Checks of configured parameters and initial states against their declarations."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from pulse_bmi.covers import COVERS
from pulse_bmi.errors import PulseError, suggestion
from pulse_bmi.models import settings_elsewhere
from pulse_bmi.structure.base import Structure
from pulse_bmi.variables import Grid, Role, Variable
from .places import Keys, Places

Value = float | dict[str, float]  # for all zones, or by cover


def checked_values(
    given: Mapping[str, object],
    roles: Sequence[Role],
    structure: Structure,
    places: Places,
    keys: Keys,
    unused: set[str] | None = None,
) -> dict[str, Value]:
    """Return the values as numbers, under their short names.

    If `unused` is given, it gets the names of values that only another structure can take.
    Those are then left out in place of being refused.
    """
    values: dict[str, Value] = {}
    for name, value in given.items():
        here, variable = (*keys, name), structure.by_name.get(name)
        try:
            if variable is None or variable.role not in roles:
                hint = structure.hint(name, [known.name for known in structure.with_role(*roles)])
                kind = roles[0].value if len(roles) == 1 else "key"
                raise places.error(here, f"unknown {kind}. {hint}")
            checked = _value(value, variable, places, here)
        except PulseError:
            # It may be meant for another structure, as PULSE's k0 of 150 is in HBV-light.
            is_known = variable and variable.name == name and variable.role in roles
            if unused is None or is_known or not _fits_elsewhere(name, value, roles):
                raise
            unused.add(name)
            continue
        if variable.name in values:
            raise places.error(here, f"{variable.name} is given twice, under two names. Keep one.")
        values[variable.name] = checked
    return values


def _fits_elsewhere(name: str, value: object, roles: Sequence[Role]) -> bool:
    """Return whether some structure or chemistry can take this value under this name."""
    for variable in settings_elsewhere().get(name, ()):
        with suppress(PulseError):
            _value(value, variable, Places(""), ())
            if variable.role in roles:
                return True
    return False


def _value(value: object, variable: Variable, places: Places, keys: Keys) -> Value:
    """Return one number, or for a variable on zones a number for each cover that is named."""
    if not isinstance(value, Mapping):
        return _number(value, variable, places, keys)
    if variable.grid is not Grid.ZONE:
        raise places.error(keys, f"{variable.name} holds for a whole subbasin. Give one number.")
    numbers = {}
    for key, number in value.items():
        if (cover := str(key).lower()) not in COVERS:
            raise places.error((*keys, cover), f"unknown key. {suggestion(cover, COVERS)}")
        numbers[cover] = _number(number, variable, places, (*keys, cover))
    return numbers


def by_cover(value: Value) -> Iterable[tuple[str | None, float]]:
    """Return a value's numbers, each with the cover it is for, or with None for all covers."""
    return value.items() if isinstance(value, dict) else [(None, value)]


def _number(value: Any, variable: Variable, places: Places, keys: Keys) -> float:
    """Return a finite number within the variable's valid range."""
    if value is None and variable.null is not None:
        return variable.null
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        covers = ", ".join(f"{cover}: ..." for cover in COVERS)
        or_by_cover = f" or {{{covers}}}" if variable.grid is Grid.ZONE else ""
        shown = "nothing" if value is None else f"{value!r:.40}"
        raise places.error(keys, f"expected a number such as 1.5{or_by_cover}, but found {shown}.")
    if not variable.valid[0] <= number <= variable.valid[1]:
        raise places.error(
            keys,
            f"{number:g} is out of range. {variable.name} must be {variable.range_text()}.",
        )
    return number
