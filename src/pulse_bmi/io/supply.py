"""One series brought to the model: its unit, its time step and its subbasins."""

from abc import ABC, abstractmethod
from itertools import pairwise

import numpy as np

from pulse_bmi.catchment import Catchment
from pulse_bmi.clock import Clock, step_label, time_label
from pulse_bmi.config import Setup
from pulse_bmi.config.schema import STATION_KEYS
from pulse_bmi.errors import listing
from pulse_bmi.io.series import Series
from pulse_bmi.structures.shared_variables import M3S_PER_MM_KM2_DAY
from pulse_bmi.text.table import plain_name
from pulse_bmi.text.units import Conversion, conversion, split_unit
from pulse_bmi.variables import Floats, Ints, Variable

_MOST_VALUES = 2**21  # read at a time, however fine the file's step
# Models write drizzle and dew a little below zero. Anything lower is taken for a code.
_LOWEST_TAKEN_AS_ZERO = {"pr": -0.5, "pet": -5.0, "rsds": -5.0}


class Supply(ABC):
    """Reads some columns of a series at the model's step."""

    units: str  # as stated in the file, or else assumed

    def __init__(self, series: Series, columns: Ints, clock: Clock, notes: list[str]) -> None:
        self.series, self._columns, self._clock, self._notes = series, columns, clock, notes
        own = series.axis.step
        if own % clock.step and clock.step % own:
            raise series.error(
                f"its step of {step_label(own)} does not fit the time_step of "
                f"{step_label(clock.step)}. Choose a multiple or a divisor."
            )
        if series.labels and len(set(series.labels)) < len(series.labels):
            twice = next(x for x, y in pairwise(sorted(series.labels)) if x == y)
            raise series.error(f"the id {twice!r} occurs twice. Keep one.")
        if own != clock.step:
            how = "averaged" if own < clock.step else "held constant"
            self._note(
                f"has a step of {step_label(own)} and is {how} for {step_label(clock.step)}."
            )

    def _note(self, text: str) -> None:
        if (note := f"{self.series.name} in {self.series.path.name} {text}") not in self._notes:
            self._notes.append(note)

    def _units(self, usual: str) -> str:
        series = self.series
        if series.units:
            return series.units
        if series.units_required:
            raise series.error("has no units. Add a units attribute, such as 'mm d-1' or 'K'.")
        per = f" per {step_label(series.axis.step)}" if usual == "mm" else ""
        self._note(f"has no unit and is read as {usual}{per}.")
        return usual

    @abstractmethod
    def _checked(self, values: Floats, times: Ints) -> Floats:
        """Rows of the file in the model's unit."""

    def _refuse(self, bad: np.ndarray, values: Floats, times: Ints, rule: str) -> None:
        if bad.any():
            row, column = np.argwhere(bad)[0]
            axis, labels = self.series.axis, self.series.labels
            at = f" at {labels[self._columns[column]]}" if labels else ""
            when = time_label(times[row], axis.step, axis.calendar)
            raise self.series.error(
                f"{values[row, column]:g} on {when}{at} is out of range: {rule}. "
                "Check the unit and the code for missing values."
            )

    def _steps(self, first: int, stop: int) -> Floats:
        """(step, column) for the model's steps, NaN where a step is not wholly covered."""
        axis, clock, width = self.series.axis, self._clock, len(self._columns)
        per_step = max(1, clock.step // axis.step)
        if (stop - first) * per_step * width > _MOST_VALUES and stop - first > 1:
            middle = (first + stop) // 2
            return np.concatenate([self._steps(first, middle), self._steps(middle, stop)])

        begin, end = clock.seconds(first) // axis.step * axis.step, clock.seconds(stop)
        low, high = np.searchsorted(axis.starts, [begin, end]).tolist()
        times = axis.starts[low:high]
        values = np.empty((0, width))
        if high > low:
            values = self._checked(self.series.read(low, high, self._columns), times)
        if (count := -((begin - end) // axis.step)) > len(values):
            present, values = values, np.full((count, width), np.nan)
            values[(times - begin) // axis.step] = present

        if axis.step > clock.step:
            return values[(clock.stamps(first, stop) - begin) // axis.step]
        if per_step > 1:  # added up in one fixed order, so that a block's shape changes no bit
            return np.cumsum(values.reshape(-1, per_step, width), axis=1)[:, -1] / per_step
        return values


class ForcingSupply(Supply):
    """A forcing variable for every subbasin, weighted over stations. It has no gaps."""

    def __init__(
        self, series: Series, variable: Variable, setup: Setup, catchment: Catchment, clock: Clock
    ) -> None:
        weights = _station_weights(series, setup)
        picks = [column for stations in weights for column in stations]
        columns, self._picks = np.unique(picks, return_inverse=True)
        super().__init__(series, columns, clock, setup.notes)
        self._weights = np.array([weight for stations in weights for weight in stations.values()])
        self._starts = np.cumsum([0, *map(len, weights)])[:-1]
        self._variable, self._ids = variable, catchment.ids

        self.units = units = self._units("mm" if variable.units == "mm d-1" else variable.units)
        convert = conversion(units, variable.units, series.axis.step)
        if convert is None:
            raise series.error(f"cannot convert the unit {units!r} to {variable.units}.")
        self._convert: Conversion = convert

    def block(self, first: int, stop: int) -> Floats:
        """(step, subbasin), or a single column that serves them all."""
        values = self._steps(first, stop).take(self._picks, axis=1)
        if len(self._picks) > len(self._starts):
            weights = np.where(np.isnan(values), 0.0, self._weights)
            with np.errstate(invalid="ignore"):
                values = np.add.reduceat(np.nan_to_num(values) * weights, self._starts, axis=1)
                values /= np.add.reduceat(weights, self._starts, axis=1)
        if (gaps := np.isnan(values)).any():
            row, column = np.argwhere(gaps)[0]
            which = f" for subbasin {self._ids[column]}" if self.series.labels else ""
            raise self.series.error(
                f"{self._variable.name} has no value on {self._clock.label(first + int(row))}"
                f"{which}. Fill the gap, or set start and end to leave it out."
            )
        return values

    def _checked(self, values: Floats, times: Ints) -> Floats:
        values, variable = self._convert(values), self._variable
        low, high = variable.valid
        if ((values < low) | (values > high)).any():
            bad = (values < _LOWEST_TAKEN_AS_ZERO.get(variable.name, low)) | (values > high)
            self._refuse(bad, values, times, f"{variable.name} must be {variable.range_text()}")
            self._note("has values a little below zero, which are read as zero.")
            return np.maximum(values, low)
        return values


class ObservedSupply(Supply):
    """Observed discharge in mm/d at the subbasins that have a gauge. It may have gaps."""

    def __init__(self, series: Series, setup: Setup, catchment: Catchment, clock: Clock) -> None:
        column_of = {label: column for column, label in enumerate(series.labels or ())}
        if series.labels:
            gauges = [index for index, id in enumerate(catchment.ids) if id in column_of]
        else:
            outlets = np.flatnonzero(catchment.downstream < 0).tolist()
            gauges = outlets if len(outlets) == 1 else []
        self.gauges = np.array(gauges, dtype=np.int64)
        columns = [column_of.get(catchment.ids[gauge], 0) for gauge in gauges]
        super().__init__(series, np.array(columns, dtype=np.int64), clock, setup.notes)
        if not gauges:
            cause = (
                "none of its ids is a subbasin" if series.labels else "there are several outlets"
            )
            self._note(f"is not used as observed discharge: {cause}.")
            return

        by_volume = "discharge" in plain_name(split_unit(series.name)[0])
        self.units = units = self._units("m3 s-1" if by_volume else "mm")
        as_depth = conversion(units, "mm d-1", series.axis.step)
        convert = as_depth or conversion(units, "m3 s-1")
        if convert is None:
            raise series.error(f"cannot convert the unit {units!r} to mm d-1 or m3 s-1.")
        self._convert: Conversion = convert
        area = catchment.geometry["upstream_area"][self.gauges]
        self._divisor = 1.0 if as_depth else area * M3S_PER_MM_KM2_DAY

    def block(self, first: int, stop: int) -> Floats:
        """(step, gauge)."""
        return self._steps(first, stop)

    def _checked(self, values: Floats, times: Ints) -> Floats:
        self._refuse((values < 0) | np.isinf(values), values, times, "discharge must be 0 or more")
        return self._convert(values) / self._divisor


def _station_weights(series: Series, setup: Setup) -> list[dict[int, float]]:
    """For each subbasin, the columns that it takes and their weights."""
    config, quantity = setup.config, series.quantity
    # Corrections and lateral inflow belong to a subbasin, never to a station.
    keys = (quantity, "all") if quantity in STATION_KEYS else ()
    if series.labels is None:
        if quantity in config.stations or any(quantity in s.stations for s in config.subbasins):
            raise series.error(f"is a single series, but stations gives weights for {quantity}.")
        return [{0: 1.0}]

    column_of = {label: column for column, label in enumerate(series.labels)}
    weights = []
    for subbasin in config.subbasins:
        given = (
            own[key] for own in (subbasin.stations, config.stations) for key in keys if key in own
        )
        stations = next(given, None)
        for label in stations or [subbasin.id]:
            if label not in column_of:
                wanted = f"station {label!r}, which subbasin {subbasin.id} uses"
                cure = "" if stations else " Use one of these as its id, or name it under stations."
                raise series.error(
                    f"has no {wanted if stations else f'subbasin {label!r}'}. "
                    f"It has {listing(series.labels)}.{cure}"
                )
        stations = stations or {subbasin.id: 1.0}
        weights.append({column_of[label]: w for label, w in stations.items() if w > 0})
    return weights
