"""The loop over a tile for each kind of stage, and the stages that every model has."""

import math
from collections.abc import Callable
from functools import cache

from pulse_bmi.structure import weather
from pulse_bmi.structure.shared import B
from pulse_bmi.structure.stages import (
    Land,
    OfLand,
    OfSubbasin,
    OfZone,
    Queue,
    Stage,
    Step,
    Subbasins,
    UpstreamFirst,
    VectorZones,
    Zones,
)
from pulse_bmi.variables import Floats, Variable
from .lanes import each_column, each_lane
from .queues import queue_kernels
from .tiles import Position, Tile, columns_of, share_most, subbasins_of, width_of, zones_of
from .vectors import in_vectors

Loop = Callable[[Tile, Step], None]
_InZone = Callable[[Tile, int, int, Step], None]  # for the columns of a subbasin and of its zone
_HISTORY = 0  # the past temperatures are the first of the slotted arrays


@cache  # so that the stages which models share are compiled once
def loop_of(stage: Stage, variables: tuple[Variable, ...] = ()) -> Loop:
    """Make the loop of a stage over a tile. A queue needs the `variables` to find its rows."""
    match stage:
        case Land(function, (is_on, without)):
            full, short = _in_zone(_adding(function)), _in_zone(_adding(without))
            return _over_zones(_either(is_on, full, short))
        case Land(function):
            return _over_zones(_in_zone(_adding(function)))
        case Zones(function):
            return _over_zones(_in_zone(function))
        case Subbasins(function, when):
            return _only(when, _over_subbasins(function))
        case VectorZones() | UpstreamFirst():
            return in_vectors(stage)
        case Queue(when=when):
            return _only(when, _over_nodes(queue_kernels(stage, variables).move))


def _adding(function: OfLand) -> OfZone:
    def zone_step(basin: Floats, b: int, zone: Floats, z: int, step: Step) -> None:
        weather.add_zone(basin, b, zone, z, function(basin, b, zone, z, step), step.dt)

    return zone_step


def _in_zone(function: OfZone) -> _InZone:
    def in_lane(lane: int, basin: Floats, b: int, zone: Floats, z: int, step: Step) -> None:
        function(basin, b + lane, zone, z + lane, step)

    def in_zone(tile: Tile, b: int, z: int, step: Step) -> None:
        each_lane(in_lane, tile, tile.basin, b, tile.zone, z, step)

    return in_zone


def _either(is_on: int, full: _InZone, short: _InZone) -> _InZone:
    def in_zone(tile: Tile, b: int, z: int, step: Step) -> None:
        if width_of(tile) == 1 or tile.zone[is_on, z]:
            full(tile, b, z, step)
        else:
            short(tile, b, z, step)

    return in_zone


def _over_zones(in_zone: _InZone) -> Loop:
    def loop(tile: Tile, step: Step) -> None:
        width = width_of(tile)
        for z in range(zones_of(tile)):
            in_zone(tile, tile.zone_basin[z] * width, z * width, step)

    return loop


def _over_subbasins(function: OfSubbasin) -> Loop:
    def in_lane(b: int, basin: Floats, step: Step) -> None:
        function(basin, b, step)

    def loop(tile: Tile, step: Step) -> None:
        each_column(in_lane, tile, tile.basin, step)

    return loop


def _over_nodes(function: Callable[[Tile, int, float], None]) -> Loop:
    def loop(tile: Tile, step: Step) -> None:
        for node in range(subbasins_of(tile)):
            function(tile, node * width_of(tile), step.dt)

    return loop


def _only(when: int | None, loop: Loop) -> Loop:
    def in_variant(tile: Tile, step: Step) -> None:
        if tile.basin[when, 0]:
            loop(tile, step)

    return loop if when is None else in_variant


def share_shortcut(is_on: int) -> Loop:
    """Make a loop after which all lanes of a zone take the full step if any of them needs it."""

    def loop(tile: Tile, step: Step) -> None:
        share_most(tile, tile.zone[is_on], zones_of(tile))

    return loop


def share_switch(when: int) -> Loop:
    """Make a loop after which the first column tells whether any subbasin needs a stage."""

    def loop(tile: Tile, step: Step) -> None:
        most = 0.0
        for b in range(columns_of(tile)):
            most = max(most, tile.basin[when, b])
        for b in range(columns_of(tile)):
            tile.basin[when, b] = most

    return loop


def sum_history(tile: Tile, step: Step) -> None:
    weather.sum_history(tile.basin, tile.slotted[_HISTORY], columns_of(tile))


@cache
def mean_temperature(where: int | None) -> Loop:
    """Make the loop that renews `tmean`. A tile's members have temperatures at the same steps."""
    row = B.area if where is None else where  # every subbasin has some area

    def loop(tile: Tile, step: Step) -> None:
        basin, history, width = tile.basin, tile.slotted[_HISTORY], width_of(tile)
        for node in range(subbasins_of(tile)):
            b = node * width
            is_used = not tile.lean or basin[row, b] > 0.0 or basin[B.outlet, b] > 0.0
            if is_used and not math.isnan(basin[B.temp, b]):
                slot = Position(basin[B.temp_count, b]) % Position(len(history))
                each_lane(_update_tmean, tile, basin, b, history, slot)

    return loop


def _update_tmean(lane: int, basin: Floats, b: int, history: Floats, slot: int) -> None:
    weather.update_tmean(basin, b + lane, history, slot)
