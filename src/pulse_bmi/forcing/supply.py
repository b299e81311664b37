"""One series brought to the model: its unit, its subbasins and its time step."""

from abc import ABC, abstractmethod
from itertools import pairwise

import numpy as np

from pulse_bmi.clock import DAY, STANDARD, Clock, blocks, parse_duration, step_label, time_label
from pulse_bmi.config import Setup
from pulse_bmi.text.units import Conversion, conversion
from pulse_bmi.variables import Floats, Ints, Variable
from . import gaps
from .grids import Weights
from .plausibility import CODES, possible
from .resemblance import WORDS
from .series import Series, blank_codes

_MOST_VALUES = 2**21  # read at a time, however fine the file's step or grid
_KELVIN = (170, 350)


class Supply(ABC):
    """Reads some columns of a series at the model's step."""

    units: str  # as stated in the file, or else assumed

    def __init__(
        self, series: Series, variable: Variable, columns: Ints, setup: Setup, clock: Clock
    ) -> None:
        self._variable = variable
        self.series, self._columns, self._setup, self._clock = series, columns, setup, clock
        self._options = setup.config.forcing.options(series.quantity)

        file_step = series.axis.step
        if file_step % clock.step and clock.step % file_step:
            raise series.error(
                f"its step of {step_label(file_step)} does not fit the time_step of "
                f"{step_label(clock.step)}. Choose a multiple or a divisor."
            )
        if series.labels and len(set(series.labels)) < len(series.labels):
            twice = next(x for x, y in pairwise(sorted(series.labels)) if x == y)
            raise series.error(f"the id {twice!r} occurs twice. Keep one.")
        if file_step != clock.step:
            how = "averaged" if file_step < clock.step else "held constant"
            self._note(
                f"has a step of {step_label(file_step)} and is {how} for {step_label(clock.step)}."
            )

    def block(self, first: int, stop: int) -> Floats:
        """The model's steps, as rows."""
        pieces = [self._resampled(*piece) for piece in self._pieces(first, stop)]
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

    @abstractmethod
    def _rows(self, first: int, stop: int) -> Floats:
        """The values in the model's unit, for a range of the file's steps counted from 1970."""

    def _pieces(self, first: int, stop: int) -> list[tuple[int, int]]:
        per_step = max(1, self._clock.step // self.series.axis.step)
        return list(blocks(first, stop, max(1, _MOST_VALUES // (per_step * len(self._columns)))))

    def _file_steps(self, first: int, stop: int) -> tuple[int, int]:
        file_step = self.series.axis.step
        return self._clock.seconds(first) // file_step, -(-self._clock.seconds(stop) // file_step)

    def _resampled(self, first: int, stop: int) -> Floats:
        file_step, clock = self.series.axis.step, self._clock
        begin, end = self._file_steps(first, stop)
        values = self._rows(begin, end)
        if file_step > clock.step:
            return values[clock.stamps(first, stop) // file_step - begin]
        per_step = clock.step // file_step
        return self._mean(values.reshape(stop - first, per_step, -1)) if per_step > 1 else values

    def _mean(self, values: Floats) -> Floats:
        """Of (step, row, column). Added in one order, whatever the block's shape."""
        return np.cumsum(values, axis=1)[:, -1] / values.shape[1]

    def _raw(self, first: int, stop: int) -> Floats:
        """As the file has them, but NaN for a missing row or a missing-value code."""
        axis = self.series.axis
        low, high = np.searchsorted(axis.starts, [first * axis.step, stop * axis.step]).tolist()
        values = np.empty((0, len(self._columns)))
        if high > low:
            values = self.series.read(low, high, self._columns)
            blank_codes(values, self._variable, self._options, self.series.units)
        if stop - first > len(values):
            present, values = values, np.full((stop - first, len(self._columns)), np.nan)
            values[axis.starts[low:high] // axis.step - first] = present
        return values

    def _when(self, file_step: int) -> str:
        axis = self.series.axis
        return time_label(file_step * axis.step, axis.step, axis.calendar)

    def _note(self, text: str) -> None:
        self._setup.note(f"{self.series} {text}")

    def _units(self, usual: str) -> str:
        series = self.series
        if series.units or usual == "1":
            return series.units or usual
        if series.usual_units == "":
            cure = f"{series.quantity}: {{units: ...}}"
            raise series.error(f"has no units. State them under forcing, as in {cure}.")
        usual = series.usual_units or usual
        per = f" per {step_label(series.axis.step)}" if usual == "mm" else ""
        self._note(f"has no unit and is read as {usual}{per}.")
        return usual

    def _refuse(self, bad: np.ndarray, values: Floats, first: int, rule: str) -> None:
        if bad.any():
            row, column = np.argwhere(bad)[0]
            at = f" at {self.series.labels[self._columns[column]]}" if self.series.labels else ""
            hint = " (such as 0.1 degC, degF or K)" if self._variable.units == "degC" else ""
            raise self.series.error(
                f"{values[row, column]:g} on {self._when(first + int(row))}{at} is out of range: "
                f"{rule}. Check the unit{hint}, or list the code as missing under forcing."
            )


class ForcingSupply(Supply):
    """A forcing variable without gaps: a column per subbasin, or one that serves them all."""

    def __init__(
        self, series: Series, variable: Variable, weights: list[Weights], setup: Setup, clock: Clock
    ) -> None:
        picks = [column for of_subbasin in weights for column in of_subbasin]
        columns, self._picks = np.unique(picks, return_inverse=True)
        self._is_in_order = np.array_equal(self._picks, np.arange(len(columns)))
        super().__init__(series, variable, columns, setup, clock)
        self._weights = np.array(
            [weight for of_subbasin in weights for weight in of_subbasin.values()]
        )
        self._starts = np.cumsum([0, *map(len, weights)])[:-1]
        self._low, self._high = variable.valid
        self._possible = possible(variable, series.axis.step)

        if variable.name == "tas" and self._looks_like_kelvin():
            self._take_kelvin()
        else:
            self._take_units(self._units("mm" if variable.units == "mm d-1" else variable.units))
        self._fill = self._options.fill
        if self._fill == "auto":
            self._fill = "interpolate" if variable.as_input.interpolated else 0.0
        if self._fill is not None:
            self._report_filling()

    def _take_units(self, units: str) -> None:
        convert = conversion(units, self._variable.units, self.series.axis.step)
        if convert is None:
            raise self.series.error(f"cannot convert the unit {units!r} to {self._variable.units}.")
        self.units = units
        self._convert: Conversion = convert

    def _looks_like_kelvin(self) -> bool:
        """Whether the first values would all be those of kelvin, when read as they are stated."""
        convert = conversion(self.series.units or "degC", "degC")
        values = self._raw(*self._file_steps(*self._pieces(0, min(self._clock.steps, 400))[0]))
        values = values[~np.isnan(values)]
        allows_no_guess = not self.series.units and self.series.usual_units == ""
        if convert is None or not len(values) or allows_no_guess:
            return False
        return bool(_KELVIN[0] < convert(values).min() and convert(values).max() < _KELVIN[1])

    def _take_kelvin(self) -> None:
        stated = self.series.units
        self._take_units(stated or "K")
        cause = "has no unit and looks like kelvin, so it is read as K. State its unit to be sure."
        if stated:
            self._high, self._possible = _KELVIN[1], _KELVIN
            cause = (
                f"is read as {stated}, but looks like kelvin. Set tas: {{units: K}} under forcing."
            )
        self._setup.remarks.warn(f"{self.series} {cause}")

    def _rows(self, first: int, stop: int) -> Floats:
        values = self._weighted(first, stop)
        if self._fill is not None and np.isnan(values).any():
            values = self._filled(first, stop, self._fill)
        if (missing := np.isnan(values)).any():
            row, column = np.argwhere(missing)[0]
            by_subbasin = self.series.labels or values.shape[1] > 1
            which = (
                f" for subbasin {self._setup.config.subbasins[column].id}" if by_subbasin else ""
            )
            cure = "Choose a fill under forcing"
            if self._fill is not None:
                cure = f"The gap is over {self._options.longest_gap}. Raise longest_gap"
            when = self._when(first + int(row))
            raise self.series.error(
                f"{self._variable.name} has no value on {when}{which}. {self._why(when)}"
                f"{cure}, or set start and end to leave it out."
            )
        return values

    def _why(self, when: str) -> str:
        """The cause of a gap, where the other rows show it."""
        axis = self.series.axis
        if axis.spacing > axis.step:
            return f"Its rows are {step_label(axis.spacing)} apart, and the model needs every day. "
        calendar = "noleap" if when[5:10] == "02-29" else "360_day" if when[8:10] == "31" else ""
        if calendar and axis.calendar == STANDARD:
            days = np.datetime_as_string(axis.starts[:100_000].astype("M8[s]"), "D")
            if not np.char.endswith(days, "02-29" if calendar == "noleap" else "-31").any():
                return f"If it is from a climate model, write calendar: {calendar} under forcing. "
        return ""

    def _weighted(self, first: int, stop: int) -> Floats:
        """Where a station or cell has no value, the weights of the others are rescaled."""
        values, name = self._convert(self._raw(first, stop)), self._variable.name
        (lowest, highest), least, most = (
            self._possible,
            np.fmin.reduce(values, None),
            np.fmax.reduce(values, None),
        )
        if least < self._low or most > self._high:
            bad = (values < self._low - self._variable.as_input.negative_tolerance) | (
                values > self._high
            )
            self._refuse(bad, values, first, f"{name} must be {self._variable.range_text()}")
            self._note("has values a little below zero, which are read as zero.")
            values = np.maximum(values, self._low)
        if least < lowest or most > highest:
            rule = f"no such {WORDS[name]} has been measured in {step_label(self.series.axis.step)}"
            self._refuse((values < lowest) | (values > highest), values, first, rule)
        if most >= min(codes := CODES.get(name, [np.inf])) and self.series.axis.step == DAY:
            self._refuse(
                np.isin(values.astype("f4"), np.array(codes, "f4")),
                values,
                first,
                "it looks like a code",
            )
        if not self._is_in_order:
            values = values.take(self._picks, axis=1)
        if len(self._picks) == len(self._starts):
            return values
        weights = np.where(np.isnan(values), 0.0, self._weights)
        total = np.add.reduceat(np.nan_to_num(values) * weights, self._starts, axis=1)
        with np.errstate(invalid="ignore"):
            return total / np.add.reduceat(weights, self._starts, axis=1)

    def _filled(self, first: int, stop: int, method: str | float) -> Floats:
        """Looks far enough to either side that the result does not depend on the block."""
        axis = self.series.axis
        longest = parse_duration(self._options.longest_gap) // axis.step
        begin, end = int(axis.starts[0]) // axis.step, axis.end // axis.step
        low, high = (
            min(first, max(first - longest - 1, begin)),
            max(stop, min(stop + longest + 1, end)),
        )
        size = max(1, _MOST_VALUES // len(self._columns))
        values = np.concatenate([self._weighted(*piece) for piece in blocks(low, high, size)])
        inside = slice(max(begin - low, 0), max(end - low, 0))
        return gaps.filled(values, method, longest, inside)[first - low : stop - low]

    def _report_filling(self) -> None:
        if isinstance(self._fill, float) and not self._low <= self._fill <= self._high:
            raise self.series.error(f"the fill must be {self._variable.range_text()}.")
        count, earliest = 0, None
        first, stop = self._file_steps(0, self._clock.steps)
        for piece in blocks(first, stop, max(1, _MOST_VALUES // len(self._columns))):
            rows, _ = np.nonzero(np.isnan(self._weighted(*piece)))
            count += len(rows)
            if earliest is None and len(rows):
                earliest = piece[0] + int(rows[0])
        if earliest is not None:
            how = f"with {self._fill:g}" if isinstance(self._fill, float) else "by interpolation"
            self._note(
                f"lacks {count} values, the first on {self._when(earliest)}. They are filled {how}."
            )
