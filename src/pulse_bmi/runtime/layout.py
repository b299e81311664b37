"""Where each variable lies in a run's values, which have the shape (tile, row, lane).

A row is one node of one variable. A single run is one tile with one lane.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from pulse_bmi.catchment import Catchment
from pulse_bmi.clock import Clock, step_label
from pulse_bmi.config import Setup
from pulse_bmi.errors import PulseError
from pulse_bmi.structure.rows import on_grid, slotted
from pulse_bmi.structure.shared import slot_count
from pulse_bmi.variables import Floats, Grid, Ints
from .compiler.tiles import LANES, Members, Narrow, OneVector, Position, Single, Tile, padded

LIMIT_QUEUE = 200_000_000  # values in one queue: slots by subbasins
LIMIT_GB = 8  # for an ensemble's members


class Layout:
    """The rows of each variable, and the number of nodes on each grid."""

    def __init__(self, setup: Setup, catchment: Catchment, clock: Clock) -> None:
        structure, subbasins = setup.structure, len(catchment.ids)
        self.nodes = {Grid.SUBBASIN: subbasins, Grid.ZONE: len(catchment.zone_basin)}
        self.nodes[Grid.CATCHMENT] = 1
        for grid in (Grid.TRANSIT, Grid.LINK, Grid.HISTORY):
            self.nodes[grid] = subbasins * slot_count(grid, clock.dt)
        self.nodes[Grid.STACK] = subbasins * structure.stack_slots
        self.nodes[Grid.DELAY] = subbasins * max(1, round(structure.delay_days / clock.dt))
        self.nodes[Grid.ID] = subbasins * max(map(len, catchment.ids))
        arrays = list(slotted(structure.variables).values())
        largest = max(len(array) * self.nodes[array[0].grid] for array in arrays)
        if largest > LIMIT_QUEUE:
            raise setup.places.error(
                ("time_step",),
                f"{subbasins} subbasins at steps of {step_label(clock.step)} need queues of "
                f"{largest:,} values, over the limit of {LIMIT_QUEUE:,}. "
                "Use longer steps, or fewer pulses or tracers.",
            )

        self.spans: dict[str, slice] = {}  # each variable's rows
        self._tables: list[tuple[slice, int]] = []  # the rows of each, and its nodes across
        self.size = 0
        for table in (*(on_grid(structure.variables, g) for g in Grid if not g.slotted), *arrays):
            first, grid = self.size, table[0].grid
            across = subbasins if grid.slotted else padded(self.nodes[grid])
            for variable in table:
                self.spans[variable.name] = slice(self.size, self.size + self.nodes[grid])
                self.size += self.nodes[grid] if grid.slotted else across
            self._tables.append((slice(first, self.size), across))
        graph = catchment.zone_basin, catchment.routing_order
        self._graph = graph[0].astype(Position), graph[1].astype(Position)

    def rows(self, *names: str) -> Ints:
        """Return the rows of some variables, end to end."""
        spans = map(self.spans.__getitem__, names)
        return np.concatenate([np.empty(0, np.int64), *(np.arange(s.start, s.stop) for s in spans)])

    def places(self, rows: ArrayLike, members: int) -> Ints:
        """Return where some rows of the first members lie in the flat values, as (row, member)."""
        tile, lane = np.divmod(np.arange(members), LANES)
        return (tile * self.size + np.asarray(rows, dtype=np.int64)[:, np.newaxis]) * LANES + lane

    def allocate(self, members: int | None, width: int) -> Floats:
        """Return zeros for a run. Most of a queue is never touched, and so takes no real memory."""
        if members is None:
            return np.zeros((1, self.size, 1))
        if (gigabytes := members * self.size * 8e-9) > LIMIT_GB:
            raise PulseError(
                f"{members:,} members would take {gigabytes:.0f} GB of memory, over the limit of "
                f"{LIMIT_GB} GB. Run them in several ensembles."
            )
        return aligned((math.ceil(members / width), self.size, width))

    def tile(self, values: Floats, lean: bool) -> Tile:
        """Return the tables that a kernel sees in values of (row, lane)."""
        width = values.shape[1]
        tables = [values[rows].reshape(-1, nodes * width) for rows, nodes in self._tables]
        basin, zone, catchment, *arrays = tables
        kind = next(kind for kind in (Single, Narrow, OneVector, Members) if kind.width == width)
        return kind(values.reshape(-1), basin, zone, catchment, tuple(arrays), *self._graph, lean)


def in_lanes(by_member: Floats, tiles: int, width: int) -> Floats:
    """Turn (member, ...) into (tile, ..., lane). Spare lanes repeat the last member."""
    members = np.minimum(np.arange(tiles * width), len(by_member) - 1)
    return np.moveaxis(by_member[members].reshape(tiles, width, *by_member.shape[1:]), 1, -1)


def by_member(in_tiles: Floats) -> Floats:
    """Turn (tile, ..., lane) into (member, ...), with the spare lanes."""
    tiles, *inner, width = in_tiles.shape
    return np.moveaxis(in_tiles, -1, 1).reshape(tiles * width, *inner)


def aligned(shape: tuple[int, ...]) -> Floats:
    """Return zeros that begin on a cache line, so that no vector straddles two."""
    raw = np.zeros(math.prod(shape) + 8)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + len(raw) - 8].reshape(shape)
