"""Figures and reports of results. matplotlib and xarray are loaded only when one is drawn."""

import os
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure

    Results = xarray.Dataset | str | os.PathLike[str]

__all__ = ["FIGURES", "draw", "exceedance", "save"]

FIGURES = (
    "panels",
    "flow-duration",
    "water-balance",
    "flow-graph",
    "chemistry",
    "pulses",
    "fan",
    "increments",
    "lead-times",
    "reliability",
)
_Day = str | date | None


def draw(
    results: "Results",
    figure: str | None = None,
    *,
    subbasin: str | None = None,
    start: _Day = None,
    end: _Day = None,
) -> "Figure":
    """Draw one figure.

    Parameters
    ----------
    results : xarray.Dataset or path
        From a run, an assimilation or a forecast. A file must be NetCDF.
    figure : str, optional
        One of `FIGURES`; by default the panels, or for an assimilation the fan.
    subbasin : str, optional
        The outlet whose whole upstream area is shown; by default the largest.
    start, end : str or date, optional
        The first and the last day to show.

    Returns
    -------
    matplotlib.figure.Figure
        Ready to be changed, shown or saved.
    """
    from .documents import drawn
    from .selection import select

    with select(results, subbasin, start, end) as selection:
        return drawn(selection, figure)


def exceedance(
    results: "Results", *, subbasin: str | None = None, start: _Day = None, end: _Day = None
) -> "pandas.DataFrame":
    """Return the computed and the observed discharge that are exceeded equally often.

    Parameters
    ----------
    results : xarray.Dataset or path
        From a run, an assimilation or a forecast. A file must be NetCDF.
    subbasin : str, optional
        The outlet whose whole upstream area is shown; by default the largest.
    start, end : str or date, optional
        The first and the last day to show.

    Returns
    -------
    pandas.DataFrame
        In mm/d, by percent of the time. ``attrs["error"]`` is the root mean square of their
        differences.
    """
    from .flows import exceedance_table
    from .selection import select

    with select(results, subbasin, start, end) as selection:
        return exceedance_table(selection)


def save(
    results: "Results",
    path: str | os.PathLike[str],
    *,
    figure: str | None = None,
    subbasin: str | None = None,
    start: _Day = None,
    end: _Day = None,
) -> None:
    """Write a figure, all figures, or the interactive report.

    Parameters
    ----------
    results : xarray.Dataset or path
        From a run, an assimilation or a forecast. A file must be NetCDF.
    path : path
        ``.png`` gets one figure, ``.pdf`` all of them, and ``.html`` the report.
    figure : str, optional
        One of `FIGURES`, to write only that.
    subbasin : str, optional
        The outlet whose whole upstream area is shown; by default the largest.
    start, end : str or date, optional
        The first and the last day to show.
    """
    from .documents import write
    from .selection import select

    with select(results, subbasin, start, end) as selection:
        write(selection, Path(path).expanduser(), figure)
