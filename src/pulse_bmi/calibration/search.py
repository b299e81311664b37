"""Methods that need only a score: a global search, and Monte Carlo sampling.

They work in the unit cube, and `merit` scores many points at once.
"""

from collections.abc import Callable
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from pulse_bmi.clock import Progress, blocks
from pulse_bmi.runtime import LANES
from pulse_bmi.variables import Floats
from .scales import Scales
from .strategy import Strategy

Merit = Callable[[Floats], Floats]
_GENERATIONS, _USUAL_GENERATIONS = 1000, 300
_FEWEST_GENERATIONS, _FEWEST_MEMBERS = 40, 10  # with few runs, a small population gets further
SAMPLES, _SAMPLES_AT_ONCE = 20_000, 2048


class Sampled(NamedTuple):
    """The points that a method kept, and their merits."""

    points: Floats  # the best first
    merits: Floats
    converged: bool = True


def plan(parameters: int, runs: int | None) -> tuple[int, int]:
    """Return the number of members in a generation, and the most generations."""
    size = 2 * LANES * ceil(parameters / 40)
    if not runs:
        return size, _GENERATIONS
    size = min(size, runs, max(_FEWEST_MEMBERS, runs // _FEWEST_GENERATIONS))
    return size, runs // size


def usual_runs(parameters: int) -> int:
    """Return about how many runs a search takes without a limit."""
    return plan(parameters, None)[0] * _USUAL_GENERATIONS


def evolve(
    typical: Floats,
    merit: Merit,
    start: Floats,
    runs: int | None,
    seed: int,
    progress: Progress,
    centre: Floats | None = None,
) -> Sampled:
    """Search by CMA-ES, setting out from `centre` or else from the typical values."""
    size, generations = plan(len(start), runs)
    strategy = Strategy(start, typical if centre is None else centre, Scales(typical), size, seed)
    for done in range(generations):
        strategy.tell(merit(strategy.ask()))
        progress(done + 1, generations)
        if strategy.finished:
            break
    return Sampled(strategy.best[np.newaxis], np.array([1 - strategy.misfit]), strategy.converged)


def sample(merit: Merit, start: Floats, runs: int | None, seed: int, progress: Progress) -> Sampled:
    """Score a Latin hypercube of points."""
    points = qmc.LatinHypercube(len(start), seed=seed).random(runs or SAMPLES)
    merits = np.empty(len(points))
    for first, stop in blocks(0, len(points), _SAMPLES_AT_ONCE):
        merits[first:stop] = merit(points[first:stop])
        progress(stop, len(points))
    order = np.argsort(-merits, kind="stable")  # NaN comes last
    return Sampled(points[order], merits[order])
