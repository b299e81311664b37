"""Time series from CF NetCDF: lumped, or with one dimension of subbasins or stations."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cftime
import numpy as np

from pulse_bmi.clock import EPOCH_UNITS, STANDARD
from pulse_bmi.errors import PulseError
from pulse_bmi.io.netcdf import reading
from pulse_bmi.io.series import LABEL_NAMES, Series, TimeAxis, Wanted, time_axis
from pulse_bmi.text.table import plain_name
from pulse_bmi.text.units import conversion
from pulse_bmi.variables import Floats, Ints

_LIMIT_TIMES = 60_000_000
_LIMIT_LABELS = 5_000_000
# Values read at a time. A compressed chunk is unpacked whole, so long chunks get more room.
_READ_AHEAD, _READ_AHEAD_CHUNKED = 2**20, 2**24
_BY_STANDARD_NAME = 2  # a rank after every name


def read_netcdf(path: Path, wanted: Wanted) -> tuple[list[Series], list[str]]:
    """The series that are recognised, and the names of the others. Values are read later."""
    found, unused = [], []
    with reading(path) as dataset:
        _check_whole(path, dataset)
        times = {v.dimensions[0]: v for v in dataset.variables.values() if _is_time(v)}
        # Where a dimension has several, its coordinate variable wins.
        times |= {name: v for name, v in dataset.variables.items() if name in times and _is_time(v)}
        if not times:
            raise PulseError(
                f"{path}: no time coordinate. Add one with units such as 'days since 1981-01-01'."
            )
        axes: dict[str, TimeAxis] = {}
        for name, variable in dataset.variables.items():
            time = next(
                (dimension for dimension in variable.dimensions if dimension in times), None
            )
            if time is None or name in (times[time].name, getattr(times[time], "bounds", "")):
                continue
            if (match := _recognise(variable, wanted)) is None:
                unused.append(name)
                continue
            if time not in axes:
                axes[time] = _axis(path, dataset, times[time], wanted.step)
            across, labels = _labels(path, dataset, variable, time)
            units = str(getattr(variable, "units", getattr(variable, "unit", ""))) or None
            reader = _Reader(path, name, time, across)
            found.append(Series(path, name, *match, units, True, labels, axes[time], reader))
    return found, unused


def _check_whole(path: Path, dataset: Any) -> None:
    """The classic format gives zeros, and no error, past the end of a file that was cut short."""
    if dataset.data_model.startswith("NETCDF3"):
        needed = sum(math.prod(v.shape) * v.dtype.itemsize for v in dataset.variables.values())
        if path.stat().st_size < needed + _header_bytes(dataset):
            raise PulseError(f"{path}: the file is cut short. Copy or write it again.")


def _header_bytes(dataset: Any) -> int:
    """The least that the header of a classic file takes."""

    def padded(size: int) -> int:
        return -(-size // 4) * 4

    def attributes(owner: Any) -> int:
        sizes = (
            (len(key), len(value) if isinstance(value, str) else np.asarray(value).nbytes)
            for key, value in vars(owner).items()
        )
        return 8 + sum(12 + padded(key) + padded(value) for key, value in sizes)

    offset = 4 if dataset.data_model == "NETCDF3_CLASSIC" else 8
    variables = dataset.variables.values()
    return (
        24
        + sum(8 + padded(len(name)) for name in dataset.dimensions)
        + attributes(dataset)
        + sum(16 + offset + padded(len(v.name)) + 4 * v.ndim + attributes(v) for v in variables)
    )


def _is_time(variable: Any) -> bool:
    return " since " in str(getattr(variable, "units", "")).lower() and variable.ndim == 1


def _recognise(variable: Any, wanted: Wanted) -> tuple[str, int] | None:
    if np.dtype(variable.dtype).kind not in "fiu":
        return None
    if match := wanted.names.get(plain_name(variable.name)):
        return match
    # A daily minimum has the standard name of the mean.
    words = f"{variable.name} {getattr(variable, 'cell_methods', '')}".lower()
    match = wanted.names.get(str(getattr(variable, "standard_name", "")))
    return (
        (match[0], _BY_STANDARD_NAME) if match and not ("min" in words or "max" in words) else None
    )


def _axis(path: Path, dataset: Any, time: Any, lone_step: int) -> TimeAxis:
    where = f"{path}, {time.name}"
    if not 0 < len(time) <= _LIMIT_TIMES:
        raise PulseError(f"{where}: has {len(time)} values; the limits are 1 and {_LIMIT_TIMES:,}.")
    bounds = dataset.variables.get(getattr(time, "bounds", ""))
    has_bounds = bounds is not None and bounds.shape == (len(time), 2)
    numbers = np.ma.filled((bounds[:].min(axis=1) if has_bounds else time[:]).astype(float), np.nan)
    if not np.isfinite(numbers).all():
        raise PulseError(f"{where}: value {np.argmin(np.isfinite(numbers))} is missing.")

    calendar = str(getattr(time, "calendar", "standard")).lower()
    to_seconds = conversion(time.units.lower().partition(" since ")[0], "s")
    try:
        if to_seconds is None:
            raise ValueError("not a unit of time")
        first, last = cftime.num2date(numbers[[0, -1]], time.units, calendar)
        if not (first.year >= 1 and last.year < 9999):
            raise ValueError("outside the years 1 to 9998")
        origin = cftime.date2num(first, EPOCH_UNITS, calendar)
    except (ValueError, OverflowError, TypeError) as error:
        raise PulseError(
            f"{where}: cannot read {time.units!r} in the calendar {calendar!r} ({error})."
        ) from None
    stamps = np.rint(origin + to_seconds(numbers - numbers[0])).astype(np.int64)
    calendar = STANDARD if first.calendar == "standard" else first.calendar
    return time_axis(stamps, lambda row: f"{where}[{row}]", lone_step, calendar)


def _labels(
    path: Path, dataset: Any, variable: Any, time: str
) -> tuple[str | None, tuple[str, ...] | None]:
    """The dimension that runs over subbasins or stations, and their ids."""
    sizes = {name: len(dataset.dimensions[name]) for name in variable.dimensions if name != time}
    long = [name for name, size in sizes.items() if size != 1]
    if len(long) > 1:
        raise PulseError(
            f"{path}, {variable.name}: has the dimensions {', '.join(variable.dimensions)}. "
            "Average a grid over the subbasins first, to (time) or (time, subbasin)."
        )
    for across in long or sizes:
        if sizes[across] > _LIMIT_LABELS:
            raise PulseError(f"{path}, {across}: longer than the limit of {_LIMIT_LABELS:,}.")
        holders = [v for v in dataset.variables.values() if v.dimensions[:1] == (across,)]
        holders = [v for v in holders if v.ndim == 1 or (v.ndim == 2 and v.dtype == "S1")]
        ids = [v for v in holders if getattr(v, "cf_role", "") == "timeseries_id"]
        ids += [v for v in holders if plain_name(v.name) in LABEL_NAMES]
        ids += [v for v in holders if v.name == across and (long or np.dtype(v.dtype).kind != "f")]
        if ids:
            return across, _texts(ids[0])
    if long:
        raise PulseError(
            f"{path}, {variable.name}: the dimension {long[0]} has no ids. "
            f"Add a variable {long[0]} that holds the ids of the subbasins or stations."
        )
    return None, None


def _texts(variable: Any) -> tuple[str, ...]:
    variable.set_auto_chartostring(False)
    values = np.ma.getdata(variable[:])
    if values.ndim == 2:
        return tuple(b"".join(row).decode(errors="replace").strip() for row in values.tolist())
    if values.dtype.kind == "f":
        return tuple(f"{value:.15g}" for value in values.tolist())
    return tuple(str(value).strip() for value in values.tolist())


@dataclass
class _Reader:
    """Reads one variable, some way ahead of what is asked."""

    path: Path
    name: str
    time: str
    across: str | None
    # The first row, the columns and the values. Replaced whole: copies of a model share a reader.
    held: tuple[int, Ints, np.ndarray] | None = None

    def __call__(self, first: int, stop: int, columns: Ints) -> Floats:
        held = self.held
        if not (
            held and held[0] <= first and stop <= held[0] + len(held[2]) and held[1] is columns
        ):
            self.held = held = None  # let go of it before the next is read
            with reading(self.path) as dataset:
                self.held = held = (
                    first,
                    columns,
                    self._read(dataset[self.name], first, stop, columns),
                )
        return held[2][first - held[0] : stop - held[0]].astype(float)

    def _read(self, variable: Any, first: int, stop: int, columns: Ints) -> np.ndarray:
        along = variable.dimensions.index(self.time)
        chunks = variable.chunking()
        chunk = chunks[along] if isinstance(chunks, list) else 1
        ahead = max(_READ_AHEAD // len(columns), min(chunk, _READ_AHEAD_CHUNKED // len(columns)))
        stop = min(max(stop, first + ahead), variable.shape[along])

        span = slice(int(columns.min()), int(columns.max()) + 1)
        rows = max(1, _READ_AHEAD_CHUNKED // (span.stop - span.start))
        pieces = []
        for row in range(first, stop, rows):
            slices = {self.time: slice(row, min(row + rows, stop)), self.across: span}
            piece = variable[tuple(slices.get(name, slice(None)) for name in variable.dimensions)]
            piece = np.ma.filled(piece if piece.dtype.kind == "f" else piece.astype(float), np.nan)
            piece = np.moveaxis(piece, along, 0).reshape(piece.shape[along], -1)
            pieces.append(piece.take(columns - span.start, axis=1))
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
