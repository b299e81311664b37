"""The simple model of the Grote Nete: an urban part, a fast one and a slow one."""

from pulse_bmi.extension import USUALLY_CALIBRATED, Structure
from .land import STAGES
from .variables import VARIABLES

_CALIBRATED = ("furban", "ffast", "cn", "smax_fast", "k_fast", "smax_slow", "k_slow")

VARIANTS = [Structure("nete", "Nete", VARIABLES, STAGES, (*USUALLY_CALIBRATED, *_CALIBRATED))]
