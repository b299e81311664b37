"""PULSE's time step: the process functions applied in order to every zone and subbasin."""

from pulse_bmi.jit import inlined, kernel
from pulse_bmi.processes import canopy, response, snow, soil
from pulse_bmi.structures.balance import book_outside_changes, budget_of, close_balance
from pulse_bmi.structures.base import Arrays, Feed, Tape
from pulse_bmi.structures.exchange import compare_with_observed, record, show_forcing
from pulse_bmi.structures.lumped import as_lumped, is_lumped, row_counts
from pulse_bmi.structures.pulse.variables import VARIABLES, B, Z
from pulse_bmi.structures.routing import prepare_routing, route
from pulse_bmi.structures.weather import distribute_weather, prepare_weather
from pulse_bmi.variables import Floats

BUDGET = budget_of(VARIABLES)
ROW_COUNTS = row_counts(VARIABLES)


@kernel
def prepare(model: Arrays) -> None:
    prepare_weather(model)
    prepare_routing(model)
    basin = model.basin
    for b in range(basin.shape[1]):
        fractions = response.layer_fractions(
            basin[B.k3, b], basin[B.k2, b], basin[B.k1, b], basin[B.k0, b], model.dt
        )
        basin[B.fraction3, b], basin[B.fraction2, b] = fractions[0], fractions[1]
        basin[B.fraction1, b], basin[B.fraction0, b] = fractions[2], fractions[3]


@kernel
def advance(model: Arrays, feed: Feed, tape: Tape, first: int, stop: int) -> int:
    book_outside_changes(model, BUDGET)
    if is_lumped(model, 1):
        return _steps(as_lumped(model, ROW_COUNTS, 1), feed, tape, first, stop)
    if is_lumped(model, 2):
        return _steps(as_lumped(model, ROW_COUNTS, 2), feed, tape, first, stop)
    return _steps(model, feed, tape, first, stop)


@inlined
def _steps(model: Arrays, feed: Feed, tape: Tape, first: int, stop: int) -> int:
    for row in range(first, stop):
        distribute_weather(model)
        _land(model)
        route(model)
        compare_with_observed(model)
        if not close_balance(model, BUDGET, feed.months[row]):
            return row
        record(model, tape, row - first)
        show_forcing(model, feed, row + 1)
    return stop


@inlined
def _land(model: Arrays) -> None:
    """From the zones' weather to each subbasin's generated runoff."""
    basin, zone, dt = model.basin, model.zone, model.dt
    for z in range(zone.shape[1]):
        b = model.zone_basin[z]
        supply = soil.groundwater_supply(basin[B.lz, b], basin[B.lzmin, b])
        zone[Z.rise_share, z], zone[Z.rise_most, z] = supply
    for z in range(zone.shape[1]):
        insoil = _canopy_and_snow(zone, z, dt)
        _soil(zone, z, insoil, dt)
    _collect(model)
    for b in range(basin.shape[1]):
        _response(basin, b, dt)


@inlined
def _canopy_and_snow(zone: Floats, z: int, dt: float) -> float:
    """Returns the water that reaches the soil."""
    temperature = zone[Z.zone_temp, z]
    rain, snowfall = snow.rain_and_snow(
        zone[Z.zone_prec, z], temperature, zone[Z.ttprec, z], zone[Z.csf, z]
    )
    can_melt, can_refreeze = snow.melt_and_refreeze_capacity(
        temperature, zone[Z.ttmelt, z], zone[Z.cmelt, z] * dt, zone[Z.cfr, z]
    )
    zone[Z.arrived, z] = rain + snowfall

    zone[Z.canopy_evp, z] = 0.0
    if zone[Z.icmax, z] + zone[Z.ic, z] + zone[Z.icsp, z] > 0.0:
        rain, snowfall = _canopy(zone, z, rain, snowfall, can_melt)

    pack, liquid, melt = snow.melt_and_refreeze(
        zone[Z.sp, z] + snowfall, zone[Z.wc, z], can_melt, can_refreeze
    )
    liquid += rain
    insoil = snow.release(pack, liquid, zone[Z.cwh, z])
    zone[Z.sp, z] = pack
    zone[Z.wc, z] = liquid - insoil
    zone[Z.melt, z] = melt * (1.0 / dt)
    zone[Z.insoil, z] = insoil * (1.0 / dt)
    return insoil


