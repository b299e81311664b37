"""Observations of what the model computes. They may be few and far apart."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from pulse_bmi.catchment import Catchment
from pulse_bmi.clock import Clock, step_label
from pulse_bmi.config import Setup
from pulse_bmi.config.forcing_schema import ForcingSettings, Source
from pulse_bmi.errors import listing
from pulse_bmi.structure.shared import M3S_PER_MM_KM2_DAY
from pulse_bmi.text.columns import plain_name
from pulse_bmi.text.units import Conversion, conversion, spelled_out
from pulse_bmi.variables import Floats, Ints, Variable
from .calendars import in_calendar
from .ledger import Ledger
from .plausibility import possible
from .series import Series
from .sources import find_observed
from .supply import Supply
from .weights import note_other_ids

_MOST_PIECES = 8  # of two million values, that are looked through before the run


class Observed(Protocol):
    gauges: Ints  # the subbasin of each column

    def block(self, first: int, stop: int) -> Floats:
        """(step, gauge), NaN where there is no observation."""


class _Readings(Supply):
    """A series that may have gaps."""

    def _mean(self, values: Floats) -> Floats:
        """Of the readings that there are, where they cover half of the step."""
        counts = (~np.isnan(values)).sum(axis=1)
        sums = np.cumsum(np.nan_to_num(values), axis=1)[:, -1]
        enough = 2 * counts >= values.shape[1]
        return np.divide(sums, counts, out=np.full_like(sums, np.nan), where=enough)

    def account(self, highest: float = np.inf) -> None:
        """Say which readings the run has no place for, and where they cannot be right."""
        axis, clock, remarks = self.series.axis, self._clock, self._setup.remarks
        per_step, partial, lost, used = max(1, clock.step // axis.step), 0, 0, 0
        pieces = self._pieces(0, clock.steps)
        for first, stop in (self._file_steps(*piece) for piece in pieces[:_MOST_PIECES]):
            values = self._rows(first, stop)
            counts = (~np.isnan(values)).reshape(-1, per_step, values.shape[1]).sum(axis=1)
            partial += ((2 * counts >= per_step) & (counts < per_step)).sum()
            lost += counts[2 * counts < per_step].sum()
            used += counts.sum()
            if np.isfinite(highest) and len(rows := np.nonzero(values > highest)[0]):
                dates = dict.fromkeys(self._when(first + row) for row in rows[:50])
                remarks.warn(
                    f"{self.series} is impossibly high on {listing(dates, 3)}. Check "
                    "its unit and the area, or list the code as missing under forcing."
                )
        step = step_label(clock.step)
        if partial:
            self._note(f"lacks some readings in {partial:,} steps, which get the mean of the rest.")
        if lost:
            (remarks.warn if lost > 0.05 * used else remarks.note)(
                f"{self.series} has {lost:,} readings that are not used, since they cover less "
                f"than half of their {step}. To use them, give a mean for each {step}."
            )
        if not used and len(pieces) <= _MOST_PIECES and not self._setup.continues:
            self._note(
                f"has no value in the run. Its rows go from {axis.label(0)} to {axis.label(-1)}."
            )


class ObservedDischarge(_Readings):
    """Observed discharge in mm/d, a column per subbasin that has a gauge. It may have gaps."""

    def __init__(self, series: Series, setup: Setup, catchment: Catchment, clock: Clock) -> None:
        series = in_calendar(series, clock.calendar, setup.remarks)
        at = _gauged_columns(series, setup, catchment, catchment.only_outlet)
        self.gauges = np.array(list(at), dtype=np.int64)
        columns = np.array(list(at.values()), dtype=np.int64)
        super().__init__(series, setup.structure.find(series.quantity), columns, setup, clock)
        if not len(self.gauges):
            cause = (
                f"none of its ids ({listing(series.labels, most=3)}) is a subbasin"
                if series.labels
                else "there are several outlets"
            )
            cause = "it is a grid" if series.cells else cause
            setup.remarks.warn(f"{series} is not used as observed discharge: {cause}.")
            return

        words = plain_name(series.name).split("_")
        self.units = self._units("m3 s-1" if "discharge" in words and "spec" not in words else "mm")
        as_depth = conversion(self.units, "mm d-1", series.axis.step)
        convert = as_depth or conversion(self.units, "m3 s-1")
        if convert is None:
            raise series.error(f"cannot convert the unit {self.units!r} to mm d-1 or m3 s-1.")
        self._convert: Conversion = convert
        area = catchment.geometry["upstream_area"][self.gauges]
        self._divisor = 1.0 if as_depth else area * M3S_PER_MM_KM2_DAY
        if (
            spelled_out(self.units) in ("cm", "m", "ft")
            and not setup.config.forcing.source(series.quantity).units
        ):
            setup.remarks.warn(
                f"{series} is in {self.units}, as a water level is, but is read as runoff. If that "
                f"is right, write {series.quantity}: {{units: {self.units}}} under forcing."
            )
        note_other_ids(series, columns, setup)
        self.account(possible(self._variable, series.axis.step)[1])

    def _rows(self, first: int, stop: int) -> Floats:
        values = self._raw(first, stop)
        self._refuse((values < 0) | (values > 1e12), values, first, "discharge must be 0 or more")
        return self._convert(values) / self._divisor


class Observations(_Readings):
    """In the variable's unit, a column per subbasin in `gauges`.

    A series without ids belongs to the subbasin `unlabelled`, if that is given.
    """

    def __init__(
        self,
        series: Series,
        variable: Variable,
        context: tuple[Setup, Catchment, Clock],
        unlabelled: int | None,
    ) -> None:
        setup, catchment, clock = context
        series = in_calendar(series, clock.calendar, setup.remarks)
        at = _gauged_columns(series, setup, catchment, unlabelled)
        if not at:
            raise series.error("belongs to no subbasin. Give a series for each subbasin's id.")
        self.gauges = np.array(list(at), dtype=np.int64)
        self.by_id = bool(_gauged_columns(series, setup, catchment, None))
        super().__init__(
            series, variable, np.array(list(at.values()), dtype=np.int64), setup, clock
        )

        self.units = self._units(variable.units)
        convert = conversion(self.units, variable.units, series.axis.step)
        if convert is None:
            cure = " Write meq/l, mg CaCO3/l or mg HCO3/l." if variable.units == "mol m-3" else ""
            raise series.error(f"cannot convert the unit {self.units!r} to {variable.units}.{cure}")
        self._convert: Conversion = convert
        note_other_ids(series, self._columns, setup)

    def everything(self) -> Floats:
        """A row for each time of the series."""
        axis = self.series.axis
        steps = axis.starts // axis.step
        return self._rows(int(steps[0]), int(steps[-1]) + 1)[steps - steps[0]]

    def _rows(self, first: int, stop: int) -> Floats:
        values, (low, high) = self._convert(self._raw(first, stop)), self._variable.valid
        rule = f"it must be {self._variable.range_text()}"
        self._refuse((values < low) | (values > high) | np.isinf(values), values, first, rule)
        return values


def configured_observations(
    setup: Setup, catchment: Catchment, clock: Clock, ledger: Ledger
) -> dict[str, Observations]:
    """The `observations` section, which is read with the options of the forcing."""
    found = {}
    for name, source in setup.config.observations.items():
        variable = setup.structure.find_series(name)
        for_source = reading(setup, setup.config.forcing, source, [variable])
        at_outlet = variable.name in setup.structure.observers or len(catchment.ids) == 1
        series, context = (
            find_observed(for_source, ledger, variable),
            (for_source, catchment, clock),
        )
        unlabelled = catchment.only_outlet if at_outlet else None
        found[variable.name] = Observations(series, variable, context, unlabelled)
        found[variable.name].account()
    return found


def reading(
    setup: Setup, options: ForcingSettings, source: Source, wanted: Sequence[Variable]
) -> Setup:
    """The set-up as the forcing's readers would need it to read a source."""
    forcing = options.model_copy(update={"series": {variable.name: source for variable in wanted}})
    return replace(setup, config=setup.config.model_copy(update={"forcing": forcing}))


def _gauged_columns(
    series: Series, setup: Setup, catchment: Catchment, unlabelled: int | None
) -> dict[int, int]:
    """The column of each subbasin that has one. A single series goes to `unlabelled`."""
    column_of = {label: column for column, label in enumerate(series.labels or ())}
    basin = setup.config.forcing.options(series.quantity).basin
    if basin in column_of or not series.labels:
        fits = unlabelled is not None and not series.cells
        return {unlabelled or 0: column_of.get(basin or "", 0)} if fits else {}
    return {index: column_of[id] for index, id in enumerate(catchment.ids) if id in column_of}
