"""PULSE's own variables: canopy, snow, soil and the response store, and what is added to them."""

import math

from pulse_bmi.extension import STORE, declare, internal, rows
from pulse_bmi.processes.soil import NO_LIMIT
from pulse_bmi.structure.shared import DEEPEST, SUBBASIN, ZONE
from pulse_bmi.variables import BalanceTerm, Bounds, Role, Search, ShareOf, Uncertainty, Variable

# fmt: off
CANOPY = (
    Variable("icmax", "land_vegetation_canopy_water__interception_capacity", "mm",
             ZONE, Role.PARAMETER,
             "Most rain and snow that the canopy holds",
             default={"forest": 0, "open": 0}, valid=(0, 100),
             calibration=Bounds(0, 5, Search(0, 4, 15))),
    Variable("pevpic", "land_vegetation_canopy_water__evaporation_factor", "1",
             ZONE, Role.PARAMETER,
             "Evaporation from the canopy as a multiple of PET",
             default=1, valid=(0, 10), calibration=Bounds(0.5, 2)),
    Variable("ic", "land_vegetation_canopy_water__volume-per-area_storage_density", "mm",
             ZONE, Role.STATE,
             "Rain on the canopy",
             valid=(0, DEEPEST), ceiling="icmax", balance=STORE, over="surface_share",
             recorded=True),
    Variable("icsp", "land_vegetation_canopy_snow__liquid-equivalent_depth", "mm",
             ZONE, Role.STATE,
             "Snow on the canopy",
             valid=(0, DEEPEST), ceiling="icmax", balance=STORE, over="surface_share",
             recorded=True),
    internal("has_options", ZONE, "1 with a canopy, water on one, or any of the additions"),
)

SNOW = (
    Variable("ttprec", "atmosphere_water__rain-vs-snow_threshold_temperature", "degC",
             ZONE, Role.PARAMETER,
             "Below this temperature, precipitation is snow",
             valid=(-100, 100), calibration=Bounds(-2, 2.5, Search(-3, 0.5, 3))),
    Variable("csf", "atmosphere_water_snowfall__correction_factor", "1", ZONE, Role.PARAMETER,
             "Factor on snowfall",
             default={"forest": 0.8, "open": 1.0}, valid=(0, 10),
             calibration=Bounds(0.6, 1.5, Search(0.5, 1.1, 1.8))),
    Variable("ttmelt", "snowpack__degree-day_threshold_temperature", "degC",
             ZONE, Role.PARAMETER,
             "Snow melts above this temperature, and its water refreezes below",
             valid=(-100, 100), calibration=Bounds(-2, 2.5, Search(-3, -0.3, 3))),
    Variable("cmelt", "snowpack__degree-day_coefficient", "mm K-1 d-1", ZONE, Role.PARAMETER,
             "Degree-day factor",
             default={"forest": 2.0, "open": 3.5}, valid=(0, 100),
             calibration=Bounds(1, 6, Search(0.5, 4, 12))),
    Variable("cfr", "snowpack__refreezing_factor", "1", ZONE, Role.PARAMETER,
             "Refreezing as a share of `cmelt`",
             default=0.05, valid=(0, 1), calibration=Bounds(0, 0.1)),
    Variable("cwh", "snowpack_water~liquid__max_of_mass_ratio", "1", ZONE, Role.PARAMETER,
             "Liquid water that the pack holds, as a share of `sp`",
             default=0.1, valid=(0, 1), calibration=Bounds(0, 0.2)),
    Variable("sp", "snowpack__liquid-equivalent_depth", "mm", ZONE, Role.STATE,
             "Snow pack, frozen part",
             valid=(0, DEEPEST), balance=STORE, over="surface_share", recorded=True,
             uncertainty=Uncertainty(observation=(10, 0.2), model=(0, 0.02), correlated_days=30)),
    Variable("wc", "snowpack_water~liquid__volume-per-area_storage_density", "mm",
             ZONE, Role.STATE,
             "Liquid water in the snow pack",
             valid=(0, DEEPEST), balance=STORE, over="surface_share", recorded=True),
    Variable("melt", "snowpack__melt_volume_flux", "mm d-1", ZONE, Role.OUTPUT,
             "Snow melt", over="surface_share", recorded=True, mean=True),
    Variable("insoil", "soil_surface_water__infiltration_volume_flux", "mm d-1",
             ZONE, Role.OUTPUT,
             "Rain and melt water that reach the soil",
             over="surface_share", recorded=True, mean=True),
)

