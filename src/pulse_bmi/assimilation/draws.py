"""Random numbers that depend only on the seed and the date, so that a run can be cut anywhere."""

import math
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pulse_bmi.clock import Clock
from pulse_bmi.config.assimilation_schema import Assimilation
from pulse_bmi.variables import Floats

_VALUES_AT_ONCE, _MOST_STEPS = 2**17, 64
_VALUES_KEPT = 2**27  # for the steps ahead, which are asked for again at every step
_EPOCH = 2**60  # added to the number of a step, which is negative before 1970


class Draws(NamedTuple):
    """A step's standard normal numbers as (row, member), each row with a mean of 0."""

    weather: Floats  # a row for each variable and subbasin
    states: Floats
    parameters: Floats
    observations: Floats
    offset: float  # of the systematic resampling, from 0 to 1


class RandomNumbers:
    """`shape` is the weather's variables and subbasins, and then the rows of the other draws."""

    def __init__(
        self, settings: Assimilation, clock: Clock, shape: tuple[int, ...], members: int
    ) -> None:
        variables, self._subbasins, *others = shape
        self._settings, self._members, self._first = settings, members, clock.start // clock.step
        shared = variables if self._subbasins > 1 else 0
        self._ends = list(accumulate([shared, variables * self._subbasins, *others]))
        self._steps = max(1, min(_MOST_STEPS, _VALUES_AT_ONCE // (self._ends[-1] * members)))
        ahead = min(settings.lead or 24, _VALUES_KEPT // (self._ends[-1] * members))
        self._block = lru_cache(maxsize=2 + ahead // self._steps)(self._draw)

    def before_all(self) -> Draws:
        return self._block(0)[0]

    def of(self, step: int) -> Draws:
        block, row = divmod(_EPOCH + self._first + step, self._steps)
        return self._block(block)[row]

    def _draw(self, block: int) -> list[Draws]:
        random = np.random.default_rng([self._settings.seed, block])
        normal = random.standard_normal((self._steps, self._ends[-1], self._members))
        normal -= normal.mean(axis=2, keepdims=True)
        everywhere, weather, *others = np.split(normal, self._ends[:-1], axis=1)
        if self._subbasins > 1:
            shared = self._settings.noise.shared
            everywhere = everywhere.repeat(self._subbasins, axis=1)
            weather = math.sqrt(shared) * everywhere + math.sqrt(1 - shared) * weather
        return list(map(Draws, weather, *others, random.random(self._steps)))
