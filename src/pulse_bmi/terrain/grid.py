"""Where the cells of a raster lie on the earth, and how large they are."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyproj
import shapely
from rasterio.features import rasterize
from rasterio.transform import Affine
from scipy.interpolate import interp1d
from shapely.affinity import translate

from pulse_bmi.errors import PulseError, Remarks
from pulse_bmi.forcing.features import DEGREES, Bounds, Features, read_features, transformed
from pulse_bmi.variables import Floats, Ints

Window = tuple[slice, slice]  # some rows and columns
Numbers = TypeVar("Numbers", float, Floats)
_EARTH = pyproj.Geod(ellps="WGS84")
_NODES = 129  # along each side, at which cell areas are measured
_SLIGHT_DISTORTION = 0.005  # of areas: a projection with less is taken as it is, as a GIS does


@dataclass(frozen=True)
class RasterGrid:
    """The cells of a raster, north up. A cell's index counts row by row from the north-west."""

    crs: pyproj.CRS
    transform: Affine
    shape: tuple[int, int]

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def bounds(self) -> Bounds:
        (west, north), (east, south) = self.xy(0, 0), self.xy(*self.shape)
        return west, south, east, north

    def xy(self, row: Numbers, column: Numbers) -> tuple[Numbers, Numbers]:
        """Return the coordinates of a place that is counted in cells from the corner."""
        at = self.transform
        return at.c + at.a * column, at.f + at.e * row

    def place(self, x: float, y: float) -> tuple[float, float]:
        """Return the row and the column of a point, with their fractions."""
        at = self.transform
        return (y - at.f) / at.e, (x - at.c) / at.a

    def centres(self, cells: Ints | int) -> tuple[Floats, Floats]:
        row, column = np.divmod(cells, self.shape[1])
        return self.xy(row + 0.5, column + 0.5)

    @cached_property
    def _to_degrees(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs(self.crs, DEGREES, always_xy=True)

    def lon_lat(self, x: Numbers, y: Numbers) -> tuple[Floats, Floats]:
        # pyproj would take an array of one for a number, which numpy warns of.
        lon, lat = self._to_degrees.transform(np.squeeze(x)[()], np.squeeze(y)[()])
        return np.reshape(lon, np.shape(x))[()], np.reshape(lat, np.shape(x))[()]

    def from_lon_lat(self, lon: float, lat: float) -> tuple[float, float]:
        x, y = self._to_degrees.transform(lon, lat, direction="INVERSE")
        return x + self._longitude_shift(x), y

    def _longitude_shift(self, x: float) -> float:
        """Return the multiple of 360 that brings a longitude into the grid's range, as 0 to 360."""
        if not (self.crs.is_geographic and math.isfinite(x)):
            return 0.0
        return 360.0 * round((sum(self.bounds[::2]) / 2 - x) / 360)

    def length(self, cells: Ints) -> float:
        """Return the length in m of a path through the centres of some cells."""
        return _EARTH.line_length(*self.lon_lat(*self.centres(cells))) if len(cells) > 1 else 0.0

    def sides(self, row: float, column: float) -> tuple[float, float]:
        """Return the height and the width of the cell at a place, in m."""
        _, height = self._across(row, column, 0.5, 0)
        _, width = self._across(row, column, 0, 0.5)
        return height, width

    def _across(
        self, row: Numbers, column: Numbers, down: float, right: float
    ) -> tuple[Numbers, Numbers]:
        """Return the azimuth and the length in m of a line that is centred on a place."""
        start, end = self.xy(row - down, column - right), self.xy(row + down, column + right)
        azimuth, _, metres = _EARTH.inv(*self.lon_lat(*start), *self.lon_lat(*end))
        return azimuth, metres

    def areas(self) -> Floats:
        """Return the area of each cell, in km2 on the ellipsoid."""
        axes = [np.linspace(0.5, max(count, 2) - 0.5, _NODES) for count in self.shape]
        row, column = np.meshgrid(*axes, indexing="ij")
        down, height = self._across(row, column, 0.5, 0)
        right, width = self._across(row, column, 0, 0.5)
        areas = height * width * abs(np.sin(np.radians(down - right))) / 1e6
        unit = self.crs.axis_info[0].unit_conversion_factor
        on_the_map = abs(self.transform.determinant) * unit**2 / 1e6
        if not self.crs.is_geographic and (abs(areas / on_the_map - 1) < _SLIGHT_DISTORTION).all():
            return np.broadcast_to(on_the_map, self.shape)
        areas = interp1d(axes[1], np.nan_to_num(areas), axis=1)(np.arange(self.shape[1]) + 0.5)
        return interp1d(axes[0], areas, axis=0)(np.arange(self.shape[0]) + 0.5)

    def window(self, bounds: Bounds, margin: int) -> Window:
        """Return the cells within some bounds, and `margin` more on each side."""
        west, south, east, north = bounds
        first = np.floor(self.place(west, north)) - margin
        stop = np.ceil(self.place(east, south)) + margin
        (top, left), (bottom, right) = np.clip([first, stop], 0, self.shape).astype(int)
        return slice(top, bottom), slice(left, right)

    def cropped(self, window: Window) -> "RasterGrid":
        rows, columns = window
        west, north = self.xy(rows.start, columns.start)
        transform = Affine(self.transform.a, 0, west, 0, self.transform.e, north)
        shape = int(rows.stop - rows.start), int(columns.stop - columns.start)
        return replace(self, transform=transform, shape=shape)

    def finer(self, times: int) -> "RasterGrid":
        """Return the grid that has `times` by `times` cells in each of this one's."""
        at, (rows, columns) = self.transform, self.shape
        transform = Affine(at.a / times, 0, at.c, 0, at.e / times, at.f)
        return replace(self, transform=transform, shape=(rows * times, columns * times))

    def painted(self, shapes: list[tuple[shapely.Geometry, int]], cells: np.ndarray) -> np.ndarray:
        """Give each shape's value to the cells whose centre it holds. Later ones win."""
        if shapes := [pair for pair in shapes if not pair[0].is_empty]:
            rasterize(shapes, out=cells, transform=self.transform)
        return cells

    def features(self, path: Path, role: str, remarks: Remarks, nearby: bool = False) -> Features:
        """Read a file's polygons, or for the role of gauges its points, into the grid's system.

        With `nearby`, those that lie off the grid need not be read.
        """

        def near(crs: str) -> Bounds:
            transformer = pyproj.Transformer.from_crs(self.crs, crs, always_xy=True)
            west, south, east, north = transformer.transform_bounds(*self.bounds)
            is_plain = not pyproj.CRS(crs).is_geographic or west < east <= 180
            return (west, south, east, north) if is_plain else (-180, south, 360, north)

        found = read_features(path, role, near if nearby else None)
        kind, dimensions = ("points", 0) if role == "gauges" else ("polygons", 2)
        rows = np.flatnonzero(shapely.get_dimensions(found.shapes) == dimensions)
        if not len(rows) and (found.shapes or not nearby):
            raise PulseError(f"{path}: has no {kind}.")
        if others := len(found.shapes) - len(rows):
            remarks.note(f"{others} shapes of {path.name} are of another kind, and are not used.")
        shapes = [found.shapes[row] for row in rows]
        try:
            system = found.crs or self._guess_system(path, shapes, remarks)
            shapes = transformed(shapes, system, self.crs)
        except RuntimeError as error:
            cause = f"its reference system is not known ({error!s:.80})"
            raise PulseError(f"{path}: {cause}.") from None
        shifts = [self._longitude_shift(shape.bounds[0]) for shape in shapes]
        shapes = [translate(s, t) if t else s for s, t in zip(shapes, shifts, strict=True)]
        return Features(shapes, [found.attributes[row] for row in rows], None)

    def _guess_system(
        self, path: Path, shapes: list[shapely.Geometry], remarks: Remarks
    ) -> pyproj.CRS | str:
        """Guess the reference system of a file that states none, as GeoJSON in degrees need not."""
        if not shapes:
            return self.crs
        extent = shapely.box(*shapely.total_bounds(shapes))
        in_degrees = shapely.box(-180, -90, 360, 90).covers(extent.centroid)
        is_here = not self.crs.is_geographic and shapely.box(*self.bounds).intersects(extent)
        if not (in_degrees or is_here):
            raise PulseError(
                f"{path}: states no reference system, and lies off the terrain in that of the "
                "raster. Save it with its system."
            )
        if is_here or path.suffix.lower() not in (".geojson", ".json"):
            system = self.crs.name if is_here else "WGS 84"
            remarks.note(f"{path.name} states no reference system, and is read as {system}.")
        return self.crs if is_here else DEGREES
