"""The subbasins above gauges."""

import math
from collections import Counter, defaultdict

import numpy as np
import shapely
from rasterio import features
from scipy import ndimage
from shapely.geometry import shape

from pulse_bmi.errors import PulseError, Remarks, listing
from .cutting import cuts
from .division import Division, MappedSubbasin, check_missing
from .gauges import GaugeSite
from .rasters import NO_DIRECTION, Terrain
from .rivers import Rivers
from .snapping import AGREEMENT, SnappedGauge, snap

_LEAST_DRAINED = 0.8  # the share of an outline that should drain to the gauges' rivers


def mask(terrain: Terrain, outline: shapely.Geometry, remarks: Remarks) -> None:
    """Remove the terrain outside an outline."""
    inside = terrain.grid.painted([(outline, 1)], np.zeros(terrain.grid.shape, np.uint8)) > 0
    covered = outline.intersection(shapely.box(*terrain.grid.bounds)).area / outline.area
    if inside.any():
        covered *= 1 - np.isnan(terrain.elevation[inside]).mean()
    elif covered >= 0.995:
        raise PulseError(f"{terrain.path}: the outline is smaller than its cells.")
    else:
        covered = 0
    if covered < 0.995:
        check_missing(terrain, 1 - covered, "the outline", "That part is left out.", remarks)
    terrain.elevation[~inside] = np.nan
    if terrain.directions is not None:
        terrain.directions[~inside] = NO_DIRECTION


def routed(
    terrain: Terrain, gauges: list[GaugeSite], radius: float | None, masked: bool, remarks: Remarks
) -> tuple[Rivers, list[SnappedGauge]]:
    """Find the rivers, and move each gauge onto one. `masked` says that there is an outline."""
    rivers = Rivers.of(terrain)
    if masked:  # an outline is never quite the terrain's divide, so its fringe drains out of it
        cells = [snap(gauge, rivers, radius, Remarks()).cell for gauge in gauges]
        exits = np.unique([rivers.path(cell)[-1] for cell in cells])
        share = rivers.upstream.flat[exits].sum() / rivers.areas[rivers.upstream > 0].sum()
        if share < _LEAST_DRAINED:
            remarks.warn(f"Only {share:.0%} of the outline drains to the rivers with gauges.")
        elif share < 1 and terrain.directions is None:
            del rivers
            rivers = Rivers.of(terrain, exits)
    snapped: dict[int, SnappedGauge] = {}
    for gauge in gauges:
        one = snap(gauge, rivers, radius, remarks)
        other = snapped.setdefault(one.cell, one)
        if other is not one:
            raise gauge.error(
                f"comes to lie on the same cell as gauge {other.gauge.id}. Leave one out, or if "
                "they are on two rivers, give their areas."
            )
    return rivers, list(snapped.values())


def divide(
    terrain: Terrain,
    rivers: Rivers,
    gauges: list[SnappedGauge],
    max_area: float | None,
    masked: bool,
    remarks: Remarks,
) -> Division:
    """Give each gauge the land that drains to it, in parts of at most `max_area` km2."""
    outlets = np.array([one.cell for one in gauges])
    labels = rivers.basins(outlets)
    _check_areas(gauges, rivers, remarks)
    if not masked:
        _check_edges(terrain, labels, gauges, remarks)
    owners = list(range(len(gauges)))  # the gauge that each outlet's land drains to
    if max_area is not None:
        more = cuts(rivers, labels, outlets, _areas(rivers, labels), max_area)
        owners += (labels.flat[more] - 1).tolist()
        outlets = np.r_[outlets, more]
        labels = rivers.basins(outlets)

    ids, counts = [one.gauge.id for one in gauges], Counter[int]()
    taken = set(ids)
    for owner in owners[len(gauges) :]:
        id = ids[owner]
        while id in taken:
            counts[owner] += 1
            id = f"{ids[owner]}_{counts[owner]}"
        ids.append(id)
        taken.add(id)
    parts = defaultdict(list)
    for polygon, number in features.shapes(labels, labels > 0, transform=rivers.grid.transform):
        parts[int(number) - 1].append(shape(polygon))
    is_outlet = np.zeros(labels.shape, bool)
    is_outlet.flat[outlets] = True
    subbasins = []
    for at, (area, cell) in enumerate(zip(_areas(rivers, labels), outlets.tolist(), strict=True)):
        name = gauges[at].gauge.name if at < len(gauges) else ""
        outline = shapely.MultiPolygon(parts[at]) if len(parts[at]) > 1 else parts[at][0]
        one = MappedSubbasin(ids[at], name, ids[owners[at]], area, outline, cell)
        subbasins.append(one)
        below = labels.flat[rivers.flow.idxs_ds[cell]] - 1
        if below not in (at, -1):
            one.downstream = ids[below]
            one.metres = rivers.grid.length(rivers.path(cell, is_outlet))
    return Division(rivers, labels, subbasins, gauges)


