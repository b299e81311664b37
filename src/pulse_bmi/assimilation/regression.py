"""What a gauge's past misses say of the next one, compiled. `outputs.py` holds the arrays.

Flows are mm/d. The constants were chosen on the catchments of `benchmarks/hindcasts.py` that are
not held out.
"""

import math
from typing import Any, NamedTuple

from pulse_bmi.runtime import direct
from pulse_bmi.variables import Floats, Ints

# fmt: off
# A gauge's history. In a step without a reading, the forecast stands in for it.
(
    READINGS, AGE,  # how many there have been, and the steps since the last
    USUAL, HIGH,  # the mean reading; the forecast that is passed 7 % of the time
    LAST, RISE, ANALYSIS, OPEN_LOOP, RAIN, SPREAD,  # of the last step
    MISS, MISS_BEFORE, ERROR, ERROR_BEFORE,  # of the members, and of the open loop
    BIAS, LEVEL, CHANGE,  # running means of the members' miss, flow and change of flow
    LATELY, EARLIER, PRODUCTS, SQUARES,  # of the open loop's error, and sums to regress it on
    RECENT, NOISE,  # running means of the forecast's relative miss, and of the regression's square
    SCALE_LOW, SCALE_MIDDLE, SCALE_HIGH,  # factors on the band, by the size of the forecast
) = range(HISTORY := 26)
# The median catchment's coefficients, from which a gauge sets out.
FIRST_WEIGHTS = (
    0.4, 0.35, 0.0, -0.1, 0.05, 0.0, 0.1, -0.2, -0.1, 0.0, 0.0, 0.2, -0.25, 0.05, 0.05, -0.15,
    -0.05, 0.1, 0.0, 0.15, 0.0, 0.0, 0.0,
)
# fmt: on
PREDICTORS = len(FIRST_WEIGHTS)
# What the model gives for a step, and what is made of it. The last three are sums from upstream.
MEAN, DEVIATION, PLAIN, PRECIPITATION, MISS_ABOVE, RISE_ABOVE = range(STEP := 6)
# A forecast plus its offset is log-logistic, with this width.
CORRECTED, WIDTH, OFFSET = range(FORECAST := 3)

_BAND = math.log(19)  # the 95 % quantile of the logistic distribution
_PRIOR, _FORGETTING = 0.008, 0.0002  # the coefficients' variance, and how fast it returns to that
_LARGEST = 6.0  # a miss of more than so many standard deviations counts less (Huber)
_FADING, _CARRIED = 0.15, 0.8  # by the day: of the gain on the open loop; of an earlier error
_WIDEST = 0.6


class Drainage(NamedTuple):
    """How the subbasins drain into each other, and the length of a step."""

    order: Ints  # upstream first
    downstream: Ints
    own: Floats  # each subbasin's share of the area above its outlet
    passed: Floats  # that area's share of the next subbasin's
    days: float  # in a step


def _predictors(past: Floats, now: Floats, x: Floats) -> None:
    mean, rain, usual = now[MEAN], now[PRECIPITATION], past[USUAL]
    change, wet = mean - past[ANALYSIS], past[LAST] / (past[LAST] + usual)
    rise, left = max(change, 0.0), past[LAST] - past[ANALYSIS]
    ratio = (past[LAST] + 0.05 * usual) / (max(past[OPEN_LOOP], 0.0) + 0.05 * usual)
    # The open loop is a second forecast, with errors of its own.
    x[0], x[1], x[2] = now[PLAIN] - mean, past[ERROR], past[ERROR_BEFORE]
    x[3] = now[PLAIN] - past[OPEN_LOOP]
    # What the filter missed, and what its analysis left of that.
    x[4], x[5], x[6], x[7], x[8] = past[MISS], past[MISS_BEFORE], left, past[MISS] * wet, left * wet
    x[9] = mean * past[BIAS] / (past[LEVEL] + 0.01 * usual)
    # A rise may be too steep or too early, the more so where the model has lately been wrong.
    x[10], x[11] = min(change, 0.0), rise * mean / (mean + 3 * usual)
    x[12] = rise * min(max(math.log(ratio), -1.0), 1.0)
    x[13] = rise * min(max(past[BIAS] / (past[CHANGE] + 0.01 * usual), -1.0), 1.0)
    x[14], x[15] = past[RISE], max(past[RISE], 0.0)
    # Rain may reach the gauge sooner or later than in the model.
    x[16], x[17] = 0.4 * rain * wet, 0.4 * past[RAIN] * wet
    x[18], x[19] = 0.3 * rain**2 / (rain + 20), 0.4 * rain * past[RAIN] / (rain + past[RAIN] + 5)
    x[20], x[21], x[22] = now[MISS_ABOVE], now[RISE_ABOVE], usual


