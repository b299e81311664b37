"""The main figure of a run: weather, stores and discharge, stacked over one time axis."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pulse_bmi.variables import Floats
from . import style
from .contents import COMPUTED, DISCHARGE, SNOW, SOIL_MOISTURE, WATER_TABLE
from .selection import Selection
from .timeline import Bins, area, bars, bins_of, extremes, line, samples, stacked


def panels(selection: Selection) -> Figure:
    """Draw a panel for each part of the water balance that the results have."""
    contents, computed, observed = selection.contents, selection.computed(), selection.observed()
    snow, soil = contents.quantities(COMPUTED, SNOW), contents.quantities(COMPUTED, SOIL_MOISTURE)
    other_stores = contents.other_stores(COMPUTED)
    water_table = selection.first_of(*contents.quantities(COMPUTED, WATER_TABLE))
    difference, head = None, selection.at_outlet(water_table)
    if computed is not None and observed is not None:
        difference = np.nancumsum(computed - observed) * selection.dt
    rows = [
        ("Precipitation\nmm/d", selection.mean("prec", "pr"), bars, style.RAIN),
        ("Temperature\n°C", selection.mean("temp", "tas"), line, style.WARM),
        ("Snow\nmm", selection.mean(*snow), area, style.SNOW),
        ("Soil moisture\nmm", selection.mean(*soil), line, style.SOIL),
        *((f"{store}\nmm", selection.mean(store), line, style.SOIL) for store in other_stores),
        ("Water table\nm", head, line, style.COMPUTED),
        ("Evaporation\nmm/d", selection.mean("evp"), bars, style.EVAPORATION),
        ("Accumulated\ndifference, mm", difference, line, style.DIFFERENCE),
    ]
    shown = [(label, x, draw, colour) for label, x, draw, colour in rows if x is not None]
    heights = [1.0] * len(shown)
    if computed is not None:
        heights.append(2.8)
    if not heights:
        raise selection.lacks("the panels figure", "qcom, prec, temp, evp or a store")

    bins = bins_of(selection)
    height = 0.9 + 0.95 * max(sum(heights), 3)
    figure, axes = stacked(selection, bins, height, heights)
    for panel, (label, values, draw, colour) in zip(axes, shown, strict=False):
        draw(panel, bins, bins.mean(values), colour)
        panel.set_ylabel(label)
        if values is head:
            samples(panel, selection, water_table)
        if draw is not line:
            panel.set_ylim(0, max(panel.get_ylim()[1], 0.1 if values.any() else 1))
    if computed is not None:
        _discharge(axes[-1], selection, bins, computed, observed)
    return figure


def _discharge(
    axes: Axes, selection: Selection, bins: Bins, computed: Floats, observed: Floats | None
) -> None:
    label = "computed"
    if observed is not None:
        extremes(axes, bins, observed, "#909090", "observed, all steps")
        if not bins.name:
            area(axes, bins, observed, "#d5d5d5")
        line(axes, bins, bins.mean(observed), "#707070", "observed")
        label += selection.fit(DISCHARGE)
    extremes(axes, bins, computed, style.RAIN, "computed, all steps")
    line(axes, bins, bins.mean(computed), style.COMPUTED, label)
    axes.set_ylim(0, 1.08 * axes.get_ylim()[1])  # room for the legend
    axes.set_ylabel("Discharge\nmm/d")
    scale = selection.m3s_per_mm
    right = axes.secondary_yaxis(
        "right", functions=(lambda q: np.multiply(q, scale), lambda q: np.divide(q, scale))
    )
    right.set_ylabel("m³/s", fontsize=9)
    right.tick_params(labelsize=9)
    axes.legend(loc="upper left", ncols=4, frameon=False, fontsize=9, borderaxespad=0.1)
