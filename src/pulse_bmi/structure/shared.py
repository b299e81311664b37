"""The variables of every structure: geometry, weather, routing, observations and balance.

They take the first rows of each table, so the shared stages find them in any structure.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pulse_bmi.processes.weather import TMEAN_DAYS
from pulse_bmi.variables import (
    STORE,
    AsInput,
    BalanceTerm,
    Bounds,
    Grid,
    Role,
    Search,
    ShareOf,
    Uncertainty,
    Variable,
    internal,
    ledger,
)
from .rows import Rows, on_grid

SUBBASIN, ZONE, CATCHMENT = Grid.SUBBASIN, Grid.ZONE, Grid.CATCHMENT
DEEPEST = 1e7  # mm: no store holds more, and the balance can still be told from rounding
M3S_PER_MM_KM2_DAY = 1000.0 / 86400.0
_WEATHER = (-90, 999)  # beyond this lie codes such as -99 and 999.9
LONGEST_DELAY = 30  # days; a queue's size is fixed for the run, so this bounds its parameter


def slot_count(grid: Grid, dt: float) -> int:
    """Slots per subbasin on a slotted grid, at steps of `dt` days."""
    days = TMEAN_DAYS if grid is Grid.HISTORY else LONGEST_DELAY
    return round(days / dt) + (grid is Grid.LINK)


def observer(variable: Variable, name: str) -> Variable:
    """A row for a variable's observations."""
    where, quantity = variable.standard_name.split("__")
    return replace(
        variable,
        name=name,
        standard_name=f"{where}~observed__{quantity}",
        role=Role.OUTPUT,
        description=f"Observed `{variable.name}`; NaN where there is none",
        default=np.nan,
        balance=None,
        uncertainty=Uncertainty(),
        decides=None,
        as_input=variable.as_input._replace(aliases=()),
        synonyms=(),
        observes=variable.name,
    )


def with_sums(variables: Sequence[Variable]) -> tuple[Variable, ...]:
    """A variable table with a row added for the running sum of each flux."""
    sums = (
        ledger(v.sum_name, SUBBASIN, "mm", f"`{v.name}` since the start", v.addition)
        for v in variables
        if v.is_flux
    )
    return (*variables, *sums)


# fmt: off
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
    internal("land", SUBBASIN, "Share of the subbasin that is not `outlet_lake`"),
    internal("per_km2", SUBBASIN, "The inverse of `area`"),
    internal("upstream_share", SUBBASIN, "Share of `upstream_area`"),
    internal("weight", SUBBASIN, "Share of the catchment"),
    internal("soil_share", ZONE, "Share of the subbasin"),
    internal("land_share", ZONE, "Share of the subbasin's land"),
    internal("surface_share", ZONE, "Share of the subbasin, with the lake that has its snow"),
    internal("lake_weather", ZONE, "1 for the zone whose rain and snow are the lake's too"),
)