def _regression(weights: Floats, x: Floats) -> float:
    total = 0.0
    for i in range(PREDICTORS):
        total += weights[i] * x[i]
    return total


def _size(past: Floats, flow: float) -> int:
    return SCALE_HIGH if flow > past[HIGH] else SCALE_MIDDLE if flow > past[USUAL] else SCALE_LOW


def _far_ahead(past: Floats, plain: float, days: float) -> float:
    """The open loop, with as much of its late error as has lasted for five days before."""
    lasting = min(max(past[PRODUCTS] / (past[SQUARES] + 1e-12) - 0.1, 0.0), 0.99)
    return max(plain + past[LATELY] * lasting ** max(1.0, days / 5), 0.5 * min(plain, past[LAST]))


def _forecast(past: Floats, now: Floats, correction: float, step: float, out: Floats) -> None:
    mean, plain, days, usual = now[MEAN], now[PLAIN], past[AGE] * step, past[USUAL]
    lowest, highest = min(mean, plain, past[LAST]), max(mean, plain, past[LAST])
    flow = min(max(mean + correction, 0.5 * lowest), 2 * highest)
    faded = (_far_ahead(past, plain, days) - flow) * (1 - math.exp(-_FADING * days))
    flow, offset = max(flow + faded, 0.0), 0.01 * usual
    rain = now[PRECIPITATION] * past[LAST] / (past[LAST] + usual) * min(1.0, usual / 2)
    fresh = (0.002 + 0.35 * past[RECENT]) * (flow + offset) + 0.14 * abs(flow - past[LAST])
    fresh = past[_size(past, flow)] * (fresh + 0.023 * rain + 0.03 * now[DEVIATION])
    spread = math.sqrt(fresh**2 + (past[SPREAD] * _CARRIED**step) ** 2 + (faded / 2) ** 2)
    out[CORRECTED], out[WIDTH], out[OFFSET] = flow, min(spread / (flow + offset), _WIDEST), offset


def _remember(past: Floats, now: Floats, value: float, analysis: float) -> None:
    past[RISE], past[LAST], past[ANALYSIS] = value - past[LAST], value, analysis
    past[MISS_BEFORE], past[MISS] = past[MISS], value - now[MEAN]
    past[ERROR_BEFORE], past[ERROR] = past[ERROR], value - now[PLAIN]
    past[OPEN_LOOP], past[RAIN] = now[PLAIN], now[PRECIPITATION]


def _go_without(past: Floats, now: Floats, out: Floats, analysis: float) -> None:
    past[AGE], past[SPREAD] = past[AGE] + 1, out[WIDTH] * (out[CORRECTED] + out[OFFSET])
    _remember(past, now, out[CORRECTED], analysis)


def _gather(history: Floats, network: Drainage, flows: Floats, rain: Floats, now: Floats) -> None:
    count = flows.shape[1] - 1
    for b in range(len(history)):
        total = squares = 0.0
        for member in range(count):
            total += flows[b, member]
        for member in range(count):
            squares += (flows[b, member] - total / count) ** 2
        now[b, MEAN], now[b, DEVIATION] = total / count, math.sqrt(squares / count)
        now[b, PLAIN], now[b, PRECIPITATION] = flows[b, count], max(rain[b], 0.0) * network.own[b]
        now[b, MISS_ABOVE] = now[b, RISE_ABOVE] = 0.0
    for b in network.order:
        below, share, is_read = network.downstream[b], network.passed[b], history[b, READINGS] > 0
        if below >= 0:
            now[below, PRECIPITATION] += share * now[b, PRECIPITATION]
            now[below, MISS_ABOVE] += share * (history[b, MISS] if is_read else now[b, MISS_ABOVE])
            now[below, RISE_ABOVE] += share * (history[b, RISE] if is_read else now[b, RISE_ABOVE])


@direct
def predict(
    history: Floats,
    weights: Floats,
    network: Drainage,
    flows: Floats,
    rain: Floats,
    now: Floats,
    x: Floats,
    out: Floats,
) -> None:
    """Step after step from a copy of the history. Where nothing was ever read, no width results.

    `flows` is (lead, subbasin, member), and `now` and `out` begin alike.
    """
    for lead in range(len(flows)):
        _gather(history, network, flows[lead], rain[lead], now[lead])
        for b in range(len(history)):
            past, step, forecast = history[b], now[lead, b], out[lead, b]
            forecast[CORRECTED], forecast[WIDTH], forecast[OFFSET] = step[MEAN], math.nan, 0.0
            if past[READINGS]:
                _predictors(past, step, x)
                _forecast(past, step, _regression(weights[b], x), network.days, forecast)
                _go_without(past, step, forecast, step[MEAN])


