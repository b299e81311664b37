"""The gauges or outlets, from a table or from a GIS's points."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from pulse_bmi.config.memory import held
from pulse_bmi.errors import PulseError, Remarks, listing
from pulse_bmi.forcing.features import SUFFIXES, label
from pulse_bmi.origins import InMemory
from pulse_bmi.text.columns import Column, Table, column_of
from pulse_bmi.text.numbers import read_numbers
from pulse_bmi.text.table import read_table
from pulse_bmi.text.units import conversion
from .grid import RasterGrid
from .request import FileOrData

_HEADINGS = {
    "id": ("id", "gauge_id", "station_id", "gauge", "station", "name"),
    "name": ("name", "gauge_name", "station_name"),
    "x": ("x", "easting"),
    "y": ("y", "northing"),
    "lon": ("lon", "longitude", "long", "lng", "gauge_lon"),
    "lat": ("lat", "latitude", "gauge_lat"),
    "area": ("area", "catchment_area", "drainage_area"),
}


@dataclass
class GaugeSite:
    """A gauge or an outlet, at the place that the user gave."""

    id: str
    name: str
    x: float  # in the raster's system
    y: float
    published: float  # the area above it in km2, or NaN
    place: str  # its file and line, for messages

    def error(self, cause: str) -> PulseError:
        return PulseError(f"{self.place}: gauge {self.id} {cause}")


def read_gauges(
    source: FileOrData, grid: RasterGrid, raster: Path, remarks: Remarks
) -> list[GaugeSite]:
    """Read the gauges, with their coordinates in the system of the `raster`."""
    origin = held(source, "gauges", as_table=True)
    origin = origin if isinstance(origin, InMemory) else Path(origin).expanduser()
    if isinstance(origin, Path) and origin.suffix.lower() in SUFFIXES:
        table = _from_points(origin, grid, remarks)
    else:
        expected = "the columns id, x and y, or id, lon and lat"
        is_header = lambda names: not set(names).isdisjoint(_HEADINGS["id"])  # noqa: E731
        table = read_table(origin, is_header, expected, remarks.notes)
    found = {key: column for key, names in _HEADINGS.items() if (column := table.find(*names))}
    if not ({"x", "y"} <= found.keys() or {"lon", "lat"} <= found.keys()):
        raise PulseError(f"{origin}: needs the columns x and y, or lon and lat.")
    if unused := [column.heading for column in table.columns if column not in found.values()]:
        remarks.note(f"Columns of {origin.name} that are not used: {listing(unused)}.")
    keys = [key for key in found if key not in ("id", "name")]
    numbers = dict(zip(keys, read_numbers(table, [found[key] for key in keys]), strict=True))
    if area := found.get("area"):
        if not (to_km2 := conversion(area.unit or "km2", "km2")):
            raise PulseError(f"{origin}, column {area.heading}: {area.unit!r} is no unit of area.")
        numbers["area"] = to_km2(numbers["area"])

    gauges: dict[str, GaugeSite] = {}
    for row, id in enumerate(found["id"].cells):
        id = id.removesuffix(".0") if re.fullmatch(r"\d+\.0", id) else id
        if not id or id in gauges:
            raise table.error(found["id"], row, "each gauge needs an id of its own.")
        given = {key: float(numbers[key][row]) if key in numbers else math.nan for key in _HEADINGS}
        published = given["area"] if given["area"] > 0 else math.nan
        name = found["name"].cells[row] if "name" in found else ""
        gauges[id] = GaugeSite(id, name, given["x"], given["y"], published, table.place(row))
        _locate(gauges[id], given["lon"], given["lat"], grid, raster)
    return list(gauges.values())


def _from_points(path: Path, grid: RasterGrid, remarks: Remarks) -> Table:
    """Return a file's points as a table of their attributes, x and y."""
    points, attributes, _ = grid.features(path, "gauges", remarks)
    columns: dict[str, Column] = {}
    for heading in dict.fromkeys(key for row in attributes for key in row):
        column = column_of(heading)
        column.cells = [label(row.get(heading)) for row in attributes]
        if any(column.cells):
            columns[column.name] = column
    for name in ("x", "y"):
        cells = [repr(getattr(point.centroid, name)) for point in points]
        columns[name] = Column(name, name, name, None, None, cells)
    if columns.keys().isdisjoint(_HEADINGS["id"]):
        numbers = [str(row + 1) for row in range(len(points))]
        columns["id"] = Column("id", "id", "id", None, None, numbers)
    return Table(path, ",", list(columns.values()), list(range(1, len(points) + 1)), decimal=".")


def _locate(gauge: GaugeSite, lon: float, lat: float, grid: RasterGrid, raster: Path) -> None:
    """Put a gauge's coordinates into the grid's system, or say why it seems to lie outside."""

    def is_inside(x: float, y: float) -> bool:
        return all(-1 <= at <= n + 1 for at, n in zip(grid.place(x, y), grid.shape, strict=True))

    in_degrees = math.isnan(gauge.x + gauge.y)
    one, other = (lon, lat) if in_degrees else (gauge.x, gauge.y)
    if math.isnan(one + other):
        raise gauge.error("has no coordinates.")
    in_degrees |= grid.crs.equals("EPSG:4326", ignore_axis_order=True)
    convert = grid.from_lon_lat if in_degrees else lambda x, y: (x, y)
    gauge.x, gauge.y = convert(one, other)
    if is_inside(gauge.x, gauge.y):
        return
    west, south, east, north = grid.bounds
    advice = (
        f"It spans x {west:.9g} to {east:.9g} and y {south:.9g} to {north:.9g} in {grid.crs.name}"
    )
    if is_inside(*convert(other, one)):
        advice = "Its coordinates seem swapped: x and lon go east, y and lat north"
    elif in_degrees and is_inside(one, other):
        advice = "Its coordinates seem to be in the raster's system: call them x and y"
    elif is_inside(*grid.from_lon_lat(one, other)):
        advice = "Its coordinates seem to be degrees: call them lon and lat"
    raise gauge.error(f"at {one:.9g}, {other:.9g} lies outside {raster.name}. {advice}.")
