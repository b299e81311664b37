"""SMHI's PULSE model, after van Engelenburg (1989)."""

from pulse_bmi.structures.base import Structure
from pulse_bmi.structures.pulse.driver import advance, prepare
from pulse_bmi.structures.pulse.variables import CHEMISTRY, VARIABLES
from pulse_bmi.structures.shared_variables import RADIATION

STRUCTURE = Structure("pulse", "PULSE", VARIABLES, prepare, advance, (RADIATION,), CHEMISTRY)
