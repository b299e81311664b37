"""PULSE's processes in order, for one zone and one subbasin."""

from typing import NamedTuple

from pulse_bmi.processes import canopy, response, snow, soil
from pulse_bmi.rivers import RIVER
from pulse_bmi.structure.stages import Land, Stages, Step, Subbasins, Zones, ZoneWater
from pulse_bmi.structure.weather import zone_weather
from pulse_bmi.variables import Floats
from .variables import VARIABLES, B, Z


class ZoneFluxes(NamedTuple):
    """Water that a step moved and no row shows, in mm."""

    caught: float
    from_canopy: float
    down: float
    from_soil: float
    from_ice: float


def prepare(basin: Floats, b: int, step: Step) -> None:
    fractions = response.layer_fractions(
        basin[B.k3, b], basin[B.k2, b], basin[B.k1, b], basin[B.k0, b], step.dt
    )
    basin[B.fraction3, b], basin[B.fraction2, b] = fractions[0], fractions[1]
    basin[B.fraction1, b], basin[B.fraction0, b] = fractions[2], fractions[3]
    basin[B.fraction_deep, b] = response.step_fraction(basin[B.kdeep, b], step.dt)
    basin[B.has_paths, b] = basin[B.fquick, b] + basin[B.fdeep, b] + basin[B.deep, b] > 0.0
    basin[B.quick, b] = basin[B.to_deep, b] = basin[B.from_deep, b] = 0.0


def prepare_zone(basin: Floats, b: int, zone: Floats, z: int, step: Step) -> None:
    on_canopy = zone[Z.icmax, z] + zone[Z.ic, z] + zone[Z.icsp, z]
    additions = zone[Z.tti, z] + zone[Z.spcover, z] + zone[Z.zone_glacier, z]
    zone[Z.has_options, z] = on_canopy + additions > 0.0


def zone_step(basin: Floats, b: int, zone: Floats, z: int, step: Step) -> ZoneWater:
    return zone_fluxes(basin, b, zone, z, step.dt, zone[Z.has_options, z] > 0.0)[0]


def _without_options(basin: Floats, b: int, zone: Floats, z: int, step: Step) -> ZoneWater:
    return zone_fluxes(basin, b, zone, z, step.dt, False)[0]


def zone_fluxes(
    basin: Floats, b: int, zone: Floats, z: int, dt: float, with_options: bool
) -> tuple[ZoneWater, ZoneFluxes]:
    """Take a step's weather through the canopy, the snow and the soil of a zone.

    The options are the canopy and the additions. At their defaults they change no bit.
    """
    precipitation, temperature, pet = zone_weather(basin, b, zone, z, dt)
    ttprec, tti, csf = zone[Z.ttprec, z], zone[Z.tti, z], zone[Z.csf, z]
    rain, snowfall = snow.rain_and_snow(precipitation, temperature, ttprec, csf)
    if with_options and tti > 0.0:
        rain, snowfall = snow.mixed_rain_and_snow(precipitation, temperature, ttprec, tti, csf)
    can_melt, can_refreeze = snow.melt_and_refreeze_capacity(
        temperature, zone[Z.ttmelt, z], zone[Z.cmelt, z] * dt, zone[Z.cfr, z]
    )
    fallen, from_canopy, covered = rain + snowfall, 0.0, 1.0
    if with_options:
        rain, snowfall, from_canopy = _canopy(zone, z, rain, snowfall, can_melt, pet)
        covered = snow.covered_share(zone[Z.sp, z] + snowfall, zone[Z.spcover, z])
    insoil, melt = _snow(zone, z, rain, snowfall, can_melt * covered, can_refreeze, dt)
    glacier = zone[Z.zone_glacier, z] if with_options else 0.0

    before, fc = zone[Z.sm, z], zone[Z.fc, z]
    moisture, down = soil.infiltrate(before, insoil * (1.0 - glacier), fc, zone[Z.beta, z])
    demand = max(0.0, pet - from_canopy) * soil.bare_share(zone[Z.sp, z], zone[Z.spevp, z])
    from_soil = soil.evaporation(demand * (1.0 - glacier), before, moisture, zone[Z.lp, z], fc)
    moisture -= from_soil
    from_ice = 0.0
    if with_options:  # a glacier's water passes no soil
        melted = snow.ice_melt(can_melt, melt, zone[Z.cfglacier, z])
        melted = melted if glacier > 0.0 else 0.0
        zone[Z.ice, z] -= melted
        from_ice = melted * glacier
        down += insoil * glacier + from_ice
    share, most = soil.groundwater_supply(basin[B.lz, b], basin[B.lzmin, b])
    rise = soil.capillary_rise(moisture, fc, zone[Z.cflcap, z] * dt, share, most)
    zone[Z.sm, z] = min(moisture + rise, fc)  # the sum can pass fc by rounding
    zone[Z.cflux, z] = rise * (1.0 / dt)
    zone[Z.clz, z] = (down - rise) * (1.0 / dt)

    # The lake has the canopy and snow of its lowest open zone, so they cover more than the soil.
    evaporation = from_canopy * zone[Z.surface_share, z] + from_soil * zone[Z.soil_share, z]
    return (
        ZoneWater(fallen, evaporation, down - rise, insoil),
        ZoneFluxes(fallen - (rain + snowfall), from_canopy, down, from_soil, from_ice),
    )