WEATHER = (
    Variable("pr", "atmosphere_water__precipitation_leq-volume_flux", "mm d-1",
             SUBBASIN, Role.FORCING,
             "Precipitation at the stations, weighted and not yet corrected",
             default=None, valid=(0, 1e5), recorded=True, mean=True,
             cf_name="lwe_precipitation_rate",
             as_input=AsInput(
                 perturbed="factor", negative_tolerance=0.5, never_missing=_WEATHER,
                 aliases=("p", "prec", "precip", "prcp", "precipitation", "rain", "rainfall", "tp",
                          "total_precipitation", "total_precipitation_sum", "precipitation_flux",
                          "precipitation_amount", "lwe_thickness_of_precipitation_amount"))),
    Variable("tas", "land_surface_air__temperature", "degC", SUBBASIN, Role.FORCING,
             "Air temperature at the stations; NaN, and snow off, if the forcing has none",
             default=np.nan, valid=(-100, 100), recorded=True, mean=True,
             cf_name="air_temperature",
             as_input=AsInput(
                 required=True, perturbed="offset", interpolated=True, never_missing=_WEATHER,
                 aliases=("t", "temp", "temperature", "tmean", "tavg", "tair", "t2m",
                          "temperature_mean", "mean_temperature", "temperature_2m_mean",
                          "tmp_2maboveground"))),
    Variable("pet", "land_surface_water__potential_evapotranspiration_volume_flux", "mm d-1",
             SUBBASIN, Role.FORCING,
             "Potential evapotranspiration, before `ecorr`",
             default=None, valid=(0, 1e3), recorded=True, mean=True,
             as_input=AsInput(
                 monthly=("monthly_pet",), perturbed="factor", interpolated=True,
                 negative_tolerance=5, never_missing=_WEATHER,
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
)

ROUTING = (
    Variable("qlat", "channel_water~lateral__volume_flow_rate", "m3 s-1", SUBBASIN, Role.FORCING,
             "Lateral inflow above the lake; if negative, an abstraction of at most the flow",
             valid=(-1e6, 1e6), mean=True,
             as_input=AsInput(never_missing=(-9998, np.inf), aliases=("lateral_inflow",))),
    Variable("maxbas", "basin_unit-hydrograph__base_duration", "d", SUBBASIN, Role.PARAMETER,
             "Base of the transformation's triangle",
             default=1, valid=(0, LONGEST_DELAY), calibration=Bounds(1, 10, Search(1, 2.2, 10))),
    Variable("maxbas_peak", "basin_unit-hydrograph__peak-time-to-base-duration_ratio", "1",
             SUBBASIN, Role.PARAMETER,
             "Place of the triangle's apex; under 0.5 gives a fast rise and a slow fall",
             default=0.5, valid=(0, 1), calibration=Bounds(0, 1)),
    Variable("lag", "channel_water__travel_time", "d", SUBBASIN, Role.PARAMETER,
             "Delay on the link to the next subbasin",
             valid=(0, LONGEST_DELAY),
             calibration=Bounds(0, 3, Search(0, 0.3, 3), acts_downstream=True)),
    Variable("zlake", "lake_outlet__threshold_depth", "mm", SUBBASIN, Role.PARAMETER,
             "Lake level at which outflow begins", default=3000, valid=(0, 2e6)),
    Variable("klake", "lake_outlet__rating-curve_coefficient", "m3 s-1",
             SUBBASIN, Role.PARAMETER,
             "Lake outflow at one metre above `zlake`",
             default=2, valid=(0, 1e6), calibration=Bounds(0.1, 100, Search(0.1, 5, 100))),
    Variable("elake", "lake_outlet__rating-curve_exponent", "1", SUBBASIN, Role.PARAMETER,
             "Exponent of the lake's rating curve",
             default=2.2, valid=(0.2, 10), calibration=Bounds(1, 3)),
    Variable("wsteg", "model_lake__substep_frequency", "d-1", SUBBASIN, Role.PARAMETER,
             "Sub-steps of the lake per day", default=15, valid=(1, 1e5)),
    Variable("wlake", "lake_water__depth", "mm", SUBBASIN, Role.STATE,
             "Lake level",
             default=ShareOf("zlake"), valid=(0, DEEPEST), balance=STORE, over="outlet_lake",
             recorded=True, uncertainty=Uncertainty(observation=(20, 0))),
    Variable("qgen", "land_surface_water~generated__runoff_volume_flux", "mm d-1",
             SUBBASIN, Role.OUTPUT,
             "Runoff generated on the land, before the transformation",
             over="land", recorded=True, mean=True),
    Variable("runoff", "land_surface_water__runoff_volume_flux", "mm d-1", SUBBASIN, Role.OUTPUT,
             "Local runoff from the land, after the transformation",
             over="land", recorded=True, mean=True),
    Variable("transit", "land_surface_water~in-transit__volume-per-area_storage_density", "mm",
             SUBBASIN, Role.OUTPUT,
             "Water in the transformation", balance=STORE, over="land"),
    Variable("link", "channel_water~in-transit__volume-per-area_storage_density", "mm",
             SUBBASIN, Role.OUTPUT,
             "Water on the link to the next subbasin", balance=STORE),
    Variable("qup", "channel_entrance_water__volume-per-area_flow_rate", "mm d-1",
             SUBBASIN, Role.OUTPUT,
             "Inflow from the subbasins upstream, over this subbasin's own area",
             balance=BalanceTerm("in", "upstream"), mean=True),
    Variable("qside", "channel_water~lateral__volume-per-area_flow_rate", "mm d-1",
             SUBBASIN, Role.OUTPUT,
             "The lateral inflow or abstraction that took place",
             balance=BalanceTerm("in", "lateral"), mean=True),
    Variable("qdown", "channel_water~delivered__volume-per-area_flow_rate", "mm d-1",
             SUBBASIN, Role.OUTPUT,
             "Outflow at the end of the link, over this subbasin's own area",
             balance=BalanceTerm("out", "outflow"), mean=True),
    Variable("qcom", "channel_exit_water__volume-per-area_flow_rate", "mm d-1",
             SUBBASIN, Role.OUTPUT,
             "Computed discharge over the upstream area", valid=(0, np.inf), is_discharge=True,
             recorded=True, mean=True, uncertainty=Uncertainty(observation=(0.01, 0.1))),
    Variable("discharge", "channel_exit_water_x-section__volume_flow_rate", "m3 s-1",
             SUBBASIN, Role.OUTPUT,
             "Computed discharge at the subbasin's outlet", is_discharge=True,
             recorded=True, mean=True, cf_name="water_volume_transport_in_river_channel"),
    Variable("transit_queue", "land_surface_water~in-transit__runoff_volume_flux", "mm d-1",
             Grid.TRANSIT, Role.MEMORY,
             "Water in the transformation, as the `runoff` it will give in each coming step",
             valid=(0, 1e10)),
    Variable("link_queue", "channel_water~in-transit__volume-per-area_flow_rate", "mm d-1",
             Grid.LINK, Role.MEMORY,
             "Water on the link, as the `qdown` it will give in each coming step", valid=(0, 1e12)),
    internal("transit_weights", Grid.TRANSIT, "How new water is spread over `transit_queue`"),
    internal("link_weights", Grid.LINK, "How new water is spread over `link_queue`"),
    internal("transit_slots", SUBBASIN, "Slots of `transit_queue` that may hold water"),
    internal("link_slots", SUBBASIN, "Slots of `link_queue` that may hold water"),
    internal("link_lag", SUBBASIN, "`lag`, or 0 at an outlet"),
    internal("arriving", SUBBASIN, "Inflow from upstream so far in this step, mm km2 d-1"),
    internal("flow", SUBBASIN, "The river's flow in this step, mm d-1 over the subbasin"),
    internal("from_zones", SUBBASIN, "What the zones pass on in this step, mm over the land"),
    internal("on_lake", SUBBASIN, "Rain and melt that reach the lake in this step, mm"),
    internal("lake_substeps", SUBBASIN, "The lake's sub-steps, while it takes a step; or else 0"),
    internal("lake_supply", SUBBASIN, "What enters the lake in each, mm"),
    internal("lake_pet", SUBBASIN, "What can evaporate in each, mm"),
    internal("lake_rating", SUBBASIN, "What would leave in each at a head of one metre, mm"),
    internal("lake_head", SUBBASIN, "The head whose outflow has yet to be found, mm"),
    internal("lake_left", SUBBASIN, "The head at the last point on the rating curve, mm; or NaN"),
    internal("lake_flow", SUBBASIN, "The outflow at that point, mm"),
    internal("lake_rise", SUBBASIN, "The share by which `lake_left` is about to rise"),
    internal("lake_evaporated", SUBBASIN, "So far in this step, mm"),
    internal("lake_released", SUBBASIN, "So far in this step, mm"),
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
)

# fmt: on

SHARED = (*GEOMETRY, *WEATHER, *ROUTING, *OBSERVATIONS, *BALANCE)

B = Rows(on_grid(SHARED, SUBBASIN))
Z = Rows(on_grid(SHARED, ZONE))
C = Rows(on_grid(SHARED, CATCHMENT))
Q = Rows(variable for variable in SHARED if variable.grid.slotted)
