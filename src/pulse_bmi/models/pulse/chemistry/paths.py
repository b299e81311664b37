"""Solutes on the two paths beside the pulses: quick runoff, and the well-mixed deep store."""

from pulse_bmi.hints import called
from pulse_bmi.processes import ages, weathering
from pulse_bmi.processes.lanewise import where
from pulse_bmi.processes.mixing import mixed
from pulse_bmi.variables import Floats
from . import rows
from .rows import ALKALINITY, ALL, FIRST_IN_PULSE, B, S, lost_to_acid, solute_of
from .solute_variables import AGE, TOTAL_AGE


@called
def add_quick_and_deep(basin: Floats, b: int, stack: Floats, dt: float) -> None:
    """Mix quick runoff and the deep store's outflow into the runoff's concentrations.

    Until then, `generated` is the concentration of what drained from the pulses.
    """
    mean_age = len(stack) // rows.slots_of(basin) - FIRST_IN_PULSE  # it follows the carried solutes
    from_deep, water = basin[B.from_deep, b], basin[B.deep, b] + basin[B.from_deep, b]
    both = basin[B.quick, b] + from_deep
    renewed = where(water > 0.0, basin[B.to_deep, b] / water, 0.0)
    share_of_runoff = where(both > 0.0, min(1.0, both / (basin[B.qgen, b] * dt)), 0.0)
    deep_share = where(both > 0.0, from_deep / both, 0.0)
    for s in range(rows.followed_count(basin)):
        solute = solute_of(basin, s)
        if s > mean_age:  # a share of young water
            quick = ages.younger_share(solute[S.limit, b], 0.5 * dt, dt)
            deep = ages.mixed_younger_share(
                solute[S.limit, b], solute_of(basin, mean_age)[S.deep, b]
            )
        else:
            older = dt if solute[S.kind, ALL] in (AGE, TOTAL_AGE) else 0.0
            quick = 0.5 * dt if s == mean_age else solute[S.aquifer, b]  # that of the recharge
            deep = mixed(solute[S.deep, b] + older, quick, renewed)
            if s == ALKALINITY:
                new_quick, new_deep = _weathered(basin, b, quick, deep, dt)
                gained = (new_quick - quick) * basin[B.quick, b] + (new_deep - deep) * water
                solute[S.sum_weathering, b] += gained * basin[B.land, b]
                quick, deep = new_quick, new_deep
            solute[S.deep, b] = where(water > 0.0, deep, solute[S.deep, b])
        mixture = mixed(quick, deep, deep_share)
        solute[S.generated, b] = mixed(solute[S.generated, b], mixture, share_of_runoff)


def _weathered(basin: Floats, b: int, quick: float, deep: float, dt: float) -> tuple[float, float]:
    """Return the alkalinity of quick runoff and of deep water after a step's weathering.

    Quick runoff is like the highest or youngest pulse, and deep water like the lowest.
    """
    season = weathering.season(basin[B.tmean, b], basin[B.ctz, b])
    if basin[B.by_depth, ALL]:
        lowest = basin[B.alkmin, b] - lost_to_acid(basin, b)
        excess = weathering.bottom_excess(basin[B.aeqz, b], basin[B.alkmin, b], season)
        return lowest, lowest + excess
    share = weathering.approach(season, dt, basin[B.tau, b])
    goal = basin[B.alkeq, b] - lost_to_acid(basin, b)
    return mixed(quick, goal, share), mixed(deep, goal, share)
