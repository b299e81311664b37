"""The figures of an assimilation and of a forecast."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pulse_bmi.errors import plural
from . import style
from .contents import DISCHARGE, OBSERVED
from .selection import Selection
from .timeline import Bins, bars, bins_of, line, stacked

_NEEDS = "the results of assimilate"
_SOURCES = {
    "filter": style.COMPUTED,
    "open_loop": style.WARM,
    "persistence": "#888888",
    "autoregressive": style.EVAPORATION,
}


def fan(selection: Selection) -> Figure:
    """Draw the forecast with its band, in a panel for each variable that is assimilated."""
    dataset, contents, bins = selection.dataset, selection.contents, bins_of(selection)
    names = contents.variables("open_loop")
    if not names:
        raise selection.lacks("the fan", _NEEDS)
    figure, axes = stacked(selection, bins, 2.2 + 2.6 * len(names), [1] * len(names))
    for panel, name in zip(axes, names, strict=True):
        _fan(panel, selection, bins, name)
        units = style.readable(dataset[contents.series(name, "open_loop")].units)
        panel.set_ylabel(f"{'Discharge' if name == DISCHARGE else name}, {units}")
    if "warning_level" in dataset and (level := dataset.warning_level.values[selection.outlet]) > 0:
        label = f"warning, {level:g} m3/s"
        axes[0].axhline(level / selection.m3s_per_mm, color=style.ALARM, ls="--", lw=1, label=label)
    axes[0].set_ylim(0)
    style.legend(figure, axes[0], 8)
    return figure


def _fan(axes: Axes, selection: Selection, bins: Bins, variable: str) -> None:
    dataset, contents = selection.dataset.isel(subbasin=selection.outlet), selection.contents
    if name := contents.series(variable, "quantiles"):
        edges = [bins.mean(edge) for edge in dataset[name].values]
        times = bins.middles if len(bins.starts) > 1 else bins.edges  # or it would have no width
        for rank, (label, alpha) in enumerate((("5 to 95 %", 0.3), ("25 to 75 %", 0.55))):
            low, high = edges[rank], edges[-1 - rank]
            axes.fill_between(times, low, high, color=style.RAIN, alpha=alpha, lw=0, label=label)
    if selection.shows_scenarios:
        means = dataset[contents.series(variable, "by_scenario", "members")]
        if "member" in means.dims:
            means = means.mean("member")
        for number, mean in enumerate(means.values):
            label = "" if number else "each scenario"
            axes.plot(bins.middles, bins.mean(mean), ":", color=style.COMPUTED, lw=1, label=label)
    best = "forecast" if contents.series(variable, "forecast") else "analysis"
    for kind, colour in (("open_loop", style.WARM), (best, style.COMPUTED)):
        values = dataset[contents.series(variable, kind)].values
        line(axes, bins, bins.mean(values), colour, kind.replace("_", " "))
    if (observed := selection.at_outlet(contents.series(variable, OBSERVED))) is not None:
        size, shown = 5 if len(bins.starts) < 150 else 2.5, bins.mean(observed)
        axes.plot(bins.middles, shown, "o", color=style.OBSERVED, ms=size, mew=0, label="observed")
        rejected = selection.at_outlet(contents.series(variable, "rejected"))
        if not bins.name and rejected is not None and rejected.any():
            left_out = np.where(rejected > 0, observed, np.nan)
            axes.plot(bins.middles, left_out, "x", color=style.DIFFERENCE, ms=8, label="left out")


def increments(selection: Selection) -> Figure:
    """Draw what was added to each store, or to the weather, over the outlet's area."""
    contents = selection.contents
    names = {v: contents.series(v, "increment") for v in contents.variables("increment")}
    series = {v: mean for v, name in names.items() if (mean := selection.mean(name)) is not None}
    if not series:
        raise selection.lacks("the increments figure", _NEEDS)
    series = {v: mean for v, mean in series.items() if abs(mean).max() > 1e-9} or series
    bins, rows = bins_of(selection), len(series)
    figure, axes = stacked(selection, bins, 1.4 + 1.3 * rows, [1] * rows)
    for panel, (variable, values) in zip(axes, series.items(), strict=True):
        shown, units = bins.mean(values), selection.dataset[names[variable]].units
        bars(panel, bins, np.maximum(shown, 0), style.COMPUTED)
        bars(panel, bins, np.minimum(shown, 0), style.WARM)
        panel.set_ylabel(f"{variable}\n{'mm per step' if units == 'mm' else units}")
        if units == "mm":
            panel.set_title(f"in all {values.sum():+z.1f} mm", loc="right", fontsize=9, pad=2)
    return figure


