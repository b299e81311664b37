"""Subbasins from HYPE's GeoData.txt and the GeoClass.txt beside it."""

import re
from pathlib import Path

import numpy as np

from pulse_bmi.errors import PulseError, Remarks, listing
from pulse_bmi.text.columns import Table
from pulse_bmi.text.files import read_text
from pulse_bmi.text.numbers import read_numbers

_LAKE_CLASSES = ("1", "2")  # HYPE's special classes for outlet lakes and internal lakes
_COPIED = {"elev_mean": "elevation", "latitude": "lat", "longitude": "lon"}


def subbasins_of(table: Table, remarks: Remarks) -> list[dict[str, object]]:
    """Return an entry for each row, with HYPE's classes summed to lake and forest."""
    lake_columns, forest_columns = _classes(table)
    ids, links = table.find("subid"), table.find("maindown")
    wanted = ("area", "lake_depth", *_COPIED, *lake_columns, *forest_columns)
    columns = [column for column in table.columns if column.name in wanted]
    numbers = dict(zip((c.name for c in columns), read_numbers(table, columns), strict=True))
    if not ids or not links or "area" not in numbers:
        raise PulseError(f"{table.path}: needs the columns SUBID, MAINDOWN and AREA.")

    def share(names: list[str]) -> np.ndarray:
        return sum((numbers[name] for name in names if name in numbers), np.zeros(len(table.lines)))

    by_key = {"area": numbers["area"] / 1e6}
    by_key |= {"lake": share(lake_columns), "forest": share(forest_columns)}
    by_key |= {key: numbers[name] for name, key in _COPIED.items() if name in numbers}
    known, entries = set(ids.cells), []
    for row, (id, link) in enumerate(zip(ids.cells, links.cells, strict=True)):
        entry: dict[str, object] = {"id": id, "downstream": link if link in known else None}
        entry |= {key: float(values[row]) for key, values in by_key.items()}
        if "lake_depth" in numbers and numbers["lake_depth"][row] > 0:
            entry["parameters"] = {"zlake": 1000 * float(numbers["lake_depth"][row])}
        entries.append(entry)
    others = [c.heading for c in table.columns if c.name not in (*wanted, "subid", "maindown")]
    note = (
        f"{table.path.name} is read as HYPE's. A subbasin's lakes become one at its outlet, and "
        f"its forest is {', '.join(forest_columns).upper() or 'none'}."
    )
    remarks.note(f"{note} Not used: {listing(others, most=40)}." if others else note)
    return entries


def _classes(table: Table) -> tuple[list[str], list[str]]:
    """Return the columns of lakes, and of the land uses that GeoClass.txt calls forest."""
    geodata = table.path
    folder = geodata.parent if isinstance(geodata, Path) else Path()
    beside = (p for p in folder.iterdir() if p.name.lower() == "geoclass.txt")
    if (path := next(beside, None)) is None:
        raise PulseError(f"{geodata}: GeoClass.txt, which tells lakes from land, is not beside it.")
    table.companions.append(path)
    lines = read_text(path, 10, []).split("\n")
    legend = " ".join(line for line in lines if re.match(r"!\s*land", line, re.IGNORECASE))
    forests = re.findall(r"(\d+) ?= ?[^;,=]{0,60}(?:forest|skog)", legend, re.IGNORECASE)
    rows = [row for line in lines if (row := line.split()) and row[0].isdigit()]
    if not rows or min(map(len, rows)) < 8:
        raise PulseError(f"{path}: expected a line of at least eight numbers for each class.")
    lakes = [f"slc_{row[0]}" for row in rows if row[7] in _LAKE_CLASSES]
    return lakes, [f"slc_{r[0]}" for r in rows if r[1] in forests and r[7] not in _LAKE_CLASSES]