def _fit(weights: Floats, covariance: Floats, x: Floats, miss: float, typical: float) -> None:
    """Recursive least squares. The covariance's last row is room for the gain."""
    gain, variance = covariance[PREDICTORS], typical**2 * max(1.0, abs(miss) / typical / _LARGEST)
    for i in range(PREDICTORS):
        gain[i] = _regression(covariance[i], x)
        variance += gain[i] * x[i]
    for i in range(PREDICTORS):
        weights[i] += gain[i] * miss / variance
        for j in range(PREDICTORS):
            covariance[i, j] = (covariance[i, j] - gain[i] * gain[j] / variance) * (1 - _FORGETTING)
        covariance[i, i] += _FORGETTING * _PRIOR


def median_share(width: Any) -> Any:
    """Nearly a log-logistic distribution's median over its mean."""
    return 1.0 / (1.0 + 1.5 * width**2)


def _tally(past: Floats, now: Floats, out: Floats, value: float, days: float) -> None:
    """A band widens when it is missed, and narrows nine times as slowly when it is not."""
    flow, width, size = out[CORRECTED], out[WIDTH], _size(past, out[CORRECTED])
    off = abs(math.log((value + out[OFFSET]) / ((flow + out[OFFSET]) * median_share(width))))
    past[size] = min(max(past[size] * math.exp(0.12 * ((off > _BAND * width) - 0.1)), 0.1), 10.0)
    past[RECENT] += 0.1 * (min(off, 1.0) - past[RECENT])
    past[HIGH] *= math.exp(max(0.02, 1 / past[READINGS]) * ((flow > past[HIGH]) - 0.07))
    past[USUAL] += (max(value, 1e-3) - past[USUAL]) / past[READINGS]
    past[BIAS] += 0.04 * (value - now[MEAN] - past[BIAS])
    past[LEVEL] += 0.04 * (now[MEAN] - past[LEVEL])
    past[CHANGE] += 0.04 * (abs(now[MEAN] - past[ANALYSIS]) - past[CHANGE])
    error, rate = value - now[PLAIN], 1 - 0.72**days
    past[PRODUCTS] += error * past[EARLIER]
    past[SQUARES] += past[EARLIER] ** 2
    past[EARLIER] += rate * (past[LATELY] - past[EARLIER])
    past[LATELY] += rate * (error - past[LATELY])


@direct
def learn(
    history: Floats,
    weights: Floats,
    covariance: Floats,
    now: Floats,
    out: Floats,
    x: Floats,
    observed: Floats,
    analysis: Floats,
    days: float,
) -> None:
    """From the readings of the first step that was predicted."""
    for b in range(len(history)):
        past, value, mean = history[b], observed[b], now[b, MEAN]
        if math.isnan(value):
            if past[READINGS]:
                _go_without(past, now[b], out[b], analysis[b])
            continue
        past[READINGS] += 1
        if past[READINGS] == 1:
            past[USUAL], past[LEVEL], past[LAST] = max(value, mean, 1e-3), mean, value
            past[HIGH], past[RECENT], past[NOISE] = 2 * past[USUAL], 0.1, 0.1
            past[SCALE_LOW] = past[SCALE_MIDDLE] = past[SCALE_HIGH] = 1.0
            for i in range(PREDICTORS):
                weights[b, i], covariance[b, i, i] = FIRST_WEIGHTS[i], _PRIOR
        else:
            if not past[AGE]:
                _predictors(past, now[b], x)
                typical = math.sqrt((max(mean, past[LAST]) + 0.1 * past[USUAL]) * past[USUAL])
                miss = value - mean - _regression(weights[b], x)
                square = min((miss / typical) ** 2, _LARGEST**2 * past[NOISE]) + 1e-6
                past[NOISE] += (square - past[NOISE]) / min(past[READINGS] + 20, 500)
                _fit(weights[b], covariance[b], x, miss, typical * math.sqrt(past[NOISE]))
            _tally(past, now[b], out[b], value, days)
        past[AGE] = past[SPREAD] = 0.0
        _remember(past, now[b], value, analysis[b])