def lead_times(selection: Selection) -> Figure:
    """Draw the errors of the forecasts, and how often their band holds, against the lead."""
    dataset = selection.dataset.isel(subbasin=selection.outlet)
    if "coverage" not in dataset or not dataset.n_scored.any():
        raise selection.lacks("the scores by lead time", f"{_NEEDS}, with a gauge at this outlet")
    title = selection.title.rpartition(", ")[0] + ": scores of the whole run"
    figure = style.new_figure(title, 11, 4)
    rmse, crps, coverage = figure.subplots(1, 3)
    marker = "o" if len(dataset.lead) < 15 else ""
    for axes, name in ((rmse, "rmse"), (crps, "crps")):
        for source, colour in _SOURCES.items():
            values, label = dataset[name].sel(source=source), source.replace("_", " ")
            axes.plot(dataset.lead, values, marker=marker, color=colour, label=label)
        axes.set_ylabel(f"{name.upper()}, mm/d")
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    coverage.plot(dataset.lead, 100 * dataset.coverage, marker=marker, color=style.COMPUTED)
    coverage.axhline(90, color="#888888", linestyle="--", linewidth=0.8)
    coverage.set(ylim=(0, 100), ylabel="Within the 90 % band, %")
    for axes in (rmse, crps, coverage):
        axes.set_xlabel("Steps ahead")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        style.tidy(axes)
    style.legend(figure, rmse, 4)
    return figure


def reliability(selection: Selection) -> Figure:
    """Draw the rank histogram and the band's coverage by size, for the first and last lead."""
    dataset = selection.dataset.isel(subbasin=selection.outlet)
    if "rank_histogram" not in dataset or not dataset.n_scored.any():
        raise selection.lacks("the reliability", f"{_NEEDS}, with a gauge at this outlet")
    title = selection.title.rpartition(", ")[0] + ": reliability over the whole run"
    figure = style.new_figure(title, 11, 4)
    ranks, sizes = figure.subplots(1, 2)
    leads = np.unique(dataset.lead.values[[0, -1]]).tolist()
    for number, (lead, colour) in enumerate(zip(leads, (style.COMPUTED, style.RAIN), strict=False)):
        one, width = dataset.sel(lead=lead), 0.8 / len(leads)
        shift, label = width * (number + 0.5) - 0.4, f"{plural(lead, 'step')} ahead"
        for axes, shares in ((ranks, one.rank_histogram), (sizes, one.coverage_by_size)):
            axes.bar(
                np.arange(len(shares)) + 1 + shift, 100 * shares, width, color=colour, label=label
            )
    ranks.set(
        xticks=range(1, 11), xlabel="Tenth of the forecast, from its low end", ylabel="Readings, %"
    )
    sizes.set_xticks(np.arange(dataset.sizes["size"]) + 1, dataset["size"].values)
    sizes.set(xlabel="Forecasts by size", ylabel="Within the 90 % band, %", ylim=(0, 100))
    for axes, ideal in ((ranks, 10), (sizes, 90)):
        axes.axhline(ideal, color="#444444", linestyle="--", linewidth=0.8, label="ideal")
        style.tidy(axes)
    style.legend(figure, ranks, 3)
    return figure
