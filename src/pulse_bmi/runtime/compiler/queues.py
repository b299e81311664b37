"""The kernel parts of a queue of water."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from pulse_bmi.structure.rows import rows, slotted
from pulse_bmi.structure.stages import Queue, Step
from pulse_bmi.variables import Floats, Grid, Variable
from .lanes import each_lane, some_lanes
from .tiles import Position, Tile, columns_of, share_most, subbasins_of, width_of


class QueueKernels(NamedTuple):
    """The functions that step a queue, and that bring it up to date after an edit."""

    search: Callable[[Tile, Step], None]  # finds water that was put into any slot
    prepare: Callable[[Tile, Step], None]  # new weights; water in the queue keeps its timetable
    recount: Callable[[Tile, Step], None]  # adds up what it holds
    move: Callable[[Tile, int, float], None]  # a step of the subbasin that begins at a column
    release: Callable[[Tile, int, int, Step], None]  # its first part, for a number of columns


@cache
def queue_kernels(queue: Queue, variables: tuple[Variable, ...]) -> QueueKernels:
    row_of, arrays = vars(rows(variables, Grid.SUBBASIN)), list(slotted(variables))
    water_at, weights_at = arrays.index(queue.water), arrays.index(queue.weights)
    slots, lasts, store = row_of[queue.slots], row_of[queue.lasts], row_of[queue.store]
    enters, leaves = row_of[queue.enters], row_of[queue.leaves]
    where = row_of[queue.where or queue.lasts]
    reach, weight, spare = queue.reach, queue.weight, queue.reach(1.0) - 1

    def search(tile: Tile, step: Step) -> None:
        basin, water = tile.basin, tile.slotted[water_at]
        for slot in range(len(water)):
            for b in range(columns_of(tile)):
                if water[slot, b] > 0.0:
                    basin[slots, b] = max(basin[slots, b], slot + 1)

    def prepare(tile: Tile, step: Step) -> None:
        basin, water, weights = tile.basin, tile.slotted[water_at], tile.slotted[weights_at]
        for node in range(subbasins_of(tile)):
            b, used = node * width_of(tile), 0
            for column in range(b, b + width_of(tile)):
                reached = min(reach(duration(basin, column, water, step.dt)), len(water))
                used, basin[slots, column] = max(used, int(basin[slots, column]), reached), reached
            for slot in range(used):
                each_lane(weigh, tile, basin, b, water, weights, slot, step.dt)
        share_most(tile, basin[slots], subbasins_of(tile))  # so the lanes move together

    def duration(basin: Floats, b: int, water: Floats, dt: float) -> float:
        days = basin[lasts, b] if basin[where, b] > 0.0 else 0.0
        return float(min(days / dt, len(water) - spare))  # the quotient can round up

    def weigh(
        lane: int, basin: Floats, first: int, water: Floats, weights: Floats, slot: int, dt: float
    ) -> None:
        b = first + lane
        weights[slot, b] = weight(basin, b, slot, duration(basin, b, water, dt))
        basin[slots, b] = max(basin[slots, b], slot + 1.0 if water[slot, b] > 0.0 else 0.0)

    def recount(tile: Tile, step: Step) -> None:
        basin = tile.basin
        for node in range(subbasins_of(tile)):
            b = node * width_of(tile)
            each_lane(_clear, tile, basin, store, b)
            for slot in range(Position(basin[slots, b])):
                each_lane(hold, tile, basin, b, tile.slotted[water_at], slot, step.dt)

    def hold(lane: int, basin: Floats, b: int, water: Floats, slot: int, dt: float) -> None:
        basin[store, b + lane] += water[slot, b + lane] * dt

    def move(tile: Tile, b: int, dt: float) -> None:
        basin, water, weights = tile.basin, tile.slotted[water_at], tile.slotted[weights_at]
        last = Position(basin[slots, b] - 1.0)
        each_lane(release_lane, tile, basin, b, water, weights)
        for slot in range(last):
            each_lane(shift, tile, basin, b, water, weights, slot)
            if not tile.lean:
                each_lane(hold, tile, basin, b, water, slot, dt)
        each_lane(_clear, tile, water, last, b)

    def release(tile: Tile, b: int, count: int, step: Step) -> None:
        water, weights = tile.slotted[water_at], tile.slotted[weights_at]
        some_lanes(release_lane, tile, count, tile.basin, b, water, weights)

    def release_lane(lane: int, basin: Floats, first: int, water: Floats, weights: Floats) -> None:
        b = first + lane
        basin[leaves, b], basin[store, b] = water[0, b] + weights[0, b] * basin[enters, b], 0.0

    def shift(
        lane: int, basin: Floats, first: int, water: Floats, weights: Floats, slot: int
    ) -> None:
        b, later = first + lane, slot + Position(1)
        water[slot, b] = water[later, b] + weights[later, b] * basin[enters, b]

    return QueueKernels(search, prepare, recount, move, release)


def _clear(lane: int, table: Floats, row: int, first: int) -> None:
    table[row, first + lane] = 0.0
