"""Dates in their usual spellings. A spelling that allows two readings is refused."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta

import numpy as np

from pulse_bmi.clock import AnyDate, Moment

_Day = tuple[int, int, int]  # year, month and day
SHORT_COMPACT = "%y%m%d"
_FIRST_SHORT_YEAR = 1940  # two digits stand for this year or one of the next 99
_EXCEL_ZERO = datetime(1899, 12, 30)
_DAY_FIRST, _MONTH_FIRST = "%d %m %Y", "%m %d %Y"
_UNAMBIGUOUS = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%Y %b %d")
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:T?(\d\d)(\d\d)?(\d\d)?)?")
_TIME = re.compile(
    r"[T ](\d\d?):(\d\d)(?::(\d\d)(?:\.0+)?)? ?([AP]M)? ?(?:Z|UTC|GMT|([-+]\d\d):?(\d\d)?)?$",
    re.IGNORECASE,
)
_DATE_LIKE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[a-z]{3,9})[-/. ](\d{4}|\d\d)"
    r"|[a-z]{3,9} \d\d?,? \d{4}|(1[89]|2[01])\d\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3})([T ].*)?",
    re.IGNORECASE,
)


class DateError(ValueError):
    """A cell that is not a date, or that can be read as two."""

    def __init__(self, row: int, cell: str, cause: str = "is not a date") -> None:
        super().__init__(f"{cell[:40]!r} {cause}. Write it as 1983-04-01 or 1983-04-01 06:00")
        self.row = row


def looks_like_date(cell: str) -> bool:
    return bool(_DATE_LIKE.fullmatch(cell))


def utc_offset(cell: str) -> int | None:
    """Return the offset from UTC in seconds, if the time states one.

    >>> utc_offset("2000-01-01T06:00+01:00"), utc_offset("2000-01-01 06:00")
    (3600, None)
    """
    match = _TIME.search(cell)
    return _split(0, cell)[2] if match and (match[5] or cell[-1] in "ZCT") else None


def as_moment(given: object) -> Moment:
    """Take a day or a time from text, or from a date of Python, numpy, pandas or cftime.

    >>> as_moment("30/2/1986")
    Moment(year=1986, month=2, day=30, seconds=None)
    """
    if isinstance(given, Moment):
        return given
    if isinstance(given, AnyDate) and given == given:  # pandas' NaT is no date, and unlike itself
        return Moment.of(given)
    if isinstance(given, np.datetime64):
        is_time = np.datetime_data(given.dtype)[0] not in ("Y", "M", "W", "D")
        given = np.datetime_as_string(given, unit="s" if is_time else None)
    return parse_moments([str(given)])[0]


def parse_moments(cells: Sequence[str]) -> list[Moment]:
    """Read a column of days or times. The whole column decides whether day or month comes first.

    A day that any calendar has is accepted. Times stay local. Where the UTC offset varies, as with
    summer time, times of day are brought to the smallest offset.
    """
    parts = [_split(row, cell) for row, cell in enumerate(cells)]
    days = _parse_days([day for day, _, _ in parts], cells)
    has_times = any(time for _, time, _ in parts)
    winter = min((offset for _, _, offset in parts), default=0)
    return [
        _moment(day, time - offset + winter if has_times and time is not None else time)
        for day, (_, time, offset) in zip(days, parts, strict=True)
    ]


def _moment(day: _Day, seconds: int | None) -> Moment:
    """Return a time of a day, or of the day before if taking off summer time has put it there."""
    if seconds is not None and seconds < 0:
        with suppress(ValueError, OverflowError):  # not a day of the standard calendar
            return Moment.of(datetime(*day) + timedelta(seconds=seconds))
    return Moment(*day, seconds)


def parse_times(cells: Sequence[str], layout: str | None = None) -> list[datetime]:
    """Read a column as `parse_moments` does, in the standard calendar.

    A `layout`, in the codes of strptime, removes all doubt.
    """
    if layout:
        return [_by_layout(row, cell, layout) for row, cell in enumerate(cells)]
    if all(map(_PLAIN_ISO.fullmatch, cells)):
        with suppress(ValueError):  # the slow way below finds the row and explains it
            return list(map(datetime.fromisoformat, cells))
    times = []
    for row, moment in enumerate(parse_moments(cells)):
        try:
            day = datetime(moment.year, moment.month, moment.day)
            times.append(day + timedelta(seconds=moment.seconds or 0))
        except (ValueError, OverflowError):
            raise DateError(row, cells[row]) from None
    return times


def _by_layout(row: int, cell: str, layout: str) -> datetime:
    """Read a cell by the codes of strptime, or as a day number if the layout is `excel`."""
    try:
        if layout.lower() == "excel":
            return _EXCEL_ZERO + timedelta(seconds=round(float(cell.replace(",", ".")) * 86400))
        if layout == SHORT_COMPACT and len(cell) != 6:  # strptime would take single digits
            raise ValueError(cell)
        moment = datetime.strptime(cell, layout).replace(tzinfo=None)
        if "%j" in layout and "%Y" in layout and str(moment.year) not in cell:  # day 366 of 365
            raise ValueError(cell)
        if "%y" in layout and moment.year >= _FIRST_SHORT_YEAR + 100:
            return moment.replace(year=moment.year - 100)
        return moment
    except (ValueError, OverflowError, re.error):
        raise DateError(row, cell, f"does not fit the date format {layout!r}") from None


def _split(row: int, cell: str) -> tuple[str, int | None, int]:
    """Return the day's text, the seconds into the day, and the UTC offset in seconds."""
    text, half, offset = cell.strip()[:80], None, 0
    if match := _COMPACT.fullmatch(text):
        day, clock = "-".join(match.groups()[:3]), match.groups()[3:]
    elif match := _TIME.search(text):
        day, clock, half = text[: match.start()], match.groups()[:3], match[4]
        day = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", day)
        if match[5]:
            offset = int(match[5]) * 3600 + int(match[5][0] + (match[6] or "0")) * 60
    else:
        return text, None, 0
    if clock[0] is None:
        return day, None, 0
    hour, minute, second = (int(part or 0) for part in clock)
    if max(minute, second) > 59 or (hour, minute, second) > ((12, 59, 59) if half else (24, 0, 0)):
        raise DateError(row, cell)
    if half:
        hour = hour % 12 + (12 if half.upper() == "PM" else 0)
    return day, hour * 3600 + minute * 60 + second, offset


