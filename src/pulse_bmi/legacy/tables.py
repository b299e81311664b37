"""The original's other files: PAR, TILL, UD and KEM."""

from datetime import date
from pathlib import Path
from typing import TypeVar

from pulse_bmi.errors import PulseError, listing, suggestion
from pulse_bmi.forcing.readers.lines import Line, data_lines, read_lines
from pulse_bmi.forcing.readers.ptq import MISSING

Rows = dict[date, list[float | None]]
Labelled = dict[str, list[float]]  # a number for each subbasin
_Key = TypeVar("_Key")
_Row = TypeVar("_Row")

_PAR_ROWS = (
    *("hyps", "area", "forest%", "open%", "lake%", "palt", "pcalt", "pcorr", "talt", "tcalt"),
    *(f"p {station}" for station in range(1, 11)),
    *(f"t {station}" for station in range(1, 7)),
    *(f"{name} {cover}" for name in ("csf", "cmelt", "icmax") for cover in (1, 2)),
    *("ttprec", "ttmelt", "cfr", "cwh", "spevp", "cphmelt", "pevpic", "fc", "lp/fc", "beta"),
    *("pheqsm", "cphsm", "cflcap", "lzmin", "k0", "k1", "k2", "k3", "uzl", "lzl", "dzl", "maxbas"),
    *("aeqz", "alkmin", "ctz", "lzmax", "zlake", "klake", "elake", "blake", "plake", "kalk"),
    "to subbasin",
)
_MONTHLY, _FOR_ALL = ("pot evp", "clake"), ("pco2", "aeqkorr")
_TILL_ROWS = (
    *(f"{name} {cover}" for name in ("sp", "wc", "phsp", "smdef") for cover in (1, 2)),
    *("lz", "phlz", "wlake", "aeqlake"),
)
# The thesis prints no KEM file. The order is that of EMNE, after pH; the scales are its list's.
KEM_COLUMNS = {
    "ph": 100,
    "conductivity [mS/m]": 1,
    "alkalinity [mg HCO3/l]": 100,  # the thesis says mg/l; bicarbonate is the Swedish custom
    **{
        f"{name} [mg/l]": 100
        for name in "sulfate chloride nitrate calcium magnesium potassium sodium".split()  # noqa: SIM905
    },
}


def read_par(path: Path, subbasins: int, notes: list[str]) -> Labelled:
    """Read PAR.DAT: a number for each subbasin in each row, but twelve in the monthly rows."""
    rows: Labelled = {}
    for line in read_lines(path, notes)[1:]:
        name, words = line.labelled()
        if name in _MONTHLY:
            rows.setdefault(name, []).extend(line.values(words, len(words)))
        elif name in _FOR_ALL:
            _put(rows, name, line.values(words, 1) * subbasins, line)
        elif name in _PAR_ROWS:
            _put(rows, name, line.values(words, subbasins), line)
        elif name == "from subbasin":
            if line.values(words, subbasins) != list(range(1, subbasins + 1)):
                raise line.error("the subbasins must be numbered 1, 2, 3 and so on.")
        elif name not in ("q", "plot nr"):
            raise line.error(f"unknown parameter {name[:40]!r}. {suggestion(name, _PAR_ROWS)}")
    _require(path, rows, (*_MONTHLY, *_PAR_ROWS, *_FOR_ALL))
    for name in _MONTHLY:
        if len(rows[name]) != 12:
            raise PulseError(f"{path}: {name} has {len(rows[name])} values, but needs 12.")
    return rows


def read_till(path: Path, day: date, subbasins: int, notes: list[str]) -> Labelled:
    """Read the state at the end of a day from TILL.DAT, which may hold several days."""
    rows: Labelled = {}
    days: list[date] = []
    for line in read_lines(path, notes):
        if line.starts("start"):
            days.append(line.day(next((word for word in line.words if word.isdigit()), "")))
        elif days and days[-1] == day and days.count(day) == 1:
            name, words = line.labelled()
            if name not in _TILL_ROWS:
                raise line.error(f"unknown state {name[:40]!r}. {suggestion(name, _TILL_ROWS)}")
            _put(rows, name, line.values(words, subbasins), line)
    if day not in days:
        raise PulseError(
            f"{path}: has no state for {day}, the start date in BAS.DAT, but for "
            f"{listing(days) or 'no day'}. Change one of the two."
        )
    _require(path, rows, _TILL_ROWS)
    return rows


def read_ud(path: Path, notes: list[str]) -> Rows:
    """Read the corrections of precipitation and temperature from UD.DAT."""
    rows: Rows = {}
    for line in data_lines(path, notes):
        day = line.day(line.words[0])
        corrections: list[float | None] = [*line.values(line.words[1:], 2)]
        _put(rows, day, corrections, line)
    return rows


def read_kem(path: Path, notes: list[str]) -> Rows:
    """Read the samples of a KEM file. What stands before the date, as the type 80, is skipped."""
    rows: Rows = {}
    for line in data_lines(path, notes):
        if len(line.words) <= len(KEM_COLUMNS):
            raise line.error(f"expected a date and {len(KEM_COLUMNS)} whole numbers.")
        day, *words = line.words[-len(KEM_COLUMNS) - 1 :]
        scaled = zip(line.values(words, len(words)), KEM_COLUMNS.values(), strict=True)
        _put(
            rows, line.day(day), [None if x == MISSING else x / scale for x, scale in scaled], line
        )
    return rows


def _put(rows: dict[_Key, _Row], key: _Key, values: _Row, line: Line) -> None:
    if key in rows:
        raise line.error(f"{key} occurs twice. Keep one.")
    rows[key] = values


def _require(path: Path, rows: Labelled, names: tuple[str, ...]) -> None:
    if missing := [name for name in names if name not in rows]:
        raise PulseError(f"{path}: lacks {listing(missing)}. Is the file whole?")
