"""The two delays: the transformation of a subbasin's runoff, and the lag to the next subbasin."""

from pulse_bmi.processes import delay
from pulse_bmi.structure.stages import Queue
from pulse_bmi.variables import Floats
from .variables import B


def _triangle_weight(basin: Floats, b: int, slot: int, base: float) -> float:
    return delay.triangle_weight(slot, base, basin[B.maxbas_peak, b])


def _lag_weight(basin: Floats, b: int, slot: int, lag: float) -> float:
    return delay.lag_weight(slot, lag)


TRANSFORMATION = Queue(
    "transit", enters="qgen", leaves="runoff", lasts="maxbas", weight=_triangle_weight
)
LAG = Queue(
    "link",
    enters="flow",
    leaves="qdown",
    lasts="lag",
    weight=_lag_weight,
    reach=delay.lag_slots,
    where="has_link",
)
