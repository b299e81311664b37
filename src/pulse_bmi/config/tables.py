"""Subbasins, elevation bands and dated changes from tables, in the form they have inline."""

import math
import re
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from pulse_bmi.errors import PulseError, Remarks, suggestion
from pulse_bmi.models import settings_elsewhere
from pulse_bmi.origins import Origin
from pulse_bmi.structure.base import Structure
from pulse_bmi.text.columns import SUMMARY, Column, Table, is_blank
from pulse_bmi.text.dates import DateError, parse_moments
from pulse_bmi.text.numbers import read_numbers
from pulse_bmi.text.table import read_table
from pulse_bmi.text.units import conversion
from pulse_bmi.variables import Role, Variable
from . import hydrobasins, hype
from .forcing_schema import STATION_KEYS
from .schema import Band, Subbasin

Entry = dict[str, Any]  # a row, as the nested mapping that it would be in YAML

_TEXT = ("id", "name", "downstream", "bands", "date", "until", "subbasin")
_SPELLED_OUT = {"longitude": "lon", "latitude": "lat"}
_CORRECTIONS = {"p": "pfejk", "t": "tfejk"}
_UNITS = {"area": "km2", "elevation": "m", "lag": "d"}
_UNITS |= dict.fromkeys(("lon", "lat", "aspect"), "degree")
_SECTIONS = {Role.PARAMETER: "parameters", Role.STATE: "initial_state"}
# Other programs' tables, by the column of their ids.
_FOREIGN = {"subid": hype.subbasins_of, "hybas_id": hydrobasins.subbasins_of}
_NO_LINK = ("0", "-1", "-999", "-9999", "outlet")  # unless a subbasin is called so
# Headings that other tables have for the keys whose absence would change the results.
_OTHER_HEADINGS = {
    "downstream": r"(next|main)_?down|down(stream)?_?(id|sub\w*)?|to(_?id)?"
    r"|flows?_?to|drains?_to|ds_id",
    "elevation": r"(mean_)?(elev\w*|alt|altitude|height|z|höhe|hoehe|höjd)(_mean|_avg)?",
    "forest": r"(frac\w*_)?(forest|wood\w*|wald|skog)(_\w+)?",
    "lake": r"(frac\w*_)?(lakes?|sjö)(_(frac\w*|perc\w*|pc|share))?",
}


class _Target(NamedTuple):
    """A column, the keys under which its cells go, and the unit that they are converted to."""

    column: Column
    keys: list[str]
    unit: str


def read_subbasins(
    path: Origin, structure: Structure, remarks: Remarks
) -> tuple[list[Entry], Table]:
    """Return an entry per row. Further columns are parameters, states or station weights."""
    ids = ("id", *_FOREIGN)
    table = read_table(
        path, lambda n: not set(n).isdisjoint(ids), "the columns id and area", remarks.notes
    )
    for key in (*ids, "downstream", "next_down"):  # pandas writes 2044.0 in a column with blanks
        column = table.find(key)
        if column and all(re.fullmatch(r"-?\d+\.0", x) or is_blank(x) for x in column.cells):
            column.cells = [cell.removesuffix(".0") for cell in column.cells]
    _drop_total(table, remarks)
    if not table.find("id"):
        read = next(read for key, read in _FOREIGN.items() if table.find(key))
        return read(table, remarks), table
    for column in table.columns:
        column.name = _SPELLED_OUT.get(column.name, column.name)
    fields = [
        name for name in Subbasin.model_fields if name not in ("stations", *_SECTIONS.values())
    ]
    settings = _settings(structure, table, *_SECTIONS)
    targets = []
    for column in table.columns:
        name, label = column.name, column.label
        if name in fields and not label:
            targets.append(_Target(column, [name], _UNITS.get(name, "1")))
        elif name in settings:
            keys = [_SECTIONS[settings[name].role], name, *([label] if label else [])]
            targets.append(_Target(column, keys, settings[name].units))
        elif name in STATION_KEYS and label:
            targets.append(_Target(column, ["stations", name, label], "1"))
        else:
            _report_unused(table, column, [*fields, *settings], remarks)

    entries = _entries(table, targets)
    known = {entry.get("id") for entry in entries}
    for entry in entries:
        if "bands" in entry and isinstance(path, Path):
            entry["bands"] = path.absolute().parent / entry["bands"]
        if (link := entry.get("downstream", "")) not in known and link.lower() in _NO_LINK:
            del entry["downstream"]
    return entries, table


def _drop_total(table: Table, remarks: Remarks) -> None:
    """Leave out a spreadsheet's row of sums, or warn of a row that looks like one."""
    ids, area = table.find("id", *_FOREIGN), table.find("area", "sub_area")
    links = table.find("downstream")
    if not (ids and area) or len(ids.cells) < 2:
        return
    targets = links.cells if links else [""] * len(ids.cells)
    rows = [row for row, id in enumerate(ids.cells) if SUMMARY.fullmatch(id) or not id]
    for row in reversed(rows or [len(ids.cells) - 1]):
        if not is_blank(targets[row]) or (ids.cells[row] and ids.cells[row] in targets):
            continue
        areas = read_numbers(table, [area])[0]
        is_sum = math.isclose(2 * areas[row], areas.sum(), rel_tol=0.002)
        if rows and is_sum:
            remarks.note(
                f"{table.place(row)}: {ids.cells[row] or 'it'} is a row of sums, and is left out."
            )
            table.keep([other for other in range(len(ids.cells)) if other != row])
            return
        if rows or (is_sum and len(areas) > 2 and not all(map(is_blank, targets))):
            remarks.warn(
                f"{table.place(row)}: {ids.cells[row]} is taken for a subbasin, but looks like a "
                "row of sums. If it is, delete it."
            )


