"""What the forcing is at each step, block by block: also past the end of its files."""

import copy
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from itertools import islice
from typing import cast

import numpy as np

from pulse_bmi.catchment import Catchment
from pulse_bmi.clock import STANDARD, Progress, blocks
from pulse_bmi.config import Setup
from pulse_bmi.errors import PulseError
from pulse_bmi.processes import evaporation
from pulse_bmi.structure.base import RADIATION
from pulse_bmi.variables import Floats, Role
from .calendars import in_calendar
from .changes import Changes
from .ledger import Ledger
from .observations import Observed, ObservedDischarge, configured_observations
from .period import Resumed, check_zones, run_clock
from .plausibility import FEWEST_DAYS, implausible
from .samples import Deposition, Interpolated, Samples
from .sources import OBSERVED, Sources, find_sources
from .supply import ForcingSupply
from .weights import Weigher

_BLOCK_VALUES = 2**21


class Weather:
    """What the forcing's files give, with PET estimated if they have none."""

    def __init__(
        self,
        setup: Setup,
        catchment: Catchment,
        sources: Sources,
        resumed: Resumed | None = None,
        calendar: str | None = None,
    ) -> None:
        series = {name: found for name, found in sources.series.items() if name != OBSERVED}
        stated = (setup.config.forcing.options(name).calendar for name in series)
        calendars = (calendar, *stated, *(one.axis.calendar for one in series.values()))
        calendar = next(
            (name for name in calendars if name and (name != STANDARD or calendar)), STANDARD
        )
        series = {name: in_calendar(one, calendar, setup.remarks) for name, one in series.items()}
        check_zones(setup, sources.series.values())
        self.clock = clock = run_clock(setup, series.values(), resumed)
        self._latitude, weigher = catchment.lat, Weigher(setup, catchment)
        self.supplies = {
            v.name: ForcingSupply(series[v.name], v, weigher.weights(series[v.name]), setup, clock)
            for v in setup.structure.readable
            if v.name in series
        }
        self._cycles = dict(sources.cycles)  # a value for each month, or for each day of the year
        for variable in (v for v in setup.structure.variables if v.as_input.monthly):
            if monthly := reduce(getattr, variable.as_input.monthly, setup.config):
                self._cycles[variable.name] = np.array(monthly)
        self.estimates_pet = "tas" in series and "pet" not in {*series, *self._cycles}

    @property
    def names(self) -> set[str]:
        names = {*self.supplies, *self._cycles} - {RADIATION.name}
        return names | {"pet"} if self.estimates_pet else names

    def series(self, name: str, first: int, stop: int) -> Floats:
        """(step, subbasin), or one column for all."""
        if name in self.supplies:
            return self.supplies[name].block(first, stop)
        days = self.clock.days_of_year(first, stop)[:, np.newaxis]
        if name in self._cycles:
            cycle = self._cycles[name]
            if len(cycle) == 12:
                return cycle[self.clock.months(first, stop), np.newaxis]
            return cycle[np.minimum(days, len(cycle)).astype(int) - 1]
        temperature = self.series("tas", first, stop)
        if RADIATION.name in self.supplies:
            return evaporation.makkink(temperature, self.series(RADIATION.name, first, stop))
        return evaporation.oudin(temperature, days, self._latitude)