SOIL = (
    Variable("fc", "soil_water__field-capacity_volume-per-area_concentration", "mm",
             ZONE, Role.PARAMETER,
             "Field capacity",
             default=150, valid=(0.1, 1e4), calibration=Bounds(50, 500, Search(20, 200, 1000))),
    Variable("beta", "soil_water__recharge_exponent", "1", ZONE, Role.PARAMETER,
             "How sharply recharge grows with soil moisture",
             default=2, valid=(0, 100), calibration=Bounds(1, 6, Search(0.3, 1.8, 10))),
    Variable("lp", "soil_water__evaporation-limit-to-field-capacity_ratio", "1",
             ZONE, Role.PARAMETER,
             "Share of `fc` above which evaporation is potential",
             default=0.7, valid=(0.001, 1), calibration=Bounds(0.3, 1, Search(0.2, 0.65, 1))),
    Variable("spevp", "snowpack__evaporation-limit_liquid-equivalent_depth", "mm",
             ZONE, Role.PARAMETER,
             "Snow pack that stops all evaporation from the soil", default=25, valid=(0, DEEPEST)),
    Variable("cflcap", "soil_water__max_of_capillary-rise_volume_flux", "mm d-1",
             ZONE, Role.PARAMETER,
             "Capillary rise into a dry soil",
             default=0.5, valid=(0, 1e3), calibration=Bounds(0, 3, Search(0, 0.6, 5))),
    Variable("lzmin", "groundwater__min_of_volume-per-area_storage_density", "mm",
             SUBBASIN, Role.PARAMETER,
             "Level of `lz` at which capillary rise stops; `null`, or -9999 and below, for none",
             default=-30, valid=(-math.inf, 0), null=NO_LIMIT,
             calibration=Bounds(-100, 0, Search(-100, -30, 0))),
    Variable("sm", "soil_water__volume-per-area_concentration", "mm", ZONE, Role.STATE,
             "Soil moisture",
             default=ShareOf("fc"), valid=(0, DEEPEST), ceiling="fc", balance=STORE,
             over="soil_share", recorded=True,
             uncertainty=Uncertainty(observation=(10, 0.1), model=(0, 0.01))),
    Variable("cflux", "soil_water__capillary-rise_volume_flux", "mm d-1", ZONE, Role.OUTPUT,
             "Capillary rise", over="soil_share", recorded=True, mean=True),
    Variable("clz", "soil_water_sat-zone_top__recharge_volume_flux", "mm d-1", ZONE, Role.OUTPUT,
             "Recharge of the response store, net of capillary rise",
             over="soil_share", recorded=True, mean=True),
)

RESPONSE = (
    Variable("k0", "groundwater_layer~top__recession_coefficient", "1e-3 d-1",
             SUBBASIN, Role.PARAMETER,
             "Drainage of the water above `dzl + lzl + uzl`",
             default=150, valid=(0, 1e4), calibration=Bounds(10, 600, Search(5, 350, 900))),
    Variable("k1", "groundwater_layer~upper__recession_coefficient", "1e-3 d-1",
             SUBBASIN, Role.PARAMETER,
             "Drainage of the water above `dzl + lzl`",
             default=50, valid=(0, 1e4), calibration=Bounds(0, 300, Search(0, 130, 500))),
    Variable("k2", "groundwater_layer~lower__recession_coefficient", "1e-3 d-1",
             SUBBASIN, Role.PARAMETER,
             "Drainage of the water above `dzl`",
             default=20, valid=(0, 1e4), calibration=Bounds(0, 100, Search(0, 60, 300))),
    Variable("k3", "groundwater_layer~deep__recession_coefficient", "1e-3 d-1",
             SUBBASIN, Role.PARAMETER,
             "Drainage of all the water above zero",
             default=10, valid=(0, 1e4), calibration=Bounds(0, 50, Search(0, 20, 300))),
    Variable("uzl", "groundwater_layer~upper__thickness", "mm", SUBBASIN, Role.PARAMETER,
             "Thickness of layer 1",
             default=10, valid=(0, DEEPEST), calibration=Bounds(0, 50, Search(0, 10, 100))),
    Variable("lzl", "groundwater_layer~lower__thickness", "mm", SUBBASIN, Role.PARAMETER,
             "Thickness of layer 2",
             default=10, valid=(0, DEEPEST), calibration=Bounds(0, 50, Search(0, 8, 100))),
    Variable("dzl", "groundwater_layer~deep__thickness", "mm", SUBBASIN, Role.PARAMETER,
             "Thickness of layer 3, the lowest",
             default=5, valid=(0, DEEPEST), calibration=Bounds(0, 50, Search(0, 15, 200))),
    Variable("lz", "groundwater__volume-per-area_storage_density", "mm", SUBBASIN, Role.STATE,
             "Response store; below zero, a groundwater deficit",
             valid=(-DEEPEST, DEEPEST), balance=STORE, over="land", recorded=True,
             uncertainty=Uncertainty(observation=(2, 0.1), model=(0.5, 0.07))),
    *(internal(f"fraction{layer}", SUBBASIN, "Drained per step") for layer in (3, 2, 1, 0)),
)

