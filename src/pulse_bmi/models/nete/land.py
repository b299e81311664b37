"""The Nete model's processes in order."""

from pulse_bmi.extension import RIVER, Floats, Land, Stages, Step, Subbasins, only_rain
from pulse_bmi.processes import reservoirs
from .variables import VARIABLES, B

_FAST = (B.smax_fast, B.soil_fast, B.store_fast, B.released_fast, B.q_fast)
_SLOW = (B.smax_slow, B.soil_slow, B.store_slow, B.released_slow, B.q_slow)


def prepare(basin: Floats, b: int, step: Step) -> None:
    basin[B.released_fast, b] = reservoirs.released_share(basin[B.k_fast, b], step.dt)
    basin[B.released_slow, b] = reservoirs.released_share(basin[B.k_slow, b], step.dt)


def basin_step(basin: Floats, b: int, step: Step) -> None:
    """Divide the rain among the urban, the fast and the slow part, and add up their runoff."""
    dt = step.dt
    rain, urban = basin[B.from_zones, b] / dt, basin[B.furban, b]
    fast = min(basin[B.ffast, b], 1.0 - urban)
    basin[B.q_urban, b] = urban * reservoirs.curve_number_runoff(rain, basin[B.cn, b])
    evaporation = urban * rain - basin[B.q_urban, b]  # all that does not run off (reconstructed)
    evaporation += _part(basin, b, _FAST, fast, dt) + _part(basin, b, _SLOW, 1.0 - urban - fast, dt)
    basin[B.evp, b] += evaporation * basin[B.land, b]
    basin[B.qgen, b] = basin[B.q_urban, b] + basin[B.q_fast, b] + basin[B.q_slow, b]


def _part(basin: Floats, b: int, rows: tuple[int, ...], share: float, dt: float) -> float:
    """Step a soil store and its reservoir. Returns their evaporation per day."""
    smax, soil, store, released, runoff = rows
    rain, pet = basin[B.from_zones, b], basin[B.pet, b] * basin[B.ecorr, b] * dt
    basin[soil, b], evaporation, percolation = reservoirs.overflowing(
        basin[soil, b], share * rain, share * pet, share * basin[smax, b]
    )
    water = basin[store, b] + percolation
    outflow = water * basin[released, b]
    basin[store, b], basin[runoff, b] = water - outflow, outflow / dt
    return evaporation / dt


STAGES = Stages(
    VARIABLES,
    prepare=[Subbasins(prepare)],
    land=[Land(only_rain), Subbasins(basin_step)],
    river=RIVER,
)
