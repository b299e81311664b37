"""The tables of a report on results."""

from collections.abc import Hashable, Mapping
from html import escape

import numpy as np

from pulse_bmi.clock import DAY
from pulse_bmi.criteria import CRITERIA
from pulse_bmi.text import html
from .contents import DISCHARGE
from .flows import exceedance_table, monthly_sums
from .selection import Selection


def headlines(selection: Selection) -> list[str]:
    """Return the HTML that opens a report: its warnings, and the chances of a flood."""
    warnings = selection.dataset.attrs.get("warnings", "").splitlines()
    return [html.remarks("Warnings", warnings), *_chances(selection)]


def details(selection: Selection) -> list[str]:
    """Return the HTML that follows the figures: criteria, balances, scores and notes."""
    attributes = selection.dataset.attrs
    parts = [_criteria(selection, variable) for variable in selection.contents.variables("n_obs")]
    parts.append(_balance(attributes, "", "Water balance", "mm"))
    for solute in str(attributes.get("solutes", "")).split():
        units = attributes[f"{solute}_balance_units"]
        parts.append(_balance(attributes, f"{solute}_", f"Balance of {solute}", units))
    tables = (_scores, _warning_scores) if selection.method else (_exceedance, _months)
    parts += [table(selection) for table in tables]
    parts.append(html.remarks("Notes", attributes.get("notes", "").splitlines()))
    if configuration := attributes.get("configuration"):
        parts.append(
            f"<details><summary>Configuration</summary><pre>{escape(configuration)}</pre></details>"
        )
    return parts


def _criteria(selection: Selection, variable: str) -> str:
    """Tabulate a variable's criteria of fit by gauge. Those of discharge are explained below."""
    dataset, contents = selection.dataset, selection.contents
    columns = {name: dataset[contents.series(variable, name)].values for name in CRITERIA}
    decimals = dict.fromkeys(CRITERIA, 3) | {"n_obs": 0, "acc_diff": 1}
    rows = (
        [selection.label(gauge), *(_number(columns[n][gauge], decimals[n]) for n in columns)]
        for gauge in np.flatnonzero(columns["n_obs"]).tolist()
    )
    if variable != DISCHARGE:
        return html.table(f"Criteria of fit for {variable}", ["Gauge", *CRITERIA], rows)
    key = "; ".join(
        f"{name}: {text}{'' if unit == '1' else f', {unit}'}"
        for name, (unit, text) in CRITERIA.items()
    )
    return (
        html.table("Criteria of fit, over the whole run", ["Gauge", *CRITERIA], rows)
        + f"<p><small>{escape(key)}.</small></p>"
    )


def _scores(selection: Selection) -> str:
    """Tabulate the errors of the forecasts by gauge and lead."""
    dataset = selection.dataset
    if "rmse" not in dataset or not dataset.n_scored.any():
        return ""
    rmse, crps = (dataset[name].values for name in ("rmse", "crps"))
    rows = (
        [
            selection.label(gauge),
            str(dataset.lead.values[lead]),
            *(_number(number, 3) for number in (*rmse[:, lead, gauge], *crps[:, lead, gauge])),
            _number(100 * dataset.coverage.values[lead, gauge], 0),
        ]
        for gauge, lead in np.argwhere(dataset.n_scored.values.T).tolist()
    )
    sources = [source.replace("_", " ") for source in dataset.source.values]
    scores = [f"{score}, {source}" for score in ("RMSE", "CRPS") for source in sources]
    headings = ["Gauge", "Steps ahead", *scores, "% in the 90 % band"]
    return html.table("Scores of the forecasts over the whole run, mm/d", headings, rows)


