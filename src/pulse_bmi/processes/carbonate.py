"""pH and alkalinity of dilute water that is open to a fixed pressure of CO2.

    alkalinity = [HCO3] + 2 [CO3] + [OH] - [H]

Alkalinity is in meq/l. Activities are taken as concentrations. The constants of carbonic acid are
those of Plummer and Busenberg (1982), and that of water is Harned and Owen's (1958).
"""

import math
from typing import NamedTuple

from .elementary import logarithm, power
from .lanewise import anywhere, where

AIR = 10**-3.5  # atm of CO2
WITHOUT_TEMPERATURE = 10.0  # degC
_LOG10_E = math.log10(math.e)
_TOLERANCE = 1e-7  # a relative step in [H] that leaves an error of about its square


class Water(NamedTuple):
    """The equilibrium of water with CO2, as the two coefficients of its alkalinity in mol/l.

    alkalinity = single / [H] + double / [H]**2 - [H]
    """

    single: float  # bicarbonate and hydroxide
    double: float  # carbonate


def in_kelvin(temperature: float) -> float:
    """Return the water's temperature in K. It is never colder than 0 degC.

    >>> in_kelvin(-5.0)
    273.15
    """
    return 273.15 + where(math.isnan(temperature), WITHOUT_TEMPERATURE, max(0.0, temperature))


def open_water(temperature: float, pco2: float) -> Water:
    """Return the equilibrium of water that is open to `pco2` times the air's CO2.

    At 25 degC the tables have pK 1.47 for dissolving and 6.35 for the first proton:

    >>> round(math.log10(open_water(25.0, pco2=1.0).single), 2)
    -11.32
    """
    kelvin = in_kelvin(temperature)
    terms = (kelvin, 1.0 / kelvin, logarithm(kelvin) * _LOG10_E)
    henry = _log_constant(terms, (108.3865, 0.01985076, -6919.53, -40.45154, 669365.0))
    first = _log_constant(terms, (-356.3094, -0.06091964, 21834.37, 126.8339, -1684915.0))
    second = _log_constant(terms, (-107.8871, -0.03252849, 5151.79, 38.92561, -563713.9))
    of_water = _log_constant(terms, (6.0875, -0.01706, -4470.99, 0.0, 0.0))
    bicarbonate = pco2 * AIR * power(10.0, henry + first)
    return Water(bicarbonate + power(10.0, of_water), 2.0 * bicarbonate * power(10.0, second))


def _log_constant(terms: tuple[float, float, float], a: tuple[float, ...]) -> float:
    """Return log10 K = a0 + a1 T + a2 / T + a3 log10 T + a4 / T**2, from T, 1 / T and log10 T."""
    kelvin, inverse, logarithm = terms
    return a[0] + a[1] * kelvin + a[2] * inverse + a[3] * logarithm + a[4] * inverse * inverse


def alkalinity(ph: float, water: Water) -> float:
    """Return the alkalinity of water at this pH.

    At pH 4 next to nothing balances the 0.1 meq/l of acid:

    >>> round(alkalinity(4.0, PRECIPITATION), 3)
    -0.1
    """
    h = power(10.0, -ph)
    return 1000.0 * ((water.single + water.double / h) / h - h)


def ph(alkalinity: float, water: Water) -> float:
    """Return the pH of water with this alkalinity.

    Newton's method rises straight to the root from the solution without carbonate.

    >>> round(ph(0.0, PRECIPITATION), 1)
    5.6
    """
    target = alkalinity * 1e-3
    root = math.sqrt(target * target + 4.0 * water.single)
    h = where(target > 0.0, 2.0 * water.single / (root + target), 0.5 * (root - target))
    change = 1.0
    for _ in range(100):
        bases, cube = water.single * h + water.double, h * h * h
        step = (bases - cube - target * h * h) / (bases + water.double + cube)
        change = where(change > _TOLERANCE, step, 0.0)
        h += h * change
        if not anywhere(change > _TOLERANCE):
            break
    return -logarithm(h) * _LOG10_E


PRECIPITATION = open_water(0.0, 1.0)  # rain, snow and their melt, which are open to the air
