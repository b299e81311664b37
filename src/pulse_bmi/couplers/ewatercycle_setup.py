"""Making a configuration from eWaterCycle's forcing object and the arguments of `setup`."""

import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pulse_bmi import netcdf
from pulse_bmi.config import load_setup
from pulse_bmi.config.load import structure_of
from pulse_bmi.config.paths import with_paths
from pulse_bmi.config.schema import CONTINUE, Config, Subbasin
from pulse_bmi.errors import PulseError, suggestion
from pulse_bmi.forcing.shapes import read_outlines
from pulse_bmi.variables import Role

if TYPE_CHECKING:
    from ewatercycle.base.forcing import DefaultForcing

_SYNONYMS = {"start_time": "start", "end_time": "end"}


def configuration(
    forcing: "DefaultForcing | None", base: Path | None, settings: Mapping[str, object]
) -> dict[str, Any]:
    """Return a checked configuration with absolute paths, so that it can be written anywhere.

    Later sources win: the `base` file, the forcing object, the settings.
    """
    config = with_paths(load_setup(base)) if base else {}
    if forcing is not None:
        config["forcing"] = {"files": [str(forcing[name]) for name in forcing.filenames]}
        if forcing.shape and "subbasins" not in config and "subbasins" not in settings:
            config["forcing"]["shapes"] = str(forcing.shape)  # for gridded forcing
        config |= {"start": forcing.start_time[:10], "end": forcing.end_time[:10]}
    given = {_SYNONYMS.get(key.lower(), key.lower()): _for_yaml(x) for key, x in settings.items()}
    for key in {"start", "end"} & set(given):  # eWaterCycle writes a day as its midnight
        if isinstance(date_text := given[key], str):
            given[key] = date_text.removesuffix("T00:00:00Z")
    if isinstance(given.get("initial_state"), str):
        given["initial_state"] = {CONTINUE: given["initial_state"]}
        config.pop("start", None)
        config.pop("initial_state", None)

    structure = structure_of(config | given)
    sections = {v.name: "parameters" for v in structure.with_role(Role.PARAMETER)}
    sections |= {v.name: "initial_state" for v in structure.with_role(Role.STATE)}
    lumped = {}
    for key, value in given.items():
        if key in sections:
            config[sections[key]] = config.get(sections[key], {}) | {key: value}
        elif key in ("parameters", "initial_state", "forcing") and isinstance(value, dict):
            config[key] = config.get(key, {}) | value
        elif key in Config.model_fields:
            config[key] = value
        elif key in Subbasin.model_fields:
            lumped[key] = value
        else:
            known = [*sections, *Config.model_fields, *Subbasin.model_fields, *_SYNONYMS]
            raise PulseError(f"setup() has no argument {key!r}. {suggestion(key, known)}")

    if "subbasins" not in config:
        config["subbasins"] = [{"id": "catchment", **_area_and_centroid(forcing, lumped), **lumped}]
    elif lumped:
        raise PulseError(
            f"setup() got {', '.join(lumped)}, which belongs in each of the subbasins."
        )
    return with_paths(load_setup(config))


def _for_yaml(value: object) -> object:
    """Convert numpy's numbers, dates and paths to the types that YAML has."""
    if isinstance(value, Mapping):
        return {key: _for_yaml(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.item() if value.size == 1 else value.tolist()
    if isinstance(value, date):
        return value.isoformat()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _area_and_centroid(
    forcing: "DefaultForcing | None", given: Mapping[str, object]
) -> dict[str, float]:
    """Return the area and the centroid, from Caravan's files or else from the forcing's shape."""
    if forcing is None:
        raise PulseError("Give the model a forcing, or a parameter set with a configuration.")
    found: dict[str, float] = {}
    for name in list(forcing.filenames)[:1]:
        with netcdf.reading(forcing[name]) as file:
            stated = [key for key in ("area", "lon", "lat") if key in file.variables]
            found = {key: float(file[key][...]) for key in stated if file[key].ndim == 0}
            if getattr(file.variables.get("area"), "units", "km2") != "km2":
                found.pop("area", None)
    if "area" in found or ("area" in given and forcing.shape is None):
        return found
    if forcing.shape is None:
        raise PulseError("The forcing has no shape to take the area from. Pass setup(area=km2).")
    try:
        return found | _measure(Path(forcing.shape))
    except PulseError:
        if "area" in given:
            return found
        raise


def _measure(path: Path) -> dict[str, float]:
    """Return the area in km2 and the centroid of the polygon in a file."""
    from pyproj import Geod  # comes with eWaterCycle, whose get_shape_area needs side files
    from shapely.ops import orient

    try:
        (polygon,) = read_outlines(path, ["catchment"])
    except PulseError as error:
        raise PulseError(f"{error} Or pass setup(area=km2).") from None
    square_metres, _ = Geod(ellps="WGS84").geometry_area_perimeter(orient(polygon))
    return {"area": square_metres / 1e6, "lon": polygon.centroid.x, "lat": polygon.centroid.y}