def _chances(selection: Selection) -> list[str]:
    """Tabulate a forecast's chance of passing the warning level, for each gauge that has one."""
    dataset, parts = selection.dataset, []
    if "warning_by_scenario" not in dataset:
        return []
    times = [
        str(time)[: 10 if selection.dt == 1 else 16].replace("T", " ")
        for time in dataset.time.values
    ]
    for gauge in np.flatnonzero(dataset.warning_level.values > 0).tolist():
        one = dataset.isel(subbasin=gauge)
        chances, to_m3s = one.warning_probability.values, one.upstream_area.item() * 1000 / DAY
        mean = one[selection.contents.series(DISCHARGE, "forecast")]
        band = one[selection.contents.series(DISCHARGE, "quantiles")]
        flows = to_m3s * np.column_stack([mean, band[0], band[-1]])
        shown = (
            one.warning_by_scenario if selection.shows_scenarios else one.warning_by_scenario[:0]
        )
        rows = []
        for step, time in enumerate(times):
            percents = map(_percent, (chances[step], *shown.values[:, step]))
            rows.append([time, *percents, *(f"{q:,.{2 if q < 100 else 0}f}" for q in flows[step])])
        headings = ["", "Chance", *(f"if {name}" for name in shown.scenario.values)]
        title = (
            f"{selection.label(gauge)}: the chance of over {one.warning_level.item():g} m3/s is "
            f"highest on {times[chances.argmax()]}, at {_percent(chances.max())}"
        )
        parts.append(html.table(title, [*headings, "Forecast, m3/s", "5 %", "95 %"], rows))
    return parts


def _percent(share: float) -> str:
    """Write a chance in percent, but never as 0 or 100, since no forecast is certain."""
    return "under 1 %" if share < 0.01 else "over 99 %" if share > 0.99 else f"{100 * share:.0f} %"


def _warning_scores(selection: Selection) -> str:
    dataset = selection.dataset
    if "brier" not in dataset:
        return ""
    decimals = {"hits": 0, "misses": 0, "false_alarms": 0, "brier": 4, "brier_climate": 4}
    rows = (
        [
            selection.label(gauge),
            str(dataset.lead.values[lead]),
            *(_number(dataset[name].values[lead, gauge], n) for name, n in decimals.items()),
        ]
        for gauge, lead in np.argwhere(dataset.brier.notnull().values.T).tolist()
    )
    headings = ["Gauge", "Steps ahead", "Hits", "Misses", "False alarms", "Brier", "Of the climate"]
    return html.table("Warnings, given at a chance of 50 % or more", headings, rows)


def _balance(
    attributes: Mapping[Hashable, float | str], prefix: str, title: str, units: str
) -> str:
    """Tabulate the terms of a balance, which are the attributes `PREFIXbalance_TERM`."""
    terms = {
        str(key).removeprefix(f"{prefix}balance_"): amount
        for key, amount in attributes.items()
        if str(key).startswith(f"{prefix}balance_") and not isinstance(amount, str)
    }
    cells = [
        f"{number:.1e}" if term == "error" else _number(number, 1) for term, number in terms.items()
    ]
    headings = [term.replace("_", " ").capitalize() for term in terms]
    title += f" of the whole catchment and run, {units}" if not prefix else f", {units}"
    return html.table(title, headings, [cells]) if terms else ""


def _exceedance(selection: Selection) -> str:
    if selection.computed() is None:
        return ""
    table = exceedance_table(selection)
    rows = ([name.capitalize(), *(_number(flow, 2) for flow in table[name])] for name in table)
    headings = ["", *(f"{percent} %" for percent in table.index)]
    title = f"Discharge at {selection.label(selection.outlet)} by how often it is exceeded, mm/d"
    return html.table(title, headings, rows)


def _months(selection: Selection) -> str:
    months, days, sums = monthly_sums(selection)
    rows = (
        [f"{m // 12:04}-{m % 12 + 1:02}", f"{length:.4g}", *(_number(x, 1) for x in amounts)]
        for m, length, *amounts in zip(months, days, *sums.values(), strict=True)
    )
    title = f"By month above {selection.label(selection.outlet)}, mm"
    return html.table(title, ["Month", "Days", *sums], rows) if sums else ""


def _number(value: float, decimals: int) -> str:
    return "" if np.isnan(value) else f"{value:z.{decimals}f}"
