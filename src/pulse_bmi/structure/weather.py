"""How every model hands the forcing down to its zones, and takes their water back."""

from pulse_bmi.processes import weather
from pulse_bmi.variables import Floats
from .shared import B, Z
from .stages import Step, ZoneWater


def prepare_basin(basin: Floats, b: int, step: Step) -> None:
    height = basin[B.elevation, b] - basin[B.talt, b]
    basin[B.basin_temp_shift, b] = weather.temperature_shift(height, basin[B.tcalt, b])


def prepare_zone(basin: Floats, b: int, zone: Floats, z: int, step: Step) -> None:
    elevation = zone[Z.zone_elevation, z]
    zone[Z.prec_factor, z] = weather.precipitation_factor(
        elevation - basin[B.palt, b], basin[B.pcorr, b], basin[B.pcalt, b]
    )
    zone[Z.temp_shift, z] = weather.temperature_shift(
        elevation - basin[B.talt, b], basin[B.tcalt, b]
    )


def begin_step(basin: Floats, b: int, step: Step) -> None:
    basin[B.temp, b] = basin[B.tas, b] + basin[B.basin_temp_shift, b] + basin[B.tfejk, b]
    basin[B.prec, b] = basin[B.evp, b] = basin[B.from_zones, b] = basin[B.on_lake, b] = 0.0


def zone_weather(
    basin: Floats, b: int, zone: Floats, z: int, dt: float
) -> tuple[float, float, float]:
    """Return a zone's precipitation (mm), temperature and PET (mm) in this step."""
    precipitation = weather.corrected_precipitation(
        basin[B.pr, b], zone[Z.prec_factor, z], basin[B.pfejk, b]
    )
    temperature = basin[B.tas, b] + zone[Z.temp_shift, z] + basin[B.tfejk, b]
    return dt * precipitation, temperature, dt * basin[B.pet, b] * basin[B.ecorr, b]


def only_rain(basin: Floats, b: int, zone: Floats, z: int, step: Step) -> ZoneWater:
    """Hand all the corrected precipitation to the subbasin, as in a model without snow."""
    rain = zone_weather(basin, b, zone, z, step.dt)[0]
    return ZoneWater(rain, 0.0, rain, rain)


def add_zone(basin: Floats, b: int, zone: Floats, z: int, water: ZoneWater, dt: float) -> None:
    """Add what a zone's step gives to the sums of its subbasin."""
    basin[B.prec, b] += water.precipitation * (zone[Z.surface_share, z] * (1.0 / dt))
    basin[B.evp, b] += water.evaporation * (1.0 / dt)
    basin[B.from_zones, b] += water.down * zone[Z.land_share, z]
    basin[B.on_lake, b] += water.on_ground * zone[Z.lake_weather, z]


def update_tmean(basin: Floats, b: int, history: Floats, slot: int) -> None:
    """Put the step's temperature in place of the oldest, and renew the 20-day mean."""
    newest = weather.summable(basin[B.temp, b])
    total = basin[B.temp_sum, b] + (newest - history[slot, b])
    history[slot, b] = newest
    basin[B.temp_sum, b] = total
    basin[B.temp_count, b] += 1.0
    basin[B.tmean, b] = total / min(basin[B.temp_count, b], len(history))


def sum_history(basin: Floats, history: Floats, columns: int) -> None:
    """Add up the past temperatures anew, since they may have been set."""
    for b in range(columns):
        basin[B.temp_sum, b] = 0.0
        basin[B.temp_count, b] = round(basin[B.temp_count, b])
    for slot in range(len(history)):
        for b in range(columns):
            history[slot, b] = weather.summable(history[slot, b])
            basin[B.temp_sum, b] += history[slot, b]
