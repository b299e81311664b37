"""A lake at a subbasin's outlet, which receives all the flow and empties by a rating curve.

Inflow and evaporation are spread evenly over the sub-steps. A sub-step has three short parts, so
that a processor can work on several lakes at once. It follows the rating curve from the last point
on it, which needs no power. Only a lake whose point is too far off is solved from scratch.
"""

from pulse_bmi.processes import lake
from pulse_bmi.processes.elementary import power_near_one
from pulse_bmi.structure.shared import M3S_PER_MM_KM2_DAY
from pulse_bmi.structure.stages import Outlet, Step, Substeps
from pulse_bmi.variables import Floats
from . import junction
from .variables import B


def _begin(basin: Floats, b: int, step: Step) -> None:
    """Divide the step's inflow, PET and rating among the sub-steps, as depths over the lake."""
    inflow, dt = junction.inflow(basin, b), step.dt
    count, per_lake = lake.substeps(basin[B.wsteg, b], dt), 1.0 / basin[B.outlet_lake, b]
    part = 1.0 / count
    basin[B.lake_substeps, b] = count
    basin[B.lake_supply, b] = (inflow * dt * per_lake + basin[B.on_lake, b]) * part
    basin[B.lake_pet, b] = basin[B.pet, b] * basin[B.ecorr, b] * dt * part
    to_depth = basin[B.per_km2, b] * per_lake * (1.0 / M3S_PER_MM_KM2_DAY)
    basin[B.lake_rating, b] = basin[B.klake, b] * to_depth * dt * part
    basin[B.lake_evaporated, b] = basin[B.lake_released, b] = 0.0
    _find_point(basin, b)


def _fill(basin: Floats, b: int, number: float) -> None:
    """Add the inflow, take the evaporation, and estimate how far the outflow's level will move."""
    share = 1.0 if number < basin[B.lake_substeps, b] else 0.0  # other lakes may have more
    level = basin[B.wlake, b] + basin[B.lake_supply, b] * share
    evaporation = lake.evaporation(level, basin[B.lake_pet, b] * share, basin[B.tmean, b])
    level -= evaporation
    basin[B.wlake, b] = level
    basin[B.lake_evaporated, b] += evaporation
    head = basin[B.lake_head, b] = (level - basin[B.zlake, b]) * share
    left, flow = basin[B.lake_left, b], basin[B.lake_flow, b]
    basin[B.lake_rise, b] = lake.rise_towards(head, left, flow, basin[B.elake, b])


def _follow_curve(basin: Floats, b: int, number: float) -> None:
    rise = basin[B.lake_rise, b]
    basin[B.lake_left, b] *= 1.0 + rise
    basin[B.lake_flow, b] *= power_near_one(rise, basin[B.elake, b])


def _drain(basin: Floats, b: int, number: float) -> None:
    """Release the outflow. If the point was too far off, leave the head for `_solve_outflow`."""
    head = basin[B.lake_head, b]
    left, flow = lake.last_step(
        head, basin[B.lake_left, b], basin[B.lake_flow, b], basin[B.elake, b]
    )
    basin[B.lake_left, b], basin[B.lake_flow, b] = left, flow
    is_found = (head > 0.0) & (left > 0.0)
    _release(basin, b, head, min(flow, head) if is_found else 0.0)
    basin[B.lake_head, b] = 0.0 if is_found else head


def _solve_outflow(basin: Floats, b: int) -> None:
    head = basin[B.lake_head, b]
    _release(basin, b, head, lake.outflow(head, basin[B.lake_rating, b], basin[B.elake, b]))
    _find_point(basin, b)


def _end(basin: Floats, b: int, step: Step) -> None:
    """Turn the sums of the sub-steps into rates over the subbasin."""
    per_day = basin[B.outlet_lake, b] * (1.0 / step.dt)
    basin[B.lake_substeps, b] = 0.0
    basin[B.evp, b] += basin[B.lake_evaporated, b] * per_day
    junction.discharge(basin, b, basin[B.lake_released, b] * per_day)


def _find_point(basin: Floats, b: int) -> None:
    """Put the point on the rating curve at the lake's present level."""
    left = max(0.0, basin[B.wlake, b] - basin[B.zlake, b])
    basin[B.lake_left, b] = left
    basin[B.lake_flow, b] = lake.rated(left, basin[B.lake_rating, b], basin[B.elake, b])


def _release(basin: Floats, b: int, head: float, outflow: float) -> None:
    level, lowered = basin[B.wlake, b], basin[B.zlake, b] + (head - outflow)
    basin[B.wlake, b] = lowered if outflow > 0.0 else level
    basin[B.lake_released, b] += outflow


_SUBSTEPS = Substeps(
    B.lake_substeps, (_fill, _follow_curve, _drain), fallback=(B.lake_head, _solve_outflow)
)
LAKE = Outlet((_begin, _SUBSTEPS, _end), where="outlet_lake")
