"""The steps at which something is to be done: spinning up, saving and stopping."""

from pathlib import Path

import numpy as np

from pulse_bmi.clock import DAY, AnyDate, Clock, parse_duration
from pulse_bmi.config import Setup
from pulse_bmi.config.schema import TIME
from pulse_bmi.config.setup import resolve
from pulse_bmi.errors import PulseError
from pulse_bmi.text.dates import as_moment

Until = str | AnyDate | np.datetime64 | None


def spin_up_steps(setup: Setup, clock: Clock) -> range:
    """Return the steps to repeat, which may lie outside the run. By default its first year."""
    assert setup.config.spin_up is not None
    period = setup.config.spin_up.period
    if setup.external:
        raise setup.places.error(("spin_up",), "needs forcing from a file, not external forcing.")
    if period is None:
        year = 360 if clock.calendar == "360_day" else 365
        return range(min(clock.steps, year * DAY // clock.step))
    try:
        first, stop = clock.index_of(period[0]), clock.index_after(period[1])
    except PulseError as error:
        raise setup.places.error(("spin_up", "period"), str(error)) from None
    if stop <= first:
        raise setup.places.error(("spin_up", "period"), "ends before it begins.")
    return range(first, stop)


def stop_after(clock: Clock, index: int, until: Until) -> int:
    """Return the step after `until`, for a run that has taken `index` steps."""
    last = clock.label(clock.steps - 1)
    if index == clock.steps:
        raise PulseError(f"The run has reached its end, {last}. Make a new one to run again.")
    if until is None:
        return clock.steps
    try:
        stop = clock.index_after(as_moment(until))
    except (ValueError, PulseError) as error:
        raise PulseError(f"until: {str(error).rstrip('.')}.") from None
    if not index < stop <= clock.steps:
        raise PulseError(f"until: {until} is not in what is left, {clock.label(index)} to {last}.")
    return stop


class Saves:
    """When and where `save_state` asks for restart files."""

    def __init__(self, setup: Setup, clock: Clock) -> None:
        wanted, places = setup.config.save_state, setup.places
        assert wanted is not None
        self._clock, self._path = clock, resolve(setup.folder, wanted.path)
        self._every, rest = divmod(parse_duration(wanted.every) if wanted.every else 0, clock.step)
        if rest:
            raise places.error(("save_state", "every"), "is not a whole number of time steps.")
        try:
            self._at = {clock.steps, *(clock.index_of(moment) for moment in wanted.at)}
        except PulseError as error:
            raise places.error(("save_state", "at"), str(error)) from None
        if not setup.continues and not all(0 < index <= clock.steps for index in self._at):
            setup.notes.append("Some times in save_state.at lie outside the run and are not used.")

    def next_after(self, index: int) -> int:
        """Return the next number of steps after which a file is due."""
        regular = [(index // self._every + 1) * self._every] if self._every else []
        return min([at for at in self._at if at > index] + regular)

    def path(self, index: int) -> Path:
        stamp = self._clock.label(index).replace(" ", "T").replace(":", "")
        return self._path.with_name(self._path.name.replace(TIME, stamp))
