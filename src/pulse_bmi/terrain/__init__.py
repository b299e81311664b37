"""Making a set-up from maps. Only `delineate` can be imported without the extra `terrain`."""

import logging
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pulse_bmi.clock import Progress
from pulse_bmi.errors import PulseError, PulseWarning
from .request import ClassCodes, Delineated, DelineationOptions, File, FileOrData

if TYPE_CHECKING:
    import pyproj


def delineate(
    dem: File,
    gauges: "FileOrData | None" = None,
    output: File = "catchment",
    *,
    forcing: "FileOrData | Sequence[FileOrData] | None" = None,
    d8: File | None = None,
    outline: File | Sequence[File] | None = None,
    max_area: float | None = None,
    snap: float | None = None,
    subbasins: File | Sequence[File] | None = None,
    land_cover: File | None = None,
    classes: ClassCodes | str | None = None,
    lakes: File | None = None,
    glaciers: File | None = None,
    crs: "str | int | pyproj.CRS | None" = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Delineated:
    """Make a set-up with subbasins and elevation bands from an elevation model.

    Parameters
    ----------
    dem
        Any raster of heights that GDAL reads.
    gauges
        A table, a DataFrame or a file of points: `id`, with `x` and `y` or `lon` and `lat`, and
        optionally `name` and the published `area` in km2.
    output
        The folder to write.
    forcing
        Files or data, as in a set-up. They are copied to the folder.
    d8
        A raster of flow directions, in place of those that the elevations give.
    outline
        Polygons of the catchment, which mask the terrain.
    max_area
        The largest subbasin, in km2. By default there is one for each gauge.
    snap
        How far a gauge may move, in m. By default 1,000 m or three cells.
    subbasins
        Polygons of your own, in place of `gauges`.
    land_cover
        A raster or polygons. ESA WorldCover and CORINE are known.
    classes
        What other codes mean, as in `{"forest": [1, 2], "lake": 9}`.
    lakes, glaciers
        Polygons, or a raster that is above 0 on them.
    crs
        The rasters' reference system, such as "EPSG:2056", if they state none or a wrong one.
    force
        Whether to replace files that are in the folder already.
    progress
        A function that is called with the number of stages that are done, and their total.

    Returns
    -------
    Delineated
        The path of the set-up, and its tables.
    """
    options = DelineationOptions(
        dem=Path(dem).expanduser(),
        gauges=gauges,
        output=Path(output).expanduser(),
        forcing=forcing,
        d8=_path(d8),
        outline=_paths(outline),
        subbasins=_paths(subbasins),
        max_area=max_area,
        snap=snap,
        cover={"cover": _path(land_cover), "lake": _path(lakes), "glacier": _path(glaciers)},
        classes=classes,
        crs=crs,
        force=force,
    )
    try:
        from .delineation import make_setup
    except ModuleNotFoundError as error:
        advice = "Add [terrain]: pip install pyflwdir pyogrio pyproj pyshp rasterio shapely"
        raise PulseError(f"Delineating needs {error.name}. {advice}") from None
    result = make_setup(options, progress)
    for note in result.notes:
        logging.getLogger("pulse_bmi").warning(note)
    for warning in result.warnings:
        warnings.warn(warning, PulseWarning, stacklevel=2)
    return result


def _path(file: File | None) -> Path | None:
    return None if file is None else Path(file).expanduser()


def _paths(files: File | Sequence[File] | None) -> list[Path]:
    files = [files] if isinstance(files, str | os.PathLike) else files or []
    return [Path(file).expanduser() for file in files]
