"""The tiles that a kernel steps. Each holds one member, or `LANES` members or subbasins.

A table has a row per variable, and in it each node has a lane for each of the tile's members. So
the columns of a row are contiguous, whether they are members, subbasins or zones. The kind of tile
is part of a kernel's type, which makes its sizes constants.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from pulse_bmi.structure.shared import B
from pulse_bmi.structure.stages import Slotted
from pulse_bmi.variables import Floats
from .jit import IN_PYTHON, by_type

LANES = 64
TOGETHER = 8  # lanes of a part of a bundle. Fewer than these are not vectorised
# Unsigned spares the kernels a test for negative indices. In Python, numpy 1 adds it as floats.
Position: Any = np.intp if IN_PYTHON else np.uintp
Positions = NDArray[np.uintp]


class Tile(NamedTuple):
    """The tables that a kernel works on. Each kind below fixes some of their sizes."""

    values: Floats  # all that follows, end to end
    basin: Floats
    zone: Floats
    catchment: Floats
    slotted: Slotted
    zone_basin: Positions  # the subbasin of each zone
    order: Positions  # the subbasins, upstream first
    lean: bool  # leave out what neither the stores of water nor the discharge depend on


class Single(Tile):
    """One run of any catchment."""

    width, subbasins, zones = 1, 0, 0  # 0 is any number
    subject = "a single run"


class OneZone(Tile):
    """One subbasin with a plain outlet. Without loops over nodes, values stay in registers."""

    width, subbasins, zones = 1, 1, 1
    subject = Single.subject


class TwoZones(Tile):
    """The same with two zones."""

    width, subbasins, zones = 1, 1, 2
    subject = Single.subject


class Members(Tile):
    """Members of an ensemble, a calibration or a filter."""

    width, subbasins, zones = LANES, 0, 0
    subject = "an ensemble"


class Narrow(Tile):
    """Few members, for a cluster that has more workers than a job has full tiles."""

    width, subbasins, zones = 8, 0, 0  # fewer lanes take nearly as long
    subject = Members.subject


class OneVector(Tile):
    """Few members, for a cluster and for stages that work on vectors."""

    width, subbasins, zones = 16, 0, 0  # several registers, so that one works while another waits
    subject = Members.subject


class Bundle(Tile):
    """Subbasins of one run as lanes, upstream first. `downstream` counts in lanes.

    `order` has the edges of groups of lanes, in which none drains to another.
    """

    width, subbasins, zones = LANES, 1, 0
    subject = "a large network"


def padded(nodes: int) -> int:
    """Return a table's nodes across. An even number would put its rows on the same cache lines."""
    return nodes | 1


def width_of(tile: Any) -> int:
    return tile.width


def is_bundle(tile: Tile) -> bool:
    return isinstance(tile, Bundle)


def subbasins_of(tile: Tile) -> int:
    return len(tile.order)


def zones_of(tile: Tile) -> int:
    return len(tile.zone_basin)


def columns_of(tile: Tile) -> int:
    """Return the number of columns in the subbasins' table."""
    return subbasins_of(tile) * width_of(tile)


def column_below(tile: Tile, b: int) -> int:
    """Return the first column of the next subbasin downstream, or at an outlet `b` itself."""
    downstream = tile.basin[B.downstream, b]
    return Position(downstream) * width_of(tile) if downstream >= 0 else b


def share_most(tile: Tile, row: Floats, nodes: int) -> None:
    """Give all lanes of each node the highest value among them, so that the first can decide."""
    width = width_of(tile)
    for node in range(nodes):
        most = 0.0
        for lane in range(width):
            most = max(most, row[node * width + lane])
        for lane in range(width):
            row[node * width + lane] = most


def _constant(number: int) -> Callable[[Tile], object]:
    value = np.uintp(number)
    return lambda tile: value


def _subbasins(tile: types.NamedTuple) -> Callable[[Tile], object]:
    count = tile.instance_class.subbasins
    return _constant(count) if count else lambda tile: np.uintp(len(tile.order))


def _zones(tile: types.NamedTuple) -> Callable[[Tile], object]:
    count = tile.instance_class.zones
    return _constant(count) if count else lambda tile: np.uintp(len(tile.zone_basin))


by_type(width_of, lambda tile: _constant(tile.instance_class.width))
by_type(is_bundle, lambda tile: _constant(tile.instance_class is Bundle))
by_type(subbasins_of, _subbasins)
by_type(zones_of, _zones)
