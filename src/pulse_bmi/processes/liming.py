"""Lime, counted as calcium carbonate. An amount of alkalinity is meq/l times mm."""

import math

from .elementary import power
from .lanewise import where

NO_FLOOR = -0.99  # a `kalk` at or below this asks for no liming
_KG_PER_EQUIVALENT = 0.05004


def kg_per_amount(area: float) -> float:
    """Return the kg of lime that give 1 meq/l to 1 mm of water over `area` km2.

    That takes 1000 equivalents for each km2.

    >>> round(kg_per_amount(area=2.0), 2)
    100.08
    """
    return 1000.0 * area * _KG_PER_EQUIVALENT


def dissolving(undissolved: float, limetime: float, dt: float, room: float) -> float:
    """Return the lime that dissolves in a step. `room` is how much would saturate the water.

    >>> round(dissolving(undissolved=1000.0, limetime=1.0, dt=1.0, room=5000.0))
    632
    """
    share = where(limetime > 0.0, 1.0 - power(math.e, -dt / limetime), 1.0)
    return min(undissolved * share, max(0.0, room))


def shortfall(alkalinity: float, kalk: float) -> float:
    """Return the alkalinity that liming has to add to keep the floor `kalk`.

    >>> shortfall(alkalinity=-0.025, kalk=0.1)
    0.125
    """
    return where(kalk > NO_FLOOR, max(0.0, kalk - alkalinity), 0.0)
