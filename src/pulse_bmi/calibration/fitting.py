"""Finding the parameters that fit the observations best."""

import os
from math import ceil
from pathlib import Path

import numpy as np
import pandas as pd

from pulse_bmi.clock import Progress
from pulse_bmi.config import ConfigSource
from pulse_bmi.config.analysis_schema import EXTENDED, Calibration
from pulse_bmi.config.json_schema.keywords import with_keywords
from pulse_bmi.criteria import exceedance_error
from pulse_bmi.errors import listing
from pulse_bmi.output.atomic import job
from pulse_bmi.output.members import times
from pulse_bmi.runtime import connected
from pulse_bmi.variables import Floats
from .by_gauge import GaugeByGauge
from .checklist import checklist
from .journal import journal
from .methods import Solution, least_runs, solve, usual_runs
from .outcome import JOURNAL, Calibrated, check_folder
from .problem import SEARCHES, Problem
from .rewriting import configuration
from .water_first import ROUNDS, solve_in_turn

_BAND = {"lower": 0.05, "upper": 0.95}
_MOST_IN_BAND = 1000  # members, evenly picked from those kept


@with_keywords(Calibration)
@job
def calibrate(
    config: ConfigSource,
    output: str | os.PathLike[str] | None = None,
    *,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: object,
) -> Calibrated:
    """Find the parameters with which a set-up fits its observations best.

    For a real catchment, begin with ``parameters="extended", objective="balanced"``, and hold some
    years back with ``validation``.

    Parameters
    ----------
    config : path or mapping
        The set-up: a YAML file, or a mapping with the same keys.
    output : path, optional
        A folder for the calibrated set-up, tables, figures and a report. With it, the same
        call resumes a search that was interrupted.
    threads : int, optional
        How many cores to use; by default all. The results do not depend on it.
    scheduler : str, optional
        The address of a Dask scheduler to do the work, such as ``tcp://host:8786``.
    progress : callable, optional
        Is called now and then with two numbers: how much is done, and of how much.
    **settings
        Keys of the set-up's ``calibration`` section, which they replace. They are listed
        below.

    Returns
    -------
    Calibrated
        The best values and their fit. Its ``config`` is ready for `run`.
    """
    folder = None if output is None else Path(output).expanduser()
    with connected(scheduler) as client:
        problem = Problem(config, settings, threads, client)
        if folder:
            check_folder(problem.inputs.setup, folder, problem.settings.method)
        method = problem.settings.method
        gauges = GaugeByGauge(problem) if method == "by_gauge" else None
        rounds = ROUNDS if method == "water_first" else 1
        if gauges:
            rounds += gauges.rounds
        no_effect = problem.vary(
            usual=lambda size: rounds * usual_runs(method, size),
            least=lambda size: least_runs(method, size) + _final_runs(problem, 1),
            searching=method in SEARCHES,
        )
        space, runs = problem.space, problem.runs_left()
        runs = runs and max(1, runs - _final_runs(problem, runs))
        problem.note_unused_settings()
        configuration(problem, space.start)  # which finds what could not be written
        with journal(problem, folder and folder / JOURNAL) as merit:
            start, report = space.to_unit(space.start), progress or (lambda *_: None)
            solver = solve_in_turn if method == "water_first" else solve
            solution = solver(problem, merit, start, runs and max(1, runs // rounds), report)
            if gauges and gauges.rounds:
                solution = gauges.refine(solution, merit, runs and runs // rounds, report)
            result = _outcome(problem, solution)
            if merit.recalled:
                result.notes.append(f"Resumed: {merit.recalled:,} runs were not repeated.")
            if no_effect:
                named = problem.settings.parameters
                remarks = result.warnings if named and EXTENDED not in named else result.notes
                remarks.append(
                    f"Left as configured, since they have no effect: {listing(no_effect, most=12)}."
                )
            if folder:
                result.write(folder)
    return result


def _kept(problem: Problem, samples: int) -> int:
    """Return how many of the best Monte Carlo samples make the band."""
    return max(1, round(problem.settings.keep * samples))


def _final_runs(problem: Problem, runs: int) -> int:
    """Return how many of the runs go to the final objective, criteria and series."""
    periods, band = len(problem.targets), 0
    if problem.settings.method == "monte_carlo":
        samples = ceil(runs / (1 + periods * problem.settings.keep))
        band = min(_MOST_IN_BAND, _kept(problem, samples))
    return 1 + periods * (2 + band)


def _outcome(problem: Problem, solution: Solution) -> Calibrated:
    """Run the best parameters, and gather the tables and the warnings."""
    space, setup = problem.space, problem.inputs.setup
    labels = pd.Index(space.labels, name="parameter")
    columns: dict[str, Floats] = {}
    correlations = samples = kept = None
    if solution.errors is not None:
        columns["standard_error"] = solution.errors * (space.high - space.low)
        correlations = pd.DataFrame(solution.correlations, labels, space.labels)
    if solution.samples:
        points = space.from_unit(solution.samples.points)
        ranks = pd.RangeIndex(1, len(points) + 1, name="rank")
        kept = points[: _kept(problem, len(points))]
        samples = pd.DataFrame(points, ranks, space.labels)
        samples = samples.assign(objective=solution.samples.merits, kept=ranks <= len(kept))
        columns = {name: np.quantile(kept, share, axis=0) for name, share in _BAND.items()}

    point = space.from_unit(solution.best)
    units = [free.units for free in space.free]
    bounds = {"start": space.start, "low": space.low, "high": space.high, "units": units}
    by_period = {
        period: pd.DataFrame(problem.criteria(point, target), list(map(str, target.gauges)))
        for period, target in problem.targets.items()
    }
    criteria = pd.concat(by_period, names=["period", "gauge"])
    series = _series(problem, point, kept)
    degrees_of_freedom = (criteria.n_obs - len(space)).where(criteria.n_obs > len(space))
    criteria["standard_error"] = np.sqrt(criteria.mse * criteria.n_obs / degrees_of_freedom)
    criteria["exceedance_error"] = [
        exceedance_error(part.computed.to_numpy(), part.observed.to_numpy())
        for _, part in series.groupby(["period", "gauge"], sort=False)
    ]
    objective = float(problem.objective(point[np.newaxis])[0])
    problem.check_budget(problem.settings.method, problem.runs)
    result = Calibrated(
        config=configuration(problem, point),
        objective=objective,
        parameters=pd.DataFrame({"value": point, **columns, **bounds}, labels),
        criteria=criteria,
        series=series,
        runs=problem.runs,
        notes=list(setup.notes),
        warnings=list(setup.warnings),
        setup=setup,
        correlations=correlations,
        samples=samples,
    )
    result.warnings.extend(checklist(problem, solution, result))
    return result


def _series(problem: Problem, point: Floats, kept: Floats | None) -> pd.DataFrame:
    """Return the observed and the computed series, and the band of any `kept` samples."""
    tables = {}
    for period, target in problem.targets.items():
        columns = {
            "observed": target.values,
            "computed": problem.series(point[np.newaxis], target)[:, 0],
        }
        if kept is not None:
            members = problem.series(kept[:: ceil(len(kept) / _MOST_IN_BAND)], target)
            columns |= zip(_BAND, np.quantile(members, list(_BAND.values()), axis=1), strict=True)
        index = times(problem.inputs.clock, target.steps)
        for at, gauge in enumerate(target.gauges):
            at_gauge = {name: values[:, at] for name, values in columns.items()}
            tables[period, str(gauge)] = pd.DataFrame(at_gauge, index)
    return pd.concat(tables, names=["period", "gauge", "time"])
