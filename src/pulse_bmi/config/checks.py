"""Checking a configuration against its schema and against its structure's declarations."""

import os
from collections.abc import Mapping
from types import NoneType
from typing import TypeVar, get_args

from pydantic import ValidationError

from pulse_bmi.errors import NOT_USED, PulseError, listing, suggestion
from pulse_bmi.structure.base import Structure
from pulse_bmi.variables import Role
from .analysis_schema import EXTENDED, Calibration
from .fields import Section, UnknownKey
from .forcing_schema import STATION_KEYS, Reading
from .places import Keys, Places
from .schema import CONTINUE, WATER_FROM, Config, Subbasin
from .values import Value, checked_values

Checked = TypeVar("Checked", bound=Section)


def checked_config(
    data: Mapping[str, object], structure: Structure, places: Places, notes: list[str]
) -> Config:
    """Return the checked configuration, without what only other structures use, which is noted."""
    unused: set[str] = set()
    config = _with_checked_values(validated(Config, data, places), structure, places, unused)
    if config.chemistry and not structure.of_chemistry:
        unused.add("chemistry")
        config = config.model_copy(update={"chemistry": None})
    _check_names(config, structure, places)
    if not structure.glaciers and any(map(_has_glacier, config.subbasins)):
        unused.add("glacier")
    if unused:
        user = structure.name
        if switches := {key for name, key in structure.switched_off.items() if name in unused}:
            user += f" without {listing(sorted(switches))}"
        elif not unused.isdisjoint(structure.only_with_chemistry):
            user += " without a chemistry section"
        notes.append(f"{NOT_USED} {user}: {listing(sorted(unused), most=20)}.")
    return config


def _has_glacier(subbasin: Subbasin) -> bool:
    return bool(subbasin.glacier) or any(band.glacier for band in subbasin.bands or ())


def validated(section: type[Checked], data: Mapping[str, object], places: Places) -> Checked:
    """Return the section that the data describes, or raise its first fault with its place."""
    try:
        return section.model_validate(data)
    except ValidationError as failure:
        error = failure.errors()[0]
    # pydantic's path has two steps that the user did not write.
    keys = tuple(key for key in error["loc"] if key not in ("series", "[key]"))
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, UnknownKey):
        raise places.error((*keys, cause.key), str(cause))
    if error["type"] == "missing":
        raise places.error(keys[:-1], f"{keys[-1]} is missing. Add it.")
    if cause is None:
        wanted = "Input should be a mapping" if error["type"] == "model_type" else error["msg"]
        wanted = wanted.replace("Input should", "it should").replace(" after validation", "")
        wanted = wanted.split(", unable to")[0].replace("valid dictionary", "mapping")
        found = "nothing" if error["input"] is None else f"{error['input']!r:.40}"
        cause = f"found {found}, but {wanted[0].lower()}{wanted[1:]}"
    raise places.error(keys, f"{cause}.")


def with_overrides(settings: Checked, overrides: Mapping[str, object]) -> Checked:
    """Return a section with some keys replaced by a call's or a command's options.

    None leaves a key as it is, unless it has a meaning of its own there, as in `outliers`.
    """
    nullable = {
        key
        for key, field in type(settings).model_fields.items()
        if field.default is not None and NoneType in get_args(field.annotation)
    }
    given = {key: x for key, x in overrides.items() if x is not None or key in nullable}
    return validated(
        type(settings), settings.model_dump(exclude_defaults=True) | given, Places("options")
    )


def given_keys(overrides: Mapping[str, object], configured: Section | None = None) -> set[str]:
    """Return the keys to which a call or a section gives a value, even their default."""
    given = {key.lower() for key, value in overrides.items() if value is not None}
    if configured:
        given |= configured.model_dump(exclude_unset=True, exclude_none=True).keys()
    return given


