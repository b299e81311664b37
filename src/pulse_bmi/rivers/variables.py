"""The river's variables, by the stage that owns them, and with them all that every model has."""

import numpy as np

from pulse_bmi.structure import shared
from pulse_bmi.structure.declaring import internal, queue_variables
from pulse_bmi.structure.rows import rows
from pulse_bmi.structure.shared import DEEPEST, LONGEST_DELAY, SUBBASIN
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
)

# fmt: off
TRANSFORMATION = (
    Variable("maxbas", "basin_unit-hydrograph__base_duration", "d", SUBBASIN, Role.PARAMETER,
             "Base of the transformation's triangle",
             default=1, valid=(0, LONGEST_DELAY), calibration=Bounds(1, 10, Search(1, 2.2, 10))),
    Variable("maxbas_peak", "basin_unit-hydrograph__peak-time-to-base-duration_ratio", "1",
             SUBBASIN, Role.PARAMETER,
             "Place of the triangle's apex; under 0.5 gives a fast rise and a slow fall",
             default=0.5, valid=(0, 1), calibration=Bounds(0, 1)),
    *queue_variables("transit", "land_surface_water~in-transit", "Water in the transformation",
                     grid=Grid.TRANSIT),
)

LAG = (
    Variable("lag", "channel_water__travel_time", "d", SUBBASIN, Role.PARAMETER,
             "Delay on the link to the next subbasin",
             valid=(0, LONGEST_DELAY),
             calibration=Bounds(0, 3, Search(0, 0.3, 3), acts_downstream=True)),
    *queue_variables("link", "channel_water~in-transit", "Water on the link to the next subbasin",
                     over=None, flux="volume-per-area_flow_rate", grid=Grid.LINK),
)

LAKE = (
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

JUNCTION = (
    Variable("qlat", "channel_water~lateral__volume_flow_rate", "m3 s-1", SUBBASIN, Role.FORCING,
             "Lateral inflow above the lake; if negative, an abstraction of at most the flow",
             valid=(-1e6, 1e6), mean=True,
             as_input=AsInput(never_missing=(-9998, np.inf), aliases=("lateral_inflow",))),
    Variable("qgen", "land_surface_water~generated__runoff_volume_flux", "mm d-1",
             SUBBASIN, Role.OUTPUT,
             "Runoff generated on the land, before the transformation",
             over="land", recorded=True, mean=True),
    Variable("runoff", "land_surface_water__runoff_volume_flux", "mm d-1", SUBBASIN, Role.OUTPUT,
             "Local runoff from the land, after the transformation",
             over="land", recorded=True, mean=True),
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
    internal("arriving", SUBBASIN, "Inflow from upstream so far in this step, mm km2 d-1"),
    internal("flow", SUBBASIN, "The river's flow in this step, mm d-1 over the subbasin"),
)
# fmt: on

_OF_RIVER = (*TRANSFORMATION, *LAG, *LAKE, *JUNCTION)
# These take the first rows of each table, so the shared stages find them in any model.
SHARED = (*shared.GEOMETRY, *shared.WEATHER, *_OF_RIVER, *shared.OBSERVATIONS, *shared.BALANCE)
B = rows(SHARED, SUBBASIN)
