"""What a filter does to every member at every step, compiled.

A small catchment's step takes microseconds, which is less than a handful of calls to numpy.
`values` is (tile, row, lane), as in a `Run`. The other tables are (row, member).
All must be in C order, which no call checks.
"""

import math
from typing import NamedTuple

from pulse_bmi.runtime import LANES, Limits, direct
from pulse_bmi.variables import Floats, Ints

# Relative noise acts on no more of a store than so many days' runoff. In slow water under fast
# layers it would pile up unseen, and then spoil the next flood.
_ACTIVE_DAYS = 10.0


class WeatherRows(NamedTuple):
    rows: Ints
    sizes: Floats  # the standard deviation of each row's noise
    factors: int  # how many of the first rows are multiplied by their noise. The others add it
    kept: float  # the noise's correlation from one step to the next


class ParameterRows(NamedTuple):
    """For each node of each parameter that is estimated, and for each queue."""

    rows: Ints
    point: Ints  # its row among the points
    is_factor: Ints  # whether that multiplies its anchor, or else is added to it
    anchors: Floats
    limits: Floats  # (row, 4): the bounds of the point, and those of the valid values
    drift: float  # the standard deviation of a point's step
    slot_rows: Ints  # which count the slots of a queue that may hold water
    first_slots: Floats  # into which the filter can put some, however short the queue has become


@direct
def perturb(values: Floats, weather: WeatherRows, noise: Floats, draws: Floats) -> None:
    """Move the standard normal `noise` on by a step, and apply it to the open loop's forcing."""
    fresh = math.sqrt(1.0 - weather.kept**2)
    last = noise.shape[1]
    for i in range(len(noise)):
        row, size = weather.rows[i], weather.sizes[i]
        plain = values[last // LANES, row, last % LANES]
        for member in range(noise.shape[1]):
            noise[i, member] = weather.kept * noise[i, member] + fresh * draws[i, member]
            at, error = (member // LANES, row, member % LANES), size * noise[i, member]
            if i >= weather.factors:
                values[at] = plain + error
            else:  # a factor whose mean is 1
                values[at] = plain * math.exp(error - size**2 / 2) if plain else 0.0


@direct
def walk(values: Floats, free: ParameterRows, points: Floats, moved: Floats, draws: Floats) -> None:
    """Move the points at random, and give the members the parameter values that go with them."""
    for i in range(len(points)):
        for member in range(points.shape[1]):
            step = free.drift * draws[i, member]
            points[i, member] = min(max(points[i, member] + step, 0.0), 1.0)
    for i in range(len(moved)):
        low, high, lowest, highest = free.limits[i]
        anchor = free.anchors[i] if math.isnan(moved[i]) else moved[i]
        for member in range(points.shape[1]):
            point = min(max(low + points[free.point[i], member] * (high - low), low), high)
            value = point * anchor if free.is_factor[i] else point + anchor
            values[member // LANES, free.rows[i], member % LANES] = min(max(value, lowest), highest)
    for tile in range(len(values)):
        for i, row in enumerate(free.slot_rows):
            values[tile, row, 0] = max(values[tile, row, 0], free.first_slots[i])


@direct
def add_noise(values: Floats, stores: Limits, runoff: Ints, spreads: Floats, draws: Floats) -> None:
    """Add noise, whose standard deviation is given by row as (absolute, relative).

    It is cut on both sides alike, or a full store would only ever lose water. `runoff` has
    the row of the runoff that each store feeds, or -1.
    """
    for i in range(len(draws)):
        active, count = math.inf, draws.shape[1]
        if runoff[i] >= 0:  # the open loop's
            active = _ACTIVE_DAYS * abs(values[count // LANES, runoff[i], count % LANES])
        row, ceiling, low, high = stores.rows[i], stores.ceiling[i], stores.low[i], stores.high[i]
        absolute, relative = spreads[i, 0], spreads[i, 1]
        for first in range(0, count, LANES):
            store, drawn = values[first // LANES, row], draws[i, first : first + LANES]
            tops = values[first // LANES, max(ceiling, 0)]
            for lane in range(len(drawn)):
                old = store[lane]
                room = max(0.0, min(old - low, (high if ceiling < 0 else tops[lane]) - old))
                change = (absolute + relative * min(abs(old), active)) * drawn[lane]
                store[lane] = old + min(max(change, -room), room)


@direct
def moments(values: Floats, row: int) -> tuple[float, float]:
    """The members' mean and standard deviation. The last column is the open loop."""
    count, mean, squares = values.shape[1] - 1, 0.0, 0.0
    for member in range(count):
        mean += values[row, member]
    mean /= count
    for member in range(count):
        squares += (values[row, member] - mean) ** 2
    return mean, math.sqrt(squares / (count - 1))


@direct
def kalman(
    joint: Floats, rows: Ints, computed: Floats, observed: Floats, variance: float, inflation: float
) -> None:
    """Widen and correct what each member has `computed` of a reading, by its own perturbed copy.

    The `rows` follow by their regression on it. Widening them directly would make stores that no
    reading sees, such as snow, grow without end.
    """
    count = len(computed)
    mean = squares = 0.0
    for member in range(count):
        mean += (computed[member] - computed[0]) / count
    mean += computed[0]  # so that equal members have no spread at all
    for member in range(count):
        squares += (computed[member] - mean) ** 2
    if squares == 0.0:
        return
    gain = squares / (squares + (count - 1) * variance / inflation**2)
    for i in range(len(rows)):
        row, products = joint[rows[i]], 0.0
        for member in range(count):
            products += row[member] * (computed[member] - mean)
        slope = products / squares
        for member in range(count):
            widening = (inflation - 1.0) * (computed[member] - mean)
            correction = gain * (observed[member] - computed[member] - widening)
            row[member] += slope * (widening + correction)
