"""Acid episodes at an outlet, and the lime that would prevent them."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from pulse_bmi.config import ConfigSource
from pulse_bmi.errors import PulseError, listing
from pulse_bmi.output.atomic import job
from pulse_bmi.output.files import write_figure, write_table
from pulse_bmi.output.guard import Guard
from pulse_bmi.output.members import times
from pulse_bmi.progress import tell
from pulse_bmi.report.chemistry import acid_years
from pulse_bmi.runtime import Inputs, Recording, open_inputs, scored_steps, start
from pulse_bmi.structure.solutes import PH
from pulse_bmi.text import html
from pulse_bmi.variables import Floats

_FILES = ("years.csv", "episodes.csv", "acidity.png")
_LIMIT, _DOSE = "phlime", "lime_used"  # the doser's pH limit, and the lime that it adds
_ROUNDING = 1e-9  # of a pH that a doser holds at the limit


@dataclass
class Acidity:
    """The acid episodes at an outlet, and the lime that would prevent them.

    Attributes
    ----------
    name, subbasin : str
        The set-up, and the subbasin at whose outlet the pH is taken.
    limit : float
        The pH below which the water counts as acid.
    years : pandas.DataFrame
        By calendar year: the `days` that it covers, the `days_under` the limit, the `episodes`
        that begin in it, the `lowest_ph` and its time `lowest_on`, the `lime` in tonnes of CaCO3
        that a doser would add, and its `peak_dose` in kg a day.
    episodes : pandas.DataFrame
        Each unbroken spell under the limit: its `first` and `last` step, its `days`, its
        `lowest_ph` and its `lime` in tonnes.
    notes, warnings : list of str
        What had to be assumed, and what is in doubt.
    """

    name: str
    subbasin: str
    limit: float
    years: pd.DataFrame
    episodes: pd.DataFrame
    notes: list[str]
    warnings: list[str]

    def _repr_html_(self) -> str:
        return html.frame(f"{self.name}: pH under {self.limit:g} at {self.subbasin}", self.years)


@job
def acidity(
    config: ConfigSource,
    output: str | os.PathLike[str] | None = None,
    *,
    limit: float = 6.0,
    subbasin: str | None = None,
) -> Acidity:
    """Count the time under a pH limit, and find the lime that keeps an outlet above it.

    The lime is that of an ideal doser at the outlet, which follows the flow and whose lime all
    dissolves. It comes on top of any liming in the set-up. The warm-up is left out.

    Parameters
    ----------
    config : path or mapping
        A set-up with a `chemistry` section.
    output : path, optional
        A folder for years.csv, episodes.csv and acidity.png.
    limit : float
        A pH from 4 to 9.
    subbasin : str, optional
        The id of the subbasin to look at. By default it is the catchment's outlet.

    Returns
    -------
    Acidity
        A table by year, and one of the episodes.
    """
    inputs = open_inputs(config)
    setup, catchment, clock = inputs.setup, inputs.catchment, inputs.clock
    if not 4 <= limit <= 9:
        raise PulseError(f"limit must be a pH from 4 to 9, not {limit:g}.")
    if not {PH, _LIMIT, _DOSE} <= inputs.structure.by_name.keys() or setup.external:
        raise setup.places.error((), "acidity needs a chemistry section, and forcing from files.")
    outlet = catchment.only_outlet if subbasin is None else catchment.index_of(subbasin)
    if outlet is None:
        outlets = [catchment.ids[at] for at in np.flatnonzero(catchment.downstream < 0)]
        raise PulseError(f"There are several outlets. Choose a subbasin: {listing(outlets)}.")
    steps = scored_steps(inputs, None, 0, setup.places.describe(("warmup",)))
    folder = None if output is None else Path(output).expanduser()
    if folder:
        Guard(setup).folder(folder, _FILES)

    limits = inputs.parameters[_LIMIT].copy()
    limits[outlet] = max(limits[outlet], limit)
    ph, used = _ph_and_dose(inputs, outlet, {})[:, steps.start :]
    limed, needed = _ph_and_dose(inputs, outlet, {_LIMIT: limits[np.newaxis]})[:, steps.start :]
    if limed.min() < limit - _ROUNDING:
        raise setup.places.error(("changes",), "a dated phlime lowers the limit. Leave it out.")
    table = pd.DataFrame({"time": times(clock, steps), "ph": ph, "days": clock.dt})
    is_under = ph < limit - _ROUNDING
    table["dose"] = np.where(is_under, needed - used, 0.0)
    years, episodes = _years_and_episodes(table, is_under)
    remarks = list(setup.notes), list(setup.warnings)
    found = Acidity(setup.name, catchment.ids[outlet], limit, years, episodes, *remarks)
    if folder:
        write_table(folder / _FILES[0], years, "%.6g")
        write_table(folder / _FILES[1], episodes, "%.6g")
        figure = acid_years(years, limit, f"{setup.name}: {found.subbasin}")
        write_figure(folder / _FILES[2], figure)
    return found


def _ph_and_dose(inputs: Inputs, outlet: int, given: dict[str, Floats]) -> Floats:
    """Simulate with some given values. Return the pH and the lime used, as (variable, step)."""
    names, blocks = (PH, _DOSE), []
    run = start(inputs, given=given)
    recording = Recording(run, inputs.clock.steps, names, partial(tell, "Simulating"))
    recording.stream(lambda _, series: blocks.append([series[n][:, outlet].copy() for n in names]))
    return np.hstack(blocks)


def _years_and_episodes(
    steps: pd.DataFrame, is_under: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Sum the steps by calendar year, and by unbroken spell under the limit."""
    begins = is_under & ~np.append(False, is_under[:-1])
    steps = steps.assign(
        year=[time.year for time in steps.time],
        under=steps.days.where(is_under, 0.0),
        begins=begins,
        episode=begins.cumsum(),
        lime=steps.dose * steps.days / 1000,
    )
    years = steps.groupby("year").agg(
        days=("days", "sum"),
        days_under=("under", "sum"),
        episodes=("begins", "sum"),
        lowest_ph=("ph", "min"),
        lowest_on=("ph", "idxmin"),
        lime=("lime", "sum"),
        peak_dose=("dose", "max"),
    )
    years["lowest_on"] = steps.time.to_numpy()[years.lowest_on]
    episodes = steps[is_under].groupby("episode")
    return years, episodes.agg(
        first=("time", "first"),
        last=("time", "last"),
        days=("days", "sum"),
        lowest_ph=("ph", "min"),
        lime=("lime", "sum"),
    )
