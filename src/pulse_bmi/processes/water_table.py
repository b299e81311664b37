"""Bloemen's water balance of a water table. Depths and heads are in m, and water in mm.

The numbers in brackets are those of his equations.
"""

import math

from .elementary import power

_MM_PER_M = 1000.0


def deficit(depth: float, f: float, m: float) -> float:
    """Return the water that would raise the table to the surface.

    This is the integral (8) of the storage coefficient f * depth**m.

    >>> round(deficit(2.0, f=0.125, m=1.0), 9)
    250.0
    """
    return _MM_PER_M * f / (m + 1.0) * power(depth, m + 1.0)


def depth_of(deficit: float, f: float, m: float) -> float:
    """Return the depth of the table at a deficit: the inverse of `deficit`, which gives (9).

    >>> round(depth_of(250.0, f=0.125, m=1.0), 9)
    2.0
    """
    return power(deficit * (m + 1.0) / (_MM_PER_M * f), 1.0 / (m + 1.0))


def evaporation_by_depth(demand: float, depth: float, d1: float, d2: float) -> float:
    """Return the evaporation per day: the lower of the demand (4) and the depth's limit (5).

    >>> round(evaporation_by_depth(demand=4.0, depth=2.0, d1=6.0, d2=2.0), 9)
    1.5
    """
    return min(demand, d1 * power(depth, -d2)) if depth > 0.0 else demand


def evaporation_by_suction(
    demand: float, height: float, law: tuple[float, float], soil: tuple[float, float]
) -> float:
    """Return the evaporation per day: the lower of the demand (4) and the suction's limit (15).

    The suction is that at which capillary rise (13, 14) delivers this limit.

    `height` is that of the roots above the table. `law` is d1 and d2, and `soil` is K0 and alpha.
    Rise less evaporation is concave in the suction, so Newton's method climbs straight to its zero.

    A soil that conducts freely needs no more suction than the height:

    >>> round(evaporation_by_suction(4.0, height=2.0, law=(6.0, 2.0), soil=(1e9, 1.0)), 4)
    1.5
    """
    (d1, d2), (conductivity, alpha) = law, soil
    if not height > 0.0:
        return demand
    drained = -math.expm1(-alpha * height)
    most = conductivity * math.exp(-alpha * height) / drained  # at an infinite suction
    suction = max(height, (d1 / most) ** (1.0 / d2))
    if not suction < 1e30:
        return min(demand, most)
    for _ in range(50):
        unused, limit = conductivity * math.exp(-alpha * suction) / drained, d1 * suction**-d2
        change = (limit - (most - unused)) / (alpha * unused + d2 * limit / suction)
        suction += change
        if not change > 1e-8 * suction:
            break
    return float(min(demand, d1 * suction**-d2))


def percolating_share(depth: float, q: float, dt: float) -> float:
    """Return the share of the rain on its way down that reaches the table in a step (17).

    >>> round(percolating_share(depth=2.0, q=0.5, dt=1.0), 4)
    0.3679
    """
    daily = math.exp(-q * depth)
    return daily if dt == 1.0 else float(1.0 - (1.0 - daily) ** dt)


def hooghoudt(head: float, linear: float, quadratic: float) -> float:
    """Return Hooghoudt's steady drainage per day, as in (3) and (18).

    >>> hooghoudt(head=0.5, linear=2.0, quadratic=4.0)
    2.0
    """
    head = max(head, 0.0)
    return (linear + quadratic * head) * head


def mean_hooghoudt(first: float, last: float, linear: float, quadratic: float) -> float:
    """Return the mean drainage per day while the head moves evenly from `first` to `last` (19).

    >>> mean_hooghoudt(1.0, 4.0, linear=2.0, quadratic=1.0)
    12.0
    """
    low, high = max(min(first, last), 0.0), max(first, last, 0.0)
    mean = linear * (low + high) / 2.0 + quadratic * (low * low + low * high + high * high) / 3.0
    return mean * high / abs(last - first) if min(first, last) < 0.0 < high else mean


def non_steady(gain: float, steady: float, share: float) -> float:
    """Return the correction of the steady runoff (26).

    It adds runoff while the storage gains, and takes up to 18 % off while it loses.

    >>> non_steady(10.0, 2.0, share=0.25), non_steady(-10.0, 2.0, share=0.25)
    (2.5, -0.36)
    """
    return max(min(share, 1.0) * gain, -0.18 * steady)


def manning_fall(flow: float, water: float, width: float, roughness: float, length: float) -> float:
    """Return the fall of the surface along a channel, by Manning's formula (29 to 31).

    `flow` is in m3/s, and `water` is the depth in the channel.

    >>> round(manning_fall(flow=1.29, water=1.0, width=1.0, roughness=100.0, length=500.0), 9)
    0.05
    """
    if not (flow > 0.0 and length > 0.0):
        return 0.0
    water = max(water, 1e-3)
    return float(length * (flow / (roughness * (0.49 + 0.8 * width / water) * water**2.67)) ** 2)
