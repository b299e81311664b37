"""Checking a configuration against its schema and against its structure's declarations."""

import os
from collections.abc import Mapping
from types import NoneType
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from pulse_bmi.errors import NOT_USED, PulseError, listing, suggestion
from pulse_bmi.structure.base import Structure
from pulse_bmi.variables import Role
from .analysis_schema import EXTENDED, Calibration
from .fields import Section, UnknownKey
from .forcing_schema import STATION_KEYS, Reading
from .places import Keys, Places
from .schema import CONTINUE, WATER_FROM, Config, Subbasin
from .values import checked_values

Checked = TypeVar("Checked", bound=Section)


def checked_config(
    data: dict[str, Any], structure: Structure, places: Places, notes: list[str]
) -> Config:
    """What only another structure has a use for is left out, with a note."""
    idle: dict[str, None] = {}
    config = _with_checked_values(validated(Config, data, places), structure, places, idle)
    if config.chemistry and not structure.of_chemistry:
        idle["chemistry"], config = None, config.model_copy(update={"chemistry": None})
    _check_names(config, structure, places)
    if not structure.glaciers and any(map(_has_glacier, config.subbasins)):
        idle["glacier"] = None
    if idle:
        without = " without a chemistry section" * bool(
            idle.keys() & structure.only_with_chemistry.keys()
        )
        if keys := {
            structure.switched_off[name] for name in idle if name in structure.switched_off
        }:
            without = f" without {listing(sorted(keys))}"
        notes.append(f"{NOT_USED} {structure.name}{without}: {listing(sorted(idle), most=20)}.")
    return config


def _has_glacier(subbasin: Subbasin) -> bool:
    return bool(subbasin.glacier) or any(band.glacier for band in subbasin.bands or ())


def validated(section: type[Checked], data: dict[str, Any], places: Places) -> Checked:
    try:
        return section.model_validate(data)
    except ValidationError as failure:
        error = failure.errors()[0]
    keys = tuple(
        key for key in error["loc"] if key not in ("series", "[key]")
    )  # which the user did not write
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


def with_overrides(settings: Checked, overrides: Mapping[str, Any]) -> Checked:
    """A section with some keys replaced by a call's or a command's options.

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


def given_keys(overrides: Mapping[str, Any], configured: Section | None = None) -> set[str]:
    """The keys to which a call or a section gives a value, even if that is their default."""
    given = {key.lower() for key, value in overrides.items() if value is not None}
    if configured:
        given |= configured.model_dump(exclude_unset=True, exclude_none=True).keys()
    return given


def _with_checked_values(
    config: Config, structure: Structure, places: Places, idle: dict[str, None]
) -> Config:
    def values(given: Mapping[str, Any], keys: Keys, *roles: Role) -> dict[str, Any]:
        return checked_values(given, roles, structure, places, keys, idle)

    def checked(section: Config | Subbasin, keys: Keys) -> dict[str, Any]:
        _check_stations(section, places, keys)
        states = dict(section.initial_state)
        files = {} if keys else _restart_keys(states, places)
        update: dict[str, Any] = {
            "parameters": values(section.parameters, (*keys, "parameters"), Role.PARAMETER),
            "initial_state": files | values(states, (*keys, "initial_state"), Role.STATE),
        }
        if isinstance(section, Subbasin) and section.lag is not None:
            if "lag" in section.parameters:
                raise places.error((*keys, "lag"), "lag is also under parameters. Keep one.")
            update["parameters"] |= values({"lag": section.lag}, keys, Role.PARAMETER)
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


def _restart_keys(states: dict[str, Any], places: Places) -> dict[str, Any]:
    """Take the name of a restart file out of `initial_state`."""
    files = {key: states.pop(key) for key in (CONTINUE, WATER_FROM) if key in states}
    if not all(path and isinstance(path, str | os.PathLike) for path in files.values()):
        raise places.error(("initial_state",), "expected states, or the path of a restart file.")
    if CONTINUE in files and len(files) + len(states) > 1:
        raise places.error(("initial_state",), f"use {WATER_FROM} to change a saved state.")
    return {key: os.fspath(path) for key, path in files.items()}


def _check_names(config: Config, structure: Structure, places: Places) -> None:
    readable = [variable.name for variable in structure.readable]
    for name in config.forcing.series:
        if name not in readable:
            hint = suggestion(name, [*readable, "files", "shapes", *Reading.model_fields])
            raise places.error(("forcing", name), f"unknown key. {hint}")
    if not config.forcing.files and not config.forcing.source("pr").file:
        raise places.error(("forcing",), "no file is given. Name one, or write external.")
    computed = [v.name for v in structure.with_role(Role.STATE, Role.OUTPUT) if not v.observes]
    for name in config.observations:
        if name in ("qcom", "qobs", "discharge"):
            raise places.error(("observations", name), "discharge goes under forcing, as qobs.")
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
    parameters = [variable.name for variable in structure.with_role(Role.PARAMETER)]
    for key, known in (("parameters", [*parameters, EXTENDED]), ("fixed", parameters)):
        for name in (name for name in getattr(settings, key) if structure.short(name) not in known):
            hint = structure.hint(name, known)
            raise places.error(("calibration", key, name), f"unknown parameter. {hint}")
    if any(variation.model_fields_set for variation in settings.parameters.get(EXTENDED, ())):
        cause = "takes no settings. Name a parameter beside it to give that one its own."
        raise places.error(("calibration", "parameters", EXTENDED), cause)
