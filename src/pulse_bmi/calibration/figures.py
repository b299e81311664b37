"""The figures of a calibration, and of several side by side."""

from collections.abc import Mapping
from datetime import timedelta

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from pulse_bmi.clock import DAY, STANDARD, year_length
from pulse_bmi.criteria import exceeded
from pulse_bmi.report import style
from .findings import Findings

_MOST_GAUGES, _MOST_PARAMETERS = 12, 60


def fit(result: Findings) -> Figure:
    """Draw the series, with a row for each gauge and a column for each period."""
    index, structure = result.criteria.index, result.setup.structure
    periods, gauges = index.unique("period"), index.unique("gauge")[:_MOST_GAUGES]
    figure = style.new_figure(result.config["name"], 13, 1.5 + 2.1 * len(gauges))
    grid = figure.subplots(len(gauges), len(periods), sharex="col", sharey="row", squeeze=False)
    for (period, gauge), series in result.series.groupby(["period", "gauge"], sort=False):
        if gauge not in gauges:
            continue
        axes = grid[gauges.get_loc(gauge), periods.get_loc(period)]
        time = _times(axes, series)
        if "lower" in series:
            band = series.lower, series.upper
            axes.fill_between(time, *band, color=style.RAIN, alpha=0.6, lw=0, label="5 to 95 %")
        _observed(axes, time, series.observed)
        axes.plot(time, series.computed, color=style.WARM, lw=0.7, label="computed")
        scores = result.criteria.loc[period, gauge]
        title = f"{gauge}, {period}: NSE {scores.nse:.3f}, KGE {scores.kge:.3f}"
        axes.set_title(title, loc="left", fontsize=10, parse_math=False)
        axes.set_ylabel(structure.find(gauge.split()[0]).units)
        axes.margins(x=0)
        style.tidy(axes)
    style.legend(figure, grid[0, 0], 3)
    return figure


def _times(axes: Axes, series: pd.DataFrame) -> pd.Index:
    """Prepare the time axis, and return its values: dates, or in other calendars days."""
    time = series.index.get_level_values("time")
    if isinstance(time, pd.DatetimeIndex):
        axes.xaxis.set_major_locator(locator := AutoDateLocator(maxticks=8))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        return time
    axes.set_xlabel("Days into the period")
    return pd.Index([(moment - time[0]).total_seconds() / DAY for moment in time])


def _observed(axes: Axes, time: pd.Index, values: pd.Series, width: float = 0.7) -> None:
    marks = ".-" if values.isna().mean() > 0.5 else "-"  # samples make no line
    axes.plot(time, values, marks, color=style.OBSERVED, lw=width, ms=3, label="observed")


def comparison(results: Mapping[str, Findings], gauge: str) -> Figure:
    """Draw one gauge in the last period: its last year, values of equal frequency, and scores."""
    first = next(iter(results.values()))
    period = first.criteria.index.unique("period")[-1]
    figure = style.new_figure(f"{first.config['name']}: {gauge}, {period}", 12, 7.5)
    panels = figure.subplot_mosaic([["series"] * 2, ["exceeded", "scores"]])
    units = first.setup.structure.find(gauge.split()[0]).units
    names = ["nse", "kge", "log_nse"]
    for number, (name, result) in enumerate(results.items()):
        series = result.series.xs((period, gauge), level=[0, 1])
        colour = style.CYCLE[number % len(style.CYCLE)]
        shown = series.loc[: series.observed.last_valid_index()]
        last = shown.index[-1]
        year = timedelta(days=year_length(getattr(last, "calendar", STANDARD)))
        shown = shown[shown.index >= last - year]
        time = _times(panels["series"], shown)
        if not number:
            _observed(panels["series"], time, shown.observed, 1.6)
        panels["series"].plot(time, shown.computed, color=colour, lw=0.9, label=name)
        computed, observed = exceeded(series.computed.to_numpy(), series.observed.to_numpy())
        panels["exceeded"].plot(observed, computed, ".-", color=colour, lw=0.9)
        width, scores = 0.8 / len(results), result.criteria.loc[(period, gauge), names]
        places = np.arange(len(names)) - 0.4 + (number + 0.5) * width
        bars = panels["scores"].bar(places, scores.clip(lower=0).fillna(0), width, color=colour)
        panels["scores"].bar_label(bars, [f"{score:.2f}" for score in scores], fontsize=8)
    panels["series"].set(ylabel=units)
    panels["series"].margins(x=0)
    panels["exceeded"].axline((observed[0], observed[0]), slope=1, color=style.OBSERVED, lw=0.6)
    panels["exceeded"].set(xlabel=f"Observed, {units}", ylabel="Computed, exceeded as often")
    panels["scores"].set(
        ylim=(0, 1.05), xticks=range(len(names)), xticklabels=["NSE", "KGE", "log NSE"]
    )
    for axes in panels.values():
        style.tidy(axes)
    style.legend(figure, panels["series"], 5)
    return figure


def parameters(result: Findings) -> Figure:
    """Draw where each value lies between its bounds."""
    table = result.parameters[:_MOST_PARAMETERS]
    figure = style.new_figure(f"{result.config['name']}: parameters", 9, 1.6 + 0.3 * len(table))
    axes, rows = figure.subplots(), np.arange(len(table))

    def placed(values: pd.Series) -> pd.Series:
        return (values - table.low) / (table.high - table.low)

    if "lower" in table:
        low, high = placed(table.lower), placed(table.upper)
        axes.hlines(rows, low, high, style.RAIN, lw=5, label="5 to 95 % of those kept")
    if "standard_error" in table:
        low, high = (placed(table.value + side * table.standard_error) for side in (-2, 2))
        axes.hlines(rows, low, high, style.RAIN, lw=5, label="two standard errors")
        if len(unknown := rows[table.standard_error.isna()]):
            axes.hlines(unknown, 0, 1, style.WARM, "dotted", label="not determined")
    axes.plot(placed(table.start), rows, "|", color=style.OBSERVED, ms=9, label="start")
    axes.plot(placed(table.value), rows, "o", color=style.COMPUTED, label="calibrated")
    axes.set_yticks(
        rows, [f"{label} = {value:.4g}" for label, value in table.value.items()], parse_math=False
    )
    axes.set_xticks([0, 1], ["lower bound", "upper bound"])
    axes.set(xlim=(-0.03, 1.03), ylim=(len(table) - 0.4, -0.6))
    bounds = [
        f"{row.low:.3g} to {row.high:.3g} ({row.units})".removesuffix(" (1)")
        for row in table.itertuples()
    ]
    right = axes.secondary_yaxis("right")
    right.set_yticks(rows, bounds, fontsize=9)
    style.tidy(axes)
    style.legend(figure, axes, 4)
    return figure
