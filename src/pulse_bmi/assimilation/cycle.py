"""A filter from step to step: forecast, check the observations, analyse."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pulse_bmi.config import ConfigSource
from pulse_bmi.errors import PulseError
from pulse_bmi.progress import Pace, tell
from pulse_bmi.runtime import Run, is_lean, open_inputs, scored_steps, start
from pulse_bmi.structure.shared import M3S_PER_MM_KM2_DAY
from pulse_bmi.variables import Floats, Role, Variable
from .filters import Kalman, Particles
from .gauges import GaugeColumns
from .outputs import Outputs
from .propagation import FilterState, Propagator
from .readings import ObservationErrors
from .regression import CORRECTED, WIDTH
from .settings import read_settings, warning_levels
from .stores import Stores, require_store, stores_in_play

Result = TypeVar("Result")
_MEMBERS = {"enkf": 100, "particle": 500}
_NOISY_DAYS = 365  # before the period, so that the members have spread when it begins


class Analysed(NamedTuple):
    """Each as (row, member). `forecast` has the open loop as a last member."""

    forecast: Floats  # at the gauges' columns
    analysis: Floats
    stores_before: Floats
    stores: Floats
    rejected: list[int]


class Cycle:
    def __init__(
        self, config: ConfigSource, overrides: Mapping[str, Any], threads: int | None
    ) -> None:
        self.inputs = inputs = open_inputs(config)
        setup = inputs.setup
        self.settings = settings = read_settings(inputs, overrides)
        if settings.method not in _MEMBERS:
            cause = "input updating has no members to step. Use assimilate or update_inputs."
            raise setup.places.error(("assimilation", "method"), cause)
        self.count = settings.members or _MEMBERS[settings.method]
        self.gauges = GaugeColumns(inputs, settings)
        self.is_lean = is_lean(inputs.structure, self.gauges.names)
        self.period = range(inputs.clock.steps)
        self.scored_from = 0 if settings.period else inputs.warmup_steps
        if settings.period:
            place = setup.places.describe(("assimilation", "period"))
            self.period = scored_steps(inputs, settings.period, 0, place)

        self.run = run = start(inputs, self.count + 1, threads=threads)
        self.propagator = Propagator(run, settings, self.gauges)
        self.stores = Stores(run, self._updated())
        self._filter = (Kalman if settings.method == "enkf" else Particles)(
            inputs, self.stores, self.gauges, self.propagator.space, settings.inflation
        )
        self.state = self.propagator.first_state(run)
        self.errors = ObservationErrors(self.gauges, settings, self.count, inputs.clock)
        self.outputs = Outputs(run)
        self.warning_levels = warning_levels(inputs, settings)
        area = inputs.catchment.geometry["upstream_area"]
        self.warning_depths = self.warning_levels / (area * M3S_PER_MM_KM2_DAY)
        self.changed = inputs.changed  # before this filter began
        forcing = [variable.name for variable in inputs.structure.with_role(Role.FORCING)]
        self._forcing_rows = inputs.layout.rows(*forcing)
        self._used_forcing: Floats | None = None

    @cached_property
    def _backup(self) -> FilterState:
        """The members' copy for `all_or_nothing`, which is reused since new memory is slow."""
        return self.state.copy(self.is_lean)

    def all_or_nothing(self, work: Callable[[], Result]) -> Result:
        """Take some steps. If that fails or is interrupted, go back to where they began.

        The random draws need no backup, since they follow from the date alone.
        """
        self._backup.become(self.state)
        learnt = [array.copy() for array in self.outputs.learnt]
        readings, used_forcing = self.errors.memory, self._used_forcing
        try:
            return work()
        except BaseException:
            self.state.become(self._backup)
            for array, kept in zip(self.outputs.learnt, learnt, strict=True):
                array[:] = kept
            self.errors.memory, self._used_forcing = readings, used_forcing
            raise

    def _updated(self) -> list[Variable]:
        names = self.settings.states
        water = stores_in_play(self.inputs, self.gauges.names, names or ())
        if names is None or self.settings.method == "particle":
            return water
        for name in names:
            require_store(self.inputs, name, ("assimilation", "states"))
        return [variable for variable in water if variable.name in names]

    def warm_up(self) -> None:
        """Go to the start of the period without any observation."""
        run = self.run
        plain = max(0, self.period.start - round(_NOISY_DAYS / run.clock.dt))
        for first, stop in Pace(self.period.start, partial(tell, "Warming up")).pieces(plain):
            run.advance(stop - first)
        for assignment in run.forcing.changes.between(0, plain):
            self.propagator.follow(self.state, assignment)
        while run.index < self.period.start:
            self.forecast({})
            tell("Warming up", run.index, self.period.start)

    def forecast(self, weather: Mapping[str, Floats]) -> Floats:
        """The first half of a step, which knows nothing of that step's observations."""
        require_weather(self.run, weather)
        for name, values in weather.items():
            self.run.put(name, values)
        self.propagator.disturb(self.state)
        self._used_forcing = self.run.values.take(self._forcing_rows, axis=1)
        return self.propagator.step(self.state)

    def analyse(self, forecast: Floats, observed: Floats) -> Analysed:
        """The second half, after `outputs` has issued the forecast."""
        computed, stores = forecast[:, :-1], self.stores.read(self.run)
        readings, rejected = self.errors.readings(forecast, observed, self.run.index)
        after, analysis = stores, computed
        if readings:
            draws = self.propagator.random.of(self.run.index - 1)
            after, analysis = self._filter.update(self.state, stores, computed, readings, draws)
        if self.settings.adaptive:
            used = observed.copy()
            for column in rejected:
                used[column] = np.nan
            self.outputs.learn(used, analysis.sum(axis=1) / self.count)
        return Analysed(forecast, analysis, stores, after, rejected)

    def distribution(self, members: Floats, issued: Floats, scale: Floats) -> tuple[Floats, Floats]:
        """The means, and what may be observed as (..., column, rank), of what `outputs` issued.

        Where it has nothing to go by, they are the members' with the error of observing them.
        """
        means, flows = members.mean(axis=-1), issued.shape[-2]
        is_learnt = ~np.isnan(issued[..., WIDTH])
        if is_learnt.all() and flows == len(self.gauges):
            return issued[..., CORRECTED], self.outputs.spread(issued)
        ranked = np.sort(self.errors.as_observed(members, scale), axis=-1)
        means[..., :flows] = issued[..., CORRECTED]
        ranked[..., :flows, :][is_learnt] = self.outputs.spread(issued[is_learnt])
        return means, ranked

    def get(self, variable: Variable) -> Floats:
        """(member, node). The forcing is that of the last step, with its noise."""
        run = self.run
        if not variable.settable:
            run.book_changes()  # which counts the stores
        elif variable.role is Role.FORCING and self._used_forcing is not None:
            run = run.copy()
            run.values[:, self._forcing_rows] = self._used_forcing
        return run.get(variable.name)[:-1]


def require_weather(run: Run, given: Mapping[str, Any]) -> None:
    if not run.setup.external:
        return
    if missing := [v.name for v, _ in run.unset_forcing() if v.name not in given]:
        raise PulseError(f"The forcing is external: give {min(missing)} for the step.")
