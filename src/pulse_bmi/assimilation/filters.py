"""The analysis: how a step's observations change the members."""

import math
from abc import ABC, abstractmethod
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pulse_bmi.runtime import LANES, Inputs, ParameterSpace
from pulse_bmi.variables import Floats, Grid, Ints, Role
from . import kernels
from .draws import Draws
from .gauges import GaugeColumns
from .propagation import FilterState
from .readings import Readings
from .stores import Stores

_FEWEST_EFFECTIVE = 0.1  # of the particles


class Reach(NamedTuple):
    subbasins: np.ndarray  # whether each may be changed
    rows: Ints  # of the joint matrix


class Filter(ABC):
    """Both filters take one reading at a time, each within its reach.

    They work on a joint matrix with a column per member. Its rows are the stores, what the gauges
    would read, the weather's noise and the parameters.
    """

    def __init__(
        self,
        inputs: Inputs,
        stores: Stores,
        gauges: GaugeColumns,
        space: ParameterSpace,
        inflation: float,
    ) -> None:
        self._inputs, self._stores, self._gauges = inputs, stores, gauges
        self._inflation, catchment = float(inflation), inputs.catchment
        self._free = [catchment.subbasin_of(free.variable.grid, free.nodes) for free in space.free]
        self._plan = lru_cache(maxsize=64)(self._reaches)

    def update(
        self, state: FilterState, before: Floats, computed: Floats, readings: Readings, draws: Draws
    ) -> tuple[Floats, Floats]:
        """From the stores and the gauges' values before the analysis to those after it."""
        joint = np.concatenate([before, computed, state.noise, state.points])
        self._analyse(state, joint, readings, draws)
        first, stop = len(before), len(before) + len(computed)
        state.noise[:] = joint[stop : stop + len(state.noise)]
        state.points[:] = joint[stop + len(state.noise) :]
        return joint[:first], joint[first:stop]

    @abstractmethod
    def _analyse(self, state: FilterState, joint: Floats, readings: Readings, draws: Draws) -> None:
        """Change the joint matrix and the members' water."""

    def _reaches(self, columns: tuple[int, ...]) -> dict[int, Reach]:
        reaches = {}
        for column, inside in self._gauges.reaches(columns).items():
            gauges = self._gauges_moved(column, inside)[self._gauges.subbasin]
            weather = np.tile(inside, len(self._inputs.structure.perturbed))
            free = np.array([inside[subbasins].any() for subbasins in self._free], dtype=bool)
            rows = np.concatenate([inside[self._stores.subbasin], gauges, weather, free])
            reaches[column] = Reach(inside, np.flatnonzero(rows))
        return reaches

    def _gauges_moved(self, column: int, inside: np.ndarray) -> np.ndarray:
        return inside


class Kalman(Filter):
    """The ensemble Kalman filter with perturbed observations (Burgers et al. 1998)."""

    def _analyse(self, state: FilterState, joint: Floats, readings: Readings, draws: Draws) -> None:
        stores = len(self._stores)
        for column, (_, rows) in self._plan(tuple(readings)).items():
            (value, variance), computed = readings[column], joint[stores + column].copy()
            observed = value + math.sqrt(variance) * draws.observations[column]
            kernels.kalman(joint, rows, computed, observed, variance, self._inflation)
        self._stores.write(state.run, joint[:stores])

    def _gauges_moved(self, column: int, inside: np.ndarray) -> np.ndarray:
        """Those downstream too, or their readings would correct the same error again."""
        return inside | self._gauges.below(column)


class Particles(Filter):
    """A particle filter that resamples whole subbasins, and their balances with them."""

    def _analyse(self, state: FilterState, joint: Floats, readings: Readings, draws: Draws) -> None:
        count, values = joint.shape[1], state.run.values
        starts = self._inputs.layout.places([0], count)[0]
        for column, reach in self._plan(tuple(readings)).items():
            value, variance = readings[column]
            misfit = (joint[len(self._stores) + column] - value) ** 2 / variance
            parents = resampled(_weights(misfit), draws.offset)
            lost = np.flatnonzero(parents != np.arange(count))
            rows = reach.rows[:, np.newaxis]
            joint[rows, lost] = joint[rows, parents[lost]]
            copied = np.append(reach.subbasins, False)[self._owners]
            offsets = np.flatnonzero(copied)[:, np.newaxis] * LANES
            values.put(offsets + starts[lost], values.take(offsets + starts[parents[lost]]))
        # A tile's members go through their queues together, as far as the longest.
        values[:, self._slots] = values[:, self._slots].max(axis=2, keepdims=True)

    @cached_property
    def _slots(self) -> Ints:
        queues = self._inputs.structure.queues.values()
        return self._inputs.layout.rows(*(queue.slots for queue in queues))

    @cached_property
    def _owners(self) -> Ints:
        """The subbasin of each row in which members can differ, and -1 for the others.

        Estimated parameters are among them: the water of a state may depend on its parameters.
        """
        layout, catchment = self._inputs.layout, self._inputs.catchment
        owners = np.full(layout.size, -1)
        for variable in self._inputs.structure.variables:
            is_derived = variable.role is Role.INTERNAL and variable.grid is not Grid.SUBBASIN
            is_alike = not self._free and (is_derived or variable.role is Role.PARAMETER)
            if not (is_alike or variable.role is Role.GEOMETRY or variable.grid is Grid.CATCHMENT):
                nodes = np.arange(layout.nodes[variable.grid])
                owners[layout.spans[variable.name]] = catchment.subbasin_of(variable.grid, nodes)
        return owners


def _weights(misfit: Floats) -> Floats:
    """The likelihood, flattened as far as it takes to keep enough particles alive."""
    while True:
        weights = np.exp(-0.5 * (misfit - misfit.min()))
        weights /= weights.sum()
        if 1 / (weights**2).sum() >= _FEWEST_EFFECTIVE * len(weights):
            return weights
        misfit = misfit / 2


def resampled(weights: Floats, offset: float) -> Ints:
    """Each particle's parent, by systematic resampling. One that survives keeps its place.

    >>> resampled(np.array([0.0, 0.75, 0.0, 0.25]), offset=0.5)
    array([1, 1, 1, 3])
    """
    count = len(weights)
    drawn = np.searchsorted(np.cumsum(weights)[:-1], (np.arange(count) + offset) / count, "right")
    children, parents = np.bincount(drawn, minlength=count), np.arange(count)
    parents[children == 0] = np.repeat(np.arange(count), np.maximum(children - 1, 0))
    return parents
