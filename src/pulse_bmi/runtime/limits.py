"""The range that each value has to lie in, for the edits that are made at every step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pulse_bmi.variables import Floats, Ints, Variable
from .compiler.jit import direct, kernel
from .compiler.tiles import LANES
from .layout import Layout


class Limits(NamedTuple):
    """Some rows of an ensemble's values, each with the range of its variable."""

    rows: Ints
    low: Floats
    high: Floats
    ceiling: Ints  # the row that takes the place of `high`, or -1

    @classmethod
    def of(cls, layout: Layout, nodes: Sequence[tuple[Variable, int]]) -> "Limits":
        """Return the limits of some variables, each at one node."""
        spans = layout.spans
        ceilings = [spans[v.ceiling].start + node if v.ceiling else -1 for v, node in nodes]
        return cls(
            rows=np.array([spans[v.name].start + node for v, node in nodes], dtype=np.int64),
            low=np.array([v.valid[0] for v, _ in nodes], dtype=float),
            high=np.array([v.valid[1] for v, _ in nodes], dtype=float),
            ceiling=np.array(ceilings, dtype=np.int64),
        )


@direct
def write_clipped(values: Floats, limits: Limits, count_row: int, new: Floats) -> None:
    """Clip (row, member) values in place, write them, and count the clipped ones in a row."""
    for i in range(len(new)):
        row, ceiling = limits.rows[i], limits.ceiling[i]
        for member in range(new.shape[1]):
            tile, lane, value = member // LANES, member % LANES, new[i, member]
            if value == values[tile, row, lane]:  # it may stay above a ceiling that was lowered
                continue
            high = limits.high[i] if ceiling < 0 else values[tile, ceiling, lane]
            values[tile, row, lane] = new[i, member] = min(max(value, limits.low[i]), high)
            if new[i, member] != value:
                values[tile, count_row, lane] += 1.0


@kernel
def copy_if_valid(
    target: Floats, source: Floats, low: float, high: float, ceiling: Floats, held: Floats
) -> bool:
    """Do what `RunValues.put` does, if every value lies in its range. Returns whether it has.

    `ceiling` and `held` are empty for a variable that has no such row.
    """
    for node in range(len(target)):
        if not low <= source[node] <= high:
            return False
        if len(ceiling) and source[node] > ceiling[node]:
            return False
    for node in range(len(target)):
        if len(held) and source[node] != target[node]:
            held[node] = source[node]
        target[node] = source[node]
    return True
