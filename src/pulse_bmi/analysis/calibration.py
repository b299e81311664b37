"""Finding the parameters that fit the observations best."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pulse_bmi.analysis import marquardt, search, squares
from pulse_bmi.analysis.journal import journal
from pulse_bmi.analysis.outcome import FILES, Calibrated
from pulse_bmi.analysis.problem import Problem
from pulse_bmi.analysis.rewriting import configuration
from pulse_bmi.clock import Progress
from pulse_bmi.config import ConfigSource
from pulse_bmi.ensemble.cluster import connected
from pulse_bmi.ensemble.datasets import times
from pulse_bmi.errors import listing
from pulse_bmi.variables import Floats

if TYPE_CHECKING:
    import pandas

JOURNAL = "progress.npz"
LIMIT_JACOBIAN, _REFINED_UP_TO = 250_000_000, 5_000_000  # observations times free parameters
_AT_BOUND = 0.01  # of the range
_BAND = {"lower": 0.05, "upper": 0.95}
_MOST_IN_BAND = 1000  # members, evenly picked from those kept
_WORSE_IN_VALIDATION = 0.15
_STRONG_CORRELATION = 0.95


def calibrate(
    config: ConfigSource,
    output: str | os.PathLike[str] | None = None,
    *,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Calibrated:
    """Calibrate a set-up. `settings` replace the keys of its `calibration` section.

    With an `output` folder the results are written there, and the same call resumes a search
    that was interrupted. `scheduler` is the address of a Dask scheduler.
    """
    folder = None if output is None else Path(output).expanduser()
    with connected(scheduler) as client:
        problem = Problem(config, settings, threads, client)
        idle, space = problem.vary(), problem.space
        if folder:
            problem.protect_inputs(folder, (*FILES, JOURNAL))
        with journal(
            lambda unit: problem.objective(space.from_unit(unit)), folder and folder / JOURNAL
        ) as merit:
            result = _solve(problem, merit, progress or (lambda done, total: None))
            if merit.recalled:
                result.notes.append(f"Resumed: {merit.recalled:,} runs were not repeated.")
            if idle:
                remarks = result.warnings if problem.settings.parameters else result.notes
                remarks.append(
                    f"Left as configured, since they have no effect: {listing(idle, most=12)}."
                )
            if folder:
                result.write(folder)
    return result


def _solve(problem: Problem, merit: search.Merit, progress: Progress) -> Calibrated:
    import pandas as pd

    settings, space, setup = problem.settings, problem.space, problem.engine.setup
    start, labels = space.to_unit(space.start), pd.Index(space.labels, name="parameter")
    columns: dict[str, Floats] = {}
    correlations = samples = kept = None
    if settings.method == "gml":
        if _jacobian_size(problem) > LIMIT_JACOBIAN:
            cause = "gml's derivatives would take over 2 GB. Use search, or fewer parameters."
            raise setup.places.error(("calibration", "method"), cause)
        best, errors, matrix, converged = marquardt.minimise(
            _residuals(problem),
            start,
            settings.regularisation,
            settings.truncation,
            settings.runs,
            progress,
        )
        columns["standard_error"] = errors * (space.high - space.low)
        correlations = pd.DataFrame(matrix, labels, space.labels)
    else:
        method = search.evolve if settings.method == "search" else search.sample
        points, merits, converged = method(merit, start, settings.runs, settings.seed, progress)
        best = points[0]
        if settings.method == "search" and not settings.runs:
            best = _refined(problem, best)
        if settings.method == "monte_carlo":
            ranks = pd.RangeIndex(1, len(points) + 1, name="rank")
            samples = pd.DataFrame(space.from_unit(points), ranks, space.labels)
            kept = space.from_unit(points[: max(1, round(settings.keep * len(points)))])
            samples = samples.assign(objective=merits, kept=ranks <= len(kept))
            columns = {name: np.quantile(kept, share, axis=0) for name, share in _BAND.items()}

    point = space.from_unit(best)
    units = [own.units for own in space.free]
    bounds = {"start": space.start, "low": space.low, "high": space.high, "units": units}
    criteria = pd.concat(
        {
            period: pd.DataFrame(problem.criteria(point, target), list(map(str, target.gauges)))
            for period, target in problem.targets.items()
        },
        names=["period", "gauge"],
    )
    result = Calibrated(
        config=configuration(problem, point),
        objective=float(problem.objective(point[np.newaxis])[0]),
        parameters=pd.DataFrame({"value": point, **columns, **bounds}, labels),
        criteria=criteria,
        series=_series(problem, point, kept),
        runs=problem.runs,
        notes=list(setup.notes),
        warnings=list(setup.warnings),
        correlations=correlations,
        samples=samples,
    )
    if not converged:
        result.warnings.append("It was still improving when its runs were used up. Raise runs.")
    result.warnings.extend([*_about_parameters(result, best), *_about_periods(problem, criteria)])
    return result


def _residuals(problem: Problem) -> Callable[[Floats], Floats]:
    own = squares.Squares(problem)
    return lambda unit: own.residuals(problem.space.from_unit(unit))


def _jacobian_size(problem: Problem) -> int:
    return problem.target.values.size * len(problem.space)


def _refined(problem: Problem, best: Floats) -> Floats:
    if set(problem.weights) - set(squares.CRITERIA) or _jacobian_size(problem) > _REFINED_UP_TO:
        return best
    settings = problem.settings
    return marquardt.hop(_residuals(problem), best, settings.truncation, settings.seed)


def _series(problem: Problem, point: Floats, kept: Floats | None) -> "pandas.DataFrame":
    import pandas as pd

    tables = {}
    for period, target in problem.targets.items():
        columns = {
            "observed": target.values,
            "computed": problem.series(point[np.newaxis], target)[:, 0],
        }
        if kept is not None:
            members = problem.series(kept[:: -(-len(kept) // _MOST_IN_BAND)], target)
            columns |= zip(_BAND, np.quantile(members, list(_BAND.values()), axis=1), strict=True)
        index = times(problem.engine.clock, target.steps)
        for at, gauge in enumerate(target.gauges):
            tables[period, str(gauge)] = pd.DataFrame(
                {k: v[:, at] for k, v in columns.items()}, index
            )
    return pd.concat(tables, names=["period", "gauge", "time"])


def _about_parameters(result: Calibrated, unit: Floats) -> list[str]:
    table, warnings = result.parameters, []
    for side, key, is_there in (
        ("lower", "low", unit < _AT_BOUND),
        ("upper", "high", unit > 1 - _AT_BOUND),
    ):
        for label, bound in table[key][is_there].items():
            warnings.append(f"{label} is at its {side} bound, {bound:.4g}.")
    if result.correlations is not None:
        if len(open_ := table.index[table.standard_error.isna()]):
            warnings.append(f"The observations do not determine {listing(open_, most=12)}.")
        matrix = result.correlations.to_numpy()
        for a, b in np.argwhere(np.triu(abs(matrix) > _STRONG_CORRELATION, 1)):
            pair = f"{table.index[a]} and {table.index[b]}"
            warnings.append(f"{pair} can stand in for each other (r = {matrix[a, b]:.2f}).")
    return warnings


def _about_periods(problem: Problem, criteria: "pandas.DataFrame") -> list[str]:
    fitted, warnings, setup = problem.target.steps, [], problem.engine.setup
    days = fitted.start * problem.engine.clock.dt
    if days < 90 and not (setup.config.spin_up or setup.config.initial_state):
        warnings.append(
            f"The warm-up is only {days:g} days, so the initial state may bias the parameters. "
            "Begin the period later, or set spin_up."
        )
    if "validation" in problem.targets:
        held_back = problem.targets["validation"].steps
        if max(fitted.start, held_back.start) < min(fitted.stop, held_back.stop):
            warnings.append("The validation overlaps the calibration, so it is not independent.")
        drops = criteria.nse["calibration"] - criteria.nse["validation"]
        for gauge, drop in drops[drops > _WORSE_IN_VALIDATION].items():
            warnings.append(f"The NSE of {gauge} is {drop:.2f} lower in the validation.")
    return warnings
