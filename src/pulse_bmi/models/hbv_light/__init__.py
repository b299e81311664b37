"""HBV-light, after the description of Vidmar and Brilly. Its variants differ in the response."""

from pulse_bmi.structure.base import USUALLY_CALIBRATED, Structure
from pulse_bmi.structure.declaring import hiding
from .land import STAGES
from .variables import LONGEST_DELAY, VARIABLES

_OUTLET_LAKE = ("zlake", "klake", "elake", "wsteg", "wlake")
_CALIBRATED = (
    *(*USUALLY_CALIBRATED, "tcalt", "tt", "csf", "cmelt", "cfslope", "cfglacier"),
    *("fc", "lp", "beta", "cet", "k_upper", "k_lower"),
)
# The variables that only some variants have.
_RESPONSES = {
    "standard": ("perc", "k_top", "suz_limit"),
    "nonlinear": ("perc", "alpha"),
    "three_box": ("perc", "k_top", "perc_top", "stz"),
    "delay": ("alpha", "part", "delay", "delayed", "delayed_queue"),
}


def _variant(name: str, response: tuple[str, ...]) -> Structure:
    others = {row for rows in _RESPONSES.values() for row in rows} - set(response)
    flags = {"has_top": float("stz" in response), "has_delay": float("delay" in response)}
    return Structure(
        f"hbv_light/{name}",
        "HBV-light",
        hiding(VARIABLES, (*others, *_OUTLET_LAKE), **flags),
        STAGES,
        calibrated=(*_CALIBRATED, *response),
        delay_days=LONGEST_DELAY if "delay" in response else 0,
        outlet_lake=False,
        glaciers="zones",
    )


VARIANTS = [_variant(name, response) for name, response in _RESPONSES.items()]
