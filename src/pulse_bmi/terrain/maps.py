"""The map on which a delineation is checked by eye."""

import math

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LightSource, to_rgb
from matplotlib.figure import Figure

from pulse_bmi.errors import plural
from pulse_bmi.report import style
from .cover import CoverCounts
from .division import Division
from .grid import RasterGrid, Window

_PIXELS = 1400
_RIVER_CELLS = 40_000  # the most to draw
_MOST_LABELS = 40
_COLOURS = {"forest": "#4d9a62", "lake": style.RAIN, "glacier": "#e0d4f7"}
_LAND = "#f3e3b5"


def draw(
    name: str, division: Division, z: np.ndarray, window: Window, cover: CoverCounts
) -> Figure:
    """Draw the relief `z`, cover, rivers, subbasins and gauges. `window` holds the catchment."""
    grid, subbasins = division.rivers.grid, division.subbasins
    longest = max(part.stop - part.start for part in window)
    view = grid.window(grid.cropped(window).bounds, 2 + longest // 20)
    west, south, east, north = grid.cropped(view).bounds
    height, width = grid.sides(*((part.start + part.stop) / 2 for part in view))
    aspect = (height / -grid.transform.e) / (width / grid.transform.a)
    tall = aspect * (north - south) / (east - west)
    area = sum(one.area for one in subbasins)
    km2 = f"{area:,.4g}" if area < 1000 else f"{area:,.0f}"
    title = f"{name}: {km2} km² in {plural(len(subbasins), 'subbasin')}"
    inches = min(11, max(7, 1.2 + 8.5 / tall)), 1.5 + min(8.5, max(2, 10 * tall))
    figure = style.new_figure(title, *inches)
    axes = figure.subplots()

    stride = math.ceil(longest / _PIXELS)
    relief = _shaded(z[view][::stride, ::stride].astype(float), width * stride, height * stride)
    axes.imshow(relief, extent=_extent(grid, view))
    inside = division.labels[window][::stride, ::stride] > 0
    colours = np.full((*inside.shape, 3), to_rgb(_LAND))
    for kind, counts in cover.counts.items():
        share = np.where(inside, counts[::stride, ::stride] / cover.samples, 0)
        if share.any():
            colours += share[..., np.newaxis] * np.subtract(to_rgb(_COLOURS[kind]), to_rgb(_LAND))
            axes.plot([], [], "s", color=_COLOURS[kind], label=kind.title())
    tint = np.dstack([colours.clip(0, 1), np.where(inside, 0.55, 0)])
    axes.imshow(tint, extent=_extent(grid, window))

    _draw_rivers(axes, division, view, area)
    rings = shapely.get_rings(shapely.get_parts([one.outline for one in subbasins]))
    rings = shapely.simplify(rings, grid.transform.a * stride / 2)
    thickness = 1.1 if len(subbasins) < _MOST_LABELS else 0.4
    lines = [shapely.get_coordinates(ring) for ring in rings]
    axes.add_collection(LineCollection(lines, colors="#333", lw=thickness, label="Subbasin"))
    _mark(axes, division)
    axes.set(xlim=(west, east), ylim=(south, north), aspect=aspect, xlabel=grid.crs.name)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(axis="x", nbins=round(np.clip(8 / tall, 1, 6)))
    axes.locator_params(axis="y", nbins=round(np.clip(20 * tall, 1, 6)))
    axes.tick_params(labelsize=8)
    style.legend(figure, axes, 4)
    return figure


def _extent(grid: RasterGrid, window: Window) -> tuple[float, float, float, float]:
    west, south, east, north = grid.cropped(window).bounds
    return west, east, south, north


def _shaded(heights: np.ndarray, width: float, height: float) -> np.ndarray:
    """Return the hillshade as a grey image, for cells of this width and height in m."""
    known, shade = ~np.isnan(heights), np.ones(heights.shape)
    if min(heights.shape) > 1 and known.any():
        relief = np.where(known, heights, heights[known].mean())
        shade[known] = LightSource().hillshade(relief, 2, width, height)[known]
    return np.repeat(0.6 + 0.4 * shade[..., np.newaxis], 3, axis=2)


def _draw_rivers(axes: Axes, division: Division, view: Window, area: float) -> None:
    """Draw the cells that drain the most land, as lines that grow wider downstream."""
    rivers = division.rivers
    upstream = rivers.upstream[view]
    least = max(area / 500, 8 * np.median(upstream[::3, ::3]))
    row, column = np.nonzero(upstream > least)
    if not len(row):  # as on a hillside or a plain
        return
    kept = np.argsort(upstream[row, column])[-_RIVER_CELLS:]
    cells = (row[kept] + view[0].start) * rivers.grid.shape[1] + column[kept] + view[1].start
    ends = [rivers.grid.centres(some) for some in (cells, rivers.flow.idxs_ds[cells])]
    widths = 0.3 + 2 * np.minimum(1, rivers.upstream.flat[cells] / area) ** 0.4
    segments = list(np.transpose(ends, (2, 0, 1)))
    axes.add_collection(
        LineCollection(segments, colors=style.COMPUTED, lw=widths, capstyle="round", label="River")
    )


def _mark(axes: Axes, division: Division) -> None:
    """Mark the gauges, and the subbasins' ids and links if they are few enough."""
    grid, subbasins, gauges = division.rivers.grid, division.subbasins, division.gauges
    labels = {}
    if len(subbasins) <= _MOST_LABELS:
        inner = {one.id: one.outline.representative_point().coords[0][:2] for one in subbasins}
        arrow = {"arrowstyle": "-|>", "color": "#333", "shrinkA": 12, "shrinkB": 12, "alpha": 0.6}
        for one in subbasins:
            if one.downstream:
                axes.annotate("", inner[one.downstream], inner[one.id], arrowprops=arrow)
        labels = {place: id for id, place in inner.items()}
    if gauges:
        given = np.transpose([(one.gauge.x, one.gauge.y) for one in gauges])
        found = grid.centres(np.array([one.cell for one in gauges]))
        axes.plot(*found, "o", color=style.WARM, mec="white", ms=8, label="Gauge, on the river")
        axes.plot(*given, "x", color="black", ms=5, label="Gauge, as given")
        if not labels and len(gauges) <= _MOST_LABELS:
            labels = {(x, y): one.gauge.id for x, y, one in zip(*found, gauges, strict=True)}
    halo = [patheffects.withStroke(linewidth=3, foreground="white")]
    offset = (0, 0 if len(subbasins) <= _MOST_LABELS else 11)
    for place, text in labels.items():
        label = axes.annotate(text[:30], place, offset, textcoords="offset points")
        label.set(ha="center", va="center", fontsize=9, parse_math=False, path_effects=halo)
