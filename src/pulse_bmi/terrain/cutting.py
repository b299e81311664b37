"""Further outlets, so that no subbasin is larger than a limit."""

from collections import defaultdict

import numpy as np

from pulse_bmi.errors import PulseError
from pulse_bmi.variables import Floats, Ints
from .rivers import Rivers

LIMIT_SUBBASINS = 50_000
_FEWEST_CELLS = 20


def cuts(rivers: Rivers, labels: np.ndarray, outlets: Ints, areas: Floats, most: float) -> Ints:
    """Return the cells at which to add outlets, so that no subbasin has over `most` km2.

    Going downstream, the largest inflow is cut off wherever a subbasin would get too large. So
    most cuts fall at confluences. pyflwdir's own division knows neither a limit nor gauges.
    """
    least = max(_FEWEST_CELLS * rivers.areas.flat[outlets].max(), areas.sum() / LIMIT_SUBBASINS)
    if most < least:
        raise PulseError(
            f"A largest area of {most:g} km2 is too small here. Give {least:.2g} or more."
        )
    limits = np.minimum(most, 1.3 * areas / np.ceil(areas / most)) * (1 - 1e-6)  # about equal parts
    limits[areas <= most] = np.inf
    # A cell has at most eight inflows, so those that are no rivers cannot pass a limit.
    cells = np.flatnonzero((rivers.upstream > most / 20) & (labels > 0))
    cells = np.union1d(cells, outlets)
    order = rivers.flow.idxs_seq
    is_river = np.zeros(labels.size, bool)
    is_river[cells] = True
    cells = order[is_river[order]][::-1]
    gauged = set(outlets.tolist())
    # Each cell's inflows: the km2 above that are not yet cut off, those that are, and the cell.
    inflows: dict[int, list[tuple[float, float, int]]] = defaultdict(list)
    found = []
    for cell, below, whole, limit in zip(
        cells.tolist(),
        rivers.flow.idxs_ds[cells].tolist(),
        rivers.upstream.flat[cells].tolist(),
        limits[labels.flat[cells] - 1].tolist(),
        strict=True,
    ):
        above = sorted(inflows.pop(cell, ()))
        left = whole - sum(taken for _, taken, _ in above)
        while left > limit and above:
            area, _, inflow = above.pop()
            if area > 0:
                left -= area
                found.append(inflow)
        if cell in gauged:
            left = 0.0
        inflows[below].append((left, whole - left, cell))
    return np.array(found[::-1], dtype=np.int64)
