"""A filter's members, and the noise that spreads them as they step."""

import math
from dataclasses import dataclass

import numpy as np

from pulse_bmi.clock import parse_duration
from pulse_bmi.config.assimilation_schema import Assimilation, Spread
from pulse_bmi.forcing.changes import Assignment
from pulse_bmi.runtime import ParameterSpace, Run, named_parameters, overlaid
from pulse_bmi.variables import Floats, Variable
from . import kernels
from .draws import RandomNumbers
from .gauges import GaugeColumns
from .stores import Stores, require_store, stores_in_play

_FIRST_SPREAD = 0.1  # of the range of a parameter that is estimated


@dataclass
class FilterState:
    """The members with their noise and parameters. The run's last member is the open loop."""

    run: Run
    noise: Floats  # (weather variable and subbasin, member), standard normal
    points: Floats  # (free parameter, member), from 0 to 1 between its bounds
    anchors: Floats  # of the `ParameterSpace`, end to end, where a dated change moved them; or NaN

    def copy(self, lean: bool) -> "FilterState":
        return FilterState(
            self.run.copy(lean), *map(np.copy, (self.noise, self.points, self.anchors))
        )

    def become(self, other: "FilterState") -> None:
        self.run.become(other.run)
        self.noise[:], self.points[:], self.anchors[:] = other.noise, other.points, other.anchors


class Propagator:
    """Steps the members, with noise in their weather, their stores and their parameters."""

    def __init__(self, run: Run, settings: Assimilation, gauges: GaugeColumns) -> None:
        self._inputs, self._settings, self._gauges = run.inputs, settings, gauges
        inputs, layout, noise, count = run.inputs, run.layout, settings.noise, run.count - 1
        self._observed_at = layout.places(gauges.means.rows, count + 1)

        free = named_parameters(inputs, settings.parameters, "assimilation")
        self.space = ParameterSpace(inputs, free)
        self._ends = np.cumsum([len(one.nodes) for one in self.space.free], dtype=int)
        self._estimated = _parameter_rows(run, self.space, noise.parameters)

        weather, subbasins = inputs.structure.perturbed, len(inputs.catchment.ids)
        self._weather = kernels.WeatherRows(
            rows=layout.rows(*(variable.name for variable in weather)),
            sizes=np.repeat([float(getattr(noise, v.name)) for v in weather], subbasins),
            factors=sum(variable.as_input.perturbed == "factor" for variable in weather)
            * subbasins,
            kept=math.exp(-inputs.clock.step / parse_duration(noise.memory)),
        )

        spreads = self._state_noise()
        self._noisy = Stores(run, spreads)
        by_day = np.array([*spreads.values()], dtype=float).reshape(-1, 2)
        self._spreads = by_day[self._noisy.which] * math.sqrt(inputs.clock.dt)
        shape = (len(weather), subbasins, len(self._noisy), len(self.space), len(gauges))
        self.random = RandomNumbers(settings, inputs.clock, shape, count)

    def _state_noise(self) -> dict[Variable, tuple[float, float]]:
        given = self._settings.noise.states
        for name in given:
            require_store(self._inputs, name, ("assimilation", "noise", "states", name))
        stores = stores_in_play(self._inputs, self._gauges.names, given)
        spreads = {v: given.get(v.name, Spread()).over(v.uncertainty.model) for v in stores}
        return {variable: spread for variable, spread in spreads.items() if any(spread)}

    def first_state(self, run: Run) -> FilterState:
        """From members that are all alike."""
        first = self.random.before_all()
        start = self.space.to_unit(self.space.start)[:, np.newaxis]
        points = np.clip(start + _FIRST_SPREAD * first.parameters, 0, 1)
        anchors = np.full(sum(map(len, self.space.anchors)), np.nan)
        return FilterState(run, first.weather.copy(), points, anchors)

    def disturb(self, state: FilterState) -> None:
        """Before a step: its dated changes, and then its noise."""
        run = state.run
        for assignment in run.apply_changes():
            self.follow(state, assignment)
        draws = self.random.of(run.index)
        kernels.perturb(run.values, self._weather, state.noise, draws.weather)
        if len(state.points):  # a random walk keeps the parameters from collapsing on one value
            kernels.walk(run.values, self._estimated, state.points, state.anchors, draws.parameters)
        self._noisy.add_noise(run, self._spreads, draws.states)
        if len(state.points):
            run.renew(with_memory=False)

    def step(self, state: FilterState) -> Floats:
        """Returns what the gauges would read, as (column, member and open loop)."""
        state.run.step()
        read = self._gauges.means.of(state.run.values.take(self._observed_at))
        return np.ascontiguousarray(read)

    def estimates(self, state: FilterState) -> Floats:
        """The members' mean of each: of the factor, or else of the value at all its nodes."""
        means = self.space.from_unit(state.points.clip(0, 1).mean(axis=1))
        if np.isnan(state.anchors).all():
            return means
        anchors = map(overlaid, self.space.anchors, np.split(state.anchors, self._ends))
        moves = zip(self.space.free, anchors, strict=True)
        return means + [0.0 if free.is_factor else anchor.mean() for free, anchor in moves]

    def follow(self, state: FilterState, change: Assignment) -> None:
        """Centre the estimates on a dated value. They keep their spread, and go on from there."""
        moved = np.split(state.anchors, self._ends)
        for free, points, anchor in zip(self.space.free, state.points, moved, strict=False):
            if free.variable is not change.variable:
                continue
            is_changed, span = np.isin(free.nodes, change.nodes), free.high - free.low
            mean = free.low + points.clip(0, 1).mean() * span
            if free.is_factor:
                anchor[is_changed] = change.value / (mean or 1.0)
            elif is_changed.all() and free.low <= change.value <= free.high:
                points[:], anchor[:] = points.clip(0, 1) + (change.value - mean) / span, np.nan
            elif is_changed.any():
                anchor[is_changed] = change.value - mean
                self._inputs.setup.note(
                    f"Where {free.variable.name} gets its dated value of {change.value:g}, the "
                    "bounds of its estimate move with it."
                )


def _parameter_rows(
    run: Run, space: ParameterSpace, drift_in_a_day: float
) -> kernels.ParameterRows:
    spans, slots = run.layout.spans, [queue.slots for queue in run.structure.queues.values()]
    nodes = [(i, free, node) for i, free in enumerate(space.free) for node in free.nodes.tolist()]
    return kernels.ParameterRows(
        rows=np.array([spans[free.variable.name].start + node for _, free, node in nodes], int),
        point=np.array([i for i, _, _ in nodes], int),
        is_factor=np.array([free.is_factor for _, free, _ in nodes], int),
        anchors=np.concatenate([[], *space.anchors]),
        limits=np.array([(free.low, free.high, *free.variable.valid) for _, free, _ in nodes]),
        drift=drift_in_a_day * math.sqrt(run.clock.dt),
        slot_rows=run.layout.rows(*slots),
        first_slots=np.concatenate([run.get(name)[-1] for name in slots]),
    )
