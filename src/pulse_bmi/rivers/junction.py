"""Adding up the flows into a subbasin's river, and turning its outflow into discharge.

Every kind of outlet, such as a lake, calls `inflow` first and `discharge` last.
"""

from pulse_bmi.structure.shared import M3S_PER_MM_KM2_DAY
from pulse_bmi.structure.stages import Outlet, Step
from pulse_bmi.variables import Floats
from .variables import B


def inflow(basin: Floats, b: int) -> float:
    """Join the local runoff, the flow from upstream and the lateral inflow, once in a step.

    Returns their sum in mm/d over the subbasin. An abstraction takes at most what there is.
    """
    per_km2 = basin[B.per_km2, b]
    upstream = basin[B.arriving, b] * per_km2
    flow = basin[B.runoff, b] * basin[B.land, b] + upstream
    lateral = max(-flow, basin[B.qlat, b] * per_km2 * (1.0 / M3S_PER_MM_KM2_DAY))
    basin[B.arriving, b] = 0.0
    basin[B.qup, b] = upstream
    basin[B.qside, b] = lateral
    return flow + lateral


def discharge(basin: Floats, b: int, flow: float) -> None:
    """Let a flow, in mm/d over the subbasin, leave by the outlet."""
    basin[B.flow, b] = flow
    basin[B.qcom, b] = flow * basin[B.upstream_share, b]
    basin[B.discharge, b] = flow * (basin[B.area, b] * M3S_PER_MM_KM2_DAY)


def delivered(basin: Floats, b: int) -> float:
    """Return what reaches the next subbasin, in mm km2 per day."""
    return float(basin[B.qdown, b] * basin[B.area, b])


def _pass_through(basin: Floats, b: int, step: Step) -> None:
    discharge(basin, b, inflow(basin, b))


PLAIN = Outlet((_pass_through,))
