"""The two laws of alkalinity in the response store (reconstructed). Alkalinity is in meq/l."""

import math

from .elementary import power
from .lanewise import anywhere, where


def season(tmean: float, ctz: float) -> float:
    """Return the factor by which warmth speeds up the weathering. Without a temperature it is 1.

    >>> season(tmean=10.0, ctz=0.05)
    1.5
    """
    return where(math.isnan(tmean), 1.0, max(0.0, 1.0 + ctz * tmean))


def bottom_excess(aeqz: float, alkmin: float, season: float) -> float:
    """Return how far the deepest water's alkalinity lies above `alkmin`, under the depth law.

    >>> bottom_excess(aeqz=0.25, alkmin=0.125, season=1.5)
    0.375
    """
    return 2.0 * max(0.0, aeqz - alkmin) * season


def depth_share(bottom: float, top: float, lzmax: float) -> float:
    """Return the mean of max(0, 1 - h / lzmax) over the heights h from `bottom` to `top`.

    >>> depth_share(0.0, 10.0, lzmax=20.0), depth_share(10.0, 30.0, lzmax=20.0)
    (0.75, 0.125)
    """
    share = where(bottom < lzmax, 1.0 - (bottom + top) * (0.5 / lzmax), 0.0)
    straddles = (bottom < lzmax) & (top > lzmax)
    if anywhere(straddles):
        share = where(straddles, (lzmax - bottom) ** 2 / (2.0 * lzmax * (top - bottom)), share)
    return share


def approach(season: float, dt: float, tau: float) -> float:
    """Return the share of its way to equilibrium that a pulse goes in a step.

    This is the residence-time law.

    >>> round(approach(season=2.0, dt=1.0, tau=2.0), 4)
    0.6321
    """
    return 1.0 - power(math.e, -season * dt / tau)
