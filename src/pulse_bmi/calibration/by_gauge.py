"""The method by_gauge: it refines a network's common values for each gauge, from upstream down."""

from dataclasses import replace

import numpy as np

from pulse_bmi.catchment import Catchment
from pulse_bmi.clock import Progress
from pulse_bmi.runtime import FreeParameter, ParameterSpace, Weights
from pulse_bmi.variables import Floats, Ints
from . import search
from .journal import Journal
from .methods import Solution
from .problem import Problem
from .scales import Scales
from .strategy import Strategy


class GaugeByGauge:
    """Fits each gauge of the objective by the land that has no other gauge on the way to it."""

    def __init__(self, problem: Problem) -> None:
        self._problem, catchment = problem, problem.inputs.catchment
        used = problem.target.used(problem.weights)
        self._ids = list(dict.fromkeys(gauge.subbasin for gauge in used))
        gauged = np.array([catchment.index_of(id) for id in self._ids])
        # The first gauge that feels each subbasin's land, and its link downstream; -1 for none.
        self._land_gauge = catchment.nearest_below(gauged)
        self._link_gauge = np.where(
            catchment.downstream < 0, -1, self._land_gauge[catchment.downstream]
        )
        # No gauge lies above another of its round, so they are fitted in the same runs.
        self._rounds = _rounds(catchment, gauged, self._link_gauge)
        self.rounds = int(self._rounds.max()) + 1 if len(gauged) > 1 else 0

    def refine(
        self, common: Solution, journal: Journal, runs: int | None, progress: Progress
    ) -> Solution:
        """Split the problem's parameters by gauge, and fit them in at most `runs` runs a round."""
        problem = self._problem
        parts, owners, values = [], [], []
        for free, value in zip(problem.space.free, common.best, strict=True):
            for gauge, part in self._split(free).items():
                parts.append(part)
                owners.append(gauge)
                values.append(value)
        problem.space, best = ParameterSpace(problem.inputs, parts), np.array(values)
        converged = common.converged
        for number in range(self.rounds):
            gauges = np.intersect1d(np.flatnonzero(self._rounds == number), owners).tolist()
            if gauges and runs != 0:
                columns = {gauge: np.flatnonzero(np.equal(owners, gauge)) for gauge in gauges}
                converged &= self._fit(columns, best, journal, runs)
            progress(number + 1, self.rounds)
        return Solution(best, converged)

    def _split(self, free: FreeParameter) -> dict[int, FreeParameter]:
        """Split a parameter by gauge. What no gauge feels has -1, and keeps the common value."""
        subbasins = self._problem.inputs.catchment.subbasin_of(free.variable.grid, free.nodes)
        bounds = free.variable.calibration
        on_link = bounds and bounds.acts_downstream
        owners = (self._link_gauge if on_link else self._land_gauge)[subbasins]
        gauges = np.unique(owners).tolist()
        if len(gauges) == 1:
            return {gauges[0]: free}
        names = [*(f"above {id}" for id in self._ids), "elsewhere"]
        return {
            g: replace(free, label=f"{free.label} {names[g]}", nodes=free.nodes[owners == g])
            for g in gauges
        }

    def _fit(
        self, columns: dict[int, Ints], best: Floats, journal: Journal, runs: int | None
    ) -> bool:
        """Improve each gauge's columns of `best` in place. Return whether all converged."""
        space, seed = self._problem.space, self._problem.settings.seed
        size, generations = search.plan(max(map(len, columns.values())), runs)
        typical = space.to_unit(space.typical)
        active = {
            gauge: Strategy(best[own], best[own], Scales(typical[own]), size, seed)
            for gauge, own in columns.items()
        }
        for _ in range(generations):
            points = np.tile(best, (size, 1))
            for gauge, strategy in active.items():
                points[:, columns[gauge]] = strategy.ask()
            merits = journal.parts(points, [self._weights(gauge) for gauge in active])
            for (gauge, strategy), column in zip(active.items(), merits.T, strict=True):
                strategy.tell(column)
                best[columns[gauge]] = strategy.best
            active = {gauge: one for gauge, one in active.items() if not one.finished}
            if not active:
                break
        return all(strategy.converged for strategy in active.values())

    def _weights(self, gauge: int) -> Weights:
        is_there = [other.subbasin == self._ids[gauge] for other in self._problem.target.gauges]
        return self._problem.weights_of(is_there)


def _rounds(catchment: Catchment, gauged: Ints, next_gauge: Ints) -> Ints:
    """Return each gauge's round: the most gauges in a row above it."""
    rounds = np.zeros(len(gauged), dtype=np.int64)
    for gauge in np.argsort(np.argsort(catchment.order)[gauged]):
        if (below := next_gauge[gauged[gauge]]) >= 0:
            rounds[below] = max(rounds[below], rounds[gauge] + 1)
    return rounds
