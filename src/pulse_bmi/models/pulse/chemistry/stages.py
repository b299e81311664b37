"""PULSE's step with chemistry. The water moves as it does without, and the solutes follow it.

The solutes' stages take vectors of members, so they choose with `processes.lanewise`.
"""

import math

from pulse_bmi.extension import Floats, Land, Stages, Step, Subbasins, ZoneWater
from pulse_bmi.hints import called
from pulse_bmi.models.pulse import land
from pulse_bmi.processes.lanewise import anywhere
from pulse_bmi.structure.stages import Slotted, UpstreamFirst, VectorZones
from . import acidity, ledger, paths, river, stack, surface
from .groundwater import generate_by_depth, step_pulses
from .rows import ALL, FIXED, B, Q, Z, needs_pulses


def _find_top(basin: Floats, b: int, below: int, slotted: Slotted, step: Step) -> None:
    stack.find_top(basin, b, slotted[Q.stack])


def _note_levels(basin: Floats, b: int, step: Step) -> None:
    """Note the levels of the response store and the lake before the water moves."""
    basin[B.lz_before, b], basin[B.wlake_before, b] = basin[B.lz, b], basin[B.wlake, b]


def _zone_step(basin: Floats, b: int, zone: Floats, z: int, step: Step) -> ZoneWater:
    """Take the water's step in a zone, and note the stores before it and what it moved."""
    zone[Z.canopy_before, z] = zone[Z.ic, z] + zone[Z.icsp, z]
    zone[Z.snow_before, z] = zone[Z.sp, z] + zone[Z.wc, z]
    zone[Z.soil_before, z] = zone[Z.sm, z]
    water, fluxes = land.zone_fluxes(basin, b, zone, z, step.dt, zone[Z.has_options, z] > 0.0)
    zone[Z.fallen, z], zone[Z.caught, z] = water.precipitation, fluxes.caught
    zone[Z.from_canopy, z], zone[Z.from_soil, z] = fluxes.from_canopy, fluxes.from_soil
    zone[Z.down, z], zone[Z.from_ice, z] = fluxes.down, fluxes.from_ice
    return water


def _groundwater_and_river(basin: Floats, b: int, below: int, slotted: Slotted, step: Step) -> None:
    """Carry the solutes through the groundwater and the river to the next subbasin."""
    if needs_pulses(basin):
        step_pulses(basin, b, slotted[Q.stack], step.dt)
    else:
        generate_by_depth(basin, b, step.dt)
    if basin[B.has_paths, ALL]:
        paths.add_quick_and_deep(basin, b, slotted[Q.stack], step.dt)
    river.step_river(basin, b, slotted, step.dt)
    acidity.finish(basin, b)
    if anywhere(basin[B.downstream, b] >= 0):
        river.deliver(basin, b, below)


@called
def _close_zone(basin: Floats, b: int, zone: Floats, z: int, step: Step) -> None:
    """Finish a zone's step, or outside a step take up a new `phsp`, and count its solutes."""
    if basin[B.only_acidity, ALL]:
        return
    if math.isnan(step.day_of_year):
        surface.take_snow_acidity(zone, z)
    else:
        surface.ascend(basin, b, zone, z, step.dt)
    ledger.count_zone(basin, b, zone, z)


def _close(basin: Floats, b: int, below: int, slotted: Slotted, step: Step) -> None:
    if not basin[B.only_acidity, ALL]:
        ledger.close(basin, b, slotted, step)


_CLOSING = VectorZones(_close_zone), UpstreamFirst(_close)
STAGES = Stages(
    FIXED,
    prepare=[*land.STAGES.prepare, UpstreamFirst(_find_top)],
    land=[Subbasins(_note_levels), Land(_zone_step), *land.RESPONSE],
    river=land.STAGES.river,
    solutes=[
        UpstreamFirst(acidity.begin),
        VectorZones(surface.descend),
        UpstreamFirst(_groundwater_and_river),
        *_CLOSING,
    ],
    booking=_CLOSING,
    tmean_where=B.lake,
)
