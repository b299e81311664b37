"""The pH of water that also holds organic acids and aluminium (an addition).

    ANC = [HCO3] + 2 [CO3] + [OH] - [H] + [H2A] + 2 [HA] + 3 [A]
          + [Al(OH)4] - [Al(OH)2] - 2 [AlOH] - 3 [Al]

H3A is the triprotic analogue of Hruska et al. (2003). Aluminium is in equilibrium with a solid
hydroxide, with the hydrolysis of Nordstrom et al. (1990), and forms no other complexes.
"""

import math
from typing import NamedTuple

from . import carbonate
from .carbonate import Water
from .elementary import logarithm, power
from .lanewise import anywhere, where

_K1, _K2, _K3 = 10**-3.04, 10**-4.51, 10**-6.46  # the dissociation constants of H3A
_GAS_CONSTANT = 1.9872e-3 * math.log(10)  # kcal per mol and K, for logarithms to base 10
_UG_PER_MOL = 26.98e6
_TOLERANCE = 1e-7  # a step in pH that leaves an error of about its square


class Aluminium(NamedTuple):
    """The species of aluminium, each in mol/l and divided by [H] to the power of its charge."""

    free: float
    one_hydroxide: float
    two_hydroxides: float
    three_hydroxides: float
    four_hydroxides: float


NO_ALUMINIUM = Aluminium(0.0, 0.0, 0.0, 0.0, 0.0)


def organic_acid(doc: float, orgsites: float) -> float:
    """Return the mol/l of H3A in `doc` mg/l of carbon with `orgsites` ueq/mg.

    >>> round(organic_acid(10.0, 10.2) * 1e6, 1)
    34.0
    """
    return doc * orgsites * (1e-6 / 3.0)


def aluminium_at(temperature: float, kgibb: float) -> Aluminium:
    """Return the species of aluminium that are in equilibrium with the solid hydroxide.

    `kgibb` is log10 of [Al] / [H]**3 at 25 degC. Cold dissolves more, by van 't Hoff's law.

    >>> round(math.log10(aluminium_at(25.0, kgibb=8.11).one_hydroxide), 2)
    3.11
    """
    colder = (1.0 / carbonate.in_kelvin(temperature) - 1.0 / 298.15) / _GAS_CONSTANT
    free = kgibb + 22.8 * colder
    return Aluminium(
        power(10.0, free),
        power(10.0, free - 5.0 - 11.49 * colder),
        power(10.0, free - 10.1 - 26.9 * colder),
        power(10.0, free - 16.9 - 39.89 * colder),
        power(10.0, free - 22.7 - 42.3 * colder),
    )


def dissolved_aluminium(ph: float, al: Aluminium) -> float:
    """Return the sum of all species of aluminium, in ug/l.

    >>> round(dissolved_aluminium(5.0, aluminium_at(25.0, 8.11)))
    10
    """
    h = power(10.0, -ph)
    cations = h * (al.two_hydroxides + h * (al.one_hydroxide + h * al.free))
    return (cations + al.three_hydroxides + al.four_hydroxides / h) * _UG_PER_MOL


def _charges(h: float, water: Water, organic: float, al: Aluminium) -> tuple[float, ...]:
    """Return the charges of anions and cations in eq/l, and how fast each changes with ln [H]."""
    once, twice = (water.single + al.four_hydroxides) / h, water.double / (h * h)
    first = _K1 / h  # the organic anions, relative to H3A
    second = first * _K2 / h
    third = second * _K3 / h
    share = 1.0 / (1.0 + first + second + third)
    mean = (first + 2.0 * second + 3.0 * third) * share
    variance = (first + 4.0 * second + 9.0 * third) * share - mean * mean
    single, double = (1.0 + al.two_hydroxides) * h, 2.0 * al.one_hydroxide * h * h
    triple = 3.0 * al.free * h * h * h
    return (
        once + twice + organic * mean,
        single + double + triple,
        once + 2.0 * twice + organic * variance,
        single + 2.0 * double + 3.0 * triple,
    )


def anc(ph: float, water: Water, organic: float, al: Aluminium) -> float:
    """Return the acid neutralising capacity of water at this pH, in meq/l.

    At pH 4.51 half of the second protons are gone, and nearly all of the first:

    >>> round(anc(4.51, Water(0.0, 0.0), 1e-4, NO_ALUMINIUM), 3)
    0.117
    """
    anions, cations, _, _ = _charges(power(10.0, -ph), water, organic, al)
    return 1000.0 * (anions - cations)


def ph(anc: float, water: Water, organic: float, al: Aluminium) -> float:
    """Return the pH of water with an acid neutralising capacity in meq/l.

    This is Newton's method on the logarithm of the charges' ratio, kept within a bracket.

    >>> round(ph(0.05, carbonate.PRECIPITATION, organic_acid(15.0, 10.2), NO_ALUMINIUM), 1)
    4.6
    """
    found, low, high, change = carbonate.ph(anc, water), -2.0, 16.0, 1.0
    for _ in range(100):
        anions, cations, falling, rising = _charges(power(10.0, -found), water, organic, al)
        anions, cations = anions + max(0.0, -1e-3 * anc), cations + max(0.0, 1e-3 * anc)
        low, high = where(anions < cations, found, low), where(anions > cations, found, high)
        step = logarithm(cations / anions) / (falling / anions + rising / cations) / math.log(10)
        is_inside = (abs(step) < _TOLERANCE) | (abs(step) < 0.5 * (high - low))
        step = where(is_inside, step, 0.5 * (low + high) - found)
        change = where(abs(change) > _TOLERANCE, step, 0.0)
        found += change
        if not anywhere(abs(change) > _TOLERANCE):
            break
    return found
