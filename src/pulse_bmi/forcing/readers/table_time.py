"""The times of a table's rows, from whichever columns hold them."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pulse_bmi.clock import DAY, STANDARD, to_seconds
from pulse_bmi.errors import PulseError, listing
from pulse_bmi.forcing.formats import Format
from pulse_bmi.text.columns import Column, Table
from pulse_bmi.text.dates import SHORT_COMPACT, DateError, looks_like_date, parse_times, utc_offset
from pulse_bmi.text.numbers import respelled
from pulse_bmi.variables import Ints
from .request import ReadRequest

DATE_NAMES = ("date", "datum", "dates", "datetime", "date_time", "timestamp", "time")
YEAR = ("year", "yyyy", "yr", "jahr", "år", "année", "annee", "jaar")
_MONTH = ("month", "mm", "mnth", "mo", "mon", "monat", "månad", "mois", "maand")
_DAY = ("day", "dd", "dy", "tag", "dag", "jour")
_DAY_OF_YEAR = ("yday", "doy", "jday", "day_of_year", "dayofyear", "julian_day", "julian")
_CLOCK = ("time", "hour")
_OTHER_CLOCK = ("hr", "hh", "hours", "uhrzeit", "zeit", "stunde", "tid", "heure", "uur", "tijd")
_STARTS = re.compile(r"(^|_)(start|begin\w*|from|von|från|début|debut)($|_)")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)([T ].*)?")
# Spellings that a whole column has to keep to: the layout, and the note that it takes.
_LAYOUTS = {
    r"[1-7]\d{4}([.,]\d+)?": ("excel", "Excel's day numbers"),
    r"[12]\d{3}[0-3]\d\d": ("%Y%j", "a year and its day"),
    r"\d{4}-[0-3]\d\d": ("%Y-%j", None),
    r"\d{4}-\d\d?": ("%Y-%m", None),
}


class Times(NamedTuple):
    stamps: Ints
    calendar: str = STANDARD
    zone: int | None = None
    by_day: bool = False  # no time of day is given
    by_month: bool = False
    ends: bool = False  # hours are counted from 1 to 24


def has_dates(names: list[str]) -> bool:
    def has(some: tuple[str, ...]) -> bool:
        return not set(some).isdisjoint(names)

    return has(DATE_NAMES) or (has(YEAR) and has((*_MONTH, *_DAY, *_DAY_OF_YEAR)))


def date_columns(table: Table, form: Format, wanted: ReadRequest) -> tuple[Column, list[Column]]:
    """One column of dates with their times, and the columns that it was made from."""
    parts = [column for name in form.date if (column := table.find(name))]
    dated = [c for c in table.columns if all(looks_like_date(c.cells[row]) for row in (0, -1))]
    dates, parts = (_joined(parts), parts) if parts else _by_name(table, dated, wanted)
    repeats = len(set(dates.cells)) < len(dates.cells)
    clock = table.find(*form.clock or (*_CLOCK, *_OTHER_CLOCK * repeats))
    others = [column for column in dated if all(column is not part for part in parts)]
    for other in [] if form.date else others:
        same_days = all(map(str.startswith, other.cells, dates.cells))
        if same_days and (repeats or other is clock):  # it adds the time of day
            return other, [*parts, other]
        differ = any(
            x and not x.startswith(y) for x, y in zip(other.cells, dates.cells, strict=True)
        )
        if differ and (other.name in DATE_NAMES or _STARTS.search(other.name)):
            wanted.remarks.warn(
                f"{table.path.name} has two columns of dates that differ. {parts[0].heading} is "
                f"read, not {other.heading}. List the wrong one under forcing, as ignore."
            )
    if clock is None or any(clock is column for column in (*parts, *dated)):
        return dates, parts
    minute = table.find("minute", "minutes", "min") if ":" not in clock.cells[0] else None
    minutes = minute.cells if minute else ["0"] * len(clock.cells)
    times = map(_time_of_day, clock.cells, minutes, [max(map(len, clock.cells))] * len(minutes))
    cells = [f"{day} {time}" for day, time in zip(dates.cells, times, strict=True)]
    return replace(dates, cells=cells), [*parts, clock, *filter(None, [minute])]


def _by_name(table: Table, dated: list[Column], wanted: ReadRequest) -> tuple[Column, list[Column]]:
    year, month, day = (table.find(*names) for names in (YEAR, _MONTH, _DAY))
    if main := table.find(*DATE_NAMES[:-1]):
        return main, [main]
    if year and month and day:
        return _joined([year, month, day]), [year, month, day]
    if (main := table.find("time")) and not (year and main not in dated):
        return main, [main]
    if year and not dated and (nth := table.find(*_DAY_OF_YEAR) or day):
        days = replace(nth, cells=[_whole(cell).zfill(3) for cell in nth.cells])
        return _joined([year, days]), [year, nth]
    if year and month and not dated:
        return _joined([year, month]), [year, month]
    starts = [column for column in dated if _STARTS.search(column.name)]
    if len({tuple(column.cells) for column in dated}) > 1 and len(starts) != 1:
        raise PulseError(
            f"{table.path}: {listing(c.heading for c in dated)} are all dates. Call the right one "
            "date, or list the others under forcing, as ignore."
        )
    main = (starts or dated or table.columns)[0]
    if main.heading:
        wanted.remarks.note(f"The dates of {table.path.name} are read from {main.heading}.")
    return main, [main]


def _joined(parts: list[Column]) -> Column:
    rows = zip(*(column.cells for column in parts), strict=True)
    return replace(parts[0], cells=["-".join(map(_whole, row)) for row in rows])


def _whole(cell: str) -> str:
    return plain if cell.endswith("0") and (plain := respelled(cell)).isdigit() else cell


def _time_of_day(hour: str, minute: str, width: int) -> str:
    if ":" in hour:
        return hour
    if width > 2 and hour.isdigit():  # as in 600 and 1830
        return f"{int(hour) // 100}:{hour.zfill(2)[-2:]}"
    return f"{hour.removesuffix('.0')}:{minute.zfill(2)}"


def read_times(table: Table, dates: Column, form: Format, wanted: ReadRequest) -> Times:
    layout, cells, name = wanted.options.date_format, dates.cells, table.path.name
    if not layout and form.short_years and re.fullmatch(r"\d{6}", cells[0]):
        layout = SHORT_COMPACT
    for pattern, (known, words) in _LAYOUTS.items():
        if not layout and all(re.fullmatch(pattern, cell) for cell in cells):
            layout = known
            if words:
                wanted.remarks.note(f"The dates of {name} are read as {words}.")
    by_day = layout != "excel" and not any(
        ":" in cell or (len(cell) > 9 and cell.isdigit()) for cell in cells
    )
    try:
        if (stamps := _of_360_days(cells, wanted.options.calendar)) is not None:
            wanted.remarks.note(f"The dates of {name} are read in the calendar 360_day.")
            return Times(stamps, "360_day", by_day=by_day)
        moments = parse_times(cells, layout)
    except DateError as error:
        raise table.error(dates, error.row, f"{error}, or set date_format.") from None
    if layout and "%y" in layout:
        years = f"{min(moments).year} to {max(moments).year}"
        wanted.remarks.note(f"The two-digit years of {name} are read as {years}.")
    stamps = np.fromiter(map(to_seconds, moments), np.int64)
    zones = {utc_offset(cell) for cell in cells[:: max(1, len(cells) // 50)]} - {None}
    ends = " 24:00" in "".join(cells) and not re.search(r"[T ]0?0:00", "\n".join(cells))
    ends = ends and bool((stamps % DAY).any())
    return Times(stamps, STANDARD, min(zones, default=None), by_day, layout == "%Y-%m", ends)  # type: ignore[type-var]


def _of_360_days(cells: list[str], calendar: str | None) -> Ints | None:
    """Where the dates have a 30 February and no 31st, or are said to be of that calendar."""
    if calendar != "360_day" and not re.search(r"^\d{4}\D?0?2\D?30\b", "\n".join(cells), re.M):
        return None
    dates = [date for cell in cells if (date := _YEAR_FIRST.fullmatch(cell))]
    if len(dates) < len(cells) or not all(0 < int(date[4]) <= 30 for date in dates):
        return None
    months = parse_times([f"{date[1]}-{date[3]}-1{date[5] or ''}" for date in dates])
    days = np.array([int(date[4]) - 1 for date in dates])
    return np.array([to_seconds(month, "360_day") for month in months]) + days * DAY
