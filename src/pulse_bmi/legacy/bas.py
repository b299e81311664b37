"""BAS.DAT: the period, the choices of a run, the sensitivity plan and the parameter changes."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from pulse_bmi.errors import PulseError
from pulse_bmi.forcing.readers.lines import Line, read_lines

MOST_SUBBASINS = 12
# The choices that matter here: their place among the lines after the title, and their range.
_CHOICES = {
    "subbasins": (3, 1, MOST_SUBBASINS),
    "q_station": (8, 1, 99),
    "run": (9, 0, 4),
    "updating": (10, 0, 1),
    "model": (11, 1, 2),
    "warmup": (14, 0, 99999),
    "ph_in_precipitation": (15, 0, 2),
    "changes": (16, 0, 999),
    "wsteg": (18, 1, 99999),
    "emne": (19, -9, 9),
}
_SETTINGS = 20  # lines, up to the last of those


class SweptParameter(NamedTuple):
    """One axis of the sensitivity plan."""

    line: Line
    parameter: str
    start: float
    step: float
    steps: int
    subbasins: list[int]  # from 1


class ParameterChange(NamedTuple):
    """A parameter's new value from a day on, in some subbasins."""

    line: Line
    day: date
    parameter: str
    value: float
    subbasins: list[int]


@dataclass(frozen=True)
class Bas:
    """The contents of BAS.DAT."""

    name: str
    start: date  # the first simulated day; the file has the day before
    end: date
    choices: dict[str, int]
    sweeps: list[SweptParameter]
    changes: list[ParameterChange]  # all that are listed; only the first choices["changes"] count


def read_bas(path: Path, notes: list[str]) -> Bas:
    lines = read_lines(path, notes)[1:]
    if len(lines) < _SETTINGS:
        raise PulseError(f"{path}: has {len(lines)} lines of settings, but needs {_SETTINGS}.")
    if not (lines[1].starts("start") and lines[18].starts("wsteg")):
        raise lines[1].error("expected the start date here, and WSTEG 17 lines further down.")
    choices = {
        name: lines[row].whole(lines[row].words[-1], low, high, " ".join(lines[row].words[:-1]))
        for name, (row, low, high) in _CHOICES.items()
    }
    before, end = (line.day(line.words[-1]) for line in lines[1:3])
    count, rest = choices["subbasins"], lines[_SETTINGS:]
    heading = next(
        (n for n, line in enumerate(rest) if line.starts("parameter", "change")), len(rest)
    )
    changes = [_change(line, count) for line in rest[heading:] if line.words[0][0].isdigit()]
    if len(changes) < choices["changes"]:
        raise lines[16].error(
            f"announces {choices['changes']} changes, but {len(changes)} are listed."
        )
    return Bas(
        name=" ".join(lines[0].words[2:] or lines[0].words[-1:]),
        start=before + timedelta(days=1),
        end=end,
        choices=choices,
        sweeps=[
            _sweep(line) for line in rest if line.words[0].lower()[1:] == "-led" and line.words[1:]
        ],
        changes=changes,
    )


def _sweep(line: Line) -> SweptParameter:
    name, words = line.labelled(skip=1)
    start, step, _, _ = line.values(words, 4)
    steps = line.whole(words[2], 0, 9999, "the number of steps")
    count = line.whole(words[3], 0, MOST_SUBBASINS, "the number of subbasins")
    line.values(words, 4 + count)
    subbasins = [line.whole(word, 1, MOST_SUBBASINS, "a subbasin") for word in words[4 : 4 + count]]
    return SweptParameter(line, name, start, step, steps, subbasins)


def _change(line: Line, count: int) -> ParameterChange:
    name, words = line.labelled(skip=1)
    marks = "".join(words[1:])
    if len(marks) < count or set(marks) - {"0", "1"}:
        raise line.error("expected a date, a parameter, its value, and a 0 or 1 for each subbasin.")
    subbasins = [number for number, mark in enumerate(marks[:count], start=1) if mark == "1"]
    return ParameterChange(line, line.day(line.words[0]), name, line.value(words[0]), subbasins)
