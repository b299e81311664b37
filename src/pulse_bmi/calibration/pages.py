"""The reports of a calibration, and of several side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pulse_bmi._version import __version__
from pulse_bmi.catchment import build_catchment
from pulse_bmi.criteria import SHOWN
from pulse_bmi.report import style
from pulse_bmi.report.contents import title_of
from pulse_bmi.report.page import image, page
from pulse_bmi.report.viewer import Network, Panel, Trace, Viewer, observed
from pulse_bmi.text import html
from .findings import Findings


def calibration_page(result: Findings, parameters: Figure) -> str:
    """Return the HTML report of a calibration, with the figure of its `parameters`."""
    parts = [
        html.remarks("Warnings", result.warnings),
        _viewer({"computed": result}).html(),
        html.frame("Fit", result.criteria[SHOWN], ".3f"),
        image("parameters", parameters),
        html.frame("Parameters", result.parameters),
        html.remarks("Notes", result.notes),
    ]
    about = f"objective {result.objective:.4f} after {result.runs:,} runs"
    return page(result.config["name"], f"Calibrated in pulse-bmi {__version__}: {about}", parts)


def comparison_page(results: Mapping[str, Findings], table: pd.DataFrame) -> str:
    """Return the HTML report of a comparison of structures."""
    parts = [
        html.remarks("Warnings", table.attrs["warnings"]),
        _viewer(results).html(),
        html.frame("Fit", table[[*SHOWN, "parameters"]], ".3f"),
        html.remarks("Notes", table.attrs["notes"]),
    ]
    return page(table.attrs["name"], f"Structures compared in pulse-bmi {__version__}", parts)


def _viewer(results: Mapping[str, Findings]) -> Viewer:
    """Return the interactive hydrographs and network.

    A subbasin's colour is the best NSE of its first variable, in the last period.
    """
    first = next(iter(results.values()))
    setup = first.setup
    catchment = build_catchment(setup.config.subbasins, setup.places, setup.structure)
    steps = first.series.index.unique("time").sort_values()
    if len(steps) > 1:  # add the steps between the periods
        step = min(steps[1:] - steps[:-1])
        steps = pd.Index([steps[0] + k * step for k in range((steps[-1] - steps[0]) // step + 1)])

    panels: dict[int, list[Panel]] = {}
    fit = np.full(len(catchment.ids), np.nan)
    for gauge in first.criteria.index.unique("gauge"):
        name, _, id = gauge.partition(" at ")
        b, variable = catchment.index_of(id), setup.structure.find(name)
        fitted = {k: r for k, r in results.items() if gauge in r.criteria.index.unique("gauge")}
        if b not in panels:
            fit[b] = np.fmax.reduce(
                [r.criteria.nse.xs(gauge, level="gauge").iloc[-1] for r in fitted.values()]
            )
        lines = _lines({k: r.series.xs(gauge, level="gauge") for k, r in fitted.items()}, steps)
        title, units = title_of(variable.standard_name, name), style.readable(variable.units)
        height = 3 if variable.is_discharge else 1.5
        panels.setdefault(b, []).append(Panel(title, units, lines, height, variable.is_discharge))

    labels = [
        f"{id} {name}".strip() for id, name in zip(catchment.ids, catchment.names, strict=True)
    ]
    areas = catchment.geometry["area"], catchment.geometry["upstream_area"]
    network = Network(labels, catchment.downstream, *areas, catchment.lon, catchment.lat)
    viewer = Viewer(network, steps.to_numpy(), max(panels, key=areas[1].__getitem__), panels, fit)
    if "validation" in first.criteria.index.unique("period"):
        times = first.series.xs("validation", level="period").index.unique("time")
        viewer.spans["validation"] = steps.get_loc(times[0]), steps.get_loc(times[-1])
        viewer.fit_name = "validated NSE"
    return viewer


def _lines(series: Mapping[str, pd.DataFrame], steps: pd.Index) -> list[Trace]:
    """Return a panel's lines: any band, the observations, and each result."""
    tables = {k: table.groupby("time").first().reindex(steps) for k, table in series.items()}
    first, lines = next(iter(tables.values())), []
    if "lower" in first and len(tables) == 1:
        lines.append(Trace("5 %", first.lower.to_numpy(), style.RAIN, "low"))
        lines.append(Trace("5 to 95 %", first.upper.to_numpy(), style.RAIN, "high"))
    lines.append(observed(first.observed.to_numpy()))
    for number, (label, table) in enumerate(tables.items()):
        colour = style.CYCLE[number % len(style.CYCLE)]
        lines.append(Trace(label, table.computed.to_numpy(), colour))
    return lines
