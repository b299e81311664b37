"""The loops that take the water through a river's outlets and reaches, upstream first.

They work on a group of columns: the members of one subbasin, or in a bundle some subbasins that
have the same kind of outlet and do not drain to each other.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from pulse_bmi.structure.shared import B
from pulse_bmi.structure.stages import OfSubbasin, Outlet, Queue, River, Step, Substeps
from pulse_bmi.variables import Floats, Ints
from .lanes import each_lane, in_turn, some_lanes
from .queues import queue_kernels
from .stages import Loop
from .tiles import TOGETHER, Position, Tile, column_below, is_bundle, subbasins_of, width_of

OfGroup = Callable[[Tile, int, int, Step], None]  # (tile, first column, number of columns, step)
_TOGETHER = Position(TOGETHER)


class Links(NamedTuple):
    """How a bundle's lanes get water from earlier bundles, and hand it to later ones."""

    flows: Floats  # (a subbasin that gets some, step)
    taken: Ints  # pairs of a lane and its row in `flows`
    given: Ints


@cache
def route(river: River, only_plain: bool) -> Loop:
    """Make the loop over a network. With `only_plain`, no other kind of outlet is compiled."""
    through_outlet = _any_outlet(river.outlets[:1] if only_plain else river.outlets)
    along_reaches = in_turn(*(_along(reach, river) for reach in river.reaches))
    deliver = _delivery(river)

    def loop(tile: Tile, step: Step) -> None:
        basin, width = tile.basin, width_of(tile)
        for position in range(subbasins_of(tile)):
            b = tile.order[position] * width
            through_outlet(tile, b, width, step)
            is_linked = basin[B.downstream, b] >= 0
            if is_linked or not tile.lean:
                along_reaches(tile, b, width, step)
            if is_linked:
                each_lane(deliver, tile, basin, b, column_below(tile, b))

    return loop


@cache
def route_bundle(river: River) -> Loop:
    """Make the loop over a bundle. Its queues release group by group, and then move as one."""
    queues = [
        queue_kernels(reach, river.variables) for reach in river.reaches if isinstance(reach, Queue)
    ]
    through_outlet, deliver = _any_outlet(river.outlets), _delivery(river)
    release = in_turn(*(_releasing(reach, river) for reach in river.reaches))
    move_queues = in_turn(*(queue.move for queue in queues))

    def loop(tile: Tile, step: Step) -> None:
        basin, edges = tile.basin, tile.order
        for group in range(len(edges) - 1):
            first, stop = edges[group], edges[group + 1]
            through_outlet(tile, first, stop - first, step)
            release(tile, first, stop - first, step)
            for b in range(first, stop):
                if basin[B.downstream, b] >= 0:
                    deliver(Position(0), basin, b, Position(basin[B.downstream, b]))
        move_queues(tile, Position(0), step.dt)

    return loop


@cache
def between_bundles(river: River) -> tuple[Callable[[Tile, Links, int], None], ...]:
    """Make the functions that receive water before a bundle's step, and send it on afterwards."""
    arriving, delivered = river.arriving, river.delivered

    def receive(tile: Tile, links: Links, step: int) -> None:
        for i in range(len(links.taken)):
            tile.basin[arriving, links.taken[i, 0]] = links.flows[links.taken[i, 1], step]

    def send(tile: Tile, links: Links, step: int) -> None:
        for i in range(len(links.given)):
            links.flows[links.given[i, 1], step] += delivered(tile.basin, links.given[i, 0])

    return receive, send


def _any_outlet(outlets: Sequence[Outlet]) -> OfGroup:
    """Make the step of a group whose kind of outlet is one of these."""
    *earlier, last = outlets
    parts = (_repeated(s) if isinstance(s, Substeps) else _in_group(s) for s in last.stages)
    through_last, number = in_turn(*parts), len(earlier)
    if not earlier:
        return through_last
    through_earlier = _any_outlet(earlier)

    def choose(tile: Tile, b: int, count: int, step: Step) -> None:
        if tile.basin[B.outlet, b] == number:
            through_last(tile, b, count, step)
        else:
            through_earlier(tile, b, count, step)

    return choose


@cache
def _in_group(function: Callable[..., None]) -> Callable[..., None]:
    """Make a function of a group from one of a column. Both take one further argument."""

    def in_lane(lane: int, basin: Floats, b: int, argument: Step | float) -> None:
        function(basin, b + lane, argument)

    def in_group(tile: Tile, b: int, count: int, argument: Step | float) -> None:
        some_lanes(in_lane, tile, count, tile.basin, b, argument)

    return in_group


@cache
def _repeated(substeps: Substeps) -> OfGroup:
    substep = in_turn(*map(_in_group, substeps.functions))
    counts, (unfinished, finish) = substeps.count, substeps.fallback

    def repeat(tile: Tile, b: int, count: int, step: Step) -> None:
        basin, most = tile.basin, 0
        for lane in range(count):
            most = max(most, int(basin[counts, b + lane]))
        first, wider = b, count
        if is_bundle(tile):  # widen to whole vectors, since a sub-step leaves other columns alone
            first = b - b % _TOGETHER
            wider = (b + count - first + _TOGETHER - Position(1)) // _TOGETHER * _TOGETHER
        for number in range(most):
            substep(tile, first, wider, float(number))
            waiting = 0
            for lane in range(count):
                waiting += basin[unfinished, b + lane] > 0.0
            if waiting:
                for lane in range(count):
                    if basin[unfinished, b + lane] > 0.0:
                        finish(basin, b + lane)

    return repeat


def _along(reach: Queue | OfSubbasin, river: River) -> OfGroup:
    """Make a reach's whole step."""
    if not isinstance(reach, Queue):
        return _in_group(reach)
    move = queue_kernels(reach, river.variables).move

    def along(tile: Tile, b: int, count: int, step: Step) -> None:
        move(tile, b, step.dt)

    return along


def _releasing(reach: Queue | OfSubbasin, river: River) -> OfGroup:
    """Make as much of a reach's step as it takes to know what leaves it."""
    if not isinstance(reach, Queue):
        return _in_group(reach)
    return queue_kernels(reach, river.variables).release


@cache
def _delivery(river: River) -> Callable[[int, Floats, int, int], None]:
    arriving, delivered = river.arriving, river.delivered

    def deliver(lane: int, basin: Floats, b: int, below: int) -> None:
        basin[arriving, below + lane] += delivered(basin, b + lane)

    return deliver
