"""The method water_first, for a set-up with samples of its chemistry."""

from functools import partial

import numpy as np

from pulse_bmi.clock import Progress
from pulse_bmi.runtime import Weights
from pulse_bmi.variables import Floats
from . import search
from .journal import Journal
from .methods import Solution
from .problem import Problem

ROUNDS = 3


def solve_in_turn(
    problem: Problem, journal: Journal, start: Floats, runs: int | None, progress: Progress
) -> Solution:
    """Fit the water's parameters to the water, then the chemistry's to the samples, and then all.

    Many sets of the water's parameters fit alike, and the samples tell which paths it takes. So the
    last search moves them too. `runs` limits each of the three searches.
    """
    space, chemical = problem.space, problem.inputs.structure.of_chemistry
    best, typical, seed = start.copy(), space.to_unit(space.typical), problem.settings.seed
    of_chemistry = np.array([free.variable.name in chemical for free in space.free])
    for is_chemistry in (False, True):
        columns = of_chemistry == is_chemistry
        if columns.any():
            gauges = [(g.variable in chemical) == is_chemistry for g in problem.target.gauges]
            merit = partial(_merit, journal, best, columns, problem.weights_of(gauges))
            found = search.evolve(typical[columns], merit, best[columns], runs, seed, progress)
            best[columns] = found.points[0]
    found = search.evolve(typical, journal, best, runs, seed, progress, centre=best)
    return Solution(found.points[0], found.converged)


def _merit(
    journal: Journal, best: Floats, columns: np.ndarray, weights: Weights, trials: Floats
) -> Floats:
    """Score trials of some columns, with the other parameters at their best values."""
    points = np.tile(best, (len(trials), 1))
    points[:, columns] = trials
    return journal.parts(points, [weights])[:, 0]
