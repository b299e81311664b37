"""Where the water goes from cell to cell, by pyflwdir."""

from dataclasses import dataclass

import numpy as np
import pyflwdir

from pulse_bmi.errors import PulseError
from pulse_bmi.variables import Floats, Ints
from .grid import RasterGrid
from .rasters import NO_DIRECTION, Terrain


@dataclass
class Rivers:
    """The direction of flow from each cell, and the area that drains through it."""

    grid: RasterGrid
    flow: pyflwdir.FlwdirRaster
    areas: Floats  # of each cell, km2
    upstream: np.ndarray  # km2 that drain through each cell; 0 outside

    @classmethod
    def of(cls, terrain: Terrain, exits: Ints | None = None) -> "Rivers":
        """Follow the terrain's directions, or else its elevations with the depressions filled.

        In the latter case water leaves at any edge of the terrain, or only at the cells `exits`.
        """
        if (directions := terrain.directions) is None:
            _, directions = pyflwdir.dem.fill_depressions(
                terrain.elevation, idxs_pit=exits, nodata=np.nan
            )
        circles = PulseError(f"{terrain.path}: its flow directions go round in circles.")
        try:
            flow = pyflwdir.from_array(directions, "d8", check_ftype=False, cache=False)
        except ValueError:  # no cell is a pit
            raise circles from None
        is_land = directions != NO_DIRECTION
        if len(flow.idxs_seq) < np.count_nonzero(is_land):
            raise circles
        areas = terrain.grid.areas()
        upstream = flow.accuflux(np.where(is_land, areas, 0.0))
        return cls(terrain.grid, flow, areas, upstream.astype(np.float32))

    def basins(self, outlets: Ints) -> np.ndarray:
        """Return for each cell the number, from 1, of the first outlet that it reaches, or 0."""
        return self.flow.basins(idxs=outlets, ids=np.arange(1, len(outlets) + 1, dtype=np.int32))

    def path(self, cell: int, ends: np.ndarray | None = None) -> Ints:
        """Return the cells from one downstream, to the next among `ends` or as far as they go."""
        if (below := self.flow.idxs_ds[cell]) == cell:
            return np.array([cell])
        return np.r_[cell, self.flow.path(idxs=np.array([below]), mask=ends)[0][0]]
