"""Bloemen's water balances, whose state is the depth of the water table."""

from pulse_bmi.structure.base import USUALLY_CALIBRATED, Structure
from pulse_bmi.structure.declaring import hiding
from .land import STAGES
from .variables import CHANNEL, LAYERED, VARIABLES

_LAYERED, _CHANNEL = ([variable.name for variable in table] for table in (LAYERED, CHANNEL))


def _variant(name: str, hidden: list[str], calibrated: tuple[str, ...]) -> Structure:
    flags = {
        f"is_{variant}": float(name == variant) for variant in ("simple", "layered", "channel")
    }
    of_the_table = ("f", "m", "d1", "d2", "b1", *calibrated)
    return Structure(
        f"bloemen/{name}",
        f"Bloemen's {name} model",
        hiding(VARIABLES, hidden, **flags),
        STAGES,
        calibrated=(*USUALLY_CALIBRATED, *of_the_table),
        # Heads alone cannot tell more rain from less storage.
        calibrated_for=dict.fromkeys(("head", "depth"), ("ecorr", *of_the_table)),
    )


VARIANTS = [
    _variant("simple", [*_LAYERED, *_CHANNEL, "b0"], ("s1",)),
    _variant("layered", _CHANNEL, ("s1", "b0", *_LAYERED)),
    _variant("channel", [*_LAYERED, "s1"], ("b0", "bed", "rating", "km", "beta_shape", "x_shape")),
]
