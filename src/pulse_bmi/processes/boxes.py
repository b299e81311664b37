"""HBV-light's response boxes, and its corrections of melt and evaporation."""

import math

from .elementary import power


def corrected_pet(pet: float, temperature: float, tnorm: float, cet: float) -> float:
    """Raise the long-term mean PET on a warm day, and lower it on a cold one.

    `tnorm` is the usual temperature. The result lies between zero and twice the mean.

    >>> corrected_pet(2.0, temperature=13.0, tnorm=10.0, cet=0.25)
    3.5
    """
    anomaly = temperature - tnorm
    return pet if math.isnan(anomaly) else pet * min(max(1.0 + cet * anomaly, 0.0), 2.0)


def slope_factor(cfslope: float, southness: float) -> float:
    """Return the factor on melt: `cfslope` facing south, its inverse north, 1 east and west.

    >>> slope_factor(2.0, southness=1.0), slope_factor(2.0, southness=-1.0)
    (2.0, 0.5)
    """
    return float(cfslope**southness)


def upper_outflow(water: float, uzl: float, fractions: tuple[float, float], alpha: float) -> float:
    """Return the outflow of the upper box, which is no more than it holds::

        Q0 + Q1 = K0 * max(water - uzl, 0) + K1 * water**(1 + alpha)

    >>> upper_outflow(30.0, uzl=20.0, fractions=(0.25, 0.125), alpha=0.0)
    6.25
    """
    steeper = power(water, alpha) if alpha > 0.0 else 1.0
    return min(water, fractions[0] * max(water - uzl, 0.0) + fractions[1] * water * steeper)


def even_weight(slot: int, steps: float) -> float:
    """Return the share that an even spread over some steps delivers `slot` steps from now.

    >>> [even_weight(slot, steps=2.5) for slot in range(4)]
    [0.4, 0.4, 0.2, 0.0]
    """
    steps = max(steps, 1.0)
    return min(max(steps - slot, 0.0), 1.0) / steps
