"""All the forcing of a simulation, block by block, and the period that it sets."""

from collections.abc import Collection

import numpy as np

from pulse_bmi.catchment import Catchment
from pulse_bmi.clock import (
    STANDARD,
    Clock,
    Progress,
    blocks,
    end_of,
    parse_step,
    time_label,
    to_seconds,
)
from pulse_bmi.config import Setup
from pulse_bmi.errors import PulseError
from pulse_bmi.io.series import Series
from pulse_bmi.io.sources import OBSERVED, find_series, forcing_files
from pulse_bmi.io.supply import ForcingSupply, ObservedSupply
from pulse_bmi.variables import Floats, Role

_BLOCK_VALUES = 2**21


class Forcing:
    def __init__(self, setup: Setup, catchment: Catchment) -> None:
        self.paths = [] if setup.external else forcing_files(setup)
        series = find_series(self.paths, setup) if self.paths else {}
        observed = series.pop(OBSERVED, None)
        self.clock = clock = _clock(setup, series.values())
        if observed:
            _check_calendar(observed, clock.calendar)
        supply = ObservedSupply(observed, setup, catchment, clock) if observed else None
        self.observed = supply if supply and len(supply.gauges) else None

        structure, monthly = setup.structure, setup.config.monthly_pet
        self.supplies = {
            name: ForcingSupply(own, structure.find(name), setup, catchment, clock)
            for name, own in series.items()
        }
        self._monthly_pet = np.array(monthly) if monthly else None
        # The variables that are renewed for every step, with their value if they have no source.
        # The others hold what a coupler last set.
        self.renewed = {
            variable.name: variable.default
            for variable in structure.with_role(Role.FORCING)
            if not setup.external or (variable.name == "pet" and monthly)
        }
        if self.observed:
            self.renewed["qobs_next"] = np.nan
        self._subbasins = len(catchment.ids)
        self.block_steps = max(1, _BLOCK_VALUES // (self._subbasins * max(1, len(self.renewed))))

    def block(self, first: int, stop: int) -> Floats:
        """(step, variable, subbasin) for the variables in `renewed`."""
        values = np.empty((stop - first, len(self.renewed), self._subbasins))
        for layer, (name, default) in enumerate(self.renewed.items()):
            if name in self.supplies:
                values[:, layer] = self.supplies[name].block(first, stop)
            elif name == "pet" and self._monthly_pet is not None:
                values[:, layer] = self._monthly_pet[self.clock.months(first, stop), np.newaxis]
            else:
                values[:, layer] = default
        if self.observed:
            values[:, -1, self.observed.gauges] = self.observed.block(first, stop)
        return values

    def check(self, progress: Progress) -> None:
        """Read all of it, to find what a run would stop at."""
        for first, stop in blocks(0, self.clock.steps, self.block_steps):
            self.block(first, stop)
            progress(stop, self.clock.steps)


def _clock(setup: Setup, series: Collection[Series]) -> Clock:
    """From start to end; by default, the whole steps that every series covers."""
    config, places = setup.config, setup.places
    step = parse_step(config.time_step)
    calendar = next((own.axis.calendar for own in series), STANDARD)
    for own in series:
        _check_calendar(own, calendar)
    if not series and not (config.start and config.end):
        raise places.error(("forcing",), "external forcing needs a start and an end. Add them.")

    def label(seconds: int) -> str:
        return time_label(seconds, step, calendar)

    key = "start"
    try:
        start = to_seconds(config.start, calendar) if config.start else None
        key = "end"
        end = end_of(config.end, step, calendar) if config.end else None
    except PulseError as error:
        raise places.error((key,), str(error)) from None
    if start is not None and start % step:
        raise places.error(("start",), f"does not fall on a whole step of {config.time_step}.")
    if start is not None and end is not None and end <= start:
        raise places.error(("end",), f"{label(end - step)} is before the start, {label(start)}.")

    covered = [
        (own, -(-int(own.axis.starts[0]) // step) * step, own.axis.end // step * step)
        for own in series
    ]
    for own, first, stop in covered:
        for name, asked in (("start", start), ("end", None if end is None else end - step)):
            if asked is not None and not first <= asked < stop:
                raise own.error(
                    f"{own.quantity} has no value on {label(asked)}, the {name} of the run. It "
                    f"covers {label(first)} to {label(stop - step)}. Change {name} or the forcing."
                )
    start = max(first for _, first, _ in covered) if start is None else start
    end = min(stop for _, _, stop in covered) if end is None else end
    if end <= start:
        spans = (f"{own.name} {label(first)} to {label(stop)}" for own, first, stop in covered)
        raise places.error(("forcing",), f"the series share no whole step: {', '.join(spans)}.")
    return Clock(start, step, (end - start) // step, calendar)


def _check_calendar(series: Series, calendar: str) -> None:
    if series.axis.calendar != calendar:
        raise series.error(
            f"has the calendar {series.axis.calendar}, but other forcing has {calendar}."
        )
