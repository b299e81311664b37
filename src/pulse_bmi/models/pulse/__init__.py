"""SMHI's PULSE model, after van Engelenburg (1989)."""

from pulse_bmi.structure.base import Structure
from pulse_bmi.structure.solutes import ChemistryOptions
from .land import STAGES
from .variables import VARIABLES

CALIBRATED = (
    *("pcorr", "ecorr", "pcalt", "tcalt", "ttprec", "csf", "ttmelt", "cmelt"),
    *("fc", "beta", "lp", "cflcap", "lzmin"),
    *("k0", "k1", "k2", "k3", "uzl", "lzl", "dzl", "maxbas", "lag", "klake"),
)
ADDITIONS = ("icmax", "tti", "spcover", "cfglacier", "fquick", "fdeep", "kdeep")


def _with_chemistry(water: Structure, request: ChemistryOptions) -> Structure:
    from .chemistry import with_chemistry  # only for those who use it

    return with_chemistry(water, request)


VARIANTS = [
    Structure(
        "pulse",
        "PULSE",
        VARIABLES,
        STAGES,
        CALIBRATED,
        additions=ADDITIONS,
        glaciers="shares",
        chemistry=_with_chemistry,
    )
]
