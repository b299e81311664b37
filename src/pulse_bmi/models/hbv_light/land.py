"""HBV-light's processes in order."""

from pulse_bmi.processes import boxes, lake, response, snow, soil
from pulse_bmi.rivers import RIVER
from pulse_bmi.structure.stages import Land, Queue, Stages, Step, Subbasins, Zones, ZoneWater
from pulse_bmi.structure.weather import zone_weather
from pulse_bmi.variables import Floats
from .variables import VARIABLES, B, Z


def prepare_zone(basin: Floats, b: int, zone: Floats, z: int, step: Step) -> None:
    slope = boxes.slope_factor(zone[Z.cfslope, z], zone[Z.southness, z])
    zone[Z.zone_cmelt, z] = zone[Z.cmelt, z] * slope * step.dt
    to_ice = response.step_fraction(1000.0 * zone[Z.ksi, z], step.dt)
    zone[Z.to_ice, z] = to_ice * zone[Z.zone_glacier, z]


def prepare_basin(basin: Floats, b: int, step: Step) -> None:
    basin[B.fraction_top, b] = response.step_fraction(1000.0 * basin[B.k_top, b], step.dt)
    basin[B.fraction_upper, b] = response.step_fraction(1000.0 * basin[B.k_upper, b], step.dt)
    basin[B.fraction_lower, b] = response.step_fraction(1000.0 * basin[B.k_lower, b], step.dt)


def zone_step(basin: Floats, b: int, zone: Floats, z: int, step: Step) -> ZoneWater:
    dt = step.dt
    precipitation, temperature, pet = zone_weather(basin, b, zone, z, dt)
    rain, snowfall = snow.rain_and_snow(precipitation, temperature, zone[Z.tt, z], zone[Z.csf, z])
    insoil, from_ice = _snow_and_ice(zone, z, rain, snowfall, temperature, dt)

    before, fc = zone[Z.sm, z], zone[Z.fc, z]
    moisture, down = soil.infiltrate(before, insoil, fc, zone[Z.beta, z])
    demand = _corrected(basin, b, pet) * soil.bare_share(zone[Z.sp, z], 0.0)
    evaporation = soil.evaporation(demand, before, moisture, zone[Z.lp, z], fc)
    if zone[Z.zone_glacier, z]:  # it has no soil
        moisture, down, evaporation = before, insoil + from_ice, 0.0
    zone[Z.sm, z], zone[Z.clz, z] = moisture - evaporation, down / dt
    return ZoneWater(rain + snowfall, evaporation * zone[Z.soil_share, z], down, insoil)


def _corrected(basin: Floats, b: int, pet: float) -> float:
    """Return PET, corrected for how far the temperature is from its long-term mean."""
    temperature = basin[B.tas, b] + basin[B.tfejk, b]
    return boxes.corrected_pet(pet, temperature, basin[B.tnorm, b], basin[B.cet, b])


def _snow_and_ice(
    zone: Floats, z: int, rain: float, snowfall: float, temperature: float, dt: float
) -> tuple[float, float]:
    """Step the snow and the glacier. Returns the water that leaves the snow, and the ice melt."""
    can_melt, can_refreeze = snow.melt_and_refreeze_capacity(
        temperature, zone[Z.tt, z], zone[Z.zone_cmelt, z], zone[Z.cfr, z]
    )
    pack, liquid, melt = snow.melt_and_refreeze(
        zone[Z.sp, z] + snowfall, zone[Z.wc, z], can_melt, can_refreeze
    )
    to_ice = pack * zone[Z.to_ice, z]
    from_ice = snow.ice_melt(can_melt, melt, zone[Z.cfglacier, z]) * zone[Z.zone_glacier, z]
    insoil = snow.release(pack - to_ice, liquid + rain, zone[Z.cwh, z])
    zone[Z.sp, z], zone[Z.wc, z] = pack - to_ice, liquid + rain - insoil
    zone[Z.ice, z] += to_ice - from_ice
    zone[Z.melt, z], zone[Z.insoil, z] = melt / dt, insoil / dt
    return insoil, from_ice


def divide(basin: Floats, b: int, step: Step) -> None:
    """Send a part of the recharge on its delayed way to the lower box."""
    delayed = basin[B.from_zones, b] * (1.0 - basin[B.part, b])
    basin[B.from_zones, b] -= delayed
    basin[B.delaying, b] = delayed / step.dt


def _even_weight(basin: Floats, b: int, slot: int, steps: float) -> float:
    return boxes.even_weight(slot, steps)


def basin_step(basin: Floats, b: int, step: Step) -> None:
    """Take the recharge through the boxes, from the top down. The lake is part of the lowest."""
    dt = step.dt
    inflow, from_top, quick = basin[B.from_zones, b], 0.0, basin[B.fraction_top, b]
    if basin[B.has_top, b]:
        top = basin[B.stz, b] + inflow
        inflow = min(top, basin[B.perc_top, b] * dt)
        from_top, quick = (top - inflow) * quick, 0.0
        basin[B.stz, b] = top - inflow - from_top

    upper = basin[B.suz, b] + inflow
    percolation = min(upper, basin[B.perc, b] * dt)
    upper -= percolation
    fractions = (quick, basin[B.fraction_upper, b])
    from_upper = boxes.upper_outflow(upper, basin[B.suz_limit, b], fractions, basin[B.alpha, b])
    basin[B.suz, b] = upper - from_upper

    on_lake = basin[B.on_lake, b] * basin[B.lake, b]
    lower = basin[B.lz, b] + percolation + basin[B.arrived, b] * dt + on_lake
    pet = _corrected(basin, b, basin[B.pet, b] * basin[B.ecorr, b] * dt)
    evaporation = lake.evaporation(lower, pet * basin[B.lake, b], basin[B.tmean, b])
    lower -= evaporation
    from_lower = lower * basin[B.fraction_lower, b]
    basin[B.lz, b] = lower - from_lower

    basin[B.evp, b] += evaporation / dt
    basin[B.qgen, b] = (from_top + from_upper + from_lower) / dt


_DELAYED = Queue(
    "delayed",
    enters="delaying",
    leaves="arrived",
    lasts="delay",
    weight=_even_weight,
    when=B.has_delay,
)
STAGES = Stages(
    VARIABLES,
    prepare=[Zones(prepare_zone), Subbasins(prepare_basin)],
    land=[Land(zone_step), Subbasins(divide, when=B.has_delay), _DELAYED, Subbasins(basin_step)],
    river=RIVER,
    tmean_where=B.lake,
)
