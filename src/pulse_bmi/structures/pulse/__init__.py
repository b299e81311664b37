"""SMHI's PULSE model, after van Engelenburg (1989)."""

from pulse_bmi.structures.base import Structure
from pulse_bmi.structures.pulse.driver import advance, prepare
from pulse_bmi.structures.pulse.variables import VARIABLES

STRUCTURE = Structure("pulse", "PULSE", VARIABLES, prepare, advance)
