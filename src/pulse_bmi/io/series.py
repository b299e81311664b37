"""A time series in a file, in the form that every reader gives it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pulse_bmi.clock import DAY, STANDARD, step_label, time_label
from pulse_bmi.errors import PulseError
from pulse_bmi.variables import Floats, Ints

# What a column or variable that tells the series of a file apart is called.
LABEL_NAMES = ("subbasin", "subbasin_id", "station", "station_id", "basin_id", "id", "ids")


@dataclass(frozen=True)
class TimeAxis:
    """The intervals that a file's rows stand for."""

    starts: Ints  # rising, on whole steps; steps may be missing
    step: int
    calendar: str

    @property
    def end(self) -> int:
        return int(self.starts[-1]) + self.step


@dataclass(frozen=True)
class Series:
    path: Path
    name: str  # as the file has it
    quantity: str  # the short name of the variable that it supplies
    rank: int  # how surely it was recognised; 0 is best
    units: str | None
    units_required: bool  # the format has a place for them, so none is assumed
    labels: tuple[str, ...] | None  # the subbasin or station of each column; None: one for all
    axis: TimeAxis
    # Rows `first` up to `stop` of the given columns, in a new array, NaN where missing.
    read: Callable[[int, int, Ints], Floats]

    def error(self, cause: str) -> PulseError:
        return PulseError(f"{self.path}, {self.name}: {cause}")


@dataclass(frozen=True)
class Wanted:
    """What the readers look for."""

    names: Mapping[str, tuple[str, int]]  # a name in a file: the quantity and its rank
    step: int  # the model's, which a file of one row is taken to have


def time_axis(
    stamps: Ints, where: Callable[[int], str], lone_step: int, calendar: str = STANDARD
) -> TimeAxis:
    """The axis of a file's time stamps. A stamp stands for the whole step that holds it."""

    def label(row: int) -> str:
        return time_label(stamps[row], 60, calendar)

    spacing = np.diff(stamps)
    if (spacing <= 0).any():
        row = int(np.argmax(spacing <= 0)) + 1
        cause = "occurs twice" if spacing[row - 1] == 0 else f"comes after {label(row - 1)}"
        raise PulseError(
            f"{where(row)}: the time {label(row)} {cause}. Each must be new and later."
        )
    step = lone_step
    if len(spacing):
        distinct, counts = np.unique(spacing, return_counts=True)
        step = min(int(distinct[counts.argmax()]), DAY)
        if DAY % step:
            raise PulseError(f"{where(1)}: rows are {step} s apart, which does not divide a day.")
        if (spacing % step).any():
            row = int(np.argmax(spacing % step > 0)) + 1
            raise PulseError(
                f"{where(row)}: {label(row)} breaks the spacing of {step_label(step)}. "
                "Times must be evenly spaced."
            )
    return TimeAxis(stamps // step * step, step, calendar)
