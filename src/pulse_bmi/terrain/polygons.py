"""The user's own subbasins, linked as they say or as the water flows."""

from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import numpy as np
import shapely

from pulse_bmi.errors import PulseError, Remarks, listing
from pulse_bmi.forcing.features import label
from pulse_bmi.text.columns import plain_name
from .division import Division, MappedSubbasin, check_missing
from .grid import RasterGrid
from .rasters import Terrain
from .rivers import Rivers

_IDS = ("id", "subid", "hybas_id", "subbasin", "basin_id", "gauge_id", "name", "feature_id")
_LINKS = ("downstream", "next_down", "maindown", "downsubid", "to_id")
_UNKNOWN = "?"  # a link that is left to the terrain


def read_polygons(paths: list[Path], grid: RasterGrid, remarks: Remarks) -> list[MappedSubbasin]:
    """Read the user's subbasins, with their ids and any links.

    Polygons with the same id are one subbasin. One inside another is cut out of that.
    """
    found: dict[str, MappedSubbasin] = {}
    for path in paths:
        shapes, attributes, _ = grid.features(path, "subbasins", remarks)
        rows = [{plain_name(key): label(x) for key, x in row.items()} for row in attributes]
        key = next((key for key in _IDS if all(row.get(key) for row in rows)), None)
        link = next((key for key in _LINKS if any(row.get(key) for row in rows)), None)
        if key != "id":
            source = f"its attribute {key}" if key else "its name and the polygons' order"
            remarks.note(f"The ids of the subbasins in {path.name} come from {source}.")
        earlier = set(found)
        for number, (outline, row) in enumerate(zip(shapes, rows, strict=True), 1):
            by_order = path.stem if len(rows) == 1 else f"{path.stem}_{number}"
            id = row[key] if key else by_order
            if id in earlier:
                raise PulseError(f"{path}: the id {id} is also in another file. Change one.")
            outline = found[id].outline.union(outline) if id in found else outline
            below = row.get(link, "") if link else _UNKNOWN
            found[id] = MappedSubbasin(id, row.get("name", ""), id, 0.0, outline, 0, below)
    subbasins = list(found.values())
    if lost := {s.downstream for s in subbasins} - {*found, _UNKNOWN, "", "0", "-1", "-9999"}:
        remarks.warn(f"No subbasin is called {listing(sorted(map(str, lost)))}: links there end.")
    outlines = [one.outline for one in subbasins]
    sizes = shapely.area(outlines)
    for at, other in shapely.STRtree(outlines).query(outlines, predicate="intersects").T:
        if (sizes[other], other) < (sizes[at], at):
            subbasins[at].outline = subbasins[at].outline.difference(outlines[other])
    for one, size in zip(subbasins, sizes, strict=True):
        if one.outline.area < 1e-3 * size:
            raise PulseError(f"{paths[0]}: subbasin {one.id} is wholly covered by others.")
        if one.outline.area < 0.98 * size:
            remarks.note(f"Subbasin {one.id} is what the smaller polygons leave of its own.")
        if one.downstream not in (*found, _UNKNOWN) or one.downstream == one.id:
            one.downstream = None
    return subbasins


def place(
    terrain: Terrain, rivers: Rivers, subbasins: list[MappedSubbasin], remarks: Remarks
) -> Division:
    """Give each subbasin its cells, its area and its link."""
    grid = terrain.grid
    shapes = [(one.outline, number) for number, one in enumerate(subbasins, 1)]
    labels = grid.painted(shapes, np.zeros(grid.shape, np.int32))
    drawn = np.bincount(labels[labels > 0], minlength=len(shapes) + 1)[1:]
    labels[rivers.upstream == 0] = 0
    inside = labels > 0
    cells = np.bincount(labels[inside], minlength=len(shapes) + 1)[1:]
    areas = np.bincount(labels[inside], rivers.areas[inside], minlength=len(shapes) + 1)[1:]
    for one, all_cells, count, area in zip(subbasins, drawn, cells, areas, strict=True):
        covered = one.outline.intersection(shapely.box(*grid.bounds)).area / one.outline.area
        covered *= count / all_cells if all_cells else 1
        if covered < 0.995:
            outcome = "Its heights are those of the rest."
            check_missing(terrain, 1 - covered, f"subbasin {one.id}", outcome, remarks)
        if not count:
            raise PulseError(f"{terrain.path}: subbasin {one.id} is smaller than its cells.")
        one.area = one.outline.area / abs(grid.transform.determinant) * area / count
    _link(rivers, labels, subbasins)
    try:
        TopologicalSorter({one.id: [one.downstream] for one in subbasins}).prepare()
    except CycleError as error:
        raise PulseError(f"The links of {listing(error.args[1][1:])} go in a circle.") from None
    return Division(rivers, labels, subbasins)


def _link(rivers: Rivers, labels: np.ndarray, subbasins: list[MappedSubbasin]) -> None:
    """Find each subbasin's outlet, any link that was not given, and the river's length to it.

    Polygons and terrain never quite agree, so a river may cut the corner of a neighbour. A
    subbasin's water leaves where most of its land does, and goes to the first subbasin on its way
    that has more land above it.
    """
    flat, below = labels.ravel(), rivers.flow.idxs_ds
    cells = np.flatnonzero(flat)
    exits = cells[(flat[below[cells]] != flat[cells]) | (below[cells] == cells)]
    drained = np.bincount(rivers.basins(exits).flat[cells])[1:]
    main = np.zeros(len(subbasins) + 1, np.int64)
    order = np.argsort(drained, kind="stable")
    main[flat[exits[order]]] = exits[order]  # of each subbasin's exits, the largest wins
    above = rivers.upstream.flat[main]
    above[0] = 0
    number_of = {one.id: number for number, one in enumerate(subbasins, 1)}
    for number, one in enumerate(subbasins, 1):
        path = rivers.path(main[number])
        path = path[np.flatnonzero(flat[path] == number)[-1] :]
        one.outlet = int(path[0])
        if one.downstream == _UNKNOWN:
            larger = flat[path][above[flat[path]] > above[number]]
            one.downstream = subbasins[larger[0] - 1].id if len(larger) else None
        if one.downstream:
            target = number_of[one.downstream]
            within = np.flatnonzero(flat[path] == target)
            way = path[: within[-1] + 1] if len(within) else np.array([path[0], main[target]])
            one.metres = rivers.grid.length(way)
