"""Elevations and flow directions, from any raster that GDAL reads."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from rasterio.errors import NotGeoreferencedWarning
from rasterio.transform import Affine
from rasterio.vrt import WarpedVRT
from scipy import ndimage

from pulse_bmi.errors import PulseError, Remarks, listing
from pulse_bmi.origins import require_file
from pulse_bmi.text.units import conversion
from .grid import RasterGrid

LIMIT_CELLS = 200_000_000
NO_DIRECTION = 247  # pyflwdir's code
_LOWEST, _HIGHEST = -500, 9000
_NO_DATA_CODES = (9999, 32767, 65535, 99999)  # besides all that is too low or over 1e9
_D8 = (1, 2, 4, 8, 16, 32, 64, 128)  # clockwise from the east
_LDD = (6, 3, 2, 1, 4, 7, 8, 9)  # PCRaster's for the same, whose pit is 5
_STEPS = np.array([(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)])
_AROUND = np.ones((3, 3), bool)


@dataclass
class Terrain:
    """The elevations on a grid, and any flow directions that were given."""

    path: Path
    grid: RasterGrid
    elevation: np.ndarray  # m, NaN outside
    filled: np.ndarray  # the cells that had no elevation, and took their nearest neighbour's
    directions: np.ndarray | None  # in ESRI's codes, if they are given


@contextmanager
def opened(path: Path) -> Iterator[rasterio.DatasetReader]:
    """Open a raster that has values and a place. GDAL's errors become a PulseError."""
    if not path.is_dir():  # as an Arc/Info grid is
        require_file(path)
    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.open(path.absolute()) as raster,
        ):
            if not raster.count:
                names = listing(name.rpartition(":")[2] for name in raster.subdatasets)
                raise PulseError(f"{path}: holds several rasters ({names}). Save one as GeoTIFF.")
            if raster.count > 1 and raster.dtypes[0] == "uint8":
                raise PulseError(f"{path}: has {raster.count} bands, as a picture. Give values.")
            if raster.transform.is_identity or raster.transform.is_degenerate:
                raise PulseError(f"{path}: does not say where it lies. Save it as a GeoTIFF.")
            yield raster
    except (PulseError, MemoryError):
        raise
    except Exception as error:  # GDAL's errors have no common public class
        cause = str(error.__cause__ or error).replace(str(path.absolute()), path.name)
        raise PulseError(f"{path}: cannot be read as a raster ({cause:.160}).") from None


def grid_of(
    path: Path,
    crs: str | int | pyproj.CRS | None,
    remarks: Remarks,
    otherwise: pyproj.CRS | None = None,
) -> RasterGrid:
    """Return a grid with the raster's cells, north up.

    Its reference system is `crs`, or else the file's, or else `otherwise`.
    """
    with opened(path) as raster:
        stated, at, (rows, columns) = raster.crs, raster.transform, raster.shape
    fallback = stated or otherwise
    if not (crs or fallback):
        raise PulseError(f"{path}: has no reference system. Give it, as in --crs EPSG:32633.")
    try:
        system = pyproj.CRS.from_user_input(crs or fallback)
    except RuntimeError:
        system = None
    word = str(crs).replace(" ", "").lower()  # for which PROJ takes any name that is a bit alike
    if not system or (crs and word.isalpha() and word != system.name.replace(" ", "").lower()):
        raise PulseError(f"{crs!r:.60} is no reference system. Write it as EPSG:32633.")
    if not (system.is_projected or system.is_geographic):
        raise PulseError(f"{path}: {system.name} is not tied to the earth. Give --crs EPSG:...")
    if crs and stated and not system.equals(stated.to_wkt(), ignore_axis_order=True):
        remarks.note(f"{path.name} is read as {system.name}, in place of what it states.")
    x = at.c + at.a * np.array([0, columns]) + at.b * np.array([[0], [rows]])
    y = at.f + at.d * np.array([0, columns]) + at.e * np.array([[0], [rows]])
    width, height = math.hypot(at.a, at.d), math.hypot(at.b, at.e)
    shape = round(np.ptp(y) / height), round(np.ptp(x) / width)
    grid = RasterGrid(system, Affine(width, 0, x.min(), 0, -height, y.max()), shape)
    if not min(grid.sides(shape[0] / 2, shape[1] / 2)) > 0.005 or (
        system.is_geographic and abs(y).max() > 90 + height
    ):
        raise PulseError(
            f"{path}: its coordinates, such as {x.min():g}, {y.max():g}, cannot be in "
            f"{system.name}. Give the right system with --crs."
        )
    return grid