def _areas(rivers: Rivers, labels: np.ndarray) -> np.ndarray:
    inside = labels > 0
    return np.bincount(labels[inside], rivers.areas[inside])[1:]


def _check_areas(gauges: list[SnappedGauge], rivers: Rivers, remarks: Remarks) -> None:
    """Refuse a gauge that has no river, and warn of an area far from the published one."""
    for one in gauges:
        gauge, ratio = one.gauge, 1 + one.excess
        if ratio < 0.02 or one.area < 3.5 * rivers.areas.flat[one.cell]:
            wanted = f" of {gauge.published:,.6g} km2" if ratio > 0 else ""
            raise gauge.error(
                f"has no river{wanted} nearby: {one.area:,.3g} km2 drain to the best cell. Check "
                "its coordinates, the unit of its area, and that the catchment does not run off "
                "the edge of the raster. --snap lets it move further."
            )
        if abs(one.excess) > AGREEMENT:
            remarks.warn(
                f"Gauge {gauge.id} drains {one.area:,.5g} km2 here, {one.excess:+.0%} from the "
                f"published {gauge.published:,.6g}. Look at the map. If the divide is wrong, as "
                "it may be in karst and on plains, give the catchment's --outline."
            )


def _check_edges(
    terrain: Terrain, labels: np.ndarray, gauges: list[SnappedGauge], remarks: Remarks
) -> None:
    """Refuse, or warn of, a catchment that reaches the end of the data.

    It may go on beyond that, or the raster may have been cut out along its divide.
    """
    empty = np.isnan(terrain.elevation)
    is_cut_out = np.count_nonzero(labels) > 0.9 * np.count_nonzero(~empty)
    at_border = np.ones(labels.shape, bool)
    at_border[1:-1, 1:-1] = False
    at_empty = np.zeros(labels.shape, bool)
    if terrain.directions is None and empty.any():  # given directions end at a divide or the sea
        at_empty = ndimage.maximum_filter(empty, 3)
    for one in gauges:  # the river itself may leave there
        row, column = divmod(one.cell, labels.shape[1])
        around = np.s_[max(0, row - 2) : row + 3, max(0, column - 2) : column + 3]
        at_border[around] = at_empty[around] = False
    border, inner = (
        np.bincount(labels[edge], minlength=len(gauges) + 1)[1:] for edge in (at_border, at_empty)
    )
    doubtful: dict[str, list[str]] = defaultdict(list)
    for one, along, beside, cells in zip(
        gauges, border, inner, np.bincount(labels[labels > 0])[1:], strict=True
    ):
        is_wide = along > 0.1 * math.sqrt(cells)
        if not is_wide and empty.any():  # a raster that is cut to a catchment just touches it
            along = 0
        if not (along or beside) or abs(one.excess) <= AGREEMENT:
            continue
        where = "off the edge of" if along else "into cells without data in"
        if one.excess < 0 or (is_wide and not is_cut_out):
            published = f" of {one.gauge.published:,.6g}" if one.excess < 0 else ""
            raise one.gauge.error(
                f"has a catchment that runs {where} {terrain.path.name}, so that only "
                f"{one.area:,.4g}{published} km2 are found. Use a raster that covers it. If the "
                "raster ends at the divide, give the gauge's area or an --outline."
            )
        doubtful[where].append(one.gauge.id)
    for where, ids in doubtful.items():
        remarks.warn(
            f"The catchment of {listing(ids)} runs {where} {terrain.path.name}. Unless the data "
            "end at its divide, a part of it is missing."
        )
