"""The sheets of an Excel workbook, as lines of tab-separated text."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice
from typing import Any

from pulse_bmi.errors import PulseError, suggestion
from pulse_bmi.origins import Origin, check_unpacked_size, opened

_LIMIT_CELLS = 20_000_000
Lines = Callable[[int | None], list[str]]  # returns that many of the first lines, or all for None


def read_sheets(path: Origin, names: Sequence[str]) -> Iterator[tuple[str, Lines]]:
    """Yield each sheet's title and lines. The workbook must have the sheets that are named."""
    import openpyxl  # here, since it is slow to import

    with opened(path) as file:
        # openpyxl warns of styles that it does not know.
        with _as_pulse_error(path), warnings.catch_warnings(action="ignore"):
            check_unpacked_size(path, zipfile.ZipFile(file))
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for name in names:
            if name.lower() not in map(str.lower, book.sheetnames):
                hint = suggestion(name, book.sheetnames)
                raise PulseError(f"{path}: has no sheet {name!r}. {hint}")
        for sheet in book.worksheets:
            yield sheet.title, partial(_lines, path, sheet)


@contextmanager
def _as_pulse_error(path: Origin) -> Iterator[None]:
    try:
        yield
    except PulseError:
        raise
    except Exception as error:  # a damaged file fails in many ways
        raise PulseError(f"{path}: cannot be read as a workbook ({error!r:.80}).") from None


def _lines(path: Origin, sheet: Any, most: int | None) -> list[str]:
    lines, count = [], 0
    with _as_pulse_error(path):
        sheet.reset_dimensions()  # some programs write them wrongly
        for row in islice(sheet.iter_rows(), most):
            count += len(row) + 1
            if count > _LIMIT_CELLS:
                raise PulseError(f"{path}: has over the limit of {_LIMIT_CELLS:,} cells.")
            lines.append("\t".join(map(_text, row)))
    return [*lines, ""]


def _text(cell: Any) -> str:
    """Return a cell's date, id or other value as the sheet shows it."""
    value = cell.value
    if isinstance(value, datetime):  # kept as a fraction of a day, so a little off the second
        value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        return str(value.date() if value.time() == time() else value)
    if isinstance(value, int) and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # an id shown with leading zeros
    return cell_text(value)


def cell_text(value: object) -> str:
    """Return a value as a cell of a line. Text is quoted, and loses its tabs and line breaks."""
    if isinstance(value, str):
        return '"{}"'.format(" ".join(value.split()).replace('"', '""'))
    return "" if value is None else str(value)
