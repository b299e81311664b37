"""Kernel parts that move numbers in and out. A row here is one node of one variable."""

import math
from typing import NamedTuple

from pulse_bmi.criteria import OBSERVED, SUMS
from pulse_bmi.processes.elementary import logarithm
from pulse_bmi.variables import Floats, Ints
from .jit import kernel
from .lanes import each_lane
from .tiles import LANES, Position, Positions, Tile, is_bundle, width_of
from .views import window

_VALUE, _BIAS, _SQUARE, _PRODUCT, _ERROR, _ABSOLUTE, _WEIGHTED, _PEAK, _LOG = range(len(SUMS) + 1)
SUM_ROWS = len(SUMS) + 1
_OBSERVED, _CENTRED, _IS_PEAK, _OFFSET, _LOGARITHM = range(len(OBSERVED))


class Block(NamedTuple):
    """Forcing and observations for some steps, and for one more to show after the last."""

    values: Floats  # (step, column), the same for all members; in a bundle a column has lanes
    rows: Positions  # where each column goes
    forcing: int  # how many of the first columns are forcing; the rest are observations
    varying: int  # how many of those differ from step to step
    held: Positions  # pairs of rows: a forcing's, and that of a coupler's value to add to it
    first: int  # the number of its first step in the run
    dates: Floats  # of each step, as `Clock.dates` gives them
    dt: float

    @property
    def steps(self) -> range:
        """The steps of the run that it has."""
        return range(self.first, self.first + len(self.dates))


class ForcingNoise(NamedTuple):
    """How the members' forcing differs from the block's, from a call's first step."""

    values: Floats  # (step, layer, lane)
    rows: Positions
    layers: Positions  # of each row
    factors: int  # how many of the first rows are multiplied by their layer; the rest add it


class Recorded(NamedTuple):
    """The rows that a run keeps as series, and the room for them."""

    values: Floats  # (step, a lane for each row and member)
    rows: Positions


class Scores(NamedTuple):
    """The gauges that a run is scored at, and the sums for their criteria.

    A gauge is a weighted sum of rows, such as one discharge or the mean snow of a subbasin.
    """

    starts: Ints  # of each gauge in `rows` and `weights`, and the end
    rows: Positions
    weights: Floats
    observed: Floats  # (step, gauge, `criteria.OBSERVED`)
    sums: Floats  # flat (gauge, SUM_ROWS, lane): the gauge's value, then `criteria.SUMS`
    with_logarithms: bool


def show(tile: Tile, block: Block, step: int, first: int, stop: int) -> None:
    """Put some columns of a step into their rows."""
    width = width_of(tile)
    for column in range(Position(first), Position(stop)):
        at = block.rows[column] * width
        if is_bundle(tile):
            each_lane(_copy, tile, tile.values, at, block.values[step], column * width)
        else:
            each_lane(_fill, tile, tile.values, at, block.values[step, column])


def _fill(lane: int, values: Floats, first: int, number: float) -> None:
    values[first + lane] = number


def add_held(tile: Tile, block: Block) -> None:
    """Add the values that a coupler has set to the dated additions that have just been shown."""
    width = width_of(tile)
    for i in range(len(block.held)):
        each_lane(_add, tile, tile.values, block.held[i, 0] * width, block.held[i, 1] * width)


def _add(lane: int, values: Floats, to: int, first: int) -> None:
    values[to + lane] += values[first + lane]


def is_noisy(noise: ForcingNoise | None) -> bool:
    if noise is None:
        return False
    return len(noise.rows) > 0


def perturb(tile: Tile, noise: ForcingNoise, step: int) -> None:
    """Give each member its own forcing."""
    width = width_of(tile)
    for i in range(len(noise.rows)):
        first, layer = noise.rows[i] * width, noise.values[step, noise.layers[i]]
        each_lane(_perturb, tile, tile.values, first, layer, i < noise.factors)


def _perturb(lane: int, values: Floats, first: int, noise: Floats, is_factor: bool) -> None:
    plain = values[first + lane]
    values[first + lane] = plain * noise[lane] if is_factor else plain + noise[lane]


def record(tile: Tile, recorded: Recorded, step: int) -> None:
    width = width_of(tile)
    for i in range(Position(len(recorded.rows))):
        first = recorded.rows[i] * width
        each_lane(_copy, tile, recorded.values[step], i * width, tile.values, first)


def _copy(lane: int, target: Floats, to: int, source: Floats, first: int) -> None:
    target[to + lane] = source[first + lane]


def score(tile: Tile, scores: Scores, step: int) -> None:
    """Add a step's errors to the sums of each gauge that has an observation."""
    for gauge in range(len(scores.starts) - 1):
        observed = scores.observed[step, gauge]
        if math.isnan(observed[_OBSERVED]):
            continue
        sums = window(scores.sums, gauge * SUM_ROWS * LANES, (SUM_ROWS, LANES))
        for part in range(scores.starts[gauge], scores.starts[gauge + 1]):
            first = scores.rows[part] * width_of(tile)
            each_lane(_add_part, tile, sums, tile.values, first, scores.weights[part])
        if observed[_IS_PEAK]:
            each_lane(_add_peak_error, tile, sums, observed[_OBSERVED])
        if scores.with_logarithms:
            each_lane(_add_log_error, tile, sums, observed[_OFFSET], observed[_LOGARITHM])
        each_lane(_add_errors, tile, sums, observed[_OBSERVED], observed[_CENTRED])


def _add_part(lane: int, sums: Floats, values: Floats, first: int, weight: float) -> None:
    sums[_VALUE, lane] += values[first + lane] * weight


def _add_errors(lane: int, sums: Floats, observed: float, centred: float) -> None:
    error = sums[_VALUE, lane] - observed
    computed = error + centred
    sums[_VALUE, lane] = 0.0
    sums[_BIAS, lane] += computed
    sums[_SQUARE, lane] += computed * computed
    sums[_PRODUCT, lane] += computed * centred
    sums[_ERROR, lane] += error * error
    sums[_ABSOLUTE, lane] += abs(error)
    sums[_WEIGHTED, lane] += observed * (error * error)


def _add_peak_error(lane: int, sums: Floats, observed: float) -> None:
    sums[_PEAK, lane] += (sums[_VALUE, lane] - observed) ** 2


def _add_log_error(lane: int, sums: Floats, offset: float, observed: float) -> None:
    error = logarithm(max(sums[_VALUE, lane] + offset, 1e-300)) - observed
    sums[_LOG, lane] += error * error


@kernel
def copy_columns(target: Floats, to: Positions, source: Floats, columns: Positions) -> None:
    """Do `target[:, to] = source[:, columns]` in one pass."""
    for step in range(len(target)):
        for i in range(len(to)):
            target[step, to[i]] = source[step, columns[i]]