def _canopy(
    zone: Floats, z: int, rain: float, snowfall: float, can_melt: float, pet: float
) -> tuple[float, float, float]:
    """Step the canopy. Returns the rain and the snow that fall through, and the evaporation."""
    held_rain, held_snow = zone[Z.ic, z], zone[Z.icsp, z]
    caught_rain, caught_snow = canopy.intercept(
        rain, snowfall, held_rain, held_snow, zone[Z.icmax, z]
    )
    held_snow += caught_snow
    thawed = canopy.thaw(held_snow, can_melt)
    held_rain += caught_rain + thawed
    evaporation = canopy.evaporation(held_rain, pet, zone[Z.pevpic, z])
    zone[Z.ic, z] = held_rain - evaporation
    zone[Z.icsp, z] = held_snow - thawed
    return rain - caught_rain, snowfall - caught_snow, evaporation


def _snow(
    zone: Floats,
    z: int,
    rain: float,
    snowfall: float,
    can_melt: float,
    can_refreeze: float,
    dt: float,
) -> tuple[float, float]:
    """Step the snow pack. Returns the water that reaches the soil, and the melt."""
    pack, liquid, melt = snow.melt_and_refreeze(
        zone[Z.sp, z] + snowfall, zone[Z.wc, z], can_melt, can_refreeze
    )
    liquid += rain
    insoil = snow.release(pack, liquid, zone[Z.cwh, z])
    zone[Z.sp, z] = pack
    zone[Z.wc, z] = liquid - insoil
    zone[Z.melt, z] = melt * (1.0 / dt)
    zone[Z.insoil, z] = insoil * (1.0 / dt)
    return insoil, melt


def fractions_of(basin: Floats, b: int) -> response.Layers:
    """Return the share of each layer that drains in a step, from the bottom up."""
    deep, lower = basin[B.fraction3, b], basin[B.fraction2, b]
    return deep, lower, basin[B.fraction1, b], basin[B.fraction0, b]


def response_step(basin: Floats, b: int, step: Step) -> None:
    """Add the recharge to the response store, and drain its four layers."""
    lz, lost = basin[B.lz, b] + basin[B.from_zones, b], 0.0
    if basin[B.faquifer, b] > 0.0:
        lost = response.diverted(basin[B.from_zones, b], basin[B.lz, b], basin[B.faquifer, b])
        lz -= lost
    basin[B.qaquifer, b] = lost * basin[B.land, b] * (1.0 / step.dt)
    contents = response.layer_contents(lz, basin[B.dzl, b], basin[B.lzl, b], basin[B.uzl, b])
    generated = response.drainage(contents, fractions_of(basin, b))
    basin[B.lz, b] = lz - generated
    basin[B.qgen, b] = generated * (1.0 / step.dt)


def divide_recharge(basin: Floats, b: int, step: Step) -> None:
    """Take the quick and the deep water out of the recharge."""
    quick, to_deep = response.quick_and_deep(
        basin[B.from_zones, b], basin[B.lz, b], basin[B.fquick, b], basin[B.fdeep, b]
    )
    basin[B.from_zones, b] -= quick + to_deep
    basin[B.quick, b], basin[B.to_deep, b] = quick, to_deep


def join_paths(basin: Floats, b: int, step: Step) -> None:
    """Drain the deep store, and add that and the quick water to the runoff."""
    deep = basin[B.deep, b] + basin[B.to_deep, b]
    from_deep = deep * basin[B.fraction_deep, b]
    basin[B.deep, b], basin[B.from_deep, b] = deep - from_deep, from_deep
    basin[B.qgen, b] += (basin[B.quick, b] + from_deep) * (1.0 / step.dt)


RESPONSE = (
    Subbasins(divide_recharge, when=B.has_paths),
    Subbasins(response_step),
    Subbasins(join_paths, when=B.has_paths),
)
STAGES = Stages(
    VARIABLES,
    prepare=[Zones(prepare_zone), Subbasins(prepare)],
    land=[Land(zone_step, shortcut=(Z.has_options, _without_options)), *RESPONSE],
    river=RIVER,
    tmean_where=B.lake,
)
