"""A table as columns of text. pandas is too slow to import for a coupler."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pulse_bmi.errors import PulseError
from pulse_bmi.origins import InMemory, Origin
from .units import split_unit

FRAME = "the DataFrame"  # how a DataFrame's name in messages begins
SUMMARY = re.compile(  # what a spreadsheet calls a row of sums
    r"(grand |sub)?(total[ets]?|totaal|sum(me|ma|a)?|som(me)?|gesamt|mean|average|mittel|medel):?",
    re.IGNORECASE,
)
_BLANKS = {"", "-", "na", "n/a", "#n/a", "<na>", "nan", "null", "none"}


@dataclass
class Column:
    """One column. A heading reads `name`, `name [unit]` or `name:label [unit]`."""

    heading: str
    title: str  # the heading without its unit
    name: str  # in lower case, with underscores
    label: str | None
    unit: str | None
    cells: list[str]


@dataclass
class Table:
    """A table's columns, with the line of each row for messages."""

    path: Origin
    separator: str
    columns: list[Column]
    lines: list[int]  # of each row in the file, from 1
    decimal: str | None = None
    companions: list[Path] = field(default_factory=list)  # files that were read to explain it
    sheet: str | None = None

    def find(self, *names: str) -> Column | None:
        """Return the column that has the first of these names to occur."""
        return next((c for name in names for c in self.columns if c.name == name), None)

    def line(self, row: int) -> str:
        """Return where a row stands. A DataFrame's rows count from 0, as with `iloc`."""
        is_frame = isinstance(self.path, InMemory) and self.path.name.startswith(FRAME)
        return f"row {self.lines[row] - 2}" if is_frame else f"line {self.lines[row]}"

    def place(self, row: int) -> str:
        return f"{self.path}, {f'sheet {self.sheet}, ' if self.sheet else ''}{self.line(row)}"

    def error(self, column: Column, row: int, cause: str) -> PulseError:
        return PulseError(f"{self.place(row)}, column {column.heading}: {cause}")

    def keep(self, rows: Sequence[int]) -> None:
        """Drop all rows but these."""
        self.lines = [self.lines[row] for row in rows]
        for column in self.columns:
            column.cells = [column.cells[row] for row in rows]

    def refuse_repeats(self, columns: Sequence[Column]) -> None:
        seen = set()
        for column in columns:
            if (key := (column.name or column.heading, column.label, column.unit)) in seen:
                raise PulseError(f"{self.path}: column {column.heading!r} occurs twice.")
            seen.add(key)


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def plain_name(text: str) -> str:
    """Return a name without its case, spacing and punctuation.

    >>> plain_name(" Mean temp. ")
    'mean_temp'
    """
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


def column_of(heading: str) -> Column:
    """Return an empty column, with its heading taken apart."""
    title, unit = split_unit(heading)
    name, _, label = title.partition(":")
    return Column(heading, title, plain_name(name), label.strip() or None, unit, [])
