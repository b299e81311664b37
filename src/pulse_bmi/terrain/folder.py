"""The folder with the new set-up, written whole or not at all."""

import json
import shutil
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import shapely
from matplotlib.figure import Figure

from pulse_bmi._version import SOFTWARE
from pulse_bmi.config.json_schema import schema_text
from pulse_bmi.config.schema import FORMAT_VERSION
from pulse_bmi.errors import PulseError, listing
from pulse_bmi.forcing.features import DEGREES, transformed
from pulse_bmi.origins import InMemory
from pulse_bmi.output.atomic import job, replacing
from pulse_bmi.output.examples import SCHEMA
from pulse_bmi.output.files import write_figure, write_table, write_text
from pulse_bmi.output.guard import Guard
from .division import Division
from .request import Delineated
from .weather import HEIGHTS, ForcingFiles

SETUP, SUBBASINS, BANDS = "setup.yaml", "subbasins.csv", "bands.csv"
SHAPES, OUTLETS, MAP, NOTES = "subbasins.geojson", "snapped.csv", "map.png", "notes.txt"
_WITH_UNITS = {"moved": "moved [m]", "area": "area [km2]", "published": "published [km2]"}


def check_free(folder: Path, weather: ForcingFiles, inputs: Iterable[Path], force: bool) -> None:
    """Refuse a folder in which an input would be replaced, or without `force` any file."""
    if folder.exists() and not folder.is_dir():
        raise PulseError(f"{folder}: exists and is not a folder. Give another name.")
    names = (SETUP, SUBBASINS, BANDS, SHAPES, OUTLETS, MAP, NOTES, *weather.copies)
    Guard(also=[*inputs, *weather.inputs]).output(*(folder / name for name in names))
    if folders := [name for name in names if (folder / name).is_dir()]:
        raise PulseError(f"{folder}: {listing(folders)} is a folder. Write elsewhere.")
    if not force and (taken := [name for name in names if (folder / name).exists()]):
        raise PulseError(
            f"{folder}: has {listing(taken)} already. Write elsewhere, or replace with --force."
        )


@job
def write(
    result: Delineated, setup: str, weather: ForcingFiles, division: Division, figure: Figure
) -> None:
    """Write all the files, with `setup` as the set-up's text."""
    folder = result.setup.parent
    for name, source in weather.copies.items():
        with replacing(folder / name) as scratch:
            if isinstance(source, InMemory):
                scratch.write_bytes(source.data)
            else:
                shutil.copyfile(source, scratch)
    write_table(folder / SUBBASINS, result.subbasins)
    write_table(folder / BANDS, result.bands)
    write_table(folder / OUTLETS, result.gauges.rename(columns=_WITH_UNITS))
    write_text(folder / SHAPES, _geojson(division))
    write_figure(folder / MAP, figure)
    warnings = [f"Warning: {text}" for text in result.warnings]
    lines = [*warnings, *result.notes, f"Written by {SOFTWARE}."]
    write_text(folder / NOTES, "\n".join(lines) + "\n")
    write_text(folder / SCHEMA, schema_text())
    write_text(result.setup, setup)


def setup_text(name: str, weather: ForcingFiles, height: float) -> str:
    """Return the set-up as YAML with comments. `height` is the catchment's mean, in m."""
    lines = [f"# yaml-language-server: $schema={SCHEMA}", f"# Written by {SOFTWARE}"]
    lines += [f"version: {FORMAT_VERSION}", f"name: {_quoted(name)}", ""]
    shapes = f"shapes: {SHAPES}  # the cells of a grid count by their area in each subbasin"
    if weather.entries:
        lines += ["forcing:", f"  files: {_quoted(weather.entries)}"]
        lines += [f"  {key}: {{basin: {_quoted(id)}}}" for key, id in weather.basins.items()]
        if weather.is_gridded:
            lines.append(f"  {shapes}")
    else:
        lines += [
            "# To run this, add forcing: a table or NetCDF with precipitation and temperature, and",
            "# if you have them, PET and observed discharge. Then: pulse-bmi check setup.yaml",
            "# forcing:",
            "#   files: weather.csv",
            f"#   {shapes}",
        ]
    lines += ["", f"# Areas, links and heights, with {BANDS}. Its lag and klake are first guesses."]
    lines += [f"subbasins: {SUBBASINS}"]
    if weather.lumped:
        lines += [
            "",
            "# One series serves all subbasins. It is taken to hold at the catchment's mean",
            "# height. If it is a station's, put the station's height here.",
            "parameters:",
            *(f"  {HEIGHTS[key]}: {height:.0f}  # m, for {key}" for key in weather.lumped),
        ]
    elif not weather.entries:
        lines += [
            "",
            "# If one series serves all subbasins, say at what height in m it holds: at the",
            "# station's, or as here at the catchment's mean.",
            f"# parameters: {{palt: {height:.0f}, talt: {height:.0f}}}",
        ]
    return "\n".join(lines) + "\n"


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _geojson(division: Division) -> str:
    """Return the subbasins' outlines in degrees, each on a line of its own."""
    outlines = [one.outline for one in division.subbasins]
    outlines = transformed(outlines, division.rivers.grid.crs, DEGREES)
    features = []
    for one, outline in zip(division.subbasins, outlines, strict=True):
        geometry = shapely.to_geojson(shapely.transform(outline, lambda xy: np.round(xy, 7)))
        properties = _quoted({"id": one.id, "downstream": one.downstream})
        features.append(
            f'{{"type": "Feature", "properties": {properties}, "geometry": {geometry}}}'
        )
    head = f'{{"type": "FeatureCollection", "description": "Written by {SOFTWARE}", "features": ['
    return head + "\n" + ",\n".join(features) + "\n]}\n"
