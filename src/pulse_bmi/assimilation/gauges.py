"""What is observed where, how well, and which subbasins an observation may change."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from pulse_bmi.config.assimilation_schema import Assimilation, Spread
from pulse_bmi.errors import PulseError, listing
from pulse_bmi.runtime import DISCHARGE, Inputs, Means, compared_name, compared_variable
from pulse_bmi.structure.shared import M3S_PER_MM_KM2_DAY
from pulse_bmi.variables import Floats, Grid

_STEPS_AT_ONCE = 1024


class GaugeColumns:
    """A column for each variable that is used, in each subbasin. Discharge comes first."""

    def __init__(self, inputs: Inputs, settings: Assimilation) -> None:
        self._inputs = inputs
        structure, ids = inputs.structure, inputs.catchment.ids
        errors = self._errors(settings)
        self.names = list(dict.fromkeys([DISCHARGE, *errors]))
        self.subbasin = np.tile(np.arange(len(ids)), len(self.names))
        variables = [structure.find(name) for name in self.names]
        spreads = [
            errors.get(v.name) or Spread().over(v.uncertainty.observation) for v in variables
        ]
        self._absolute, self._relative = np.repeat(spreads, len(ids), axis=0).T
        self.error_lasts = [v.uncertainty.correlated_days for v in variables for _ in ids]
        self.lowest = np.repeat([v.valid[0] for v in variables], len(ids))
        # What is in or on the land tells only of its own subbasin.
        self._is_local = np.repeat(
            [v.grid is Grid.ZONE or v.over == "land" for v in variables], len(ids)
        )

        self.means = Means(inputs, [(v, b) for v in variables for b in range(len(ids))])
        self._sources = {
            n: source for n, source in inputs.forcing.observations.items() if n in errors
        }
        self._used, self.has_files = set(errors), bool(self._sources)
        self._block = lru_cache(maxsize=2)(self._read_block)

    def _errors(self, settings: Assimilation) -> dict[str, tuple[float, float]]:
        structure, places = self._inputs.structure, self._inputs.setup.places
        given = settings.observations
        if given is None:
            observed = [DISCHARGE, *self._inputs.forcing.observations]
            given = {
                name: Spread() for name in observed if structure.find(name).uncertainty.observation
            }
        errors = {}
        for name, spread in given.items():
            keys = ("assimilation", "observations", name)
            try:
                variable = compared_variable(structure, name)
            except PulseError as error:
                raise places.error(keys, str(error)) from None
            errors[variable.name] = spread.over(variable.uncertainty.observation)
            if not errors[variable.name][0] > 0:
                raise places.error(keys, f"give it an absolute error above 0, in {variable.units}.")
        return errors

    def __len__(self) -> int:
        return len(self.subbasin)

    def of(self, name: str) -> slice:
        """A variable's columns."""
        first, size = self.names.index(name), len(self._inputs.catchment.ids)
        return slice(first * size, (first + 1) * size)

    def error(self, values: Any, columns: Any) -> Any:
        """The standard deviation of observing values, whose last axis is the columns."""
        return self._absolute[columns] + self._relative[columns] * abs(values)

    def reaches(self, columns: tuple[int, ...]) -> dict[int, np.ndarray]:
        """For readings taken together, upstream first: which subbasins each may change.

        That is those above it, up to where the same variable is read again.
        """
        catchment, found = self._inputs.catchment, {}
        for name in self.names:
            span = self.of(name)
            read = np.array([c for c in columns if span.start <= c < span.stop], dtype=np.int64)
            nearest = catchment.nearest_below(self.subbasin[read])
            for number, column in enumerate(read.tolist()):
                is_here = np.arange(len(nearest)) == self.subbasin[column]
                found[column] = is_here if self._is_local[column] else nearest == number
        place = np.argsort(catchment.order)
        return dict(sorted(found.items(), key=lambda item: place[self.subbasin[item[0]]]))

    def below(self, column: int) -> np.ndarray:
        """For each subbasin, whether the column's water passes it."""
        downstream, b = self._inputs.catchment.downstream, self.subbasin[column]
        passed = np.zeros(len(downstream), dtype=bool)
        while b >= 0:
            passed[b], b = True, downstream[b]
        return passed

    def observed(self, step: int) -> Floats:
        """The set-up's observations, NaN where it has none."""
        return self._block(step // _STEPS_AT_ONCE)[step % _STEPS_AT_ONCE]

    def _read_block(self, number: int) -> Floats:
        first = number * _STEPS_AT_ONCE
        stop = min(first + _STEPS_AT_ONCE, self._inputs.clock.steps)
        values = np.full((stop - first, len(self)), np.nan)
        for name, source in self._sources.items():
            values[:, self.of(name).start + source.gauges] = source.block(first, stop)
        return values

    def given(self, observations: Mapping[str, Any]) -> Floats:
        """From a name to a number, or to a number for each subbasin's id."""
        catchment, values = self._inputs.catchment, np.full(len(self), np.nan)
        for name, reading in observations.items():
            if (compared := compared_name(self._inputs.structure, name)) not in self._used:
                raise PulseError(
                    f"{name} is not assimilated, only {listing(self._used) or 'nothing'}. "
                    "Name it under assimilation.observations."
                )
            if not isinstance(reading, Mapping) and catchment.only_outlet is None:
                raise PulseError(f"There are several outlets. Give {name} by subbasin id.")
            variable = self._inputs.structure.find(name)
            outlet = catchment.ids[catchment.only_outlet or 0]
            by_id = reading if isinstance(reading, Mapping) else {outlet: reading}
            for id, value in by_id.items():
                b = catchment.index_of(id)
                column = self.of(compared).start + b
                values[column] = _number(name, value, self.lowest[column])
                if variable.is_discharge and variable.units == "m3 s-1":
                    values[column] /= catchment.geometry["upstream_area"][b] * M3S_PER_MM_KM2_DAY
        return values


def _number(name: str, value: Any, lowest: float) -> float:
    try:
        number = np.nan if value is None else float(np.asarray(value).item())
    except (TypeError, ValueError):
        number = np.inf
    if np.isinf(number) or number < lowest:
        raise PulseError(f"{name} cannot be observed as {value!r:.40}. Give a number, or None.")
    return number
