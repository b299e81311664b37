"""Splitting the lines of a text file or a sheet into a table."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence

from pulse_bmi.errors import PulseError, listing
from pulse_bmi.origins import GZIP, WORKBOOK, ZIP, NotATable, Origin, kind_of
from .attributes import attribute_lines
from .columns import Column, Table, column_of, is_blank
from .files import read_text, unended
from .headers import TITLE_LINES, Header, find_header
from .workbook import Lines, read_sheets

LIMIT_MB = 100
_LIMIT_CELLS = 50_000_000
_FORMULA = ("=", "+", "-", "@", "\t", "\r")
_MARKED = tuple(f"'{sign}" for sign in _FORMULA)


class NoHeader(NotATable):
    """The text is not the kind of table that was looked for."""


def as_text(cell: str) -> str:
    """Mark a user's text so that a spreadsheet does not run it as a formula."""
    return f"'{cell}" if cell.startswith(_FORMULA) else cell


def read_table(
    path: Origin, is_header: Callable[[list[str]], bool], expected: str, notes: list[str]
) -> Table:
    """Read the first table whose column names satisfy `is_header`."""
    table, others = None, []
    for sheet, lines in sheets_of(path, notes):
        if not table and (header := find_header(lines(TITLE_LINES), is_header)):
            table = table_under(path, sheet, lines(None), header, notes)
        elif any(map(str.strip, lines(10))):
            others.append(sheet)
    if not table:
        raise no_header(path, expected)
    if others:
        notes.append(
            f"Of {path.name}, the sheet {table.sheet} has {expected}. "
            f"Not read for them: {listing(others)}."
        )
    table.refuse_repeats(table.columns)
    return table


def no_header(path: Origin, expected: str) -> NoHeader:
    return NoHeader(f"{path}: no header found. Begin the table with a line naming {expected}.")


def sheets_of(
    path: Origin, notes: list[str], encoding: str | None = None, named: Sequence[str] = ()
) -> Iterator[tuple[str | None, Lines]]:
    """Yield the sheets of a workbook, or else the text as one sheet without a title."""
    if (kind := kind_of(path)) == WORKBOOK:
        yield from read_sheets(path, named)
        return
    if kind in (ZIP, GZIP):
        raise NotATable(f"{path}: this is a {kind} archive. Unpack it, and name what it holds.")
    lines = attribute_lines(path) or read_text(path, LIMIT_MB, notes, encoding).split("\n")
    yield None, lambda most: lines[:most]


def table_under(
    path: Origin, sheet: str | None, lines: list[str], header: Header, notes: list[str]
) -> Table:
    """Read the rows that follow a header."""
    table = Table(path, header.separator, header.columns, [], sheet=sheet)
    _read_rows(table, lines, header.line + 1, notes)
    if not table.lines:
        raise PulseError(f"{path}: the table has a header but no rows.")
    if lines[-1].strip():
        _check_last_row(table, notes)
    table.columns = [column for column in table.columns if column.heading or any(column.cells)]
    if any("'" in line for line in lines):  # undo `as_text`
        for column in table.columns:
            column.cells = [cell[1:] if cell.startswith(_MARKED) else cell for cell in column.cells]
    return table


def _check_last_row(table: Table, notes: list[str]) -> None:
    """Refuse a file without a final line end if its last number seems cut short, or note it."""
    *earlier, last = table.columns[-1].cells[-20:]
    matches = [re.fullmatch(r"-?\d+[.,](\d+)", cell) for cell in earlier]
    decimals = {len(match[1]) if match else 0 for match in matches}
    number = re.fullmatch(r"-?\d*(?:[.,](\d*))?", last)
    is_padded = len(decimals) == 1 and any(cell.endswith("0") for cell in earlier)
    if len(earlier) > 4 and is_padded and number and last and len(number[1] or "") < decimals.pop():
        cause = "the file seems cut short here. If it is whole, end its last line."
        raise table.error(table.columns[-1], -1, cause)
    notes.append(unended(table.path))


def _read_rows(table: Table, lines: list[str], first: int, notes: list[str]) -> None:
    """Fill the columns from line `first` on, passing over comments, units and repeated headers."""
    columns, width, by_spaces = table.columns, len(table.columns), table.separator == " "
    headings, comments = [column.heading for column in columns], []
    texts = (line.replace("\t", " ") if by_spaces else line for line in lines[first:])
    stripped = (text.strip(" ") + "\n" for text in texts)
    reader = csv.reader(stripped, delimiter=table.separator, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            line, cells = first + reader.line_num, [cell.strip() for cell in row]
            if not any(cells) or cells == headings:
                continue
            if cells[0][:1] == "#" and not re.search(r"\d", "".join(cells[1:])):
                comments.append(line)
                continue
            if not table.lines:
                quoted = lines[first - 1][:1] == lines[line - 1][:1] == '"'
                table.columns = columns = _fitted(columns, cells, quoted)
                width = len(columns)
            if len(table.lines) * width > _LIMIT_CELLS:
                raise PulseError(f"{table.path}: has over the limit of {_LIMIT_CELLS:,} cells.")
            # A short row lacks its last cells, unless spaces separate: then any could be missing.
            if any(cells[width:]) or (len(cells) < width and by_spaces):
                raise PulseError(
                    f"{table.path}, line {line}: {len(cells)} cells, but the header has {width}. "
                    "Give each column a heading, and put quotes around a cell with the separator."
                )
            if not table.lines and _is_unit_row(cells):
                for column, cell in zip(columns, cells, strict=False):
                    column.unit = column.unit or (None if is_blank(cell) else cell.strip("[]()"))
                continue
            table.lines.append(line)
            for column, cell in zip(columns, cells + [""] * (width - len(cells)), strict=False):
                column.cells.append(cell)
    except csv.Error as error:
        line = first + reader.line_num
        raise PulseError(f"{table.path}, line {line}: {error}. Check the quotes.") from None
    if comments:
        notes.append(
            f"Lines of {table.path.name} that are taken for comments: {listing(comments)}."
        )


def _fitted(columns: list[Column], cells: list[str], quoted: bool) -> list[Column]:
    """Return the header's columns, mended if the first row shows too many or too few."""
    named = [column for column in columns if column.heading]
    has_holes = columns[0].heading and not all(c.heading for c in columns[: len(cells)])
    if len(cells) == len(named) < len(columns) and has_holes:  # lined up with extra tabs
        return named
    if len(cells) == len(columns) + 1 and quoted and cells[-1]:  # R's row names have no heading
        return [column_of(""), *columns]
    return columns


def _is_unit_row(cells: list[str]) -> bool:
    has_number = any(re.match(r"[-+.]?\d", cell) for cell in cells)
    has_unit = any(re.match(r"[\[(]|(mm|km|m|ha)(\b|\d)", cell) for cell in cells)
    return not has_number and (has_unit or not cells[0])