def read_changes(path: Origin, structure: Structure, remarks: Remarks) -> tuple[list[Entry], Table]:
    """Return an entry per row. P and T are the corrections, as in the original's UD.DAT."""
    dated = ("date", "datum", "time")
    expected = "a date column and what changes, as in date,pfejk,tfejk"
    table = read_table(
        path, lambda names: any(name in names for name in dated), expected, remarks.notes
    )
    known = _settings(structure, table, Role.FORCING, *_SECTIONS)
    targets = []
    for column in table.columns:
        name = "date" if column.name in dated else _CORRECTIONS.get(column.name, column.name)
        column.name = name
        if name in ("date", "until", "subbasin"):
            targets.append(_Target(column, [name], ""))
        elif name in known:
            keys = [name, *([column.label] if column.label else [])]
            targets.append(_Target(column, keys, known[name].units))
        else:
            _report_unused(table, column, ["until", "subbasin", *known], remarks)
    entries = _entries(table, targets)
    for key in ("date", "until"):
        rows = [row for row, entry in enumerate(entries) if key in entry]
        try:
            moments = parse_moments([entries[row][key] for row in rows])
        except DateError as error:
            raise PulseError(f"{table.place(rows[error.row])}: {error}.") from None
        for row, moment in zip(rows, moments, strict=True):
            entries[row][key] = moment
    return entries, table


def read_bands(path: Origin, remarks: Remarks) -> dict[str | None, tuple[list[Entry], Table]]:
    """Return the bands by subbasin if a column names several, and else all under None."""
    expected = "the columns elevation and area or fraction"
    table = read_table(path, lambda names: "elevation" in names, expected, remarks.notes)
    columns = [column for column in table.columns if column.name in Band.model_fields]
    for column in table.columns:
        if column.name not in (*Band.model_fields, "id", "name", "band", "subbasin"):
            _report_unused(table, column, list(Band.model_fields), remarks)
    entries = _entries(table, [_Target(c, [c.name], _UNITS.get(c.name, "1")) for c in columns])
    rows: dict[str | None, list[int]] = {}
    ids = table.find("subbasin")
    for row, id in enumerate(ids.cells if ids else ()):
        rows.setdefault(id, []).append(row)
    if len(rows) < 2 or "" in rows:
        return {None: (entries, table)}
    return {
        id: ([entries[row] for row in some], replace(table, lines=[table.lines[r] for r in some]))
        for id, some in rows.items()
    }


def _settings(structure: Structure, table: Table, *roles: Role) -> dict[str, Variable]:
    """Return the variables that a column may set, and other structures' that the table has."""
    settings = {n: v for v in structure.with_role(*roles) for n in (v.name, *v.synonyms)}
    others = {column.name for column in table.columns} - {*settings, *Subbasin.model_fields, *_TEXT}
    for name in others:
        for variable in settings_elsewhere().get(name, ()):
            if variable.role in roles:
                settings[name] = variable
    return settings


def _report_unused(table: Table, column: Column, known: list[str], remarks: Remarks) -> None:
    """Note a column that is not used, or refuse it if it is a typo for one that is missing."""
    absent = [name for name in known if not table.find(name)]
    text = f"The column {column.heading!r} of {table.path.name} is not used."
    meant = [key for key in absent if re.fullmatch(_OTHER_HEADINGS.get(key, "(?!)"), column.name)]
    near = get_close_matches(column.name, absent, cutoff=0.7)
    if any(_is_typo(column.name, name) for name in near):
        hint = suggestion(column.name, absent)
        raise PulseError(f"{table.path}: unknown column {column.heading!r}. {hint}")
    if meant:
        remarks.warn(f"{text} If it is the {meant[0]}, call it so.")
    elif column.heading:
        remarks.note(text)


def _is_typo(typed: str, name: str) -> bool:
    """Return whether one letter after the first is added, dropped, changed or swapped."""
    same = sum(typed[:n] == name[:n] for n in range(1, min(len(typed), len(name)) + 1))
    a, b = typed[same:], name[same:]
    return same > 0 and (a[1:] in (b, b[1:]) or a == b[1:] or a == b[1::-1] + b[2:])


def _entries(table: Table, targets: list[_Target]) -> list[Entry]:
    """Put each column's cells under its keys, converted to its unit. Blanks are left out."""
    numbers = iter(read_numbers(table, [c for c, _, _ in targets if c.name not in _TEXT]))
    entries: list[Entry] = [{} for _ in table.lines]
    for column, keys, unit in targets:
        values: list[object]
        if column.name in _TEXT:
            is_id = column.name in ("id", "subbasin")
            values = [
                cell if cell and (is_id or not is_blank(cell)) else None for cell in column.cells
            ]
        else:
            convert = conversion(column.unit or unit, unit)
            if convert is None:
                raise PulseError(
                    f"{table.path}, column {column.heading}: cannot convert {column.unit!r} "
                    f"to {unit}. Give the values in {unit}, under the heading "
                    f"{column.title} [{unit}]."
                )
            values = [None if math.isnan(x) else x for x in convert(next(numbers)).tolist()]
        for row, (entry, value) in enumerate(zip(entries, values, strict=True)):
            if value is None:
                continue
            for key in keys[:-1]:
                entry = entry.setdefault(key, {}) if isinstance(entry, dict) else entry
            if not isinstance(entry, dict) or keys[-1] in entry:
                raise table.error(column, row, f"another column gives {column.name} too. Keep one.")
            entry[keys[-1]] = value
    return entries
