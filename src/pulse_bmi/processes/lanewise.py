"""Choices and loop limits for physics whose numbers may be vectors, with a value per member.

Arithmetic, comparisons, `&`, `|`, `min`, `max` and `abs` act on each member. An `if` cannot, and
is refused when an ensemble is compiled. These functions take its place.
"""

from typing import TypeVar, cast

import numpy as np

from pulse_bmi.hints import built_in

Number = TypeVar("Number", int, float)


@built_in
def where(condition: bool, then: Number, otherwise: Number) -> Number:
    """Choose one of two values for each member.

    Both are computed, as in numpy, and the one that is not chosen may be NaN.
    """
    return then if condition else otherwise


@built_in
def anywhere(condition: bool) -> bool:
    """Return whether a condition holds for any member.

    The code that it guards runs for all members, and must leave the others as they are.
    """
    return condition


@built_in
def lowest(index: int) -> int:
    """Return the lowest index among the members."""
    return index


@built_in
def highest(index: int) -> int:
    """Return the highest index among the members."""
    return index


@built_in
def bits_of(x: float) -> int:
    """Return the 64 bits of a float as an integer, which overflows as a kernel's does."""
    return cast(int, np.float64(x).view(np.int64))


@built_in
def from_bits(bits: int) -> float:
    """Return the float that has these 64 bits."""
    return float(np.int64(bits).view(np.float64))