def _parse_days(texts: list[str], cells: Sequence[str]) -> list[_Day]:
    """Read the days of a column. One order of day and month has to fit all of them."""
    known: dict[str, _Day] = {}
    readings: dict[str, dict[str, _Day]] = {_DAY_FIRST: {}, _MONTH_FIRST: {}}
    for row, text in enumerate(texts):
        if text in known:
            continue
        if day := _read(text, *_UNAMBIGUOUS):
            known[text] = day
            continue
        for order in list(readings):
            if day := _read(text, order):
                readings[order][text] = day
            else:
                del readings[order]
        if not readings:
            short_year = re.fullmatch(r"\d\d?\W\w{1,3}\W\d\d|\d{6}", text)
            cause = "has a two-digit year" if short_year else "is not a date"
            raise DateError(row, cells[row], cause)

    first, *others = readings.values()
    for row, text in enumerate(texts):
        # With dots, as in 01.02.2024, the day comes first wherever that spelling is used.
        if others and first.get(text) != others[0].get(text) and "." not in text:
            raise DateError(row, cells[row], "may have the day or the month first")
    known |= first
    return [known[text] for text in texts]


def _read(text: str, *layouts: str) -> _Day | None:
    """Return the day by the first layout that fits."""
    if layouts == _UNAMBIGUOUS and re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        with suppress(ValueError):
            return date.fromisoformat(text).timetuple()[:3]  # many times faster than strptime
    words = re.sub(r"[-/., ]+", " ", text).strip()
    for layout in layouts:
        with suppress(ValueError):
            return datetime.strptime(words, layout).timetuple()[:3]
    # Only February is longer in other calendars, and strptime refuses its last days.
    if late := re.search(r"\b(29|30)\b", words):
        day = _read(f"{words[: late.start()]}28{words[late.end() :]}", *layouts)
        return (day[0], 2, int(late[0])) if day and day[1:] == (2, 28) else None
    return None
