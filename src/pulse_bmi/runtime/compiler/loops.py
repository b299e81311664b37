"""The loop factory: a model's two kernels for a kind of tile. There is no other time loop."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from pulse_bmi.structure import weather
from pulse_bmi.structure.rows import on_grid
from pulse_bmi.structure.stages import Land, Queue, Stages, Step, Subbasins, Zones
from pulse_bmi.variables import Grid
from . import balance, exchange, network
from .exchange import Block, ForcingNoise, Recorded, Scores
from .jit import IN_PYTHON, kernel, locked
from .lanes import in_turn
from .network import Links
from .queues import QueueKernels, queue_kernels
from .stages import Loop, loop_of, mean_temperature, share_shortcut, share_switch, sum_history
from .tiles import Bundle, OneZone, Single, Tile, TwoZones, padded
from .views import window

# (tile, block, recorded, noise, scores, links, first, stop, done) takes the block's steps from
# `first` up to `stop`, of which the first is step `done` of what is recorded and scored. It returns
# whether the balance has held. Members have noise and scores, and a bundle has links.
Advance = Callable[
    [Tile, Block, Recorded, ForcingNoise | None, Scores | None, Links | None, int, int, int], bool
]
# (tile, dt, with_memory) derives the model's internal values anew.
Prepare = Callable[[Tile, float, bool], None]
_FIRST = np.zeros(2, dtype=np.uintp)


def kernels(stages: Stages, tile: Tile, only_plain_outlets: bool) -> tuple[Prepare, Advance]:
    """Return a model's two kernels for a tile."""
    given: Any = type(tile)
    kind = given
    is_lumped = kind is Single and len(tile.order) == 1 and only_plain_outlets
    # The tables of solutes differ in height from set-up to set-up, so they cannot be constants.
    if is_lumped and not (stages.solutes or IN_PYTHON):
        kind = {1: OneZone, 2: TwoZones}.get(len(tile.zone_basin), Single)
    return locked(lambda: (_prepare(stages, given), _advance(stages, kind)))


def of_bundles(stages: Stages) -> Advance:
    """Return the kernel that advances a bundle of subbasins."""
    return locked(lambda: _advance(stages, Bundle))


def _queues(stages: Stages) -> list[QueueKernels]:
    river = stages.river  # whose queues all models share, so that they are compiled once
    return [
        queue_kernels(queue, stages.variables if queue in stages.land else river.variables)
        for queue in stages.queues
    ]


@cache
def _prepare(stages: Stages, kind: Any) -> Prepare:
    shared = Subbasins(weather.prepare_basin), Zones(weather.prepare_zone), *stages.river.prepare
    switches = (s.when for s in stages.land if isinstance(s, Subbasins | Queue) and s.when)
    take_memory = in_turn(sum_history, *(queue.search for queue in _queues(stages)))
    derive = in_turn(
        *map(loop_of, (*shared, *stages.prepare)),
        *(queue.prepare for queue in _queues(stages)),
        *(share_shortcut(s.shortcut[0]) for s in stages.land if isinstance(s, Land) and s.shortcut),
        *map(share_switch, dict.fromkeys(switches)),
    )

    def prepare(tile: Tile, dt: float, with_memory: bool) -> None:
        between_steps = Step(dt, math.nan, math.nan, math.nan)
        if with_memory:
            take_memory(tile, between_steps)
        derive(tile, between_steps)

    prepare.__name__ = f"prepare_{kind.__name__}"
    return kernel(prepare, kind.subject)


def _water_step(stages: Stages, kind: Any) -> Loop:
    river = stages.river
    return in_turn(
        loop_of(Subbasins(weather.begin_step)),
        mean_temperature(stages.tmean_where),
        *(loop_of(stage, stages.variables) for stage in stages.land),
        *(loop_of(stage, river.variables) for stage in river.to_river),
        network.route_bundle(river) if kind is Bundle else network.route(river, kind.zones > 0),
    )


@cache
def _advance(stages: Stages, kind: Any) -> Advance:
    of_changes, of_step = balance.balance_loops(stages.variables)
    counting = (queue.recount for queue in _queues(stages))
    booking = [*counting, *of_changes, *map(loop_of, stages.booking), balance.sum_catchment]
    if kind is Bundle:  # the whole run takes the steps before and after, and sees to these
        booking = []
    else:
        of_step.append(balance.sum_catchment)
    book_changes, move_water = in_turn(*booking), _water_step(stages, kind)
    book_step = in_turn(*map(loop_of, stages.solutes), *of_step)
    receive, send = network.between_bundles(stages.river)
    basin_rows, zone_rows, catchment_rows = (
        len(on_grid(stages.variables, grid)) for grid in Grid if not grid.slotted
    )
    zones, across = kind.zones, padded(kind.zones)

    def advance(
        given: Tile,
        block: Block,
        recorded: Recorded,
        noise: ForcingNoise | None,
        scores: Scores | None,
        links: Links | None,
        first: int,
        stop: int,
        done: int,
    ) -> bool:
        if zones:  # the same memory, at offsets that the compiler knows
            tile = kind(
                given.values,
                window(given.values, 0, (basin_rows, 1)),
                window(given.values, basin_rows, (zone_rows, across)),
                window(given.values, basin_rows + zone_rows * across, (catchment_rows, 1)),
                given.slotted,
                window(_FIRST, 0, (zones,)),
                window(_FIRST, 0, (1,)),
                False,
            )
        else:
            tile = given
        # The clock is kept with the state, so that no interrupt can fall between the two.
        balance.set_clock(tile, block.first + first + 0.5)
        if not tile.lean:
            book_changes(tile, Step(block.dt, math.nan, math.nan, math.nan))
        for now in range(first, stop):
            step = Step(block.dt, block.dates[now, 0], block.dates[now, 1], block.dates[now, 2])
            if links is not None:
                receive(tile, links, now)
            move_water(tile, step)
            if links is not None:
                send(tile, links, now)
            if not tile.lean:
                exchange.show(tile, block, now, block.forcing, len(block.rows))
                balance.begin_month(tile, step.month - 1.0)
                book_step(tile, step)
                if not balance.closes(tile):
                    balance.set_clock(tile, block.first + now + 0.5)
                    return False
            exchange.record(tile, recorded, done + now - first)
            if scores is not None:
                exchange.score(tile, scores, done + now - first)
            # Constant forcing is put back only where something may have changed it.
            is_edited = now == first or exchange.is_noisy(noise)
            exchange.show(tile, block, now + 1, 0, block.forcing if is_edited else block.varying)
            exchange.add_held(tile, block)
            if noise is not None:
                exchange.perturb(tile, noise, now + 1 - first)
        balance.set_clock(tile, float(block.first + stop))
        return True

    advance.__name__ = f"advance_{kind.__name__}"
    return kernel(advance, kind.subject)
