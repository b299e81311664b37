"""Marks on the physics for the compiler. They change nothing for Python.

A kernel inlines every function that it reaches, unless one of these says otherwise.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from pulse_bmi.variables import Floats

Function = TypeVar("Function", bound=Callable[..., Any])


def called(function: Function) -> Function:
    """Keep a long function that cannot be vectorised from being inlined, to compile faster."""
    return _marked(function, called=True)


def fused(function: Function) -> Function:
    """Let a product and a sum be rounded as one, which makes a polynomial faster."""
    return _marked(function, fused=True)


def built_in(function: Function) -> Function:
    """Say that the compiler has its own version of a function."""
    return _marked(function, built_in=True)


def bands(first: int, height: int = 0) -> Callable[..., Floats]:
    """Make a function that gives a table's nth band of rows, counted from row `first`.

    It takes the table and n, and the bands' height unless that is given here.

    >>> bands(1, height=2)(range(10), 3)
    range(7, 9)
    """

    def band(table: Floats, n: int, rows: int = height) -> Floats:
        return table[first + n * rows : first + (n + 1) * rows]

    return _marked(band, bands=(first, height))


def _marked(function: Function, **hint: object) -> Function:
    vars(function).setdefault("hints", {}).update(hint)
    return function
