"""The Nete model's parts: a curve number, an overflowing store and a linear reservoir."""

import math


def curve_number_runoff(rain: float, cn: float) -> float:
    """Return the runoff from a day's rain in mm, by the SCS curve number method.

    >>> round(curve_number_runoff(50.8, cn=80.0), 2)
    14.29
    """
    retention = 25400.0 / cn - 254.0
    excess = rain - 0.2 * retention
    return excess * excess / (excess + retention) if excess > 0.0 else 0.0


def overflowing(
    water: float, rain: float, pet: float, capacity: float
) -> tuple[float, float, float]:
    """Return a store's water after a step, its evaporation, and the overflow that percolates.

    >>> overflowing(18.0, rain=7.0, pet=2.0, capacity=20.0)
    (20.0, 2.0, 3.0)
    """
    evaporation = min(pet, water + rain)
    water = water + rain - evaporation
    return min(water, capacity), evaporation, max(0.0, water - capacity)


def released_share(time_constant: float, dt: float) -> float:
    """Return the share that a linear reservoir releases of its water and the step's inflow.

    With a = exp(-dt / time_constant), this gives the outflow R = R0 * a + inflow * (1 - a).

    >>> round(released_share(time_constant=1.0, dt=1.0), 4)
    0.6321
    """
    return -math.expm1(-dt / time_constant)
