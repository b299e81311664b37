"""The ages in a pulse, in days. They lie evenly within a span around its mean age."""

import math

from .elementary import power
from .lanewise import where


def younger_share(limit: float, age: float, span: float) -> float:
    """Return the share of a pulse that is younger than a limit.

    >>> younger_share(limit=9.0, age=10.0, span=4.0)
    0.25
    """
    younger = limit - age + 0.5 * span
    return where(younger <= 0.0, 0.0, where(younger < span, younger / span, 1.0))


def mixed_younger_share(limit: float, age: float) -> float:
    """Return the share of a well-mixed store that is younger than a limit.

    Its ages are taken to be exponential, with the mean `age`.

    >>> round(mixed_younger_share(limit=50.0, age=50.0), 4)
    0.6321
    """
    return 1.0 - power(math.e, -limit / max(age, 1e-9))


def merged_span(share: float, spans: tuple[float, float], apart: float) -> float:
    """Return the span that keeps the variance of the ages when two pulses merge.

    `share` is the second's part of the water, and `apart` the difference of their mean ages.

    >>> merged_span(0.5, (1.0, 1.0), apart=1.0)
    2.0
    """
    within = (1.0 - share) * spans[0] ** 2 + share * spans[1] ** 2
    return math.sqrt(within + 12.0 * share * (1.0 - share) * apart**2)


def merging_cost(volumes: tuple[float, float], ages: tuple[float, float]) -> float:
    """Return how much merging two pulses would blur the ages.

    This is Ward's measure, for relative differences of age.

    >>> merging_cost(volumes=(2.0, 2.0), ages=(1.0, 3.0))
    0.25
    """
    blurred = volumes[0] * volumes[1] * (ages[0] - ages[1]) ** 2
    return blurred / ((volumes[0] + volumes[1]) * (ages[0] + ages[1]) ** 2 + 1e-300)
