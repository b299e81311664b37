"""A logarithm and powers without branches or calls, so that loops over them can be vectorised.

They are good to about 1e-15 of the result, times the size of the exponent for a power.
"""

import math

from pulse_bmi.hints import fused
from .lanewise import bits_of, from_bits

_LN2 = math.log(2.0)
_ROOT_HALF, _ONE, _TWO_TO_52 = (int(bits_of(x)) for x in (math.sqrt(0.5), 1.0, 2.0**52))
_EXPONENT, _FRACTION = 2**12 - 1, 2**52 - 1
_WHOLE = 1.5 * 2.0**52  # adding this leaves the nearest whole number in the lowest bits
_TINY = 1e-300


@fused
def logarithm(x: float) -> float:
    """Return the natural logarithm of a positive number, from x = m * 2**k with m near one.

    >>> round(logarithm(10.0), 14)
    2.30258509299405
    """
    # Only AVX-512 can shift or convert signed 64-bit integers, so k is found without either.
    bits = bits_of(x) + (_ONE - _ROOT_HALF)
    k = from_bits((bits >> 52) & _EXPONENT | _TWO_TO_52) - (2.0**52 + 1023)
    m = from_bits((bits & _FRACTION) + _ROOT_HALF)
    s = (m - 1.0) / (m + 1.0)  # ln m = 2 (s + s**3/3 + s**5/5 + ...), with |s| < 0.172
    s2 = s * s
    s4 = s2 * s2
    low = (2 + s2 * (2 / 3)) + s4 * (2 / 5 + s2 * (2 / 7))
    high = (2 / 9 + s2 * (2 / 11)) + s4 * ((2 / 13 + s2 * (2 / 15)) + s4 * (2 / 17))
    return float(k * _LN2 + s * (low + s4 * s4 * high))


@fused
def _exponential(y: float) -> float:
    """Return e**y for y from -700 to 700, from e**y = 2**k * e**r with |r| < 0.347."""
    shifted = y * (1.0 / _LN2) + _WHOLE
    r = y - (shifted - _WHOLE) * _LN2
    r2 = r * r
    r4 = r2 * r2
    low = (1 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800 + r * (1 / 39916800))
    series = low + r4 * (middle + r4 * (high + r4 * (1 / 479001600)))
    two_to_k = from_bits((bits_of(shifted) + 1023) << 52)
    return float(series * two_to_k)


def power(x: float, exponent: float) -> float:
    """Return x**exponent for an x above 0, and otherwise 0.

    >>> round(power(9.0, 1.5), 12)
    27.0
    """
    result = _exponential(min(max(exponent * logarithm(max(x, _TINY)), -700.0), 700.0))
    return result if x > 0.0 else 0.0


@fused
def power_near_one(x: float, exponent: float) -> float:
    """Return (1 + x)**exponent by the binomial series.

    It is good to 1e-8 while |x| (exponent + 3) is under 0.4.

    >>> round(power_near_one(0.05, 2.0), 14)
    1.1025
    """
    second = exponent * (exponent * (1 / 2) - 1 / 2)
    third, fourth = exponent * (1 / 3) - 2 / 3, exponent * (1 / 4) - 3 / 4  # each over the last
    fifth, sixth = exponent * (1 / 5) - 4 / 5, exponent * (1 / 6) - 5 / 6
    rest = 1.0 + fourth * x * (1.0 + fifth * x * (1.0 + sixth * x))
    square = second * (x * x)
    return (1.0 + exponent * x) + square * (1.0 + third * x * rest)


def unit_power(x: float, exponent: float) -> float:
    """Return x**exponent for x from 0 to 1 and an exponent of 0 or more.

    >>> round(unit_power(0.25, 1.5), 14)
    0.125
    """
    result = min(1.0, _exponential(max(-100.0, exponent * logarithm(max(x, _TINY)))))
    return result if x > 0.0 or exponent == 0.0 else 0.0
