"""The input files of other models."""

import re
from collections.abc import Mapping
from datetime import timedelta
from pathlib import Path

from pulse_bmi.errors import PulseError, Remarks
from pulse_bmi.forcing.series import Series
from pulse_bmi.origins import Origin
from pulse_bmi.text.dates import parse_times
from pulse_bmi.text.table import read_table
from .record import CELSIUS, FLOW, MM, Format, Meaning

_KEYS = "forckey.txt"


def is_companion(path: Origin) -> bool:
    """Whether it is no series, but is read to explain those beside it."""
    return path.name.lower() == _KEYS


def _by_forckey(series: Series, remarks: Remarks) -> Mapping[str, str]:
    """HYPE's ForcKey.txt says which column each subbasin takes."""
    beside = series.path.parent.iterdir() if isinstance(series.path, Path) else ()
    if not (path := next(filter(is_companion, beside), None)):
        return {}
    table = read_table(path, lambda names: "subid" in names, "SUBID and POBSID", remarks.notes)
    subbasins, columns = table.find("subid"), table.find(f"{series.path.stem.lower()}id")
    if not (subbasins and columns):
        return {}
    remarks.note(f"{path.name} says which column of {series.path.name} a subbasin takes.")
    return dict(zip(subbasins.cells, columns.cells, strict=True))


def _dated(path: Origin, lines: list[str]) -> list[str]:
    """A block of Raven's has its first time, its step in days and its length, and then no dates."""
    rows = [""] * len(lines)
    names: list[str] = []
    units: list[str] = []
    start, step, length, count, top = None, timedelta(0), 0, 0, None

    def error(number: int, cause: str) -> PulseError:
        return PulseError(f"{path}, line {number + 1}: {cause}.")

    for number, line in enumerate(lines):
        words = re.split("[#*]", line)[0].replace(",", " ").split()
        key = words[0].lower() if words else ""
        if key in (":multidata", ":data", ":observationdata"):
            if top is not None:
                raise error(number, "a second block of data. Put each in a file of its own")
            top, names, units = number, words[1:2], words[2:][-1:]
        elif key in (":parameters", ":units"):
            (names if key == ":parameters" else units)[:] = words[1:]
        elif words and key[0] != ":" and top is not None and start is None:
            try:
                start = parse_times([" ".join(words[:2])])[0]
                step, length = timedelta(seconds=round(float(words[2]) * 1440) * 60), int(words[3])
                length = (start + length * step - start) // step  # if its end is a date
            except (ValueError, IndexError, ArithmeticError):
                raise error(number, "expected a date, a time, a step in days and a count") from None
        elif words and key[0] != ":" and start is not None:
            if len(words) != len(names) or (count := count + 1) > length:
                raise error(number, f"expected {length} rows in all, of {len(names)} numbers each")
            rows[number] = ",".join([str(start + (count - 1) * step), *words])
    if top is None or count < length:
        raise error(top or 0, f"the block has {count} of its {length} rows")
    units += [""] * len(names)
    rows[top] = ",".join(["date", *(f"{n} [{u}]" for n, u in zip(names, units, strict=False))])
    return [*rows, ""]


def _hype(stem: str, meaning: Meaning) -> Format:
    return Format("HYPE's", file=stem, ids=meaning, stations=_by_forckey)


FORMATS = (
    Format(
        "Raven's time series",
        {
            "precip|rainfall": Meaning("pr", "mm d-1"),
            "snowfall": Meaning("snowfall", "mm d-1"),
            "temp_(daily_)?ave": Meaning("tas", CELSIUS),
            "temp_(daily_)?min": Meaning("tasmin", CELSIUS),
            "temp_(daily_)?max": Meaning("tasmax", CELSIUS),
            "hydrograph": Meaning("qobs", FLOW),
        },
        mark=r"\s*:(multi|observation)?data\b",
        rewrite=_dated,
        missing=r"-1\.23450*",
    ),
    _hype("pobs", Meaning("pr", MM)),
    _hype("tobs", Meaning("tas", CELSIUS)),
    _hype("qobs", Meaning("qobs", FLOW)),
    Format(  # whose header is free text
        "HBV-light's: date, P, T, Q",
        file="ptq.*",
        headings=("date", "P", "T", "Q"),
        short_years=True,
    ),
)
