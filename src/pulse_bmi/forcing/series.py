"""A time series in a file, in the form that every reader gives it."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from pulse_bmi.config.forcing_schema import Reading
from pulse_bmi.errors import PulseError, Remarks
from pulse_bmi.origins import Origin
from pulse_bmi.text.units import spelled_out
from pulse_bmi.variables import Floats, Ints, Variable
from .axis import TimeAxis

_CODES = (
    *(-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -32768),
    *(999.9, 9999, 9999.9, 99999),
)
_SAMPLE_ROWS, _SAMPLE_COLUMNS, _SAMPLE_CELLS = 1000, 8, 2**25


class Read(Protocol):
    def __call__(self, first: int, stop: int, columns: Ints, ahead: bool = True) -> Floats:
        """Rows `first` up to `stop` of the columns, in a new array, NaN where missing.

        `ahead` says that the rows after them will be asked for next.
        """


class Cells(NamedTuple):
    """A grid: two axes, or the centre of each cell as (row, column). In degrees, or projected."""

    lon: Floats
    lat: Floats
    lon_bounds: Floats | None = None  # (column, 2), for an axis that has them
    lat_bounds: Floats | None = None
    projection: Mapping[str, Any] | None = None  # CF's grid mapping; empty if the file has none

    @property
    def size(self) -> int:
        return self.lon.size * (self.lat.size if self.lon.ndim == 1 else 1)


@dataclass(frozen=True)
class Series:
    path: Origin
    name: str  # as the file has it
    quantity: str  # the short name of the variable that it supplies
    axis: TimeAxis
    read: Read
    units: str | None = None
    # Where none is stated: the unit that the format or the name implies. "" allows no guess.
    usual_units: str | None = None
    labels: tuple[str, ...] | None = None  # the subbasin or station of each column
    cells: Cells | None = None  # for a grid, whose columns are its cells, row after row
    point: tuple[float, float] | None = None  # longitude and latitude, for a grid of one cell
    # What follows is known from a provider's conventions.
    station: str | None = None  # of a single column
    stations: Mapping[str, str] = field(default_factory=dict)  # the label that a subbasin takes
    stamps: str | None = None  # for steps shorter than a day
    padded: bool = False  # it may begin and end with empty rows
    convention: "Convention | None" = None

    def error(self, cause: str) -> PulseError:
        return PulseError(f"{self.path}, {self.name}: {cause}")

    def __str__(self) -> str:
        return f"{self.name} in {self.path.name}"

    @property
    def width(self) -> int:
        return self.cells.size if self.cells else len(self.labels or [0])

    def rearranged(self, rows: Ints, axis: TimeAxis, factors: Floats | None = None) -> "Series":
        """With these of its rows, in rising order, on another axis, and each times a factor."""

        def read(first: int, stop: int, columns: Ints, ahead: bool = True) -> Floats:
            picks = rows[first:stop]
            values = self.read(int(picks[0]), int(picks[-1]) + 1, columns, ahead)[picks - picks[0]]
            return values if factors is None else values * factors[first:stop, np.newaxis]

        return replace(self, axis=axis, read=read)

    def blanked(self, variable: Variable, options: Reading) -> "Series":
        """With NaN for the missing-value codes, as it must be before any arithmetic."""

        def read(first: int, stop: int, columns: Ints, ahead: bool = True) -> Floats:
            values = self.read(first, stop, columns, ahead)
            blank_codes(values, variable, options, self.units)
            return values

        return replace(self, read=read)

    def samples(self) -> Iterator[tuple[Ints, Floats]]:
        """Times and values of a few columns, for one stretch after another from the start."""
        count, columns = len(self.axis.starts), np.arange(self.width)
        if self.width > _SAMPLE_COLUMNS:  # neighbours, which are quick to read
            filled = np.flatnonzero(~np.isnan(self.read(0, min(2, count), columns, False)[-1]))
            columns = (filled[len(filled) // 2 :] if len(filled) else columns)[:_SAMPLE_COLUMNS]
        size = min(_SAMPLE_ROWS, max(50, _SAMPLE_CELLS // self.width))
        for first in range(0, count, size):
            stop = min(first + size, count)
            yield self.axis.starts[first:stop], self.read(first, stop, columns, False)


# Makes amounts per step of a provider's series. It is told whether the unit is the user's own.
Convention = Callable[[Series, Reading, bool, Remarks], Series]


def from_array(values: Floats) -> Read:
    """`Series.read` for values that are in memory."""
    return lambda first, stop, columns, ahead=True: values[first:stop, columns]


def blank_codes(values: Floats, variable: Variable, options: Reading, units: str | None) -> None:
    """Put NaN in place of the numbers that stand for a missing value."""
    low, high = variable.as_input.never_missing
    if variable.units == "degC" and spelled_out(units or "").startswith("0.1 "):
        low = math.nextafter(-999, 0)  # -99 tenths of a degree are a cold day
    usual = [code for code in _CODES if not low <= code <= high]
    least, most = np.fmin.reduce(values, None, initial=0), np.fmax.reduce(values, None, initial=0)
    if options.missing or any(least - 1 <= code <= most + 1 for code in usual):
        with np.errstate(over="ignore"):  # in single precision, as many files have them
            codes = np.array([*options.missing, *usual]).astype("f4")
            values[np.isin(values.astype("f4"), codes)] = np.nan
