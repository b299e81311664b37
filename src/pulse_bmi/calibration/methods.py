"""The methods of a calibration, behind one call."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from pulse_bmi.clock import Progress
from pulse_bmi.variables import Floats
from . import marquardt, search, squares
from .problem import SEARCHES, Problem
from .scales import Scales
from .univariate import TRIALS, one_at_a_time

LIMIT_JACOBIAN = 250_000_000  # observations times free parameters
_NEARLY_PERFECT = 0.99  # with a larger misfit, descents gain nothing on the search
_BY_SCORE = {"univariate": one_at_a_time, "monte_carlo": search.sample}


class Solution(NamedTuple):
    """The best point that a method found, in the unit cube, and what else it learnt."""

    best: Floats
    converged: bool
    errors: Floats | None = None  # from gml, as are the correlations
    correlations: Floats | None = None
    samples: search.Sampled | None = None  # from monte_carlo


def least_runs(method: str, parameters: int) -> int:
    """Return the fewest runs that a method can do with."""
    return marquardt.runs_for(1, parameters) if method == "gml" else 1


def usual_runs(method: str, parameters: int) -> int:
    """Return the runs that a method makes without a limit, unless it converges sooner."""
    return {
        **dict.fromkeys(SEARCHES, search.usual_runs(parameters)),
        "gml": marquardt.runs_for(marquardt.ITERATIONS, parameters),
        "univariate": TRIALS,
        "monte_carlo": search.SAMPLES,
    }[method]


def solve(
    problem: Problem, merit: search.Merit, start: Floats, runs: int | None, progress: Progress
) -> Solution:
    """Fit by the problem's method, in at most `runs` runs unless that is below `least_runs`."""
    settings = problem.settings
    size = problem.target.values.size * len(problem.space)
    if settings.method == "gml":
        if size > LIMIT_JACOBIAN:
            cause = "gml's derivatives would take over 2 GB. Use search, or fewer parameters."
            raise problem.inputs.setup.places.error(("calibration", "method"), cause)
        options = (settings.regularisation, settings.truncation, runs, progress)
        best, errors, matrix, converged = marquardt.minimise(_residuals(problem), start, *options)
        return Solution(best, converged, errors, matrix)

    typical = problem.space.to_unit(problem.space.typical)
    evolve = partial(search.evolve, typical)
    found = _BY_SCORE.get(settings.method, evolve)(merit, start, runs, settings.seed, progress)
    best = found.points[0]
    if problem.is_refined and found.merits[0] > _NEARLY_PERFECT:
        residuals, scales = _residuals(problem), Scales(typical)
        best = marquardt.hop(
            lambda scaled: residuals(scales.to_unit(scaled)),
            scales.from_unit(best),
            settings.truncation,
            settings.seed,
        )
        return Solution(scales.to_unit(best), converged=True)
    samples = found if settings.method == "monte_carlo" else None
    return Solution(best, found.converged, samples=samples)


def _residuals(problem: Problem) -> Callable[[Floats], Floats]:
    """Return the function that gives the weighted residuals at points of the unit cube."""
    terms = squares.Squares(problem)
    return lambda unit: terms.residuals(problem.space.from_unit(unit))
