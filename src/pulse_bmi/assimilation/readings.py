"""How far each observation is trusted, and what a river's past forecasts teach about that."""

import math
from dataclasses import dataclass, fields
from operator import attrgetter
from statistics import NormalDist

import numpy as np

from pulse_bmi.clock import DAY, Clock
from pulse_bmi.config.assimilation_schema import Assimilation
from pulse_bmi.runtime import DISCHARGE
from pulse_bmi.variables import Floats
from .gauges import GaugeColumns
from .kernels import moments

Readings = dict[int, tuple[float, float]]  # by column: the value, and the variance of its error

_MISSES = 0.1  # the share of readings that should fall outside the band
_BAND = NormalDist().inv_cdf(1 - _MISSES / 2)
_CORRELATION = 0.15  # that successive misses should have: a little caution
_SCALE_RATE, _TIMING_RATE, _SQUARE_RATE = 0.1, 0.02, 0.01  # per reading
_SCALES, _TIMINGS, _PRODUCTS = (0.2, 5.0), (0.02, 2.0), (-10.0, 10.0)


@dataclass(slots=True)
class _Record:
    """What is remembered of a column."""

    scale: float = 1.0  # the factor on its error
    timing: float = 1.0  # the factor on the setting
    square: float = 0.0  # the running mean of its squared misses
    forecast: float = math.nan  # at its last reading
    value: float = math.nan
    was_far: float = 0.0
    day: float = -math.inf  # of its last reading, from 1970

    def learn(self, miss: float, spread: float, error: float) -> None:
        """The error grows while the band is missed too often. The error of timing grows while
        misses alternate in sign, as they do when updates overshoot. Otherwise each shrinks."""
        missed = abs(miss) > _BAND * math.hypot(spread, self.scale * error)
        self.scale = _within(self.scale * math.exp(_SCALE_RATE * (missed - _MISSES)), _SCALES)
        self.square += (miss**2 - self.square) * (_SQUARE_RATE if self.square else 1.0)
        if self.square and not math.isnan(self.value):
            product = _within(miss * (self.value - self.forecast) / self.square, _PRODUCTS)
            factor = math.exp(_TIMING_RATE * (_CORRELATION - product))
            self.timing = _within(self.timing * factor, _TIMINGS)


_as_row = attrgetter(*(field.name for field in fields(_Record)))  # far quicker than astuple


class ObservationErrors:
    def __init__(
        self, gauges: GaugeColumns, settings: Assimilation, members: int, clock: Clock
    ) -> None:
        self._gauges, self._settings, self._clock = gauges, settings, clock
        self._flows = gauges.of(DISCHARGE).stop
        self._records = [_Record() for _ in range(len(gauges))]
        # Errors at even steps of probability, in an order that no member's number has a part in.
        ranks = np.random.default_rng(0).permutation(members)
        self._errors = np.array([NormalDist().inv_cdf((rank + 0.5) / members) for rank in ranks])

    @property
    def memory(self) -> Floats:
        return np.array([_as_row(record) for record in self._records])

    @memory.setter
    def memory(self, rows: Floats) -> None:
        self._records = [_Record(*row) for row in rows.tolist()]

    @property
    def scale(self) -> list[float]:
        return [record.scale for record in self._records]

    def as_observed(self, computed: Floats, scale: Floats) -> Floats:
        """(..., column, member) with the error of observing it. `scale` is (..., column)."""
        by_member = np.swapaxes(computed, -1, -2)
        spread = self._gauges.error(by_member, slice(None)) * scale[..., np.newaxis, :]
        values = np.maximum(by_member + spread * self._errors[:, np.newaxis], self._gauges.lowest)
        return np.swapaxes(values, -1, -2)

    def readings(self, forecast: Floats, observed: Floats, step: int) -> tuple[Readings, list[int]]:
        """Those to use, and the columns of those to leave out.

        A lone reading that is far out is left out. If the next is too, the model is wrong.
        """
        settings, readings, rejected = self._settings, {}, []
        for column in (observed == observed).nonzero()[0].tolist():
            record, value = self._records[column], float(observed[column])
            mean, spread = moments(forecast, column)
            error = float(self._gauges.error(mean, column))
            usual = math.hypot(spread, max(1.0, record.scale) * error)
            is_far = abs(value - mean) > (settings.outliers or math.inf) * usual
            was_far, record.was_far = record.was_far, float(is_far)
            if is_far and not was_far:
                rejected.append(column)
                continue
            variance = (record.scale * float(self._gauges.error((value + mean) / 2, column))) ** 2
            if column < self._flows:
                # A first reading has no change: max passes over NaN.
                change = max(0.0, abs(value - record.value), abs(mean - record.forecast))
                variance += (settings.timing * record.timing * change) ** 2
                if settings.adaptive:
                    record.learn(value - mean, spread, error)
            elif settings.adaptive:  # readings that share an error count as one
                day = self._clock.seconds(step) / DAY
                variance *= max(1.0, self._gauges.error_lasts[column] / (day - record.day))
                record.day = day
            readings[column] = value, variance
            record.forecast, record.value = mean, value
        return readings, rejected


def _within(value: float, bounds: tuple[float, float]) -> float:
    return min(max(value, bounds[0]), bounds[1])
