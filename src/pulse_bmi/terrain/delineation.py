"""The stages of a delineation, from the maps to the folder with the set-up."""

import numpy as np
import shapely

from pulse_bmi.clock import Progress
from pulse_bmi.errors import PulseError, Remarks
from pulse_bmi.forcing.sources import OBSERVED
from pulse_bmi.output.atomic import staged_job
from pulse_bmi.progress import tell
from . import folder, maps, polygons, tables, watersheds
from .cover import checked_classes, read_cover
from .division import check_missing
from .gauges import read_gauges
from .rasters import grid_of, read_terrain
from .request import Delineated, DelineationOptions
from .rivers import Rivers
from .weather import HEIGHTS, check_forcing, find_forcing, share_series

_STAGES = 6
_MARGIN = 20  # cells around polygons, which are read with them


@staged_job
def make_setup(options: DelineationOptions, progress: Progress | None) -> Delineated:
    """Divide the catchment, measure its subbasins, write the folder, and check the forcing."""

    def begin(stage: int, title: str) -> None:
        tell(title, stage, _STAGES)
        if progress:
            progress(stage, _STAGES)

    remarks, raster = Remarks(), options.d8 or options.dem
    classes = checked_classes(options.classes)
    grid = grid_of(options.dem, options.crs, remarks)
    if options.d8:
        grid = grid_of(options.d8, options.crs, remarks, otherwise=grid.crs)
    drawn = polygons.read_polygons(options.subbasins, grid, remarks) if options.subbasins else []
    gauges = [] if drawn else read_gauges(options.gauges, grid, raster, remarks)
    outlines = [s for p in options.outline for s in grid.features(p, "outline", remarks).shapes]
    ids = [one.id for one in drawn] + [gauge.id for gauge in gauges]
    weather = find_forcing(options.forcing, ids, options.output, remarks)
    folder.check_free(options.output, weather, options.inputs, options.force)
    if shapes := outlines or [one.outline for one in drawn]:
        if not shapely.intersects(shapes, shapely.box(*grid.bounds)).any():
            path = (options.outline or options.subbasins)[0]
            raise PulseError(f"{path}: lies outside {raster.name}. Check the reference systems.")
        grid = grid.cropped(grid.window(shapely.total_bounds(shapes), _MARGIN))

    begin(0, f"Reading {grid.size:,} cells")
    terrain = read_terrain(options.dem, options.d8, grid, options.crs, remarks)
    relief = terrain.elevation.copy() if outlines else terrain.elevation
    begin(1, "Following the water (the first time also compiles pyflwdir)")
    if drawn:
        rivers = Rivers.of(terrain)
        begin(2, "Linking the subbasins")
        division = polygons.place(terrain, rivers, drawn, remarks)
    else:
        masked = bool(outlines)
        if masked:
            watersheds.mask(terrain, shapely.union_all(outlines), remarks)
        rivers, snapped = watersheds.routed(terrain, gauges, options.snap, masked, remarks)
        begin(2, "Dividing the catchment")
        division = watersheds.divide(terrain, rivers, snapped, options.max_area, masked, remarks)
    filled = np.count_nonzero(division.labels[terrain.filled]) / np.count_nonzero(division.labels)
    check_missing(terrain, filled, "the catchment", "Those cells take the nearest height.", remarks)

    begin(3, "Measuring bands and cover")
    window = tables.extent(division.labels)
    inside = division.labels[window] > 0
    cover = read_cover(grid.cropped(window), inside, options.cover, classes, remarks)
    sums = tables.sums_by_height(division, terrain.elevation, window, cover)
    bands, outlets = tables.band_table(division, sums), tables.gauge_table(division)
    subbasins = tables.subbasin_table(division, sums).assign(bands=folder.BANDS)
    subbasins = share_series(weather, division.subbasins, subbasins)
    height = np.average(subbasins.elevation, weights=subbasins.area)
    if not weather.entries:
        remarks.note(f"There is no forcing yet. {folder.SETUP} says what to add.")
    if weather.lumped:
        remarks.note(
            f"One series of {' and '.join(weather.lumped)} serves all subbasins. Its reference "
            f"height is the catchment's mean, {height:.0f} m. For a station's series, change "
            f"{' and '.join(map(HEIGHTS.__getitem__, weather.lumped))} in {folder.SETUP}."
        )
    ends = subbasins.index[subbasins.downstream.isna()]
    flow = weather.series.get(OBSERVED)
    if len(ids) > 1 and len(ends) == 1 and flow and not flow.labels:
        remarks.note(f"{flow} has no id, so it is taken for the discharge at {ends[0]}.")

    begin(4, f"Writing {options.output}")
    name = options.output.resolve().name
    setup = options.output / folder.SETUP
    result = Delineated(setup, subbasins, bands, outlets, remarks.notes, remarks.warnings)
    figure = maps.draw(name, division, relief, window, cover)
    folder.write(result, folder.setup_text(name, weather, height), weather, division, figure)
    if weather.entries:
        begin(5, "Checking the forcing")
        check_forcing(setup, remarks)
    if progress:
        progress(_STAGES, _STAGES)
    return result
