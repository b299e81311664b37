"""Series over time: gathering steps that are too many to see, and drawing them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pulse_bmi.variables import Floats, Ints
from . import style
from .contents import OBSERVED
from .selection import Selection

_MOST_POINTS = 1200  # about one for each pixel


@dataclass(frozen=True)
class Bins:
    """The steps, gathered into days, weeks or months where they are too many to see."""

    starts: Ints  # the first step of each
    edges: Floats  # on the time axis
    name: str  # for a title, as in " (weekly means)"; empty if each step is a bin

    def mean(self, values: Floats) -> Floats:
        """Return the mean of each bin, or NaN where more than half of it is missing."""
        present = np.add.reduceat(~np.isnan(values), self.starts, dtype=float)
        size = np.diff(self.starts, append=len(values))
        total = np.add.reduceat(np.nan_to_num(values), self.starts)
        return np.where(2 * present >= size, total / np.maximum(present, 1), np.nan)

    @property
    def middles(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2


def bins_of(selection: Selection, gather: bool = True) -> Bins:
    """Return the finest bins that are few enough to see, or each step if not to `gather`."""
    steps, per_day = len(selection.months), round(1 / selection.dt)
    choices = {
        "": np.arange(steps),
        " (hourly means)": np.arange(steps) // max(1, per_day // 24),
        " (daily means)": np.arange(steps) // per_day,
        " (weekly means)": np.arange(steps) // (7 * per_day),
        " (monthly means)": selection.months,
    }
    few_enough = [name for name, keys in choices.items() if np.ptp(keys) < _MOST_POINTS]
    name = next(iter(few_enough), " (yearly means)") if gather else ""
    keys = choices.get(name, selection.months // 12)
    starts = np.flatnonzero(np.diff(keys, prepend=keys[0] - 1))
    bounds = selection.dataset.time_bnds.values
    edges = np.append(bounds[starts, 0], bounds[-1, 1])
    if edges.dtype == object:  # matplotlib knows no other calendar, so these go as years
        return Bins(starts, in_years(edges), name)
    return Bins(starts, dates.date2num(edges), name)


def in_years(times: np.ndarray) -> Floats:
    """Convert cftime's dates to years with a fraction."""
    days = ((t, t.day - 1 + t.hour / 24 + t.minute / 1440) for t in times)
    return np.array([t.year + (t.month - 1 + day / t.daysinmonth) / 12 for t, day in days])


def stacked(
    selection: Selection, bins: Bins, height: float, ratios: Sequence[float], title: str = ""
) -> tuple[Figure, list[Axes]]:
    """Make a figure of panels above each other, on one time axis."""
    figure = style.new_figure(title or selection.title + bins.name, 11, height)
    panels = figure.subplots(len(ratios), sharex=True, height_ratios=ratios, squeeze=False)[:, 0]
    for panel in panels:
        style.tidy(panel)
        panel.yaxis.label.set_fontsize(9)
    _time_axis(panels[-1], selection, bins)
    figure.align_ylabels(panels)
    return figure, list(panels)


def _time_axis(axes: Axes, selection: Selection, bins: Bins) -> None:
    axes.set_xlim(bins.edges[0], bins.edges[-1])
    if selection.dataset.time.dtype == object:
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.set_xlabel("Year")
        return
    locator = dates.AutoDateLocator(minticks=5, maxticks=14)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))


def bars(axes: Axes, bins: Bins, values: Floats, colour: str) -> None:
    axes.stairs(values, bins.edges, fill=True, color=colour, linewidth=0)


def area(axes: Axes, bins: Bins, values: Floats, colour: str) -> None:
    axes.fill_between(bins.middles, values, color=colour, linewidth=0)


def extremes(axes: Axes, bins: Bins, values: Floats, colour: str, label: str | None = None) -> None:
    """Shade the range of each bin's steps, since a mean hides floods and acid episodes."""
    if bins.name:
        low, high = (pick.reduceat(values, bins.starts) for pick in (np.fmin, np.fmax))
        axes.fill_between(bins.middles, low, high, color=colour, alpha=0.45, lw=0, label=label)


def line(axes: Axes, bins: Bins, values: Floats, colour: str, label: str | None = None) -> None:
    """Draw a line, with a dot for each value between two gaps, which a line would not show."""
    width = 1.6 if len(values) < 150 else 0.9
    (drawn,) = axes.plot(bins.middles, values, color=colour, linewidth=width, label=label)
    known = np.pad(~np.isnan(values), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    if alone.any():
        drawn.set(marker="o", markersize=3, markevery=alone.tolist())
    if np.nanmin(values, initial=0) < 0:
        axes.axhline(0, color="#888888", linewidth=0.6, zorder=1)


def samples(axes: Axes, selection: Selection, variable: str) -> None:
    """Draw a variable's observations at the outlet as dots, if the results have any."""
    values = selection.at_outlet(selection.contents.series(variable, OBSERVED))
    if values is None:
        return
    label = "samples" + selection.fit(variable)
    times = bins_of(selection, gather=False).middles
    size = 3.5 if np.isfinite(values).sum() < 300 else 2
    axes.plot(times, values, "o", color=style.OBSERVED, markersize=size, mew=0, label=label)
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 1), frameon=False, fontsize=9, borderaxespad=0
    )
