"""Numbers in a table, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Sequence

import numpy as np

from pulse_bmi.errors import PulseError
from .columns import Column, Table, is_blank

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_DECIMAL = re.compile(r"-?\d+([.,])\d+")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "'": " "})


def read_numbers(table: Table, columns: Sequence[Column]) -> list[np.ndarray]:
    """Return the columns as floats, NaN where blank. They share one decimal mark."""
    mark = table.decimal or _decimal_mark(table, columns)
    arrays = []
    for column in columns:
        if mark == "." and (values := _plain_numbers(column.cells)) is not None:
            arrays.append(values)
            continue
        values = np.empty(len(column.cells))
        for row, cell in enumerate(column.cells):
            try:
                values[row] = _number(cell, mark)
            except ValueError:
                cure = f"Write it as 1{mark}5, without a unit, or leave the cell empty."
                raise table.error(column, row, f"{cell[:40]!r} is not a number. {cure}") from None
        arrays.append(values)
    return arrays


def _plain_numbers(cells: list[str]) -> np.ndarray | None:
    """Convert a whole column at once, or return None if a cell needs more care."""
    if re.search(r"[^0-9.eE+-]", "".join(cells)):
        return None
    try:
        values = np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def _decimal_mark(table: Table, columns: Sequence[Column]) -> str:
    """Return the mark of the first number that has one reading only, here or in other columns."""
    for column in columns:
        for cell in column.cells:
            mark = max(".,", key=cell.rfind)  # the last of the two
            if mark in cell and not _GROUPED[mark].fullmatch(cell):
                return mark
    errors = (_ambiguity(table, column) for column in columns)
    error = next(filter(None, errors), None)
    if error is None:
        return "."
    for column in table.columns:
        for cell in column.cells:
            number = _DECIMAL.fullmatch(cell)
            if number and not _GROUPED[number[1]].fullmatch(cell):
                return number[1]
    raise error


def _ambiguity(table: Table, column: Column) -> PulseError | None:
    """Return the error for a mark that may group thousands: a comma, or 1.250 beside 940."""
    has_hundreds = any(len(cell) == 3 and cell.isdigit() for cell in column.cells)
    may_group = has_hundreds and table.separator != "," and not table.sheet
    for row, cell in enumerate(column.cells):
        if "," in cell or ("." in cell and may_group):
            return table.error(
                column, row, f"the mark in {cell} may be for decimals or thousands. Give every "
                "number a decimal point and no other mark, or set decimal under forcing."
            )  # fmt: skip
    return None


def _number(cell: str, mark: str) -> float:
    """Read a cell that may group its thousands. Raise ValueError if it is no finite number."""
    if mark != "." or not _NUMBER.fullmatch(cell):
        if is_blank(cell):
            return math.nan
        whole, point, decimals = cell.translate(_TYPOGRAPHY).partition(mark)
        grouping = _OTHER[mark]
        if _GROUPED[grouping].fullmatch(whole.replace(" ", grouping)):
            whole = whole.replace(" ", "").replace(grouping, "")
        cell = f"{whole}.{decimals}" if point else whole
        if grouping in whole or not _NUMBER.fullmatch(cell):
            raise ValueError(cell)
    if math.isinf(value := float(cell)):
        raise ValueError(cell)
    return value


def respelled(cell: str) -> str:
    """Return a number with a decimal point and a plain minus, and without all-zero decimals.

    >>> respelled("20200101.0"), respelled("\u2212999,00"), respelled("99,99")
    ('20200101', '-999', '99.99')
    """
    cell = cell.replace(",", ".").replace("\u2212", "-")
    return cell.partition(".")[0] if re.fullmatch(r"-?\d+\.0+", cell) else cell
