"""The weights that spread a step's water over the steps that follow. Times are in steps."""

import math


def triangle_passed(time: float, base: float, peak: float) -> float:
    """Return the area up to `time` under a triangle of area one, with its apex at `peak * base`.

    >>> triangle_passed(time=1.0, base=4.0, peak=0.5)
    0.125
    """
    if time >= base:
        return 1.0
    along = time / base
    if along < peak:
        return along * along / peak
    return 1.0 - (1.0 - along) * (1.0 - along) / (1.0 - peak)


def triangle_weight(slot: int, base: float, peak: float) -> float:
    """Return the share that the transformation delivers `slot` steps from now.

    >>> [triangle_weight(slot, base=4.0, peak=0.5) for slot in range(5)]
    [0.125, 0.375, 0.375, 0.125, 0.0]
    """
    earlier = triangle_passed(slot, base, peak) if slot > 0 else 0.0
    return max(0.0, triangle_passed(slot + 1.0, base, peak) - earlier)


def lag_weight(slot: int, lag: float) -> float:
    """Return the share that a link delivers `slot` steps from now.

    >>> [lag_weight(slot, lag=1.25) for slot in range(4)]
    [0.0, 0.75, 0.25, 0.0]
    """
    return max(0.0, 1.0 - abs(slot - lag))


def spread_slots(steps: float) -> int:
    """Return how many steps a spread over some time reaches, the current one included.

    >>> spread_slots(2.5)
    3
    """
    return max(1, math.ceil(steps))


def lag_slots(lag: float) -> int:
    """Return how many steps a lag reaches, the current one included.

    >>> lag_slots(1.25)
    3
    """
    return math.ceil(lag) + 1
