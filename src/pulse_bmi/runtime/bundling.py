"""Which subbasin goes into which lane of which bundle, and the copying there and back."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from pulse_bmi.catchment import Catchment
from pulse_bmi.structure.base import Structure
from pulse_bmi.structure.rows import on_grid, slotted
from pulse_bmi.structure.shared import ZONE_SHARES, B
from pulse_bmi.structure.stages import Land, UpstreamFirst
from pulse_bmi.variables import Floats, Grid, Ints, Role
from .compiler.tiles import LANES, Bundle, Position, Positions, Tile, padded
from .layout import Layout, aligned

_LEAST_WORK = 500_000  # subbasins times steps in a run, under which a second kernel does not pay
_MOST_SPARE = 4  # lanes of zones for each real zone


class RecordedCells(NamedTuple):
    """Where some of the rows that a run records lie in a bundle."""

    rows: Positions  # the bundle's own that have any of them
    columns: Positions  # which of the recorded ones it has
    cells: Positions  # where those are among the lanes of `rows`, end to end


class Bundling:
    """The division of a network into bundles, each with a subbasin in each of its lanes.

    A spare lane repeats the last subbasin. A spare zone repeats the last, and covers nothing.
    """

    def __init__(self, structure: Structure, catchment: Catchment, layout: Layout) -> None:
        self.stages, self._structure, self._layout = structure.stages, structure, layout
        order, count = catchment.routing_order, len(catchment.ids)
        self.subbasins = order[np.arange(math.ceil(count / LANES) * LANES).clip(max=count - 1)]
        self.subbasins = self.subbasins.reshape(-1, LANES).astype(Position)
        self._place = np.argsort(order)
        self._link(catchment)

        self._zone_basin, zones = catchment.zone_basin, np.bincount(catchment.zone_basin)
        first = np.cumsum(zones) - zones
        self._rank = np.arange(len(self._zone_basin)) - first[self._zone_basin]
        self._depths = zones[self.subbasins].max(axis=1)
        self._zone_starts = np.append(0, np.cumsum(self._depths)) * LANES
        owners = np.repeat(self.subbasins, self._depths, axis=0)
        ranks = np.concatenate([np.arange(depth) for depth in self._depths])[:, np.newaxis]
        self._zones = (first[owners] + np.minimum(ranks, zones[owners] - 1)).ravel()
        self._is_real = (ranks < zones[owners]).ravel()
        tile, lane = np.divmod(self._place[self._zone_basin], LANES)
        self._zone_place = self._zone_starts[tile] + self._rank * LANES + lane
        self._last_cells: tuple[Positions, list[RecordedCells]] | None = None

        tables = {grid: on_grid(structure.variables, grid) for grid in (Grid.SUBBASIN, Grid.ZONE)}
        self._rows = {v.name: row for table in tables.values() for row, v in enumerate(table)}
        self._shares = {v.name for v in ZONE_SHARES} | {v.over for v in tables[Grid.ZONE] if v.over}
        self._shortcuts = [
            s.shortcut[0] for s in self.stages.land if isinstance(s, Land) and s.shortcut
        ]
        fixed = {*catchment.geometry, *(queue.slots for queue in structure.queues.values())}
        fixed |= {variable.name for variable in structure.with_role(Role.PARAMETER)}
        self._changing = {
            grid: [row for row, v in enumerate(table) if v.name not in fixed]
            for grid, table in tables.items()
        }

    @classmethod
    def if_it_pays(
        cls, structure: Structure, catchment: Catchment, layout: Layout, steps: int
    ) -> "Bundling | None":
        """Return the bundling of a catchment, or None where the plain way is faster or needed."""
        stages, count = structure.stages, len(catchment.ids)
        is_serial = stages.solutes or any(isinstance(s, UpstreamFirst) for s in stages.land)
        if is_serial or count * steps < _LEAST_WORK or count * _MOST_SPARE < LANES:
            return None
        bundling = cls(structure, catchment, layout)
        return bundling if len(bundling._zones) <= _MOST_SPARE * len(catchment.zone_basin) else None

    def _link(self, catchment: Catchment) -> None:
        """Find the links within and between the bundles, and the groups that are routed at once."""
        count, below = len(self._place), catchment.downstream[catchment.routing_order]
        below = np.where(below < 0, -1, self._place[below])
        places = np.arange(count)
        is_inside = below // LANES == places // LANES
        self._downstream = np.full(self.subbasins.size, -1.0)
        self._downstream[:count][is_inside] = below[is_inside] % LANES

        givers = np.flatnonzero((below >= 0) & ~is_inside)
        takers, rows = np.unique(below[givers], return_inverse=True)
        self.junctions, edges = len(takers), range(LANES, count, LANES)
        taken, given = (
            np.split(np.column_stack([lanes % LANES, numbers]), lanes.searchsorted(edges))
            for lanes, numbers in ((takers, np.arange(len(takers))), (givers, rows))
        )
        self.links = list(zip(taken, given, strict=True))

        last_above = np.full(count, -1)
        np.maximum.at(last_above, below[is_inside], places[is_inside])
        outlet = catchment.outlet[catchment.routing_order].tolist()
        self._groups = []
        for first in range(0, count, LANES):
            starts = [first]
            for place, above in enumerate(last_above[first : first + LANES].tolist(), first):
                if above >= starts[-1] or outlet[place] != outlet[starts[-1]]:
                    starts.append(place)
            self._groups.append((np.array([*starts, first + LANES]) - first).astype(Position))

    def rows_of(self, names: Sequence[str]) -> Positions:
        """Return the rows that some variables of the subbasins have in any bundle."""
        return np.array([self._rows[name] for name in names], Position)

    def has(self, rows: Positions) -> bool:
        """Tell whether all these rows of the whole run are a subbasin's or a zone's."""
        first = on_grid(self._structure.variables, Grid.CATCHMENT)[0]
        return bool(rows.max(initial=0) < self._layout.spans[first.name].start)

    def cells(self, rows: Positions) -> list[RecordedCells]:
        """Return, for each bundle, where it has some rows of the whole run."""
        if self._last_cells and self._last_cells[0] is rows:
            return self._last_cells[1]
        height, across = len(on_grid(self._structure.variables, Grid.SUBBASIN)), len(self._place)
        row, subbasin = np.divmod(rows.astype(np.int64), padded(across))
        in_zones = row >= height
        past = rows[in_zones].astype(np.int64) - height * padded(across)
        zone_row, zone = np.divmod(past, padded(len(self._rank)))
        subbasin[in_zones] = self._zone_basin[zone]
        tile, lane = np.divmod(self._place[subbasin], LANES)
        row[in_zones] = height + zone_row * self._depths[tile[in_zones]] + self._rank[zone]

        by_tile, found = np.argsort(tile, kind="stable"), []
        for columns in np.split(by_tile, tile[by_tile].searchsorted(range(1, len(self.links)))):
            own, number = np.unique(row[columns], return_inverse=True)
            parts = own, columns, number * LANES + lane[columns]
            found.append(RecordedCells(*(part.astype(Position) for part in parts)))
        self._last_cells = rows, found
        return found

    def split(self, whole: Tile) -> list[Tile]:
        """Copy a run into its bundles. They get only those slots of a queue that are in use."""
        subbasins, rows, slots = self.subbasins.ravel().view(np.intp), self._rows, {}
        basin, zone = whole.basin.take(subbasins, axis=1), whole.zone.take(self._zones, axis=1)
        basin[B.downstream] = self._downstream
        zone[np.ix_([rows[name] for name in self._shares], ~self._is_real)] = 0.0
        for queue in self._structure.queues.values():
            slots[queue.water] = slots[queue.weights] = int(_share_most(basin[rows[queue.slots]]))
        for row in self._shortcuts:
            _share_most(zone[row])
        arrays = [
            array[: slots.get(name)].take(subbasins, axis=1)
            for name, array in zip(slotted(self._structure.variables), whole.slotted, strict=True)
        ]
        totals = whole.catchment.repeat(LANES, axis=1)

        tiles: list[Tile] = []
        for t, (first, stop) in enumerate(pairwise(self._zone_starts.tolist())):
            lanes = slice(t * LANES, (t + 1) * LANES)
            parts = basin[:, lanes], zone[:, first:stop], totals, *(a[:, lanes] for a in arrays)
            values, tables = _end_to_end(parts)
            graph = np.zeros((stop - first) // LANES, Position), self._groups[t]
            tiles.append(Bundle(values, *tables[:3], tuple(tables[3:]), *graph, False))  # type: ignore
        return tiles

    def join(self, tiles: Sequence[Tile], whole: Tile) -> None:
        """Copy back what the bundles have changed. It is safe to repeat."""

        def back(parts: list[Floats], places: Ints) -> Floats:
            return np.concatenate(parts, axis=1).take(places, axis=1)

        subbasins, zones = len(self._place), len(self._zone_place)
        rows = self._changing[Grid.SUBBASIN]
        whole.basin[rows, :subbasins] = back([tile.basin[rows] for tile in tiles], self._place)
        rows = [row for row in self._changing[Grid.ZONE] if row not in self._shortcuts]
        whole.zone[rows, :zones] = back([tile.zone[rows] for tile in tiles], self._zone_place)
        for number, array in enumerate(whole.slotted):
            used = back([tile.slotted[number] for tile in tiles], self._place)
            array[: len(used)] = used
        whole.catchment[:, 0] = tiles[0].catchment[:, 0]  # last, since it has the clock


def _share_most(row: Floats) -> float:
    """Give all lanes of each node the highest value among them. Returns the highest of all."""
    by_node = row.reshape(-1, LANES)
    by_node[:] = by_node.max(axis=1, keepdims=True)
    return float(row.max())


def _end_to_end(parts: Sequence[Floats]) -> tuple[Floats, list[Floats]]:
    """Return a flat copy of some tables, and each table as a view of it."""
    edges = list(accumulate((part.size for part in parts), initial=0))
    values, tables = aligned((edges[-1],)), []
    for part, (first, stop) in zip(parts, pairwise(edges), strict=True):
        tables.append(values[first:stop].reshape(part.shape))
        tables[-1][:] = part
    return values, tables
