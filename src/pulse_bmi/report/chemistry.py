"""The chemistry at an outlet against its samples, and a subbasin's pulses over time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pulse_bmi.variables import Floats
from . import style
from .contents import COMPUTED, PULSE_AGE, PULSE_ALKALINITY, PULSE_VOLUME
from .selection import Selection
from .timeline import Bins, area, bins_of, extremes, line, samples, stacked


def chemistry(selection: Selection) -> Figure:
    """Draw a panel for each substance at the outlet, above the discharge."""
    dataset, names = selection.dataset, selection.contents.substances()
    if not names:
        raise selection.lacks("the chemistry figure", "a chemistry section, and ph or alkalinity")
    flow, bins = selection.computed(), bins_of(selection)
    rows = len(names) if flow is None else len(names) + 1
    figure, axes = stacked(selection, bins, 1.2 + 1.5 * rows, [1] * rows)
    for panel, name in zip(axes, names, strict=False):
        values = dataset[name][:, selection.outlet].values
        extremes(panel, bins, values, style.RAIN)
        line(panel, bins, bins.mean(values), style.COMPUTED)
        samples(panel, selection, name)
        panel.set_ylabel(_label(selection, name, "\n"), parse_math=False)
    if flow is not None:
        area(axes[-1], bins, bins.mean(flow), style.RAIN)
        axes[-1].set_ylim(0)
        axes[-1].set_ylabel("Discharge\nmm/d")
    return figure


def pulses(selection: Selection) -> Figure:
    """Draw each pulse as a band as thick as its water. Long runs show each bin's first step."""
    dataset, contents = selection.dataset, selection.contents
    volume = contents.quantities(COMPUTED, PULSE_VOLUME)
    ages = contents.quantities(COMPUTED, PULSE_AGE)
    names = ages + contents.quantities(COMPUTED, PULSE_ALKALINITY)
    if not (volume and names):
        raise selection.lacks("the pulses figure", "pulse_volume and pulse_age")
    bins = bins_of(selection)

    def shown(name: str) -> Floats:
        return dataset[name].isel(subbasin=selection.outlet, time=bins.starts).values

    volumes = shown(volume[0])
    title = selection.title + bins.name.replace("means", "snapshots")
    if len(selection.ids) > 1:
        title = title.replace(" above ", ", the pulses of ", 1)
    figure, axes = stacked(selection, bins, 1 + 3 * len(names), [1] * len(names), title)
    for panel, name in zip(axes, names, strict=True):
        values = np.where(volumes > 0, shown(name), np.nan)
        low, high = (np.nanmin(values), np.nanmax(values)) if volumes.any() else (1.0, 2.0)
        is_age = name in ages
        norm = LogNorm(max(low, 1e-3), max(high, 2 * low, 1)) if is_age else Normalize(low, high)
        mesh = _bands(panel, bins, volumes, values, norm, "viridis_r" if is_age else "cividis_r")
        bar = figure.colorbar(
            mesh, ax=panel, pad=0.01, format=FuncFormatter(lambda x, _: f"{x:.3g}")
        )
        bar.set_label(_label(selection, name, ", "), fontsize=9)
        panel.set_ylim(0, max(1.0, 1.03 * volumes.sum(axis=1).max()))
        panel.set_ylabel("Height in the response store, mm")
    return figure


def acid_years(years: pd.DataFrame, limit: float, title: str) -> Figure:
    """Draw the table `Acidity.years`. A year that the run covers only in part is paler."""
    figure = style.new_figure(title, 8, 6.5)
    lowest, days, lime = axes = figure.subplots(3, sharex=True)
    shades = np.where(years.days < 359, 0.35, 1.0)
    lowest.axhline(limit, color=style.WARM, linestyle="--", linewidth=1)
    lowest.scatter(years.index, years.lowest_ph, color=style.COMPUTED, alpha=shades)
    lowest.set_ylabel("Lowest pH")
    for panel, values, colour, label in (
        (days, years.days_under, style.WARM, f"Days under pH {limit:g}"),
        (lime, years.lime, style.SOIL, "Lime to prevent them\nt of CaCO$_3$"),
    ):
        panel.bar(years.index, values, color=[(colour, shade) for shade in shades])
        panel.set_ylabel(label)
        panel.set_ylim(0)
    lime.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    lime.ticklabel_format(axis="x", useOffset=False)
    if (shades < 1).any():
        lime.set_xlabel("Pale years are covered only in part", fontsize=9)
    for panel in axes:
        style.tidy(panel)
    return figure


def _bands(
    axes: Axes, bins: Bins, volumes: Floats, values: Floats, norm: Normalize, colours: str
) -> ScalarMappable:
    """Draw each step as a column of its own, with an empty one of no width before the next."""
    heights = np.pad(np.cumsum(volumes, axis=1), [(0, 0), (1, 0)]).repeat(2, axis=0)
    times = np.broadcast_to(bins.edges.repeat(2)[1:-1, np.newaxis], heights.shape)
    cells = values.repeat(2, axis=0)[:-1]
    cells[1::2] = np.nan
    return axes.pcolormesh(times, heights, cells, norm=norm, cmap=colours, rasterized=True)


def _label(selection: Selection, name: str, between: str) -> str:
    """Return a variable's title and its units, if it has any, with `between` between them."""
    title, units = selection.contents.title(name), style.readable(selection.dataset[name].units)
    return f"{title}{between}{units}" if units else title
