"""A kernel's key changes with anything that it is compiled from, and with nothing else."""

import sys
import types

import pytest

from pulse_bmi.runtime.compiler.sources import KernelSources

HELPERS = """
import enum, typing
import numpy as np
from math import floor
class Law(enum.Enum):
    LINEAR, SQUARE = 11, 12
class Pair(typing.NamedTuple):
    low: float = 0.25
LAW = Law.LINEAR
TABLE = np.array([1.0, 2.0])
def less(a, b): return a - b
def helper(x, factor=2.0, *, power=3):
    'Return more.'
    return x * factor + TABLE[0] + LAW.value + Pair().low + floor(less(a=x, b=1)) ** power
def unused(x):
    return x + 7
"""
KERNEL = """
import math, numba, helpers
from pulse_bmi.hints import called, fused
from pulse_bmi.structure.rows import Rows
B, PAIR = Rows(["a", "b"]), (1, 2.5)
@numba.njit
def compiled(x):
    return x - 3
@called
def near(x):
    return math.exp(x) * PAIR[1]
def make(offset):
    def kernel(x):
        return helpers.helper(x[B.a]) + near(x[0]) + compiled(x[0]) + offset + [k * 4 for k in x]
    return kernel
kernel = make(5)
"""


def sources(monkeypatch, old="", new=""):
    helpers, names = types.ModuleType("helpers"), {"__name__": "model"}
    exec(HELPERS.replace(old, new), vars(helpers))
    monkeypatch.setitem(sys.modules, "helpers", helpers)
    exec(KERNEL.replace(old, new), names)
    return KernelSources(names["kernel"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("x * factor", "x / factor"),
        ("factor=2.0", "factor=2.5"),
        ("[1.0, 2.0]", "[1.5, 2.0]"),
        ('["a", "b"]', '["b", "a"]'),
        ("2.5)", "2.6)"),
        ("x - 3", "x - 4"),
        ("@called", "@fused"),
        ("math.exp", "math.log"),
        ("make(5)", "make(5.0)"),
        ("k * 4", "k * 5"),
        ("power=3", "power=4"),
        ("(a, b): return a - b", "(b, a): return b - a"),
        ("LAW = Law.LINEAR", "LAW = Law.SQUARE"),
        ("11, 12", "13, 12"),
        ("0.25", "0.75"),
        ("from math", "from numpy"),
    ],
)
def test_what_is_compiled_counts(monkeypatch, old, new):
    assert sources(monkeypatch, old, new).digest != sources(monkeypatch).digest


@pytest.mark.parametrize(
    ("old", "new"), [("x + 7", "x + 8"), ("Return more", "Add"), ("\ndef", "\n\ndef")]
)
def test_nothing_else_does(monkeypatch, old, new):
    assert sources(monkeypatch, old, new).digest == sources(monkeypatch).digest


def test_numba_is_told_of_the_plain_functions_only(monkeypatch):
    names = {function.__name__ for function in sources(monkeypatch).functions}
    assert names == {"helper", "less", "near"}
