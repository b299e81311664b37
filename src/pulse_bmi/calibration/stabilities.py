"""Bloemen's test of whether a calibration finds parameters again from data that they made."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from pulse_bmi.clock import Progress
from pulse_bmi.config import ConfigSource
from pulse_bmi.config.analysis_schema import Calibration
from pulse_bmi.config.json_schema.keywords import with_keywords
from pulse_bmi.errors import PulseError, listing
from pulse_bmi.output.atomic import job
from pulse_bmi.output.files import write_table
from pulse_bmi.output.guard import Guard
from pulse_bmi.variables import Floats
from .methods import least_runs, solve, usual_runs
from .problem import Problem

TABLE = "stability.csv"
LIMIT_STARTS = 1000
_PERTURBATIONS = (-0.3, -0.2, -0.1, 0.1, 0.2, 0.3)
_CONFIDENCE = 0.9  # on one side, which gives Bloemen's limit of 1.476 for six starts
_EXACT = 1e-6  # of the range: a smaller deviation is none, whatever its t


@with_keywords(Calibration, "period", "objective", "parameters", "fixed", "seed", "runs")
@job
def stability(
    config: ConfigSource,
    output: str | os.PathLike[str] | None = None,
    *,
    starts: int = 6,
    method: str = "univariate",
    threads: int | None = None,
    progress: Progress | None = None,
    **settings: object,
) -> pd.DataFrame:
    """Test whether a calibration finds known parameters again, from the set-up's own results.

    Parameters
    ----------
    config : path or mapping
        The set-up: a YAML file, or a mapping with the same keys.
    output : path, optional
        A folder for ``stability.csv``.
    starts : int
        How many calibrations to make, each from values that are 10 to 30 % off.
    method : str
        The method of those calibrations.
    threads : int, optional
        How many cores to use; by default all. The results do not depend on it.
    progress : callable, optional
        Is called now and then with two numbers: how much is done, and of how much.
    **settings
        Keys of the set-up's ``calibration`` section, which they replace. They are listed
        below.

    Returns
    -------
    pandas.DataFrame
        For each parameter its true value, the fits, their mean deviation and their spread.
    """
    if not 2 <= starts <= LIMIT_STARTS:
        raise PulseError(f"starts must be from 2 to {LIMIT_STARTS}, not {starts}.")
    if method == "water_first":
        raise PulseError("stability cannot test water_first. Test each objective with search.")
    if method == "by_gauge":
        raise PulseError("stability cannot test by_gauge. Use search, with each: true.")
    problem = Problem(config, settings | {"method": method}, threads)
    folder, setup = None if output is None else Path(output).expanduser(), problem.inputs.setup
    if folder:
        Guard(problem.inputs.setup).folder(folder, [TABLE])
    method = problem.settings.method
    if no_effect := problem.vary(
        usual=lambda size: starts * usual_runs(method, size),
        least=lambda size: starts * (least_runs(method, size) + 1) + 1,
        searching=method == "search",
    ):
        setup.notes.append(f"Left out, since they have no effect: {listing(no_effect, most=12)}.")
    problem.note_unused_arguments(f"the method {method}", problem.unused - {"seed"})
    space = problem.space
    problem.observe(problem.series(space.start[np.newaxis], problem.target)[:, 0])

    def merit(unit: Floats) -> Floats:
        return problem.objective(space.from_unit(unit))

    random = np.random.default_rng(problem.settings.seed)
    shares = random.choice(_PERTURBATIONS, (starts, len(space)))
    sizes = np.where(space.start != 0, abs(space.start), (space.high - space.low) / 2)
    fits, runs = np.empty((starts, len(space))), problem.runs_left(reserved=starts)
    runs = runs and max(1, runs // starts)
    for number, start in enumerate(np.clip(space.to_unit(space.start + shares * sizes), 0, 1)):
        solution = solve(problem, merit, start, runs, lambda done, total: None)
        fits[number] = space.from_unit(solution.best)
        if not solution.converged:
            setup.remarks.warn("A fit was still improving when its runs were used up. Raise runs.")
        if progress:
            progress(number + 1, starts)

    columns, limit = students_test(fits, space.start, _EXACT * (space.high - space.low))
    columns |= {f"fit_{number + 1}": fit for number, fit in enumerate(fits)}
    labels = pd.Index(space.labels, name="parameter")
    table = pd.DataFrame({"value": space.start, **columns}, labels)
    table.attrs = {"name": setup.name, "limit": limit, "objective": problem.objective(fits).min()}
    problem.check_budget(f"{method} from {starts} starts", problem.runs)
    table.attrs |= {"notes": setup.notes, "warnings": setup.warnings}
    if folder:
        write_table(table.attrs.setdefault("file", folder / TABLE), table)
    return table


def students_test(
    fits: Floats, truth: Floats, exact: Floats
) -> tuple[dict[str, np.ndarray], float]:
    """Test (start, parameter) fits for bias, by Bloemen's equations 36 to 38.

    Returns the table's columns, and the limit of t. A deviation within `exact` is no bias.
    """
    deviation, spread = (fits - truth).mean(axis=0), fits.std(axis=0, ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        t = np.where(deviation == 0, 0.0, deviation * np.sqrt(len(fits)) / spread)
    limit = float(stats.t.ppf(_CONFIDENCE, len(fits) - 1))
    biased = (abs(t) > limit) & (abs(deviation) > exact)
    return {"deviation": deviation, "spread": spread, "t": t, "biased": biased}, limit
