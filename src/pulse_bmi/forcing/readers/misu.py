"""The original's PHMISU.DAT and its like: a line per year, with a number for each month."""

from datetime import date

import numpy as np

from pulse_bmi.clock import DAY, STANDARD, to_seconds
from pulse_bmi.errors import PulseError
from pulse_bmi.forcing.axis import TimeAxis
from pulse_bmi.forcing.series import Series, from_array
from pulse_bmi.origins import Origin
from .lines import data_lines
from .request import Candidate, ReadRequest

ENDING = "MISU.DAT"  # what precedes it names the substance


def read_misu(path: Origin, notes: list[str]) -> dict[date, float | None]:
    """Each month's value, under its first day."""
    months: dict[date, float | None] = {}
    for line in data_lines(path, notes):
        year = line.day(f"{line.words[0]}0101").year
        if date(year, 1, 1) in months:
            raise line.error(f"{year} occurs twice. Keep one.")
        for month, value in enumerate(line.values(line.words[1:], 12), start=1):
            months[date(year, month, 1)] = None if value <= -99 else value
    return dict(sorted(months.items()))


def read_series(path: Origin, wanted: ReadRequest) -> list[Candidate] | None:
    """None if this is not such a file."""
    if not (wanted.sparse and path.name.upper().endswith(ENDING)):
        return None
    name = path.name[: -len(ENDING)]
    wanted.ledger.meet(path, name)
    if not (match := wanted.match(name)):
        return []
    if not (months := read_misu(path, wanted.remarks.notes)):
        raise PulseError(f"{path}: has no line with a year and twelve numbers.")
    axis = TimeAxis(np.array([to_seconds(month) for month in months]), DAY, STANDARD)
    values = np.array(list(months.values()), dtype=float).reshape(-1, 1)
    series = Series(path, name, match[0], axis, from_array(values))
    return [Candidate(path, name, *match, series, (name,))]
