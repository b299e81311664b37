"""Kernel parts that read an ensemble as it runs: to keep series, or only sums for the criteria."""

import math
from typing import NamedTuple

from pulse_bmi.criteria import OBSERVED, SUMS
from pulse_bmi.jit import inlined, window
from pulse_bmi.processes.elementary import logarithm
from pulse_bmi.structures.lanes import Tile, add_scaled, row_of, set_scaled
from pulse_bmi.structures.vector_loop import LANES, each_lane
from pulse_bmi.variables import Floats, Ints

_VALUE, _BIAS, _SQUARE, _PRODUCT, _ERROR, _ABSOLUTE, _WEIGHTED, _PEAK, _LOG = range(len(SUMS) + 1)
WORK_ROWS = len(SUMS) + 1
_OBSERVED, _CENTRED, _IS_PEAK, _OFFSET, _LOGARITHM = range(len(OBSERVED))


class Probes(NamedTuple):
    """Each probe is a weighted sum of rows, such as one discharge or a subbasin's mean snow."""

    starts: Ints  # of each probe in `rows` and `weights`, and the end
    rows: Ints
    weights: Floats
    observed: Floats  # (step, probe, `criteria.OBSERVED`); no steps if nothing is scored
    sums: Floats  # flat (probe, WORK_ROWS, lane): the probe's value, then `criteria.SUMS`
    series: Floats  # (step, probe, lane); no steps if none is kept
    with_logarithms: bool


@inlined
def probe(tile: Tile, probes: Probes, step: int) -> None:
    for index in range(len(probes.starts) - 1):
        sums = window(probes.sums, index * WORK_ROWS * LANES, (WORK_ROWS, LANES))
        first, value = probes.starts[index], sums[_VALUE]
        each_lane(set_scaled, value, row_of(tile, probes.rows[first]), probes.weights[first])
        for part in range(first + 1, probes.starts[index + 1]):
            each_lane(add_scaled, value, row_of(tile, probes.rows[part]), probes.weights[part])
        if len(probes.series):
            each_lane(set_scaled, probes.series[step, index], value, 1.0)
        if len(probes.observed):
            _score(sums, probes.observed[step, index], probes.with_logarithms)


@inlined
def _score(sums: Floats, observed: Floats, with_logarithms: bool) -> None:
    if math.isnan(observed[_OBSERVED]):
        return
    each_lane(_add_errors, sums, observed[_OBSERVED], observed[_CENTRED])
    if observed[_IS_PEAK]:
        each_lane(_add_peak_error, sums, observed[_OBSERVED])
    if with_logarithms:
        each_lane(_add_log_error, sums, observed[_OFFSET], observed[_LOGARITHM])


@inlined
def _add_errors(sums: Floats, lane: int, observed: float, centred: float) -> None:
    error = sums[_VALUE, lane] - observed
    computed = error + centred
    sums[_BIAS, lane] += computed
    sums[_SQUARE, lane] += computed * computed
    sums[_PRODUCT, lane] += computed * centred
    sums[_ERROR, lane] += error * error
    sums[_ABSOLUTE, lane] += abs(error)
    sums[_WEIGHTED, lane] += observed * (error * error)


@inlined
def _add_peak_error(sums: Floats, lane: int, observed: float) -> None:
    sums[_PEAK, lane] += (sums[_VALUE, lane] - observed) ** 2


@inlined
def _add_log_error(sums: Floats, lane: int, offset: float, observed: float) -> None:
    error = logarithm(max(sums[_VALUE, lane] + offset, 1e-300)) - observed
    sums[_LOG, lane] += error * error
