"""The soil's memory of acid deposition (an addition). Acid and alkalinity are in meq/l.

It is a linear store, like the sulphate that a soil adsorbs in the Birkenes model (Christophersen
and Wright 1981). Weathering restores it in step with the water that passes, and neutralises most
of what leaves, as Henriksen's (1984) F factor does. The rest lowers the alkalinity.
"""

import math

from . import carbonate
from .elementary import power


def acid_in_precipitation(ph: float) -> float:
    """Return the acid in precipitation of this pH, which is its negative alkalinity.

    >>> round(acid_in_precipitation(4.3), 3)
    0.05
    """
    return -carbonate.alkalinity(ph, carbonate.PRECIPITATION)


def loaded(soil_acid: float, acid: float, precipitation: float, acidcap: float) -> float:
    """Return the soil's acid after `precipitation` mm that hold `acid`.

    `acidcap` mm take it 63 % of the way to the precipitation's.

    >>> round(loaded(0.0, 0.1, precipitation=3000.0, acidcap=3000.0), 4)
    0.0632
    """
    return max(0.0, acid + (soil_acid - acid) * power(math.e, -precipitation / acidcap))
