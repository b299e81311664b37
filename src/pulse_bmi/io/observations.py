"""Observations of what the model computes, other than discharge: the `observations` section."""

from dataclasses import replace

import numpy as np

from pulse_bmi.catchment import Catchment
from pulse_bmi.clock import Clock
from pulse_bmi.config import Setup
from pulse_bmi.io.period import check_calendar
from pulse_bmi.io.sources import find_observed
from pulse_bmi.io.supply import Supply
from pulse_bmi.text.units import Conversion, conversion
from pulse_bmi.variables import Floats, Variable


class Observations(Supply):
    """In the variable's unit, a column per subbasin in `gauges`. They may have gaps."""

    def __init__(
        self, variable: Variable, setup: Setup, catchment: Catchment, clock: Clock
    ) -> None:
        source, forcing = setup.config.observations[variable.name], setup.config.forcing
        forcing = forcing.model_copy(update={"series": {variable.name: source}})
        setup = replace(setup, config=setup.config.model_copy(update={"forcing": forcing}))
        series = find_observed(setup, variable)
        check_calendar(series, clock.calendar)

        column_of = {label: column for column, label in enumerate(series.labels or ())}
        at = {index: column_of[id] for index, id in enumerate(catchment.ids) if id in column_of}
        basin = forcing.options(variable.name).basin
        if len(catchment.ids) == 1 and (basin in column_of or not series.labels):
            at = {0: column_of.get(basin or "", 0)}
        if series.cells or not at:
            raise series.error("belongs to no subbasin. Give a series for each subbasin's id.")
        self.gauges = np.array(list(at), dtype=np.int64)
        super().__init__(series, np.array(list(at.values()), dtype=np.int64), setup, clock)

        self.units = self._units(variable.units)
        convert = conversion(self.units, variable.units, series.axis.step)
        if convert is None:
            raise series.error(f"cannot convert the unit {self.units!r} to {variable.units}.")
        self._convert: Conversion = convert
        self._variable = variable

    def _rows(self, first: int, stop: int) -> Floats:
        values, (low, high) = self._convert(self._raw(first, stop)), self._variable.valid
        rule = f"it must be {self._variable.range_text()}"
        self._refuse((values < low) | (values > high) | np.isinf(values), values, first, rule)
        return values
