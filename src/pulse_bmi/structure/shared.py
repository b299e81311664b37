"""The variables of every model, but for the river's: geometry, weather, observations, balance."""

import numpy as np

from pulse_bmi.processes.weather import TMEAN_DAYS
from pulse_bmi.variables import AsInput, BalanceTerm, Bounds, Grid, Role, Search, ShareOf, Variable
from .declaring import internal, ledger
from .rows import rows

SUBBASIN, ZONE, CATCHMENT = Grid.SUBBASIN, Grid.ZONE, Grid.CATCHMENT
DEEPEST = 1e7  # mm: no store holds more, and the balance can still be told from rounding
M3S_PER_MM_KM2_DAY = 1000.0 / 86400.0
_NEVER_MISSING = (-90, 999)  # beyond this lie codes such as -99 and 999.9
LONGEST_DELAY = 30  # days; a queue's size is fixed for the run, so this bounds its parameter


def slot_count(grid: Grid, dt: float) -> int:
    """Return the slots per subbasin on a slotted grid, at steps of `dt` days."""
    days = TMEAN_DAYS if grid is Grid.HISTORY else LONGEST_DELAY
    slots = round(days / dt)
    return slots + 1 if grid is Grid.LINK else slots  # the longest lag ends in a further step


# fmt: off
# The weights with which the zones add up to their subbasin.
ZONE_SHARES = (
    internal("soil_share", ZONE, "Share of the subbasin"),
    internal("land_share", ZONE, "Share of the subbasin's land"),
    internal("surface_share", ZONE, "Share of the subbasin, with the lake that has its snow"),
    internal("lake_weather", ZONE, "1 for the zone whose rain and snow are the lake's too"),
)

GEOMETRY = (
    Variable("area", "basin__area", "km2", SUBBASIN, Role.GEOMETRY,
             "Area of the subbasin"),
    Variable("upstream_area", "channel_exit_basin__total_contributing_area", "km2",
             SUBBASIN, Role.GEOMETRY,
             "Area that drains through the subbasin's outlet, its own included"),
    Variable("elevation", "basin__mean_of_elevation", "m", SUBBASIN, Role.GEOMETRY,
             "Mean elevation of the subbasin"),
    Variable("lake", "basin_lake__area_fraction", "1", SUBBASIN, Role.GEOMETRY,
             "Share of the subbasin that is lake"),
    Variable("downstream", "basin~downstream__index", "1", SUBBASIN, Role.GEOMETRY,
             "Index of the next subbasin downstream, from 0; -1 at an outlet"),
    Variable("zone_subbasin", "land_zone_basin__index", "1", ZONE, Role.GEOMETRY,
             "Index of the zone's subbasin, from 0"),
    Variable("zone_area", "land_zone__area", "km2", ZONE, Role.GEOMETRY,
             "Area of the zone"),
    Variable("zone_elevation", "land_zone__mean_of_elevation", "m", ZONE, Role.GEOMETRY,
             "Elevation of the zone"),
    Variable("zone_forest", "land_zone~forested__area_fraction", "1", ZONE, Role.GEOMETRY,
             "1 for a forest zone, 0 for an open one"),
    internal("outlet_lake", SUBBASIN, "`lake`, if the structure has it at the outlet, or else 0"),
    internal("outlet", SUBBASIN, "The kind of outlet, by its number among the river's"),
    internal("has_link", SUBBASIN, "1 if the subbasin drains to another"),
    internal("land", SUBBASIN, "Share of the subbasin that is not `outlet_lake`"),
    internal("per_km2", SUBBASIN, "The inverse of `area`"),
    internal("upstream_share", SUBBASIN, "Share of `upstream_area`"),
    internal("weight", SUBBASIN, "Share of the catchment"),
    *ZONE_SHARES,
)

