"""Chooses the series that the interactive report shows of a run, a filter or a forecast."""

from collections.abc import Iterator

import numpy as np

from pulse_bmi.clock import DAY
from pulse_bmi.variables import Floats
from . import style
from .contents import COMPUTED, DISCHARGE, OBSERVED, SNOW, SOIL_MOISTURE, WATER_TABLE
from .selection import Selection
from .viewer import Network, Panel, Trace, TraceKind, Viewer, observed

# The most values in a page: of the discharge, and of the other panels.
_MOST_OF_FLOW, _MOST_OF_OTHERS = 25_000_000, 4_000_000


def viewer_of(selection: Selection) -> Viewer:
    """Build the viewer of some results.

    If they are too many for a page, it keeps the chosen subbasin, then the gauged ones, and then
    the largest.
    """
    dataset, count = selection.dataset, len(selection.ids)
    fit_name, fit = _fit(selection)
    is_other = np.arange(count) != selection.outlet
    ranks = np.lexsort((-dataset.upstream_area.values, np.isnan(fit), is_other))
    steps = dataset.sizes["time"]
    per_flow = 9 if selection.method else 1 + np.isfinite(fit).mean()
    with_flow = ranks[: max(1, int(_MOST_OF_FLOW / per_flow / steps))].tolist()
    with_all = with_flow[: max(1, _MOST_OF_OTHERS // 8 // steps)]

    panels: dict[int, list[Panel]] = {b: [] for b in with_flow}
    _distribute(_discharge(selection, with_flow), with_flow, panels)
    for panel in (*_at_outlets(selection, with_all), *_area_means(selection, with_all)):
        _distribute(panel, with_all, panels)

    labels = [selection.label(b) for b in range(count)]
    areas = dataset.area.values, dataset.upstream_area.values
    lon, lat = (np.array(dataset.get(name, [np.nan] * count)) for name in ("lon", "lat"))
    network = Network(labels, selection.downstream, *areas, lon, lat)
    units = "m³/s" if selection.method == "forecast" else "mm/d"
    return Viewer(network, dataset.time.values, selection.outlet, panels, fit, fit_name, units)


def _fit(selection: Selection) -> tuple[str, Floats]:
    """Return the name and the values of what colours the subbasins."""
    dataset = selection.dataset
    if "warning_by_scenario" in dataset:
        return "highest chance", dataset.warning_probability.values.max(axis=0)
    if (forecast := selection.contents.series(DISCHARGE, "forecast")) and "qobs" in dataset:
        flows = np.ma.masked_invalid(dataset.qobs.values)
        misfit = ((dataset[forecast].values - flows) ** 2).mean(axis=0) / flows.var(axis=0)
        return "NSE", (1 - misfit).filled(np.nan)
    return "NSE", dataset.r2.values if "r2" in dataset else np.full(len(selection.ids), np.nan)


def _discharge(selection: Selection, chosen: list[int]) -> Panel:
    dataset = selection.dataset
    lines = _traces(selection, DISCHARGE, chosen, "computed")
    to_m3s = dataset.upstream_area.values * 1000 / DAY
    if "discharge" in dataset and DISCHARGE not in dataset:
        depths = selection.columns("discharge", chosen) / to_m3s[chosen]
        lines.append(Trace("computed", depths, style.COMPUTED))
    if "warning_level" in dataset:
        levels = np.tile((dataset.warning_level.values / to_m3s)[chosen], (len(dataset.time), 1))
        lines.append(Trace("warning level", levels, style.ALARM, "level"))
    return Panel("Discharge", "mm/d", lines, 3, is_flow=True)


def _at_outlets(selection: Selection, chosen: list[int]) -> Iterator[Panel]:
    """Yield the panels of what else is known at an outlet, such as the chemistry."""
    dataset, contents = selection.dataset, selection.contents
    if "warning_probability" in dataset:
        chances = 100 * selection.columns("warning_probability", chosen)
        yield Panel("Over the level", "%", [Trace("chance", chances, style.ALARM, "bars")])
    assimilated = [name for name in contents.variables("open_loop") if name != DISCHARGE]
    water_table = contents.quantities(COMPUTED, WATER_TABLE)
    for variable in assimilated + contents.substances() + water_table:
        units = dataset[contents.series(variable, COMPUTED, "open_loop")].units
        title = contents.title(variable)
        yield Panel(title, style.readable(units), _traces(selection, variable, chosen, title), 1.3)


def _area_means(selection: Selection, chosen: list[int]) -> Iterator[Panel]:
    """Yield the panels of weather and stores, as means over the area above each outlet."""
    contents, kind = selection.contents, "analysis" if selection.method else COMPUTED
    snow = contents.quantities(kind, SNOW)
    titles = dict.fromkeys(snow, "Snow")
    titles |= dict.fromkeys(contents.quantities(kind, SOIL_MOISTURE), "Soil moisture")
    titles |= {store: store for store in contents.other_stores(kind)}
    rows: list[tuple[str, str, str, TraceKind]] = [
        ("Precipitation", selection.first_of("prec", "pr"), style.RAIN, "bars"),
        ("Temperature", selection.first_of("temp", "tas"), style.WARM, "line"),
    ]
    for store, title in titles.items():
        if contents.series(store, "open_loop"):  # it has a panel with its forecast
            continue
        name = contents.series(store, kind)
        if store in snow:
            rows.append((title, name, style.SNOW, "bars"))
        else:
            rows.append((title, name, style.SOIL, "line"))
    rows.append(("Evaporation", selection.first_of("evp"), style.EVAPORATION, "bars"))
    for title, name, colour, shape in rows:
        if name and (means := selection.means(name, chosen)).any():
            units = style.readable(selection.dataset[name].units)
            yield Panel(title, units, [Trace(title.lower(), means, colour, shape)])


def _traces(selection: Selection, variable: str, chosen: list[int], label: str) -> list[Trace]:
    """Return all series of a variable as (step, outlet). `label` names that of a plain run."""
    dataset, contents, traces = selection.dataset, selection.contents, []
    if name := contents.series(variable, "quantiles"):
        edges = selection.columns(name, chosen)
        for rank, (low, high) in enumerate(((5, 95), (25, 75))):
            traces.append(Trace(f"{low} %", edges[rank], style.RAIN, "low"))
            traces.append(Trace(f"{low} to {high} %", edges[-1 - rank], style.RAIN, "high"))
    if name := contents.series(variable, OBSERVED):
        traces.append(Trace("observed", selection.columns(name, chosen), style.OBSERVED, "dots"))
    if (name := contents.series(variable, "by_scenario")) and selection.shows_scenarios:
        colours = style.CYCLE[2:]
        for number, values in enumerate(selection.columns(name, chosen)):
            text = f"if {dataset.scenario.values[number]}"
            traces.append(Trace(text, values, colours[number % len(colours)], "dotted"))
    best = "forecast" if contents.series(variable, "forecast") else "analysis"
    for text, kind, colour in (
        ("open loop", "open_loop", style.WARM),
        (best, best, style.COMPUTED),
        (label, COMPUTED, style.COMPUTED),
    ):
        if name := contents.series(variable, kind):
            traces.append(Trace(text, selection.columns(name, chosen), colour))
    return traces


def _distribute(panel: Panel, chosen: list[int], panels: dict[int, list[Panel]]) -> None:
    """Give each chosen subbasin its column of a panel, without the series that it lacks."""
    for column, b in enumerate(chosen):
        own = [trace._replace(values=trace.values[:, column]) for trace in panel.lines]
        own = [observed(trace.values) if trace.kind == "dots" else trace for trace in own]
        if own := [trace for trace in own if not np.isnan(trace.values).all()]:
            panels[b].append(panel._replace(lines=own))
