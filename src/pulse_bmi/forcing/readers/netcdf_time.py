"""The time coordinate of a NetCDF file."""

import re
from dataclasses import replace
from typing import Any

import cftime
import numpy as np

from pulse_bmi.clock import DAY, EPOCH_UNITS, calendar_name, year_length
from pulse_bmi.errors import PulseError, Remarks
from pulse_bmi.forcing.axis import SHORTEST_MONTH, TimeAxis, time_axis
from pulse_bmi.origins import Origin
from pulse_bmi.text.units import conversion
from pulse_bmi.variables import Floats
from .request import ReadRequest

_LIMIT_TIMES = 60_000_000
_YEAR = 365.25 * DAY
_ZONE = re.compile(r"(.*\d:\d\d(?:\.\d*)?) ?(?:utc)?([-+])(\d\d?):?(\d\d)? *", re.IGNORECASE)


def time_variables(path: Origin, dataset: Any) -> dict[str, Any]:
    """Each time dimension with the variable that has its times."""
    found = {}
    for variable in dataset.variables.values():
        dated = " since " in str(getattr(variable, "units", "")).lower() and variable.ndim == 1
        if dated and (variable.dimensions[0] not in found or variable.name in variable.dimensions):
            found[variable.dimensions[0]] = variable
    if found:
        return found
    for variable in dataset.variables.values():  # ngen writes Time(catchment, time)
        named = [name for name in variable.dimensions if name.lower() == "time"]
        if variable.name.lower() == "time" and (named or variable.ndim == 1):
            return {(named or variable.dimensions)[0]: variable}
    raise PulseError(
        f"{path}: no time coordinate. Add one with units such as 'days since 1981-01-01'."
    )


def read_axis(
    path: Origin, dataset: Any, time: Any, dimension: str, wanted: ReadRequest
) -> TimeAxis:
    where = f"{path}, {time.name}"
    if not 0 < time.size <= _LIMIT_TIMES or np.dtype(time.dtype).kind not in "fiu":
        raise PulseError(f"{where}: must have from 1 to {_LIMIT_TIMES:,} numbers.")
    bounds = dataset.variables.get(getattr(time, "bounds", ""))
    has_bounds = bounds is not None and bounds.shape == (time.size, 2)
    numbers = np.ma.filled((bounds if has_bounds else time)[:].astype(float), np.nan)
    numbers = np.moveaxis(numbers, 0 if has_bounds else time.dimensions.index(dimension), 0)
    numbers = numbers.reshape(len(numbers), -1)
    if not np.isfinite(numbers).all():
        raise PulseError(
            f"{where}: value {np.argmin(np.isfinite(numbers).all(axis=1))} is missing."
        )
    if not has_bounds and (numbers != numbers[:, :1]).any():
        raise PulseError(f"{where}: the catchments have different times. Use a file for each.")

    options = wanted.options
    units = options.time_units or str(getattr(time, "units", ""))
    calendar = options.calendar or str(getattr(time, "calendar", "standard")).lower()
    zone = None
    if stated := _ZONE.fullmatch(units):
        units, zone = (
            stated[1],
            int(f"{stated[2]}1") * (int(stated[3]) * 60 + int(stated[4] or 0)) * 60,
        )
    seconds, calendar = _seconds(numbers, units, calendar, where, wanted.remarks)
    if zone:
        is_daily = np.diff(seconds[:, 0]).min(initial=DAY) >= DAY
        if not is_daily or (seconds[0, 0] - zone) % DAY == 0:  # a local day stays on its date
            seconds, zone = seconds - zone, 0
            wanted.remarks.note(f"The times of {path.name} state a zone, and are brought to UTC.")
    lone_step = wanted.step
    if has_bounds and len(seconds) == 1 and DAY % max(1, width := int(np.ptp(seconds))) == 0:
        lone_step = width or lone_step
    stamps = np.rint(seconds.mean(axis=1)).astype(np.int64)
    axis = time_axis(stamps, lambda row: f"{where}[{row}]", lone_step, calendar)
    by_month = SHORTEST_MONTH <= np.ptp(seconds[0]) <= 31 * DAY or units.lower().startswith("month")
    if by_month:
        return TimeAxis(stamps // DAY * DAY, DAY, calendar, by_month=True)
    if np.ptp(seconds[0]) > 1.5 * axis.step:
        raise PulseError(f"{where}: the bounds span more than a day, or more than one step.")
    if has_bounds and seconds[0].min() % axis.step:
        wanted.remarks.note(
            f"The steps of {path.name} are out of line with the model's. Each goes to the nearest."
        )
    return (
        replace(axis, phase=None, guessed=False, zone=zone)
        if has_bounds
        else replace(axis, zone=zone)
    )


def _seconds(
    numbers: Floats, units: str, calendar: str, where: str, remarks: Remarks
) -> tuple[Floats, str]:
    """Model time, and the calendar's usual name."""
    unit, since, origin = units.strip().lower().partition(" since ")
    to_seconds = conversion(unit, "s")
    if to_seconds and not since and 5 * _YEAR < to_seconds(numbers[0])[0] < 150 * _YEAR:
        origin = "1970-01-01"
        remarks.note(f"{where} is in {unit} and names no origin. It is counted from {origin}.")
    try:
        if to_seconds is None or not origin or unit.startswith("year"):
            raise ValueError("expected a unit such as 'days since 1981-01-01'; set time_units")
        seconds, since_origin = to_seconds(numbers), f"seconds since {origin.upper()}"
        if unit.startswith("month"):  # the middle of each, which the mean length never misses
            day = cftime.num2date(0, since_origin, calendar).day
            days = np.floor(numbers) * year_length(calendar) / 12 + 15 - day
            seconds = np.rint(days) * DAY
        first, last = cftime.num2date([seconds.min(), seconds.max()], since_origin, calendar)
        if not (first.year >= 1 and last.year < 9999):
            raise ValueError("outside the years 1 to 9998")
        seconds = seconds - seconds.min() + cftime.date2num(first, EPOCH_UNITS, calendar)
    except (ValueError, OverflowError, TypeError) as error:
        raise PulseError(
            f"{where}: cannot read {units!r} in the calendar {calendar!r} ({error})."
        ) from None
    # Times in single precision wobble by some seconds. Steps of minutes cannot be told from that.
    spacing = np.diff(np.rint(seconds[:, 0]))
    grain = 300 if (spacing % 60).any() and spacing.min() > 1700 else 1
    return np.rint(seconds / grain) * grain, calendar_name(calendar)
