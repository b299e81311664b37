"""Time series from a text table: a row per time, or a row per time and subbasin."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pulse_bmi.clock import to_seconds
from pulse_bmi.errors import PulseError
from pulse_bmi.io.series import LABEL_NAMES, Series, TimeAxis, Wanted, time_axis
from pulse_bmi.text.dates import DateError, parse_times
from pulse_bmi.text.numbers import read_numbers
from pulse_bmi.text.table import Column, Table, read_table
from pulse_bmi.variables import Floats, Ints

MISSING_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999)
_DATE_NAMES = ("date", "datum", "dates", "datetime", "date_time", "timestamp", "time")
_DATE_PARTS = ("year", "month", "day")
_LIMIT_VALUES = 50_000_000  # times by subbasins


def read_csv(path: Path, wanted: Wanted, notes: list[str]) -> tuple[list[Series], list[str]]:
    """The series that are recognised, and the names of the columns that are not."""

    def is_header(names: list[str]) -> bool:
        dated = set(_DATE_NAMES) & set(names) or set(_DATE_PARTS) <= set(names) or not names[0]
        return bool(dated) and any(name in wanted.names for name in names)

    table = read_table(path, is_header, "a date column and the series, as in date,pr,tas", notes)
    dates, date_columns = _dates(table)
    try:
        stamps = np.array([to_seconds(moment) for moment in parse_times(dates.cells)])
    except DateError as error:
        raise table.error(dates, error.row, f"{error}.") from None
    label_column = table.find(*LABEL_NAMES)
    axis, labels, cells = _arrange(table, stamps, label_column, wanted.step)

    columns = [column for column in table.columns if column.name in wanted.names]
    groups: dict[tuple[str, str | None, bool], list[tuple[Column, Floats]]] = {}
    for column, values in zip(columns, read_numbers(table, columns), strict=True):
        if column.label and label_column:
            raise table.error(column, 0, f"it names a station, and so does {label_column.heading}.")
        spread = np.full((len(axis.starts), len(labels or [0])), np.nan)
        spread.flat[cells] = np.where(np.isin(values, MISSING_CODES), np.nan, values)
        groups.setdefault((column.name, column.unit, not column.label), []).append((column, spread))

    used = [*columns, *date_columns, label_column]
    unused = [c.heading for c in table.columns if all(c is not other for other in used)]
    return [_series(path, group, labels, axis, wanted) for group in groups.values()], unused


def _dates(table: Table) -> tuple[Column, list[Column]]:
    """One column of dates with their times, and the columns that it was made from."""
    if main := table.find(*_DATE_NAMES[:-1]):
        parts = [main]
    elif all(found := [table.find(name) for name in _DATE_PARTS]):
        parts = [column for column in found if column]
    else:
        main = table.find("time") or table.columns[0]
        return main, [main]
    cells = ["-".join(row) for row in zip(*(column.cells for column in parts), strict=True)]
    if clock := table.find("time", "hour"):
        times = (time if ":" in time else f"{time}:00" for time in clock.cells)
        cells = [f"{day} {time}" for day, time in zip(cells, times, strict=True)]
        parts.append(clock)
    return replace(parts[0], cells=cells), parts


def _arrange(
    table: Table, stamps: Ints, label_column: Column | None, lone_step: int
) -> tuple[TimeAxis, tuple[str, ...] | None, Ints]:
    """The times, the labels, and each row's place in a flattened (time, label) array."""
    times, first_rows, cells = np.unique(stamps, return_index=True, return_inverse=True)
    labels = None
    if label_column:
        places = {label: place for place, label in enumerate(dict.fromkeys(label_column.cells))}
        labels = tuple(places)
        if len(times) * len(labels) > _LIMIT_VALUES:
            raise PulseError(
                f"{table.path}: {len(times)} times by {len(labels)} values of "
                f"{label_column.heading} is over the limit of {_LIMIT_VALUES:,}. Use NetCDF."
            )
        cells = cells * len(labels) + np.array([places[label] for label in label_column.cells])

    ranked = np.argsort(cells, kind="stable")
    if len(repeats := np.flatnonzero(np.diff(cells[ranked]) == 0)):
        first, second = ranked[repeats[0] : repeats[0] + 2]
        when = np.datetime64(int(stamps[second]), "s").item()
        raise PulseError(
            f"{table.path}, line {table.lines[second]}: the time {when:%Y-%m-%d %H:%M} occurs "
            f"twice, also on line {table.lines[first]}. Keep one row."
        )

    def where(row: int) -> str:
        return f"{table.path}, line {table.lines[first_rows[row]]}"

    return time_axis(times, where, lone_step), labels, cells


def _series(
    path: Path,
    group: list[tuple[Column, Floats]],
    labels: tuple[str, ...] | None,
    axis: TimeAxis,
    wanted: Wanted,
) -> Series:
    column = group[0][0]
    values = np.hstack([spread for _, spread in group])
    if column.label:
        labels = tuple(str(member.label) for member, _ in group)
    quantity, rank = wanted.names[column.name]

    def read(first: int, stop: int, columns: Ints) -> Floats:
        return values[first:stop, columns]

    name = column.heading.partition(":")[0]
    return Series(path, name, quantity, rank, column.unit, False, labels, axis, read)