def sampled(
    raster: rasterio.DatasetReader, grid: RasterGrid, crs: pyproj.CRS | None = None
) -> np.ndarray:
    """Return the raster's value at the centre of each cell, or NaN. `crs` overrides its system."""
    values = np.full(grid.shape, np.nan, np.float32)
    system = crs.to_wkt() if crs else raster.crs or grid.crs.to_wkt()
    with WarpedVRT(
        raster,
        src_crs=system,
        crs=grid.crs.to_wkt(),
        transform=grid.transform,
        height=grid.shape[0],
        width=grid.shape[1],
        dtype="float32",
        nodata=np.nan,
    ) as warped:
        return warped.read(1, out=values)


def read_terrain(
    dem: Path,
    d8: Path | None,
    grid: RasterGrid,
    crs: str | int | pyproj.CRS | None,
    remarks: Remarks,
) -> Terrain:
    """Read the elevations and any flow directions onto a grid, and fill the holes in them."""
    if grid.size > LIMIT_CELLS:
        raise PulseError(
            f"{d8 or dem}: {grid.size:,} cells are over the limit of {LIMIT_CELLS:,}. Give an "
            "outline, which leaves the rest unread, or crop the raster, or make it coarser."
        )
    if grid.size == 1:
        raise PulseError(f"{d8 or dem}: has only one cell here. Use a finer or a larger raster.")
    system = grid_of(dem, crs, remarks).crs
    with opened(dem) as raster:
        elevation = sampled(raster, grid, system)
        _to_metres(elevation, raster, dem, system, remarks)
    if d8:
        with opened(d8) as raster:
            if raster.transform.b or raster.transform.d:
                raise PulseError(f"{d8}: is rotated, which flow directions cannot be.")
            directions = _directions(sampled(raster, grid, grid.crs), d8, elevation)
        elevation[directions == NO_DIRECTION] = np.nan
        holes = np.isnan(elevation) & (directions != NO_DIRECTION)
    else:
        directions, holes = None, _holes_in(np.isnan(elevation))
    _fill_holes(elevation, holes)
    return Terrain(d8 or dem, grid, elevation, holes, directions)


