"""The flow graph, with the water running from left to right."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from pulse_bmi.variables import Ints
from . import style
from .selection import Selection, sources_of

_MOST_LABELS = 60


def flow_graph(selection: Selection) -> Figure:
    """Draw the subbasins as circles, linked by rivers that widen with the area above them."""
    dataset, downstream = selection.dataset, selection.downstream
    everywhere = selection.is_whole_catchment
    outlets = np.flatnonzero(downstream < 0).tolist() if everywhere else [selection.outlet]
    places = layout_of(downstream, outlets)
    nodes = list(places)
    x, y = np.array(list(places.values())).T
    is_labelled, columns, rows = len(nodes) <= _MOST_LABELS, np.ptp(x) + 1, np.ptp(y) + 1

    size = np.clip(1.25 * columns, 9, 20), np.clip(1.6 + 0.85 * rows, 3, 22)
    size = size if is_labelled else (11, 8)
    figure = style.new_figure(f"{dataset.attrs.get('title', '')}: flow graph", *size)
    axes = figure.subplots()
    area, upstream = dataset.area.values, dataset.upstream_area.values
    scale = 1.0 if is_labelled else max(0.01, _MOST_LABELS / 3 / len(nodes))
    ends = [places[downstream[n]] if n not in outlets else (0.45, places[n][1]) for n in nodes]
    widths = 0.4 + 5 * scale**0.25 * np.sqrt(upstream[nodes] / upstream[nodes].max())
    links = list(zip(places.values(), ends, strict=True))
    axes.add_collection(LineCollection(links, linewidths=widths, colors=style.RAIN, zorder=1))
    mouths = [places[n][1] for n in outlets]
    axes.scatter([0.45] * len(outlets), mouths, 220 * scale**0.5, style.RAIN, marker=">")

    sizes = scale * (50 + 450 * area[nodes] / area[nodes].max())
    has_lake = dataset.lake.values[nodes] > 0
    for shown, colour, label in (
        (~has_lake, style.SOIL, "subbasin"),
        (has_lake, style.COMPUTED, "with a lake"),
    ):
        if shown.any():
            axes.scatter(x[shown], y[shown], sizes[shown], colour, ec="white", lw=scale, zorder=2)
            axes.scatter([], [], 60, colour, label=label)
    for node, points in zip(nodes if is_labelled else (), sizes, strict=False):
        text = f"{selection.label(node)[:32]}\n{area[node]:,.4g} km²"
        if "r2" in dataset and np.isfinite(r2 := dataset.r2.values[node]):
            text += f", r2 {r2:.2f}"
        axes.annotate(
            text,
            places[node],
            (0, -(points**0.5) / 2 - 3),
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=8,
            parse_math=False,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.5},
        )
    axes.set(xlim=(x.min() - 0.6, 0.7), ylim=(y.max() + 0.75, -0.5))
    axes.set_axis_off()
    style.legend(figure, axes, 2, title="Size shows area")
    return figure


def layout_of(downstream: Ints, outlets: list[int]) -> dict[int, tuple[float, float]]:
    """Return the (column, row) of each subbasin above some outlets.

    The column counts the links to the outlet, as a negative number. Each headwater has a row of
    its own, and any other subbasin lies amid those that drain to it.
    """
    above = sources_of(downstream)
    visited, pending = [], [(outlet, 0) for outlet in reversed(outlets)]
    while pending:
        node, depth = pending.pop()
        visited.append((node, depth))
        pending += [(source, depth + 1) for source in reversed(above[node])]
    headwaters = (node for node, _ in visited if not above[node])
    row = {node: float(number) for number, node in enumerate(headwaters)}
    for node, _ in reversed(visited):
        if sources := above[node]:
            row[node] = (row[sources[0]] + row[sources[-1]]) / 2
    return {node: (-depth, row[node]) for node, depth in visited}
