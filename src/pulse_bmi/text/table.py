"""Splitting a text table into named columns. pandas is too slow to import for a coupler."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pulse_bmi.errors import PulseError
from pulse_bmi.text.files import read_text
from pulse_bmi.text.units import split_unit

LIMIT_MB = 100
_TITLE_LINES = 100  # how far down the header may stand
_SEPARATORS = (",", ";", "\t", "|", " ")
_BLANKS = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}


@dataclass
class Column:
    """One column. A heading reads `name`, `name [unit]` or `name:label [unit]`."""

    heading: str
    name: str  # in lower case, with underscores
    label: str | None
    unit: str | None
    cells: list[str]


@dataclass
class Table:
    path: Path
    separator: str
    columns: list[Column]
    lines: list[int]  # of each row in the file, from 1

    def find(self, *names: str) -> Column | None:
        """The column that has the first of these names to occur."""
        return next((c for name in names for c in self.columns if c.name == name), None)

    def error(self, column: Column, row: int, cause: str) -> PulseError:
        return PulseError(f"{self.path}, line {self.lines[row]}, column {column.heading}: {cause}")


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def plain_name(text: str) -> str:
    """A name without its case, spacing and punctuation.

    >>> plain_name(" Mean temp. ")
    'mean_temp'
    """
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


def read_table(
    path: Path, is_header: Callable[[list[str]], bool], expected: str, notes: list[str]
) -> Table:
    """Read the table under the first line whose column names satisfy `is_header`."""
    lines = read_text(path, LIMIT_MB, notes).split("\n")
    found = _find_header(lines, is_header)
    if found is None:
        raise PulseError(f"{path}: no header found. Begin the table with a line naming {expected}.")
    top, separator, columns = found
    table = Table(path, separator, columns, [])
    _read_rows(table, lines[top + 1 :], first_line=top + 2)
    if not table.lines:
        raise PulseError(f"{path}: the table has a header but no rows.")

    table.columns = [column for column in columns if column.heading or any(column.cells)]
    seen = set()
    for column in table.columns:
        if (key := (column.name, column.label, column.unit)) in seen:
            raise PulseError(f"{path}, line {top + 1}: column {column.heading!r} occurs twice.")
        seen.add(key)
    return table


def _find_header(
    lines: list[str], is_header: Callable[[list[str]], bool]
) -> tuple[int, str, list[Column]] | None:
    for number, line in enumerate(lines[:_TITLE_LINES]):
        line = line.strip(" ").removeprefix("#")
        # A space separates only where nothing else does: headings have spaces in them.
        separators = [s for s in _SEPARATORS[:-1] if s in line] or [" "]
        for separator in sorted(separators, key=line.count, reverse=True):
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            except csv.Error:
                continue
            columns = [_column(cell.strip()[:200]) for cell in cells]
            if len(columns) > 1 and is_header([column.name for column in columns]):
                return number, separator, columns
    return None


def _column(heading: str) -> Column:
    rest, unit = split_unit(heading)
    name, _, label = rest.partition(":")
    return Column(heading, plain_name(name), label.strip() or None, unit, [])


def _read_rows(table: Table, lines: list[str], first_line: int) -> None:
    columns, width = table.columns, len(table.columns)
    headings = [column.heading for column in columns]
    reader = csv.reader(
        (line.strip(" ") + "\n" for line in lines),
        delimiter=table.separator,
        skipinitialspace=True,
        strict=True,
    )
    try:
        for row in reader:
            line = first_line + reader.line_num - 1
            cells = [cell.strip() for cell in row]
            is_comment = bool(cells) and cells[0].startswith("#") and not any(cells[1:2])
            if not any(cells) or is_comment or cells == headings:
                continue
            # A short row lacks its last cells, unless spaces separate: then any could be missing.
            if any(cells[width:]) or (len(cells) < width and table.separator == " "):
                raise PulseError(
                    f"{table.path}, line {line}: {len(cells)} cells, but the header has {width}. "
                    "Put quotes around a cell that contains the separator."
                )
            if not table.lines and _is_unit_row(cells):
                for column, cell in zip(columns, cells, strict=False):
                    column.unit = column.unit or (None if is_blank(cell) else cell.strip("[]()"))
                continue
            table.lines.append(line)
            for column, cell in zip(columns, cells + [""] * (width - len(cells)), strict=False):
                column.cells.append(cell)
    except csv.Error as error:
        line = first_line + reader.line_num - 1
        raise PulseError(f"{table.path}, line {line}: {error}. Check the quotes.") from None


def _is_unit_row(cells: list[str]) -> bool:
    has_number = any(re.match(r"[-+.]?\d", cell) for cell in cells)
    has_unit = any(re.match(r"[\[(]|(mm|km|m|ha)(\b|\d)", cell) for cell in cells)
    return not has_number and (has_unit or not cells[0])
