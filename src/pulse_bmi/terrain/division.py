"""A catchment divided into subbasins, by gauges or by the user's polygons."""

from dataclasses import dataclass, field

import numpy as np
import shapely

from pulse_bmi.errors import PulseError, Remarks
from .rasters import Terrain
from .rivers import Rivers
from .snapping import SnappedGauge

_MOST_MISSING = 0.1


@dataclass
class MappedSubbasin:
    """A subbasin with its outline and its outlet on the terrain."""

    id: str
    name: str
    gauge: str  # the first one downstream, whose series it can share; or its own id
    area: float  # km2
    outline: shapely.Geometry  # in the raster's system
    outlet: int  # a cell
    downstream: str | None = None
    metres: float = 0.0  # of river from its outlet to the next one


@dataclass
class Division:
    """The subbasins of a catchment, and the cells that each has."""

    rivers: Rivers
    labels: np.ndarray  # each cell's subbasin, counted from 1
    subbasins: list[MappedSubbasin]
    gauges: list[SnappedGauge] = field(default_factory=list)


def check_missing(
    terrain: Terrain, share: float, what: str, outcome: str, remarks: Remarks
) -> None:
    """Warn that a share of some area has no elevations, or refuse it if that is over a tenth."""
    cause = f"{100 * share:.{2 if share < 0.99 else 3}g} % of {what}"
    if share > _MOST_MISSING:
        raise PulseError(
            f"{terrain.path}: {cause} lies off the edge of the raster, or on cells without data. "
            "Use a raster that covers it."
        )
    if share > 0:
        remarks.warn(f"{terrain.path.name} has no data for {cause}. {outcome}")