@inlined
def _canopy(
    zone: Floats, z: int, rain: float, snowfall: float, can_melt: float
) -> tuple[float, float]:
    """Returns the rain and the snow that fall through."""
    held_rain, held_snow = zone[Z.ic, z], zone[Z.icsp, z]
    caught_rain, caught_snow = canopy.intercept(
        rain, snowfall, held_rain, held_snow, zone[Z.icmax, z]
    )
    held_snow += caught_snow
    thawed = canopy.thaw(held_snow, can_melt)
    held_rain += caught_rain + thawed
    evaporation = canopy.evaporation(held_rain, zone[Z.zone_pet, z], zone[Z.pevpic, z])
    zone[Z.ic, z] = held_rain - evaporation
    zone[Z.icsp, z] = held_snow - thawed
    zone[Z.canopy_evp, z] = evaporation
    return rain - caught_rain, snowfall - caught_snow


@inlined
def _soil(zone: Floats, z: int, insoil: float, dt: float) -> None:
    before, fc = zone[Z.sm, z], zone[Z.fc, z]
    moisture, down = soil.infiltrate(before, insoil, fc, zone[Z.beta, z])

    demand = max(0.0, zone[Z.zone_pet, z] - zone[Z.canopy_evp, z])
    demand *= soil.bare_share(zone[Z.sp, z], zone[Z.spevp, z])
    evaporation = soil.evaporation(demand, before, moisture, zone[Z.lp, z], fc)
    moisture -= evaporation

    rise = soil.capillary_rise(
        moisture, fc, zone[Z.cflcap, z] * dt, zone[Z.rise_share, z], zone[Z.rise_most, z]
    )
    zone[Z.sm, z] = min(moisture + rise, fc)  # the sum can pass fc by rounding
    zone[Z.soil_evp, z] = evaporation
    zone[Z.cflux, z] = rise * (1.0 / dt)
    zone[Z.clz, z] = (down - rise) * (1.0 / dt)


@inlined
def _collect(model: Arrays) -> None:
    """Add up each subbasin's zones. The lake has the canopy and snow of its lowest open zone."""
    basin, zone, dt = model.basin, model.zone, model.dt
    for b in range(basin.shape[1]):
        basin[B.prec, b] = basin[B.evp, b] = 0.0
        basin[B.on_lake, b] = zone[Z.insoil, model.lake_zone[b]] * dt
    for z in range(zone.shape[1]):
        b = model.zone_basin[z]
        surface, ground = zone[Z.surface_share, z], zone[Z.soil_share, z]
        evaporation = zone[Z.canopy_evp, z] * surface + zone[Z.soil_evp, z] * ground
        basin[B.prec, b] += zone[Z.arrived, z] * surface * (1.0 / dt)
        basin[B.evp, b] += evaporation * (1.0 / dt)
        basin[B.lz, b] += zone[Z.clz, z] * (zone[Z.land_share, z] * dt)


@inlined
def _response(basin: Floats, b: int, dt: float) -> None:
    lz = basin[B.lz, b]
    contents = response.layer_contents(lz, basin[B.dzl, b], basin[B.lzl, b], basin[B.uzl, b])
    fractions = (
        basin[B.fraction3, b],
        basin[B.fraction2, b],
        basin[B.fraction1, b],
        basin[B.fraction0, b],
    )
    generated = response.drainage(contents, fractions)
    basin[B.lz, b] = lz - generated
    basin[B.qgen, b] = generated * (1.0 / dt)
