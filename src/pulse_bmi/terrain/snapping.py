"""Moving a gauge onto its river."""

import math
from typing import NamedTuple

import numpy as np

from pulse_bmi.errors import Remarks
from .gauges import GaugeSite
from .rivers import Rivers

AGREEMENT = 0.05  # between the area found and the published one
_METRES, _CELLS = 1000, 3  # how far a gauge moves at most: the greater of these
_RIVER_KM2, _RIVER_CELLS = 0.25, 25  # the least that a river drains: the greater of these


class SnappedGauge(NamedTuple):
    """A gauge that has been moved to a cell of its river."""

    gauge: GaugeSite
    cell: int
    metres: float  # that it was moved
    area: float  # km2 that drain through the cell

    @property
    def excess(self) -> float:
        """The share by which the area found exceeds the published one, or NaN without that."""
        return self.area / self.gauge.published - 1


def snap(gauge: GaugeSite, rivers: Rivers, radius: float | None, remarks: Remarks) -> SnappedGauge:
    """Move a gauge to the best cell within `radius` m: by its area, or to the nearest river."""
    grid = rivers.grid
    row, column = grid.place(gauge.x, gauge.y)
    height, width = grid.sides(row, column)
    radius = max(_METRES, _CELLS * max(height, width)) if radius is None else radius
    reach = max(radius, math.hypot(height, width) / 2 * 1.001)
    rows, columns = (
        np.arange(max(0, math.floor(at - reach / side)), min(count, math.ceil(at + reach / side)))
        for at, side, count in zip((row, column), (height, width), grid.shape, strict=True)
    )
    metres = np.hypot((rows[:, np.newaxis] + 0.5 - row) * height, (columns + 0.5 - column) * width)
    cells = rows[:, np.newaxis] * grid.shape[1] + columns
    near = (metres <= reach) & (rivers.upstream.flat[cells] > 0)
    if not near.any():
        raise gauge.error(
            f"has no terrain within {reach:,.0f} m: the cells there have no data, or lie outside "
            "the outline. Check its coordinates."
        )
    cells, metres = cells[near], metres[near]
    areas, cell_area = rivers.upstream.flat[cells].astype(float), height * width / 1e6
    if math.isnan(gauge.published):
        best = _nearest_river(areas, metres, cell_area)
        near = metres < 2 * metres[best] + max(height, width)
        further = metres < 3 * metres[best] + reach / 3
        rivals = (near & (areas > 2 * areas[best])) | (further & (areas > 10 * areas[best]))
        if len(larger := np.flatnonzero(rivals)):
            other = larger[metres[larger].argmin()]
            remarks.warn(
                f"Gauge {gauge.id} is put on a stream of {areas[best]:,.5g} km2, "
                f"{metres[best]:,.0f} m away. If it is on the river of {areas[other]:,.6g} km2, "
                f"{metres[other]:,.0f} m away, give its area."
            )
    else:  # the area picks the river, and the distance the place on it
        best = int(np.argmin(abs(np.log(areas / gauge.published)) + 0.5 * metres / reach))
    return SnappedGauge(gauge, int(cells[best]), float(metres[best]), float(areas[best]))


def _nearest_river(areas: np.ndarray, metres: np.ndarray, cell_area: float) -> int:
    """Return the index of the cell on the nearest river, given the cells' areas and distances.

    A river beats a brook that is a little nearer, but a large one does not beat a small one.
    """
    least = max(_RIVER_KM2, _RIVER_CELLS * cell_area)
    # In a small raster less will do. On a smooth slope every cell drains a long strip.
    strips = min(6 * float(np.median(areas)), areas.max() / 2)
    is_river = areas >= max(min(least, areas.max() / 20), strips)
    own = int(metres.argmin())
    if is_river[own]:
        return own
    distances = metres + 500 * math.sqrt(cell_area)  # with half a cell
    return int(np.argmax(np.where(is_river, np.minimum(areas, 20 * least) / distances**3, 0)))