WEATHER = (
    Variable("pr", "atmosphere_water__precipitation_leq-volume_flux", "mm d-1",
             SUBBASIN, Role.FORCING,
             "Precipitation at the stations, weighted and not yet corrected",
             default=None, valid=(0, 1e5), recorded=True, mean=True,
             cf_name="lwe_precipitation_rate",
             as_input=AsInput(
                 perturbed="factor", negative_tolerance=0.5, never_missing=_NEVER_MISSING,
                 aliases=("p", "prec", "precip", "prcp", "precipitation", "rain", "rainfall", "tp",
                          "total_precipitation", "total_precipitation_sum", "precipitation_flux",
                          "precipitation_amount", "lwe_thickness_of_precipitation_amount"))),
    Variable("tas", "land_surface_air__temperature", "degC", SUBBASIN, Role.FORCING,
             "Air temperature at the stations; NaN, and snow off, if the forcing has none",
             default=np.nan, valid=(-100, 100), recorded=True, mean=True,
             cf_name="air_temperature",
             as_input=AsInput(
                 required=True, perturbed="offset", interpolated=True, never_missing=_NEVER_MISSING,
                 aliases=("t", "temp", "temperature", "tmean", "tavg", "tair", "t2m",
                          "temperature_mean", "mean_temperature", "temperature_2m_mean",
                          "tmp_2maboveground"))),
    Variable("pet", "land_surface_water__potential_evapotranspiration_volume_flux", "mm d-1",
             SUBBASIN, Role.FORCING,
             "Potential evapotranspiration, before `ecorr`",
             default=None, valid=(0, 1e3), recorded=True, mean=True,
             as_input=AsInput(
                 monthly=("monthly_pet",), perturbed="factor", interpolated=True,
                 negative_tolerance=5, never_missing=_NEVER_MISSING,
                 aliases=("evspsblpot", "etpot", "etp", "pev", "pe", "ep", "epot", "et0", "eto",
                          "evap", "potential_evaporation", "potential_evapotranspiration",
                          "potential_evaporation_sum", "water_potential_evaporation_flux",
                          "water_potential_evaporation_amount"))),
    Variable("pfejk", "atmosphere_water__increment_of_precipitation_leq-volume_flux", "mm d-1",
             SUBBASIN, Role.FORCING,
             "Correction added to the precipitation", valid=(-1e5, 1e5), mean=True),
    Variable("tfejk", "land_surface_air__increment_of_temperature", "K", SUBBASIN, Role.FORCING,
             "Correction added to the temperature", valid=(-100, 100), mean=True),
    Variable("pcorr", "atmosphere_water_precipitation__correction_factor", "1",
             SUBBASIN, Role.PARAMETER,
             "Factor on all precipitation",
             default=1, valid=(0, 10), calibration=Bounds(0.7, 1.5, Search(0.6, 1, 1.6))),
    Variable("pcalt", "atmosphere_water_precipitation__relative_elevation_gradient",
             "percent hm-1", SUBBASIN, Role.PARAMETER,
             "Increase of precipitation per 100 m",
             default=10, valid=(-100, 100), calibration=Bounds(0, 20, Search(-5, 4, 20))),
    Variable("palt", "precipitation_station__elevation", "m", SUBBASIN, Role.PARAMETER,
             "Elevation at which the precipitation holds",
             default=ShareOf("elevation"), valid=(-500, 9000)),
    Variable("tcalt", "atmosphere_air__temperature_lapse_rate", "K hm-1",
             SUBBASIN, Role.PARAMETER,
             "Fall of temperature per 100 m",
             default=0.6, valid=(-2, 2), calibration=Bounds(0.4, 0.8, Search(0.3, 0.65, 1))),
    Variable("talt", "temperature_station__elevation", "m", SUBBASIN, Role.PARAMETER,
             "Elevation at which the temperature holds",
             default=ShareOf("elevation"), valid=(-500, 9000)),
    Variable("ecorr", "land_surface_water_potential-evapotranspiration__correction_factor", "1",
             SUBBASIN, Role.PARAMETER,
             "Factor on potential evapotranspiration",
             default=1, valid=(0, 10), calibration=Bounds(0.6, 1.4, Search(0.4, 1, 1.8))),
    Variable("prec", "land_surface_water__precipitation_leq-volume_flux", "mm d-1",
             SUBBASIN, Role.OUTPUT,
             "Precipitation as it arrives, after all corrections",
             balance=BalanceTerm("in", "precipitation"), recorded=True, mean=True),
    Variable("temp", "basin_air__mean_of_temperature", "degC", SUBBASIN, Role.OUTPUT,
             "Corrected temperature at the subbasin's mean elevation",
             default=np.nan, needs="tas", recorded=True, mean=True),
    Variable("tmean", "basin_air__twenty-day_time_average_of_temperature", "degC",
             SUBBASIN, Role.OUTPUT,
             "Mean of `temp` over the last 20 days, or as many as there have been", default=np.nan),
    Variable("evp", "land_surface_water__evaporation_volume_flux", "mm d-1",
             SUBBASIN, Role.OUTPUT,
             "Evaporation from canopy, soil and lake",
             balance=BalanceTerm("out", "evaporation"), recorded=True, mean=True),
    Variable("temp_history", "basin_air~past__temperature", "degC", Grid.HISTORY, Role.MEMORY,
             "The last 20 days of `temp`, as a ring; 0 in slots not yet used", valid=(-500, 500)),
    Variable("temp_count", "basin_air~past_temperature__count", "1", SUBBASIN, Role.MEMORY,
             "Temperatures seen so far; the next goes to this slot of the ring, modulo its length",
             valid=(0, 1e15)),
    internal("temp_sum", SUBBASIN, "Sum of `temp_history`"),
    internal("basin_temp_shift", SUBBASIN, "From the station's temperature to the subbasin's"),
    internal("temp_shift", ZONE, "From the station's temperature to the zone's"),
    internal("prec_factor", ZONE, "From the station's precipitation to the zone's"),
    internal("from_zones", SUBBASIN, "What the zones pass on in this step, mm over the land"),
    internal("on_lake", SUBBASIN, "Rain and melt that reach the lake in this step, mm"),
)