def _with_checked_values(
    config: Config, structure: Structure, places: Places, unused: set[str]
) -> Config:
    """Return the configuration with its parameters and states as numbers, by short name."""

    def values(given: Mapping[str, object], keys: Keys, *roles: Role) -> dict[str, Value]:
        return checked_values(given, roles, structure, places, keys, unused)

    def checked(section: Config | Subbasin, keys: Keys) -> dict[str, object]:
        _check_stations(section, places, keys)
        states = dict(section.initial_state)
        files = {} if keys else _restart_keys(states, places)
        parameters = values(section.parameters, (*keys, "parameters"), Role.PARAMETER)
        update: dict[str, object] = {
            "parameters": parameters,
            "initial_state": files | values(states, (*keys, "initial_state"), Role.STATE),
        }
        if isinstance(section, Subbasin) and section.lag is not None:
            if "lag" in section.parameters:
                raise places.error((*keys, "lag"), "lag is also under parameters. Keep one.")
            parameters.update(values({"lag": section.lag}, keys, Role.PARAMETER))
            update["lag"] = None
        return update

    subbasins = [
        one.model_copy(update=checked(one, ("subbasins", index)))
        if one.stations or one.parameters or one.initial_state or one.lag is not None
        else one
        for index, one in enumerate(config.subbasins)
    ]
    roles = (Role.PARAMETER, Role.STATE, Role.FORCING)
    changes = [
        change.model_copy(update={"values": values(change.values, ("changes", index), *roles)})
        for index, change in enumerate(config.changes)
    ]
    return config.model_copy(
        update={**checked(config, ()), "subbasins": subbasins, "changes": changes}
    )


def _check_stations(section: Config | Subbasin, places: Places, keys: Keys) -> None:
    for name, weights in section.stations.items():
        here = (*keys, "stations", name)
        if name not in STATION_KEYS:
            raise places.error(here, f"unknown key. {suggestion(name, STATION_KEYS)}")
        if not sum(weights.values()) > 0:
            raise places.error(here, "no station has any weight. Give one a weight above 0.")


def _restart_keys(states: dict[str, object], places: Places) -> dict[str, str]:
    """Take the name of a restart file out of `initial_state`, and return it under its key."""
    files = {}
    for key in (CONTINUE, WATER_FROM):
        if key in states:
            path = states.pop(key)
            if not (path and isinstance(path, str | os.PathLike)):
                cause = "expected states, or the path of a restart file."
                raise places.error(("initial_state",), cause)
            files[key] = os.fspath(path)
    if CONTINUE in files and len(files) + len(states) > 1:
        raise places.error(("initial_state",), f"use {WATER_FROM} to change a saved state.")
    return files


def _check_names(config: Config, structure: Structure, places: Places) -> None:
    """Refuse a variable that the structure lacks, wherever the configuration names one."""
    readable = [variable.name for variable in structure.readable]
    for name in config.forcing.series:
        if name not in readable:
            hint = suggestion(name, [*readable, "files", "shapes", *Reading.model_fields])
            raise places.error(("forcing", name), f"unknown key. {hint}")
    if not config.forcing.files and not config.forcing.source("pr").file:
        raise places.error(("forcing",), "no file is given. Name one, or write external.")
    computed = [v.name for v in structure.with_role(Role.STATE, Role.OUTPUT) if not v.observes]
    # Set-ups of earlier releases may give the discharge in mm/d here, under its standard name.
    gauged = [structure.find(name).standard_name for name in structure.observers]
    for name in config.observations:
        is_discharge = name in structure.by_name and structure.by_name[name].is_discharge
        if is_discharge and name not in gauged:
            key = next(variable.name for variable in structure.readable if variable.is_discharge)
            raise places.error(("observations", name), f"discharge goes under forcing, as {key}.")
        if structure.short(name) not in computed:
            raise places.error(
                ("observations", name), f"unknown output. {structure.hint(name, computed)}"
            )
    if config.calibration:
        check_calibration(config.calibration, structure, places)
    for index, sweep in enumerate(config.sensitivity.sweep if config.sensitivity else ()):
        keys = ("sensitivity", "sweep", index)
        checked_values({sweep.parameter: sweep.start}, [Role.PARAMETER], structure, places, keys)
    for index, name in enumerate(config.output.variables or ()):
        try:
            structure.find_series(name)
        except PulseError as error:
            raise places.error(("output", "variables", index), str(error)) from None


def check_calibration(settings: Calibration, structure: Structure, places: Places) -> None:
    """Refuse parameters to vary or to fix that the structure does not have."""
    parameters = [variable.name for variable in structure.with_role(Role.PARAMETER)]
    for key, known in (("parameters", [*parameters, EXTENDED]), ("fixed", parameters)):
        for name in getattr(settings, key):
            if structure.short(name) not in known:
                hint = structure.hint(name, known)
                raise places.error(("calibration", key, name), f"unknown parameter. {hint}")
    if any(variation.model_fields_set for variation in settings.parameters.get(EXTENDED, ())):
        cause = "takes no settings. Name a parameter beside it to give that one its own."
        raise places.error(("calibration", "parameters", EXTENDED), cause)