# All that follows is added to the thesis's model, and is off by default.

PATCHY_SNOW = (
    Variable("tti", "atmosphere_water__rain-vs-snow_range_of_temperature", "K",
             ZONE, Role.PARAMETER,
             "Interval around `ttprec` in which rain and snow are mixed",
             valid=(0, 100), addition=True, calibration=Bounds(0, 8, Search(0, 6, 14))),
    Variable("spcover", "snowpack__full-cover_liquid-equivalent_depth", "mm", ZONE, Role.PARAMETER,
             "Snow pack that covers all the ground; a thinner one melts more slowly",
             valid=(0, DEEPEST), addition=True, calibration=Bounds(0, 400, Search(0, 150, 2000))),
)

GLACIER = (
    Variable("cfglacier", "glacier_ice__melt_factor", "1", ZONE, Role.PARAMETER,
             "Melt of bare ice, as a multiple of the snow's",
             default=1.5, valid=(0, 100), addition=True,
             calibration=Bounds(1, 3, Search(0.5, 1.4, 3))),
    Variable("ice", "glacier_ice__liquid-equivalent_change_of_depth", "mm", ZONE, Role.STATE,
             "The glacier's gain of ice since the start; it never runs out", needs="zone_glacier",
             valid=(-DEEPEST, DEEPEST), balance=STORE, over="glacier_share", recorded=True,
             addition=True),
    Variable("zone_glacier", "land_zone~glaciated__area_fraction", "1", ZONE, Role.GEOMETRY,
             "Share of the zone that is glacier",
             addition=True),
    internal("glacier_share", ZONE, "Share of the subbasin that is this zone's glacier"),
)

PATHS = (
    Variable("fquick", "soil_water_sat-zone_top~quick__recharge_volume_fraction", "1",
             SUBBASIN, Role.PARAMETER,
             "Share of the recharge that runs off at once",
             valid=(0, 1), addition=True, calibration=Bounds(0, 0.4, Search(0, 0.12, 0.6))),
    Variable("fdeep", "soil_water_sat-zone_top~deep__recharge_volume_fraction", "1",
             SUBBASIN, Role.PARAMETER,
             "Share of the other recharge that goes to `deep`, once `lz` has no deficit",
             valid=(0, 1), addition=True, calibration=Bounds(0, 0.8, Search(0, 0.25, 1))),
    Variable("kdeep", "groundwater~deep__recession_coefficient", "1e-3 d-1",
             SUBBASIN, Role.PARAMETER,
             "Drainage of `deep`",
             default=15, valid=(0, 1e4), addition=True,
             calibration=Bounds(2, 60, Search(2, 12, 150))),
    Variable("deep", "groundwater~deep__volume-per-area_storage_density", "mm",
             SUBBASIN, Role.STATE,
             "Deep store, beside `lz`",
             valid=(0, DEEPEST), balance=STORE, over="land", recorded=True, addition=True,
             fed_by="fdeep", uncertainty=Uncertainty(observation=(2, 0.1), model=(0, 0.02))),
    internal("has_paths", SUBBASIN, "1 if any subbasin has quick or deep water"),
    internal("fraction_deep", SUBBASIN, "Drained per step"),
    *(internal(flux, SUBBASIN, "Moved in this step, mm over the land")
      for flux in ("quick", "to_deep", "from_deep")),
)

AQUIFER = (
    Variable("faquifer", "soil_water_sat-zone_top~exported__recharge_volume_fraction", "1",
             SUBBASIN, Role.PARAMETER,
             "Share of the recharge that leaves for an outside aquifer, once `lz` has no deficit",
             valid=(0, 1), addition=True, calibration=Bounds(0, 1)),
    Variable("qaquifer", "soil_water_sat-zone_top~exported__recharge_volume_flux", "mm d-1",
             SUBBASIN, Role.OUTPUT,
             "Recharge that left for an outside aquifer",
             balance=BalanceTerm("out", "aquifer"), mean=True, addition=True),
)
# fmt: on

VARIABLES = declare(*CANOPY, *SNOW, *SOIL, *RESPONSE, *PATCHY_SNOW, *GLACIER, *PATHS, *AQUIFER)

B = rows(VARIABLES, SUBBASIN)
Z = rows(VARIABLES, ZONE)
