"""Scales of the unit cube that have the typical values in their middle."""

import numpy as np

from pulse_bmi.variables import Floats


class Scales:
    """Shifted logarithmic scales, with as much room below each typical value as above it.

    >>> Scales(np.array([0.1])).to_unit(np.array([[0.0], [0.5], [1.0]])).round(12).ravel().tolist()
    [0.0, 0.1, 1.0]
    """

    def __init__(self, typical: Floats) -> None:
        growth = 2 * np.log(1 / typical.clip(1e-3, 1 - 1e-3) - 1)
        self._growth = np.where(abs(growth) < 1e-9, 1e-9, growth)

    def to_unit(self, scaled: Floats) -> Floats:
        return np.expm1(self._growth * scaled) / np.expm1(self._growth)

    def from_unit(self, unit: Floats) -> Floats:
        return np.log1p(unit * np.expm1(self._growth)) / self._growth
