"""Bloemen's processes in order. `depth` is the state, and `lz` always follows from it."""

from pulse_bmi.hints import called
from pulse_bmi.processes import water_table
from pulse_bmi.rivers import RIVER
from pulse_bmi.structure.stages import Land, Stages, Step, Subbasins
from pulse_bmi.structure.weather import only_rain
from pulse_bmi.variables import Floats
from .channel import channel_drainage
from .variables import VARIABLES, B


def _stored(basin: Floats, b: int, depth: float) -> float:
    """Return `lz` for a water table at some depth."""
    return -water_table.deficit(depth, basin[B.f, b], basin[B.m, b])


def _put_table(basin: Floats, b: int, depth: float) -> None:
    basin[B.depth, b], basin[B.lz, b] = depth, _stored(basin, b, depth)
    basin[B.head, b] = basin[B.surface, b] - depth


def prepare(basin: Floats, b: int, step: Step) -> None:
    _put_table(basin, b, basin[B.depth, b])
    second = basin[B.s2, b] if basin[B.b2, b] > 0 else 0.0
    third = basin[B.s3, b] if basin[B.b3, b] > 0 else 0.0
    basin[B.drained_to, b] = _stored(basin, b, max(basin[B.s1, b], second, third))
    basin[B.seeps_to, b] = _stored(basin, b, basin[B.piezo, b])


@called
def channel_fluxes(basin: Floats, b: int, step: Step) -> None:
    simple_fluxes(basin, b, step)
    basin[B.drained, b] = channel_drainage(basin, b, basin[B.undrained, b], step.dt)


def simple_fluxes(basin: Floats, b: int, step: Step) -> None:
    demand, depth = basin[B.pet, b] * basin[B.ecorr, b], basin[B.depth, b]
    evaporation = water_table.evaporation_by_depth(demand, depth, basin[B.d1, b], basin[B.d2, b])
    _add_up(basin, b, basin[B.from_zones, b], evaporation, step.dt)


@called
def layered_fluxes(basin: Floats, b: int, step: Step) -> None:
    rain, dt = basin[B.from_zones, b], step.dt
    evaporation, depth = basin[B.pet, b] * basin[B.ecorr, b], basin[B.depth, b]
    if rain < evaporation * dt:
        law, soil = (basin[B.d1, b], basin[B.d2, b]), (basin[B.ksat, b], basin[B.alpha_soil, b])
        height = depth - basin[B.roots, b]
        evaporation = water_table.evaporation_by_suction(evaporation, height, law, soil)
    sinking = basin[B.sinking, b] + rain
    percolation = sinking * water_table.percolating_share(depth, basin[B.q_delay, b], dt)
    basin[B.sinking, b] = sinking - percolation
    _add_up(basin, b, percolation, evaporation, dt)


def _add_up(basin: Floats, b: int, percolation: float, evaporation: float, dt: float) -> None:
    """Find the store before drainage, and the drainage, which stops at its deepest level.

    `percolation` is per step, and `evaporation` per day.
    """
    seepage, land = _seepage(basin, b, dt), basin[B.land, b]
    water = basin[B.lz, b] + percolation - evaporation * dt + seepage
    basin[B.evp, b] += evaporation * land
    basin[B.seepage, b], basin[B.undrained, b] = seepage * land / dt, water
    basin[B.drained, b] = min(_drainage(basin, b) * dt, max(0.0, water - basin[B.drained_to, b]))


def basin_step(basin: Floats, b: int, step: Step) -> None:
    water = basin[B.undrained, b] - basin[B.drained, b]
    _put_table(basin, b, water_table.depth_of(-water, basin[B.f, b], basin[B.m, b]))
    basin[B.q_surface, b] = max(0.0, water) / step.dt
    basin[B.qgen, b] = basin[B.drained, b] / step.dt + basin[B.q_surface, b]


def _seepage(basin: Floats, b: int, dt: float) -> float:
    """Return the seepage by Bloemen's equation 10. It stops at the piezometric level."""
    flow = float(basin[B.leakance, b] * (basin[B.depth, b] - basin[B.piezo, b]) * dt)
    room = float(basin[B.seeps_to, b] - basin[B.lz, b])
    return room if basin[B.piezo, b] >= 0.0 and abs(flow) > abs(room) else flow


def _drainage(basin: Floats, b: int) -> float:
    depth = basin[B.depth, b]
    flow = water_table.hooghoudt(basin[B.s1, b] - depth, basin[B.b0, b], basin[B.b1, b])
    flow += water_table.hooghoudt(basin[B.s2, b] - depth, basin[B.b2, b], 0.0)
    return flow + water_table.hooghoudt(basin[B.s3, b] - depth, basin[B.b3, b], 0.0)


STAGES = Stages(
    VARIABLES,
    prepare=[Subbasins(prepare)],
    land=[
        Land(only_rain),
        Subbasins(simple_fluxes, when=B.is_simple),
        Subbasins(layered_fluxes, when=B.is_layered),
        Subbasins(channel_fluxes, when=B.is_channel),
        Subbasins(basin_step),
    ],
    river=RIVER,
    tmean_where=B.lake,
)
