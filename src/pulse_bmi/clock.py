"""Model time: whole seconds since 1970-01-01 in a CF calendar."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import TypeAlias

import cftime
import numpy as np
from numpy.typing import NDArray

from pulse_bmi.errors import PulseError

DAY = 86400
STANDARD = "proleptic_gregorian"  # the calendar of Python's dates
EPOCH_UNITS = "seconds since 1970-01-01"
Progress = Callable[[int, int], object]  # is told the steps done and the steps in all
AnyDate: TypeAlias = date | cftime.datetime
_EPOCH = datetime(1970, 1, 1)
STEP_UNITS = {
    **dict.fromkeys(("d", "day", "days"), DAY),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600),
    **dict.fromkeys(("min", "minute", "minutes"), 60),
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1),
}


@dataclass(frozen=True)
class Moment:
    """A day, or a time of day, as it was written. The run's calendar decides when that is.

    Python's own dates cannot serve, since they lack days such as 30 February.

    >>> str(Moment(2001, 2, 30)), str(Moment(2001, 2, 30, seconds=6 * 3600))
    ('2001-02-30', '2001-02-30 06:00:00')
    """

    year: int
    month: int
    day: int
    seconds: int | None = None  # into the day; None stands for the whole day

    @classmethod
    def of(cls, given: AnyDate) -> "Moment":
        """Take the fields of a date of Python, pandas or cftime."""
        if isinstance(given, datetime | cftime.datetime):
            seconds = given.hour * 3600 + given.minute * 60 + given.second
            return cls(given.year, given.month, given.day, seconds)
        return cls(given.year, given.month, given.day)

    def __str__(self) -> str:
        day = f"{self.year:04}-{self.month:02}-{self.day:02}"
        if self.seconds is None:
            return day
        minutes, second = divmod(self.seconds, 60)
        return f"{day} {minutes // 60:02}:{minutes % 60:02}:{second:02}"

    def for_yaml(self) -> date | str:
        """Return a date or a datetime where Python has one with these fields, and else text."""
        try:
            return (date if self.seconds is None else datetime).fromisoformat(str(self))
        except ValueError:
            return str(self)


@dataclass(frozen=True)
class Clock:
    """The steps of a simulation."""

    start: int
    step: int  # seconds
    steps: int
    calendar: str = STANDARD

    @property
    def dt(self) -> float:
        """The step in days."""
        return self.step / DAY

    @property
    def year_days(self) -> float:
        """The mean length of a year in this calendar."""
        return year_length(self.calendar)

    def seconds(self, index: int) -> int:
        """Return the time at which a step starts."""
        return self.start + index * self.step

    def label(self, index: int) -> str:
        """Return the time at which a step starts, as text."""
        return time_label(self.seconds(index), self.step, self.calendar)

    def index_of(self, moment: Moment) -> int:
        """Return the step that holds a time, or begins a day. It may lie outside the run."""
        return (to_seconds(moment, self.calendar) - self.start) // self.step

    def index_after(self, last: Moment) -> int:
        """Return the step that follows a day, or follows the step that holds a time."""
        return (end_of(last, self.step, self.calendar) - self.start) // self.step

    def stamps(self, first: int, stop: int) -> NDArray[np.int64]:
        """Return the time at which each of a range of steps starts."""
        return np.arange(self.seconds(first), self.seconds(stop), self.step, dtype=np.int64)

    def months(self, first: int, stop: int) -> NDArray[np.int64]:
        """Return the month of each of a range of steps, 0 for January."""
        days = self.stamps(first, stop) // DAY
        if self.calendar == STANDARD:
            return days.astype("M8[D]").astype("M8[M]").astype(np.int64) % 12
        distinct, which = np.unique(days, return_inverse=True)
        dates = cftime.num2date(distinct * DAY, EPOCH_UNITS, self.calendar)
        return np.array([day.month - 1 for day in dates], dtype=np.int64)[which]

    def dates(self, first: int, stop: int) -> NDArray[np.float64]:
        """Return for each of a range of steps: day of the year, month, and days since 1970."""
        months, days = self.months(first, stop) + 1, self.stamps(first, stop) / DAY
        return np.column_stack([self.days_of_year(first, stop), months, days])

    def days_of_year(self, first: int, stop: int) -> NDArray[np.float64]:
        """Return the day of the year of each of a range of steps, on a scale from 1 to 365."""
        days = self.stamps(first, stop) // DAY
        if self.calendar == STANDARD:
            dates = days.astype("M8[D]")
            return (dates - dates.astype("M8[Y]")).astype(np.float64) + 1
        length = year_length(self.calendar)
        return np.asarray(days % length * (365 / length) + 1, dtype=np.float64)


def calendar_name(calendar: str) -> str:
    """Return the one name for a calendar that has several. An unknown one raises ValueError."""
    name: str = cftime.datetime(2000, 1, 1, calendar=calendar).calendar
    return STANDARD if name == "standard" else name


def year_length(calendar: str) -> float:
    return {"360_day": 360, "noleap": 365, "all_leap": 366}.get(calendar_name(calendar), 365.25)


def blocks(first: int, stop: int, size: int) -> Iterator[tuple[int, int]]:
    """Cut a range of steps into pieces.

    >>> list(blocks(0, 5, size=2))
    [(0, 2), (2, 4), (4, 5)]
    """
    return ((start, min(start + size, stop)) for start in range(first, stop, size))


def to_seconds(moment: Moment | date, calendar: str = STANDARD) -> int:
    """Return the model time of a date, read in the given calendar.

    >>> to_seconds(date(1970, 3, 1)) // DAY, to_seconds(Moment(1970, 2, 30), "360_day") // DAY
    (59, 59)
    """
    if calendar == STANDARD and isinstance(moment, datetime):  # as in every row of a table
        return round((moment.replace(tzinfo=None) - _EPOCH).total_seconds())
    if not isinstance(moment, Moment):
        moment = Moment.of(moment)
    fields = moment.year, moment.month, moment.day
    try:
        if calendar == STANDARD:
            day = (datetime(*fields) - _EPOCH).days * DAY
        else:
            day = cftime.date2num(cftime.datetime(*fields, calendar=calendar), EPOCH_UNITS)
    except ValueError:
        name = "standard" if calendar == STANDARD else calendar
        raise PulseError(f"{Moment(*fields)} does not exist in the {name} calendar.") from None
    return int(day) + (moment.seconds or 0)


def to_date(seconds: int, calendar: str = STANDARD) -> datetime | cftime.datetime:
    """Return a model time as a datetime, or as a cftime date in the other calendars."""
    if calendar == STANDARD:
        return _EPOCH + timedelta(seconds=int(seconds))
    return cftime.num2date(seconds, EPOCH_UNITS, calendar)


def time_label(seconds: int, step: int, calendar: str = STANDARD) -> str:
    """Write a time with as many digits as the step calls for."""
    length = 10 if step == DAY else 16 if step % 60 == 0 else 19
    return str(to_date(seconds, calendar))[:length]


def end_of(last: Moment, step: int, calendar: str = STANDARD) -> int:
    """Return the end of the last simulated day, or of the step that holds a given time."""
    seconds = to_seconds(last, calendar)
    return seconds + DAY if last.seconds is None else (seconds // step + 1) * step


def parse_duration(text: str) -> int:
    """Return the seconds in a length of time.

    >>> parse_duration("15min")
    900
    """
    match = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) *([a-z]+)", text.strip().lower())
    if not match or match[2] not in STEP_UNITS:
        raise ValueError(f"{text[:40]!r} is not a length of time. Write it as 1d, 1h or 15min")
    seconds = round(float(match[1]) * STEP_UNITS[match[2]], 6)
    if seconds < 1 or seconds % 1:
        raise ValueError(f"{text} is not a whole number of seconds above zero")
    return int(seconds)


def parse_step(text: str) -> int:
    """Return the seconds in a time step, which has to divide a day."""
    if DAY % (seconds := parse_duration(text)):
        raise ValueError(f"{text} does not divide a day. Use a step such as 1d, 6h, 1h or 15min")
    return seconds


def step_label(seconds: int) -> str:
    """Write a length of time in its largest whole unit, as `parse_duration` reads it."""
    unit = next(unit for unit in ("d", "h", "min", "s") if seconds % STEP_UNITS[unit] == 0)
    return f"{seconds // STEP_UNITS[unit]}{unit}"
