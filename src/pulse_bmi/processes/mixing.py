"""Well-mixed stores. An amount is a concentration times a depth of water."""

from .lanewise import anywhere, where

DRY = 1e-6  # mm: less water than this has no concentration
NEARLY_DRY_SOIL = 1.0  # mm: evaporation from a drier soil leaves a crust of salts


def share_of(part: float, whole: float) -> float:
    """Return the share that new water has of all the water. It is 1 where there is none.

    >>> share_of(1.0, 4.0), share_of(0.0, 0.0)
    (0.25, 1.0)
    """
    return where(part < whole, part / whole, 1.0) if anywhere(part < whole) else 1.0


def mixed(old: float, new: float, share: float) -> float:
    """Return the concentration of a mixture in which `share` of the water has the new one.

    >>> mixed(2.0, 10.0, share_of(1.0, 4.0))
    4.0
    """
    return old + (new - old) * share


def dissolved(amount: float, water: float, otherwise: float) -> float:
    """Return the concentration of an amount in some water, or `otherwise` if there is none.

    >>> dissolved(amount=30.0, water=10.0, otherwise=0.0)
    3.0
    """
    return where(water > DRY, amount / water, otherwise)


def nearly_dry_lake(depth: float) -> float:
    """Return the depth below which a lake's evaporation leaves a crust of salts.

    `depth` is that of its active part when the lake is full to its threshold.

    >>> nearly_dry_lake(3000.0), nearly_dry_lake(50.0)
    (300.0, 10.0)
    """
    return max(10.0, 0.1 * depth)


def crust(before: float, evaporated: float, water: float, nearly_dry: float) -> float:
    """Return a store's crust of salts, as the depth of water in which they were dissolved.

    Evaporation concentrates a salt until the store is down to the depth `nearly_dry`. What
    evaporates beyond that leaves its salt as a crust, which dissolves as the `water` comes back.
    So a salt's amount is its concentration times `water + crust`.

    >>> crust(before=0.0, evaporated=5.0, water=8.0, nearly_dry=10.0)
    2.0
    >>> crust(before=10.0, evaporated=0.0, water=30.0, nearly_dry=10.0)
    0.0
    """
    return min(before + evaporated, max(0.0, nearly_dry - water))


def exchange_share(blake: float, clake: float, dt: float) -> float:
    """Return how far a lake's two parts move to a common concentration in a step (reconstructed).

    >>> exchange_share(blake=75.0, clake=100.0, dt=0.5)
    0.5
    """
    left = 1.0 - min(1.0, blake * clake * 1e-4)
    return 1.0 - (left if dt == 1.0 else left**dt)
