"""Summaries of the flows: duration curves and the balance by month."""

import calendar
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from pulse_bmi.criteria import FREQUENCIES, exceedance_error, exceeded
from pulse_bmi.variables import Floats, Ints
from . import style
from .selection import Selection

_MOST_MONTHS = 36  # shown one by one; more are averaged to one year
REST = "Rest (P - E - Q)"  # into storage, unless water was added or taken from outside
_COLOURS = {
    "Precipitation": style.RAIN,
    "Evaporation": style.EVAPORATION,
    "Computed discharge": style.COMPUTED,
    "Observed discharge": style.OBSERVED,
}


class Monthly(NamedTuple):
    """The terms of the water balance above an outlet, summed by month."""

    months: Ints  # years times 12, plus the month from 0
    days: Floats  # that were simulated in each month
    sums: dict[str, Floats]  # mm; NaN for a month with a gap


def monthly_sums(selection: Selection) -> Monthly:
    months, starts, counts = np.unique(selection.months, return_index=True, return_counts=True)
    rain, evaporation, flow = selection.mean("prec"), selection.mean("evp"), selection.computed()
    series = dict(zip(_COLOURS, (rain, evaporation, flow, selection.observed()), strict=True))
    if rain is not None and evaporation is not None and flow is not None:
        series[REST] = rain - evaporation - flow
    given = {name: values for name, values in series.items() if values is not None}
    sums = {name: np.add.reduceat(x, starts) * selection.dt for name, x in given.items()}
    return Monthly(months, counts.astype(float) * selection.dt, sums)


def water_balance(selection: Selection) -> Figure:
    """Draw the water balance month by month, or for a long run that of the mean year."""
    months, days, sums = monthly_sums(selection)
    if REST not in sums:
        raise selection.lacks("the water balance", "prec, evp and qcom")
    lengths = selection.dataset.time.dt.days_in_month.values
    whole = days > lengths[np.searchsorted(selection.months, months)] - 1e-6
    labels = [
        f"{calendar.month_abbr[m % 12 + 1]}{'' if w else '*'}"
        for m, w in zip(months, whole, strict=True)
    ]
    what = "Water balance by month" + ("" if whole.all() else " (* part of a month)")
    if len(months) > _MOST_MONTHS:
        sums = {
            name: _by_calendar_month(months[whole], amounts[whole])
            for name, amounts in sums.items()
        }
        labels, what = list(calendar.month_abbr[1:]), "Water balance of the mean year"
    else:
        labels = [
            f"{label}\n{month // 12}" if month % 12 == 0 or month == months[0] else label
            for label, month in zip(labels, months, strict=True)
        ]

    figure = style.new_figure(selection.title, 11, 4.8)
    axes, x = figure.subplots(), np.arange(len(labels))
    for shift, name in zip((-0.27, 0, 0.27), _COLOURS, strict=False):
        axes.bar(x + shift, sums[name], 0.27, color=_COLOURS[name], label=name)
    if (name := "Observed discharge") in sums:
        axes.plot(x + 0.27, sums[name], "o", color=_COLOURS[name], ms=5, mec="white", label=name)
    axes.plot(x, sums[REST], "s--", color=style.WARM, linewidth=1, markersize=4, label=REST)
    axes.axhline(0, color="#888888", linewidth=0.6)
    style.tidy(axes)
    axes.grid(axis="x", visible=False)
    axes.set_xticks(x, labels, fontsize=9 if len(x) < 25 else 8)
    axes.set(ylabel="mm per month", title=what)
    style.legend(figure, axes, 5)
    return figure


def flow_duration(selection: Selection) -> Figure:
    """Draw the flow duration curve. With observations, both curves are of the observed steps."""
    computed, observed = selection.computed(), selection.observed()
    if computed is None:
        raise selection.lacks("the flow duration", "qcom or discharge")
    curves = [("computed", computed, style.COMPUTED)]
    if observed is not None:
        both = ~np.isnan(observed)
        curves = [("observed", observed[both], style.OBSERVED)]
        curves += [("computed", computed[both], style.COMPUTED)]

    figure = style.new_figure(selection.title, 9, 5)
    axes = figure.subplots()
    highest = max(values.max() for _, values, _ in curves)
    for label, values, colour in curves:
        evenly = np.linspace(0, len(values) - 1, 2000).astype(int)
        ranks = np.union1d(evenly, np.arange(min(200, len(values))))  # and each of the highest
        flows = np.sort(values)[::-1][ranks]
        if (dry := np.mean(values <= 0)) > 0:
            label += f" (no flow {dry:.0%} of the time)"
        shown = np.where(flows > 0, flows, np.nan) if highest > 0 else flows
        percents = 100 * (ranks + 1) / (len(values) + 1)
        axes.plot(percents, shown, "o-" if len(values) < 3 else "-", color=colour, label=label)
    if highest > 0:
        axes.set_yscale("log")
        axes.set_ylim(max(axes.get_ylim()[0], highest * 1e-4), highest * 1.3)
        plain = FuncFormatter(lambda value, _: f"{value:g}")
        axes.yaxis.set_major_formatter(plain)
        is_narrow = axes.get_ylim()[1] < 40 * axes.get_ylim()[0]
        axes.yaxis.set_minor_formatter(plain if is_narrow else NullFormatter())
    axes.set(xlim=(0, 100), xlabel="Share of the time that it is exceeded, %")
    axes.set(ylabel="Discharge, mm/d", title="Flow duration")
    style.tidy(axes)
    axes.tick_params(which="minor", labelsize=7)
    axes.legend(frameon=False)
    return figure


def _by_calendar_month(months: Ints, values: Floats) -> Floats:
    """Average monthly values to the twelve months of a year, passing over gaps."""
    known = ~np.isnan(values)
    count = np.bincount(months[known] % 12, minlength=12)
    total = np.bincount(months[known] % 12, values[known], minlength=12)
    return np.where(count > 0, total / np.maximum(count, 1), np.nan)


def exceedance_table(selection: Selection) -> pd.DataFrame:
    """Return the discharges that are exceeded for given percentages of the time."""
    computed, observed = selection.computed(), selection.observed()
    if computed is None:
        raise selection.lacks("the exceedance frequencies", "qcom or discharge")
    flows = exceeded(computed, computed if observed is None else observed)
    table = pd.DataFrame(flows.T, pd.Index(FREQUENCIES, name="percent"), ["computed", "observed"])
    if observed is None:
        return table[["computed"]]
    table.attrs["error"] = exceedance_error(computed, observed)
    return table
