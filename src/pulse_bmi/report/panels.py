"""The thesis's figure: weather, stores and discharge, stacked over one time axis."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pulse_bmi.report import style
from pulse_bmi.report.selection import Selection
from pulse_bmi.variables import Floats, Ints

_MOST_POINTS = 1200  # about one for each pixel


@dataclass(frozen=True)
class _Bins:
    """The steps, gathered into days, weeks or months where they are too many to see."""

    starts: Ints
    edges: Any  # on the time axis
    name: str

    def mean(self, values: Floats) -> Floats:
        """NaN where more than half of a bin is missing."""
        present = np.add.reduceat(~np.isnan(values) * 1.0, self.starts)
        size = np.diff(self.starts, append=len(values))
        total = np.add.reduceat(np.nan_to_num(values), self.starts)
        return np.where(2 * present >= size, total / np.maximum(present, 1), np.nan)

    @property
    def middles(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2


def panels(selection: Selection) -> Figure:
    computed, observed = selection.computed(), selection.observed()
    difference = None
    if computed is not None and observed is not None:
        difference = np.nancumsum(computed - observed) * selection.dt
    rows = [
        ("Precipitation\nmm/d", selection.mean("prec", "pr"), _bars, style.RAIN),
        ("Temperature\n°C", selection.mean("temp", "tas"), _line, style.WARM),
        ("Snow\nmm", selection.mean("sp"), _area, style.SNOW),
        ("Soil moisture\nmm", selection.mean("sm"), _line, style.SOIL),
        ("Evaporation\nmm/d", selection.mean("evp"), _bars, style.EVAPORATION),
        ("Accumulated\ndifference, mm", difference, _line, style.DIFFERENCE),
    ]
    rows = [row for row in rows if row[1] is not None]
    heights = [1.0] * len(rows) + [2.8] * (computed is not None)
    if not heights:
        raise selection.lacks("the panels figure", "qcom, prec, temp, sp, sm or evp")

    bins = _bins(selection)
    figure = style.new_figure(selection.title + bins.name, 11, 0.9 + 0.95 * max(sum(heights), 3))
    axes = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    for own, (label, values, draw, colour) in zip(axes, rows, strict=False):
        assert values is not None
        draw(own, bins, bins.mean(values), colour)
        own.set_ylabel(label, fontsize=9)
        if draw is not _line:
            own.set_ylim(0, max(own.get_ylim()[1], 0.1 if values.any() else 1))
    if computed is not None:
        _discharge(axes[-1], selection, bins, computed, observed)
    for own in axes:
        style.tidy(own)
    _time_axis(axes[-1], selection, bins)
    figure.align_ylabels(axes)
    return figure


def _bars(axes: Axes, bins: _Bins, values: Floats, colour: str) -> None:
    axes.stairs(values, bins.edges, fill=True, color=colour, linewidth=0)


def _area(axes: Axes, bins: _Bins, values: Floats, colour: str) -> None:
    axes.fill_between(bins.middles, values, color=colour, linewidth=0)


def _line(axes: Axes, bins: _Bins, values: Floats, colour: str, label: str | None = None) -> None:
    width = 1.6 if len(values) < 150 else 0.9
    known = np.pad(~np.isnan(values), 1)
    alone = (known[1:-1] & ~known[:-2] & ~known[2:]).tolist()  # which a line would not show
    marks: dict[str, Any] = (
        {"marker": "o", "markersize": 3, "markevery": alone} if any(alone) else {}
    )
    axes.plot(bins.middles, values, color=colour, linewidth=width, label=label, **marks)
    if np.nanmin(values, initial=0) < 0:
        axes.axhline(0, color="#888888", linewidth=0.6, zorder=1)


def _discharge(
    axes: Axes, selection: Selection, bins: _Bins, computed: Floats, observed: Floats | None
) -> None:
    label = "computed"
    if observed is not None:
        _area(axes, bins, bins.mean(observed), "#d5d5d5")
        _line(axes, bins, bins.mean(observed), "#707070", "observed")
        if "r2" in selection.dataset and np.isfinite(
            r2 := selection.dataset.r2.values[selection.outlet]
        ):
            label += f" (r2 of the whole run: {r2:.2f})"
    _line(axes, bins, bins.mean(computed), style.COMPUTED, label)
    axes.set_ylim(0, 1.08 * axes.get_ylim()[1])  # room for the legend
    axes.set_ylabel("Discharge\nmm/d", fontsize=9)
    scale = selection.m3s_per_mm
    right = axes.secondary_yaxis(
        "right", functions=(lambda q: np.multiply(q, scale), lambda q: np.divide(q, scale))
    )
    right.set_ylabel("m³/s", fontsize=9)
    right.tick_params(labelsize=9)
    axes.legend(loc="upper left", ncols=2, frameon=False, fontsize=9, borderaxespad=0.1)


def _bins(selection: Selection) -> _Bins:
    steps, per_day = len(selection.months), round(1 / selection.dt)
    choices = {
        "": np.arange(steps),
        " (hourly means)": np.arange(steps) // max(1, per_day // 24),
        " (daily means)": np.arange(steps) // per_day,
        " (weekly means)": np.arange(steps) // (7 * per_day),
        " (monthly means)": selection.months,
    }
    name = next(
        (n for n, keys in choices.items() if np.ptp(keys) < _MOST_POINTS), " (yearly means)"
    )
    keys = choices.get(name, selection.months // 12)
    starts = np.flatnonzero(np.diff(keys, prepend=keys[0] - 1))
    bounds = selection.dataset.time_bnds.values
    edges = np.append(bounds[starts, 0], bounds[-1, 1])
    if edges.dtype == object:  # matplotlib knows no other calendar, so these go as years
        years = [
            t.year
            + (t.month - 1 + (t.day - 1 + t.hour / 24 + t.minute / 1440) / t.daysinmonth) / 12
            for t in edges
        ]
        return _Bins(starts, np.array(years), name)
    return _Bins(starts, dates.date2num(edges), name)


def _time_axis(axes: Axes, selection: Selection, bins: _Bins) -> None:
    axes.set_xlim(bins.edges[0], bins.edges[-1])
    if selection.dataset.time.dtype == object:
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.set_xlabel("Year")
        return
    locator = dates.AutoDateLocator(minticks=5, maxticks=14)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