def _to_metres(
    z: np.ndarray, raster: rasterio.DatasetReader, path: Path, crs: pyproj.CRS, remarks: Remarks
) -> None:
    """Convert the heights `z` to metres in place, with NaN for the codes that mean no data."""
    if raster.count > 1:
        remarks.note(f"Of the {raster.count} bands of {path.name}, the first is used.")
    some = np.unique(z[:: max(1, len(z) // 300)])
    seen = set(some[np.isfinite(some)] % 256)
    if len(seen & set(_D8)) > 4 and seen <= {*_D8, 0, NO_DIRECTION, 255}:
        raise PulseError(f"{path}: holds flow directions. Give them as --d8, with elevations.")
    coded = np.isin(z, _NO_DATA_CODES) | (z > 1e9) | (z <= -9999)
    coded &= (z != 9999) | ~((z > 9900) & (z < 9999)).any()  # which may be a height in feet
    z[coded] = np.nan
    axes = {axis.direction: axis for axis in crs.axis_info}
    scale = axes["up"].unit_conversion_factor if "up" in axes else 1.0
    if unit := (raster.units[0] or "").strip():
        if convert := conversion("ft" if "foot" in unit.lower() else unit, "m"):
            scale = float(convert(np.ones(1))[0])
        else:
            remarks.note(f"The heights of {path.name}, in {unit[:40]!r}, are read as metres.")
    elif "up" not in axes and crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1:
        remarks.warn(
            f"{path.name} is not mapped in metres, but its heights are read as metres. If they "
            "are feet, say so in the file: gdal_edit -units ft"
        )
    z *= np.float32(raster.scales[0] * scale)
    z += np.float32(raster.offsets[0] * scale)
    if (highest := np.fmax.reduce(z, None, initial=0)) > _HIGHEST:
        raise PulseError(
            f"{path}: reaches {highest:,.0f} m. If its heights are in another unit, or that is a "
            "code for no data, say so in the file: gdal_edit -units ft, or -a_nodata"
        )
    coded |= z < _LOWEST
    if count := np.count_nonzero(coded):
        z[coded] = np.nan
        remarks.note(f"{count:,} cells of {path.name} hold no height of land, and count as empty.")
    if np.isnan(z).all():
        raise PulseError(f"{path}: has no elevations here. Check that the files cover one place.")


def _directions(values: np.ndarray, path: Path, elevation: np.ndarray) -> np.ndarray:
    """Return flow directions in ESRI's codes, from those or from PCRaster's.

    In `values`, pits are 0 or -1, and -9 is no data, as in MERIT Hydro.
    """
    is_empty = np.isnan(values) | (values == NO_DIRECTION) | ((values < -1) & (values != -128))
    values[is_empty] = 0
    codes = np.clip(values, -128, 256).astype(np.int16)
    present = set(np.flatnonzero(np.bincount(codes[~is_empty] % 256)).tolist())
    scheme = _D8 if present <= {*_D8, 0, 255} else _LDD
    advice = "Give ESRI's D8 (1 east, 2 south-east ... 128) or PCRaster's LDD, or only elevations"
    if not present <= {*scheme, 0, 5, 255} or len(present) < 2 or (codes != values).any():
        raise PulseError(f"{path}: its values are no flow directions. {advice}.")
    table = np.zeros(256, np.uint8)
    table[list(scheme)] = _D8
    directions = table[codes % 256]
    directions[is_empty] = NO_DIRECTION
    if not _lead_downhill(directions, elevation):
        raise PulseError(f"{path}: its directions do not lead down the elevations. {advice}.")
    return directions


def _lead_downhill(directions: np.ndarray, z: np.ndarray) -> bool:
    """Return whether directions lead downhill about as well as when turned by any angle.

    The codes of other programs look like ESRI's, but are turned.
    """
    stride = max(1, round(math.sqrt(z.size / 100_000)))
    inner = np.s_[1:-1:stride, 1:-1:stride]
    chosen = np.isin(directions[inner], _D8)
    row, column = (1 + stride * at for at in np.nonzero(chosen))
    ways = np.log2(directions[inner][chosen]).round().astype(int)
    down = []
    for turn in range(8):
        south, east = _STEPS[(ways + turn) % 8].T
        down.append(
            np.nansum((z[row, column] - z[row + south, column + east]) / np.hypot(south, east))
        )
    return bool(down[0] >= 0.9 * max(down))


def _holes_in(empty: np.ndarray) -> np.ndarray:
    """Return the empty cells that are not connected to the raster's edge."""
    if not empty.any():
        return empty
    patches, count = ndimage.label(empty, _AROUND)
    is_hole = np.ones(count + 1, bool)
    is_hole[np.r_[0, patches[0], patches[-1], patches[:, 0], patches[:, -1]]] = False
    return is_hole[patches]


def _fill_holes(z: np.ndarray, holes: np.ndarray) -> None:
    """Give each cell in a hole the nearest height, since a river would end there.

    The nearest height keeps a valley open, as a mean does not.
    """
    if not holes.any():
        return
    mean = np.nanmean(z)
    for found in ndimage.find_objects(ndimage.label(holes, _AROUND)[0]):
        window = tuple(slice(max(0, part.start - 1), part.stop + 1) for part in found)
        part, empty = z[window], np.isnan(z[window])
        nearest = ndimage.distance_transform_edt(empty, None, False, True)
        part[holes[window]] = np.nan_to_num(part[tuple(nearest)][holes[window]], nan=mean)