OBSERVATIONS = (
    Variable("qobs", "channel_exit_water~observed__volume-per-area_flow_rate", "mm d-1",
             SUBBASIN, Role.OUTPUT,
             "Observed discharge over the upstream area; NaN where there is none",
             default=np.nan, valid=(0, np.inf), recorded=True, mean=True,
             is_discharge=True, observes="qcom",
             as_input=AsInput(
                 aliases=("q", "q_obs", "discharge", "streamflow", "flow", "observed",
                          "discharge_vol", "discharge_spec", "observed_discharge",
                          "water_volume_transport_in_river_channel"))),
    Variable("acdif", "channel_exit_water__time_integral_of_volume-per-area_flow_rate_error",
             "mm", SUBBASIN, Role.OUTPUT,
             "Accumulated difference, computed minus observed, from the first step",
             needs="qobs", recorded=True, cumulative=True),
)

BALANCE = (
    Variable("storage", "basin_water__volume-per-area_storage_density", "mm",
             SUBBASIN, Role.OUTPUT,
             "All water in the subbasin and on its link"),
    Variable("updates", "basin_water~updated__volume-per-area_storage_density", "mm",
             SUBBASIN, Role.OUTPUT,
             "Water added by outside changes of state since the start", cumulative=True),
    Variable("balance_error", "basin_water__volume-per-area_balance_error", "mm",
             SUBBASIN, Role.OUTPUT,
             "Water unaccounted for since the start; positive if it vanished", cumulative=True),
    ledger("start_storage", SUBBASIN, "mm", "`storage` at the start"),
    ledger("month_error", SUBBASIN, "mm", "Water unaccounted for in this month"),
    internal("counted", SUBBASIN, "Work space for adding up the stores"),
    Variable("total_prec", "catchment_water__precipitation_leq-volume_flux", "mm d-1",
             CATCHMENT, Role.OUTPUT,
             "`prec` over the whole catchment", mean=True),
    Variable("total_evp", "catchment_water__evaporation_volume_flux", "mm d-1",
             CATCHMENT, Role.OUTPUT,
             "`evp` over the whole catchment", mean=True),
    Variable("total_discharge", "basin_outlet~terminal_water__volume_flow_rate", "m3 s-1",
             CATCHMENT, Role.OUTPUT,
             "`discharge` summed over the catchment's outlets", mean=True),
    Variable("total_storage", "catchment_water__volume-per-area_storage_density", "mm",
             CATCHMENT, Role.OUTPUT,
             "`storage` over the whole catchment"),
    Variable("clipped", "model_value~clipped__count", "1", CATCHMENT, Role.OUTPUT,
             "Number of values that were set outside their range and clipped"),
    ledger("month", CATCHMENT, "1", "The month of the last step, from 0"),
    internal("steps_taken", CATCHMENT, "The run's clock; a half more while a step is under way"),
)

# fmt: on

# The weather's stages use only these, which come first in every model.
B, Z = (rows((*GEOMETRY, *WEATHER), grid) for grid in (SUBBASIN, ZONE))
