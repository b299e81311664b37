"""The original's PTQ.DAT.

A line holds a station number, the date as YYMMDD, and then for precipitation, temperature and
discharge a count of stations with that many whole numbers.
"""

import re
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from pulse_bmi.clock import DAY, to_seconds
from pulse_bmi.errors import PulseError
from pulse_bmi.forcing.axis import time_axis
from pulse_bmi.forcing.series import Series, from_array
from pulse_bmi.origins import Origin
from pulse_bmi.text.dates import SHORT_COMPACT, DateError, parse_times
from pulse_bmi.text.files import read_text, unended
from pulse_bmi.variables import Floats
from .request import SHORT_NAME, Candidate, ReadRequest

MISSING = -9999
# The thesis gives Q in two ways: as mm/d times 1000 with its sample, as l/s times 100 in its list
# of variables. The sample's numbers fit the first.
Q_UNITS = {"mm/d": "1e-3 mm d-1", "l/s": "1e-2 L s-1"}
_QUANTITIES = ("pr", "tas", "qobs")
_MOST_STATIONS = 100


@dataclass(frozen=True)
class Ptq:
    days: list[date]
    lines: list[int]
    # (day, station) as the file has them: P and T in tenths. NaN where missing.
    values: dict[str, Floats]


def _is_ptq(path: Origin, encoding: str | None) -> bool:
    first = read_text(path, 100, [], encoding, most=4000).lstrip().split("\n")[0]
    fits = re.fullmatch(r"\d{1,6}\s+\d{3,8}\s+\d\d?(\s+-?\d+){4,}\s*", first)
    return bool(fits and (path.name.lower().endswith(".dat") or _groups(first.split())))


def legacy_dates(path: Origin, cells: list[str], lines: list[int]) -> list[date]:
    """Dates as YYMMDD, where Fortran may have dropped the leading zeros."""
    try:
        if all(len(cell) == 8 for cell in cells):
            return [moment.date() for moment in parse_times(cells)]
        return [moment.date() for moment in parse_times([c.zfill(6) for c in cells], SHORT_COMPACT)]
    except DateError as error:
        cell = cells[error.row][:20]
        raise PulseError(
            f"{path}, line {lines[error.row]}: {cell!r} is not a date as YYMMDD."
        ) from None


def read_ptq(path: Origin, notes: list[str]) -> Ptq:
    cells, lines = [], []
    rows: list[list[list[int]]] = []
    text = read_text(path, 100, notes)
    if not text.rstrip(" ").endswith("\n"):
        notes.append(unended(path))
    for number, line in enumerate(text.split("\n"), start=1):
        words = line.replace(",", " ").split()
        if not words or (not rows and not words[0].isdigit()):
            continue
        groups = _groups(words)
        if groups is None:
            raise PulseError(
                f"{path}, line {number}: expected whole numbers: station, date, and for each of "
                "P, T and Q a count and that many values."
            )
        cells.append(words[1])
        lines.append(number)
        rows.append(groups)
    if not rows:
        raise PulseError(f"{path}: has no data. It must be text, not the machine format.")

    values = {}
    for index, name in enumerate(_QUANTITIES):
        values[name] = table = np.full((len(rows), max(len(row[index]) for row in rows)), np.nan)
        for day, row in enumerate(rows):
            table[day, : len(row[index])] = row[index]
        table[table == MISSING] = np.nan
    days = legacy_dates(path, cells, lines)
    notes.append(f"The years of {path.name} are read as {days[0].year} to {days[-1].year}.")
    return Ptq(days, lines, values)


def _groups(words: list[str]) -> list[list[int]] | None:
    if not all(re.fullmatch(r"[-+]?[0-9]{1,12}", word) for word in words):
        return None
    rest, groups = [int(word) for word in words[2:]], []
    for _ in _QUANTITIES:
        if not rest or not 0 <= rest[0] < min(len(rest), _MOST_STATIONS):
            return None
        groups.append(rest[1 : rest[0] + 1])
        rest = rest[rest[0] + 1 :]
    return None if rest else groups


def read_series(path: Origin, wanted: ReadRequest) -> list[Candidate] | None:
    """Stations are called 1, 2 and so on. A lone one with values serves every subbasin."""
    if not _is_ptq(path, wanted.options.encoding):
        return None
    ptq = read_ptq(path, wanted.remarks.notes)
    stamps = np.array([to_seconds(day) for day in ptq.days])
    axis = time_axis(stamps, lambda row: f"{path}, line {ptq.lines[row]}", DAY)

    axis, found = replace(axis, guessed=False), []
    for name, values in ptq.values.items():
        used = np.flatnonzero(~np.isnan(values).all(axis=0))
        if len(used):
            wanted.ledger.meet(path, name)
        if len(used) and wanted.match(name):
            labels = tuple(str(station + 1) for station in used) if len(used) > 1 else None
            units = {"pr": "mm", "tas": "degC"}.get(name)
            read = from_array(values[:, used] / (10 if units else 1))
            series = Series(path, name, name, axis, read, units, Q_UNITS["mm/d"], labels)
            found.append(Candidate(path, name, name, SHORT_NAME, series, (name,)))
    return found