class Forcing(Weather):
    """All that a step is given: the weather, dated additions, deposition and observations.

    A forcing's value in a step is decided in this order:

    1. its default
    2. the files or a forecast's scenario; under external forcing, the value that was last set
    3. dated changes are added to that, and a member's perturbation acts on the sum
    4. a value that is set for this very step replaces all of it
    """

    def __init__(self, setup: Setup, catchment: Catchment, resumed: Resumed | None) -> None:
        ledger, structure = Ledger(), setup.structure
        sources = find_sources(setup, ledger)
        super().__init__(setup, catchment, sources, resumed)
        self._read_observations(setup, catchment, sources, ledger)
        ledger.report(setup.remarks, sources.lacking)
        self.changes = Changes(setup, catchment, self.clock)
        self.first = 0  # the step at which a scenario begins
        self._scenario: Mapping[str, Floats] = {}
        forcing = structure.with_role(Role.FORCING)
        # Under external forcing, a coupler's value of these is kept in a row of its own, to which
        # the dated additions come. The names of those rows are given here.
        supplied = {*self.names, *self._sampled}
        unsupplied = (v for v in forcing if setup.external and v.name not in supplied)
        self.held = {v.name: v.held_name for v in unsupplied if v.takes_additions}
        varying = {*supplied, *self.changes.additions, *self.held}
        # The variables that are renewed for every step, with their value if they have no source.
        # The others stay as a coupler last set them.
        forcing.sort(key=lambda v: v.name not in varying)
        self.renewed = {
            v.name: v.default for v in forcing if not setup.external or v.name in varying
        }
        self._constants = {v.name: cast(float, v.default) for v in forcing}
        self.varying = len(varying)  # the first so many
        # The observations that the model shows, by the variable that shows them.
        observers = structure.observers
        self.shown = {observers[n].name: x for n, x in self.observations.items() if n in observers}
        self._subbasins = len(catchment.ids)
        self.block_steps = max(1, _BLOCK_VALUES // (self._subbasins * max(1, len(self.layers))))
        for variable in map(structure.find, setup.config.parameters):
            if variable.needs and variable.needs not in self.names:
                key = ".".join(structure.find(variable.needs).as_input.monthly)
                setup.note(
                    f"There is no {key} or {variable.needs}, so {variable.name} has no effect."
                )
        is_long = self.clock.steps * self.clock.dt >= FEWEST_DAYS
        looked_at = islice(self._first_years(), None if is_long else 1)
        for doubt in implausible(looked_at, catchment, is_long) if self.supplies else ():
            setup.remarks.warn(doubt)

    def _read_observations(
        self, setup: Setup, catchment: Catchment, sources: Sources, ledger: Ledger
    ) -> None:
        self.observed = None
        if discharge := sources.series.get(OBSERVED):
            supply = ObservedDischarge(discharge, setup, catchment, self.clock)
            self.observed = supply if len(supply.gauges) else None
        known: dict[str, Observed] = {"qcom": self.observed} if self.observed else {}
        known |= configured_observations(setup, catchment, self.clock, ledger)
        samples = Samples(setup, catchment, self.clock, ledger)
        self.observations = samples.of_river(known)  # by what is observed
        supplied = list(self.supplies)
        self._sampled: dict[str, Deposition | Interpolated] = {
            **samples.of_precipitation(supplied),
            **samples.of_carbon(supplied),
        }

    def _first_years(self) -> Iterator[tuple[Floats, dict[str, Floats]]]:
        """Three years, or one if that takes more than a block."""
        year = round(365 / self.clock.dt)
        steps = min(self.clock.steps, 3 * year if 3 * year <= self.block_steps else year)
        for first, stop in blocks(0, steps, self.block_steps):
            block = dict(zip(self.layers, self.block(first, stop).swapaxes(0, 1), strict=True))
            yield self.clock.days_of_year(first, stop), block

    def in_first_precipitation(self, name: str, convert: Callable[[float], float]) -> Floats:
        """What the first year's precipitation brings of something, per mm and subbasin.

        A shorter run reads on as far as it can, so that its start does not depend on its end.
        """
        if name not in self.supplies and name not in self._sampled:
            return np.array([convert(self._constants[name])])
        weights = sums = np.zeros(1)
        ends = [supply.series.axis.end for supply in self.supplies.values()]
        steps = min(
            [round(365 / self.clock.dt), *((e - self.clock.start) // self.clock.step for e in ends)]
        )
        inside = min(steps, self.clock.steps)
        with suppress(PulseError):  # the run itself reports what is wrong within its period
            for piece in (
                *blocks(0, inside, self.block_steps),
                *blocks(inside, steps, self.block_steps),
            ):
                values = self.series(name, *piece)
                distinct, places = np.unique(values, return_inverse=True)
                brought = np.array(list(map(convert, distinct)))[places].reshape(values.shape)
                weight = 1e-9 + (self.series("pr", *piece) if "pr" in self.supplies else 0 * values)
                weights, sums = weights + weight.sum(axis=0), sums + (weight * brought).sum(axis=0)
        return sums / np.where(weights > 0, weights, 1.0)

    @property
    def layers(self) -> list[str]:
        return [*self.renewed, *self.shown]

    def with_scenario(self, first: int, stop: int, series: Mapping[str, Floats]) -> "Forcing":
        """For a range of steps in which some series are replaced. All else goes on."""
        other = copy.copy(self)
        other.first, other.clock, other.shown = first, replace(self.clock, steps=stop), {}
        other._scenario, other.renewed = series, self.renewed | dict.fromkeys(series)
        other.varying = len(other.renewed)
        other.held = {name: row for name, row in self.held.items() if name not in series}
        return other

    def ended(self) -> list[str]:
        """The variables that need a series past its end. Only a scenario can lead there."""
        end = self.clock.seconds(self.clock.steps)
        short = {name for name, supply in self.supplies.items() if supply.series.axis.end < end}
        if RADIATION.name in short:
            short.add("pet")
        return [name for name in self.renewed if name in short and name not in self._scenario]

    def series(self, name: str, first: int, stop: int) -> Floats:
        """Before any dated addition."""
        if name in self._scenario:
            return self._scenario[name][first - self.first : stop - self.first]
        if name in self._sampled and name not in self.supplies:
            return self._sampled[name].block(first, stop)
        if name in self.supplies or name in self.names:
            return super().series(name, first, stop)
        return np.array(self.renewed[name], dtype=float)

    def layer(self, name: str, first: int, stop: int) -> Floats:
        """What a variable is given: (step, subbasin), or one column for all."""
        shape = (stop - first, self._subbasins)
        if source := self.shown.get(name):
            values = np.full(shape, np.nan)
            values[:, source.gauges] = source.block(first, stop)
            return values
        values = self.series(name, first, stop)
        if name in self.changes.additions:
            values = np.broadcast_to(values, shape).copy()
            self.changes.add_to(values, name, first)
        return values if values.ndim else np.full((stop - first, 1), values)

    def block(self, first: int, stop: int) -> Floats:
        """(step, layer, subbasin)."""
        values = np.empty((stop - first, len(self.layers), self._subbasins))
        for number, name in enumerate(self.layers):
            values[:, number] = self.layer(name, first, stop)
        return values

    def check(self, progress: Progress) -> None:
        """Read all of it, to find what a run would stop at."""
        for first, stop in blocks(0, self.clock.steps, self.block_steps):
            self.block(first, stop)
            for observed in self.observations.values():
                observed.block(first, stop)
            progress(stop, self.clock.steps)
