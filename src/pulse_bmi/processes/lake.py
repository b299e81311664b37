"""A lake at the outlet, emptied through a rating curve (reconstructed)."""

import numpy as np

from pulse_bmi.hints import called, fused
from .elementary import power

_MM_PER_M = 1000.0


def substeps(wsteg: float, dt: float) -> float:
    """Return the number of sub-steps in one step, so that a day has at least `wsteg`.

    >>> float(substeps(wsteg=15.0, dt=0.25))
    4.0
    """
    return max(1.0, np.ceil(wsteg * dt - 1e-9))


def evaporation(level: float, pet: float, tmean: float) -> float:
    """Return the lake's evaporation, which is zero while it is frozen.

    Without a temperature it never freezes.

    >>> evaporation(500.0, pet=2.0, tmean=5.0), evaporation(500.0, pet=2.0, tmean=-1.0)
    (2.0, 0.0)
    """
    return 0.0 if tmean <= 0.0 else min(level, pet)


def rated(head: float, rating: float, elake: float) -> float:
    """Return the depth that the rating curve lets out in one sub-step at a steady `head` in mm.

    >>> round(rated(head=2000.0, rating=5.0, elake=2.0), 12)
    20.0
    """
    return rating * power(head * (1.0 / _MM_PER_M), elake)


@called
def outflow(head: float, rating: float, elake: float) -> float:
    """Return the depth that leaves in one sub-step from a lake `head` mm above its threshold.

    The rating curve is applied to the head that remains (backward Euler), so the level cannot
    overshoot:

        outflow = rated(head - outflow)

    >>> outflow(head=1500.0, rating=500.0, elake=1.0)
    500.0
    """
    if head <= 0.0 or rating <= 0.0:
        return 0.0
    if elake >= 1.0:
        return head - _root(head, rating, _MM_PER_M, elake)
    return _root(head, _MM_PER_M, rating, 1.0 / elake)


# Two short cuts to `outflow`. They start from a known point on the rating curve: `left` is a head
# that remains after the outflow, and `flow` is `rated(left)`.


@fused
def rise_towards(head: float, left: float, flow: float, elake: float) -> float:
    """Return the share by which `left` must rise for `left + flow` to be `head`.

    This is a step of Halley's method. It gives NaN if the point is too far off.

    >>> round(rise_towards(head=1030.402, left=1000.0, flow=20.0, elake=2.0), 8)
    0.01

    >>> rise_towards(head=105.0, left=80.0, flow=20.0, elake=1.0)
    0.05
    """
    per_slope = 1.0 / (left + elake * flow)
    rise = (head - left - flow) * per_slope
    better = rise - rise * (rise * (0.5 * (elake - 1.0) * elake * flow * per_slope))
    return better if abs(rise) * (elake + 3.0) < 0.4 else np.nan


@fused
def last_step(head: float, left: float, flow: float, elake: float) -> tuple[float, float]:
    """Return `left` and `flow` after a step of Newton's method towards `left + flow = head`.

    They are good to some parts in 1e9, or else NaN.

    >>> [round(x, 6) for x in last_step(head=100.001, left=80.0, flow=20.0, elake=1.0)]
    [80.0008, 20.0002]
    """
    rise = (head - left - flow) / (left + elake * flow)
    rise = rise if abs(rise) * (elake + 1.0) < 1e-4 else np.nan
    return left + left * rise, flow + flow * (elake * rise)


def _root(total: float, factor: float, scale: float, exponent: float) -> float:
    """Solve x + factor * (x / scale) ** exponent = total, for an exponent of one or more.

    The left side is convex, so Newton's method falls straight to the root from above.
    """
    x = total
    rest = factor * (x / scale) ** exponent
    if rest > total:
        x, rest = scale * (total / factor) ** (1.0 / exponent), total
    for _ in range(50):
        if x <= 0.0:
            return 0.0
        change = (x + rest - total) / (1.0 + exponent * rest / x)
        x -= change
        if change <= 1e-8 * x:  # what error is left is about the square of this
            break
        rest = factor * (max(x, 0.0) / scale) ** exponent
    return min(x, total)
