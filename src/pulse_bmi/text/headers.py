"""Finding where a table begins, under any title lines."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from .columns import Column, column_of
from .dates import looks_like_date

TITLE_LINES = 1000  # how far down the header may stand
_LIMIT_COLUMNS = 100_000
_SEPARATORS = (",", ";", "\t", "|")


class Header(NamedTuple):
    """The line after which a table's rows begin, and how they are split into columns."""

    line: int  # the last before the data, from 0
    separator: str
    columns: list[Column]


def find_header(lines: list[str], is_header: Callable[[list[str]], bool]) -> Header | None:
    """Return the first line whose column names satisfy `is_header`."""
    for number, separator, cells in _splittings(lines):
        columns = [column_of(cell) for cell in cells]
        if is_header([column.name for column in columns]):
            return Header(number, separator, columns)
    return None


def find_data(lines: list[str], headings: Sequence[str], key: int = 0) -> Header | None:
    """Find where a table without a header begins: at a number or a date in column `key`."""
    rows = [
        (number, separator, cells)
        for number, separator, cells in _splittings(lines)
        if any(cell[:1].isdigit() or looks_like_date(cell) for cell in cells[key : key + 1])
    ]
    whole = [row for row in rows if len(row[2]) == len(headings)]
    dated = [row for row in rows if looks_like_date(row[2][key])]
    if not (whole or dated):
        return None
    number, separator, cells = (whole or dated)[0]
    # Rows above it may be of another width, as when only some have a flag.
    alike = [n for n, s, other in rows if s == separator and _are_alike(other[key], cells[key])]
    return Header(min(number, *alike) - 1, separator, list(map(column_of, headings)))


def first_dated(lines: list[str]) -> tuple[int, int] | None:
    """Return the number and the width of the first line that is a date with numbers."""
    for number, _, cells in _splittings(lines):
        dated = [at for at, cell in enumerate(cells[:3]) if looks_like_date(cell)]
        if dated and any(re.fullmatch(r"[-+]?[\d.,]+", cell) for cell in cells[dated[0] + 1 :]):
            return number, len(cells)
    return None


def _are_alike(one: str, other: str) -> bool:
    """Return whether two cells are both dates, or have their digits in the same places."""
    if looks_like_date(one) and looks_like_date(other):
        return True
    return re.sub(r"\d", "0", one) == re.sub(r"\d", "0", other)


def _splittings(lines: list[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Yield the first lines as (number, separator, cells), once for each separator in them."""
    for number, line in enumerate(lines[:TITLE_LINES]):
        line = line.strip(" ").removeprefix("#")
        # A space separates only where nothing else does: headings have spaces in them.
        unquoted = re.sub(r'"[^"]*"', "", line)
        separators = [s for s in _SEPARATORS if s in unquoted] or [" "]
        for separator in sorted(separators, key=lambda s: (line.count(s), s != ","), reverse=True):
            with suppress(csv.Error):
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
                if 1 < len(cells) <= _LIMIT_COLUMNS:
                    yield number, separator, [cell.strip()[:200] for cell in cells]
