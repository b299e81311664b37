"""The times of a series: which step each of its rows stands for."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pulse_bmi.clock import DAY, STANDARD, step_label, time_label
from pulse_bmi.errors import PulseError
from pulse_bmi.variables import Ints

HOUR, SHORTEST_MONTH = 3600, 28 * DAY


@dataclass(frozen=True)
class TimeAxis:
    """The intervals that a file's rows stand for."""

    starts: Ints  # rising, on whole steps; steps may be missing
    step: int
    calendar: str
    phase: int | None = None  # how far into its step a stamp lies, while it could mark any part
    guessed: bool = False  # a single row has been given the model's step
    by_month: bool = False  # the file says that each row stands for a month
    zone: int | None = None  # the offset from UTC that the file states, in seconds

    @property
    def end(self) -> int:
        return int(self.starts[-1]) + self.step

    @property
    def spacing(self) -> int:
        """The most usual time from one row to the next."""
        return _most_usual(np.diff(self.starts)) if len(self.starts) > 1 else self.step

    def label(self, row: int) -> str:
        return time_label(self.starts[row], self.step, self.calendar)

    def stamped(self, stamps: str | None) -> "TimeAxis":
        """Given what part of its interval a stamp marks. Each goes to the nearest step."""
        if stamps is None or self.phase is None:
            return self
        back = stamps == "end" and self.phase < self.step / 2
        on = stamps == "start" and self.phase > self.step / 2
        return replace(self, starts=self.starts + (on - back) * self.step, phase=None)


class Uneven(PulseError):
    """The times are in order, but not evenly spaced."""


def time_axis(
    stamps: Ints, where: Callable[[int], str], lone_step: int, calendar: str = STANDARD
) -> TimeAxis:
    """The axis of a file's time stamps. A stamp stands for the whole step that holds it."""

    def label(row: int) -> str:
        return time_label(stamps[row], 60, calendar)

    spacing = np.diff(stamps)
    if (spacing <= 0).any():
        row = int(np.argmax(spacing <= 0)) + 1
        cause = "occurs twice" if spacing[row - 1] == 0 else f"comes after {label(row - 1)}"
        raise PulseError(
            f"{where(row)}: the time {label(row)} {cause}. Each must be new and later."
        )
    step = min(_most_usual(spacing), DAY) if len(spacing) else lone_step
    if len(spacing) and spacing.min() >= SHORTEST_MONTH:  # the middles of months differ in hour
        return TimeAxis(stamps // DAY * DAY, DAY, calendar, int(stamps[0] % DAY))
    if DAY % step and abs(step - DAY) != HOUR:
        raise Uneven(f"{where(1)}: rows are {step} s apart, which does not divide a day.")
    if step >= DAY - HOUR:
        step, stamps = DAY, _without_summer_time(stamps)
    if (off := np.diff(stamps) % step > 0).any():
        row = int(np.argmax(off)) + 1
        raise Uneven(
            f"{where(row)}: {label(row)} breaks the spacing of {step_label(step)}. "
            "Times must be evenly spaced."
        )
    return TimeAxis(stamps // step * step, step, calendar, int(stamps[0] % step), len(stamps) < 2)


def _without_summer_time(stamps: Ints) -> Ints:
    """Daily stamps that move by an hour are all given the later time of day."""
    hours = np.unique(stamps % DAY)
    if len(hours) != 2 or hours[1] - hours[0] not in (HOUR, DAY - HOUR):
        return stamps
    earlier = hours[0] if hours[1] - hours[0] == HOUR else hours[1]
    return np.where(stamps % DAY == earlier, stamps + HOUR, stamps)


def _most_usual(values: Ints) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])
