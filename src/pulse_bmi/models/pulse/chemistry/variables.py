"""The variables of PULSE's chemistry, but for those that each solute has.

Where table 8 of the thesis has another name, that is a synonym.
"""

from itertools import chain

import numpy as np

from pulse_bmi.extension import Bounds, Grid, Role, Uncertainty, Variable
from pulse_bmi.processes.acidification import acid_in_precipitation
from pulse_bmi.processes.liming import NO_FLOOR
from pulse_bmi.structure.declaring import hidden_rows, internal, ledger, observer
from pulse_bmi.structure.shared import DEEPEST, SUBBASIN, ZONE
from pulse_bmi.variables import AsInput, FromPrecipitation, Search

MEQ = "mol m-3"  # equivalents, so the same as meq/l
ALKALINITY_RANGE, PH_RANGE = (-1e3, 1e3), (0, 14)
CLEAN_RAIN = 5.6  # the pH of water with no alkalinity

# fmt: off
WEATHERING = (
    Variable("pheqsm", "soil_humus_water__equilibrium_ph", "1", SUBBASIN, Role.PARAMETER,
             "pH that the humus gives to all water that passes it",
             default=4, valid=(2, 9), calibration=Bounds(3.5, 6)),
    Variable("aeqz", "groundwater__depth_average_of_alkalinity", MEQ, SUBBASIN, Role.PARAMETER,
             "Depth law: mean alkalinity of the profile up to `lzmax`, at a `tmean` of 0",
             default=0.05, valid=(-10, 100),
             calibration=Bounds(-0.05, 0.5, Search(-0.05, 0.05, 0.5))),
    Variable("alkmin", "groundwater__min_of_alkalinity", MEQ, SUBBASIN, Role.PARAMETER,
             "Depth law: alkalinity above `lzmax`",
             valid=(-10, 100), calibration=Bounds(-0.1, 0.2)),
    Variable("lzmax", "groundwater_layer~weathering__thickness", "mm", SUBBASIN, Role.PARAMETER,
             "Depth law: level of `lz` above which alkalinity is constant",
             default=20, valid=(0, DEEPEST), calibration=Bounds(10, 100, Search(10, 30, 150))),
    Variable("alkeq", "groundwater__equilibrium_alkalinity", MEQ, SUBBASIN, Role.PARAMETER,
             "Residence-time law: the alkalinity that pulses approach",
             default=0.2, valid=(-10, 100), calibration=Bounds(0, 1)),
    Variable("tau", "groundwater_weathering__time_constant", "d", SUBBASIN, Role.PARAMETER,
             "Residence-time law: time constant of the approach, at a `tmean` of 0",
             default=10, valid=(1e-3, 1e6), calibration=Bounds(1, 500)),
    Variable("ctz", "groundwater_weathering__temperature_coefficient", "K-1",
             SUBBASIN, Role.PARAMETER,
             "Growth of the weathering with `tmean`",
             valid=(-10, 10), calibration=Bounds(-0.05, 0.3)),
    internal("by_depth", SUBBASIN, "1 under the depth law"),
)

LAND = (
    Variable("php", "atmosphere_water_precipitation__ph", "1", SUBBASIN, Role.FORCING,
             "pH of the precipitation",
             default=CLEAN_RAIN, valid=(1, 12), recorded=True, mean=True,
             as_input=AsInput(aliases=("precipitation_ph", "ph_precipitation"))),
    Variable("phsp", "snowpack__ph", "1", ZONE, Role.STATE,
             "pH of the snow pack and its water; without any, of what last came down",
             default=CLEAN_RAIN, valid=PH_RANGE, over="surface_share", recorded=True),
    Variable("phinsm", "soil_surface_water__ph", "1", ZONE, Role.OUTPUT,
             "pH of `insoil`", default=np.nan, over="surface_share", mean=True),
    Variable("phsm", "soil_water__ph", "1", SUBBASIN, Role.OUTPUT,
             "pH of the soil moisture, which is the humus's", default=np.nan),
    Variable("phclz", "soil_water_sat-zone_top__ph", "1", SUBBASIN, Role.OUTPUT,
             "pH of `clz`: the humus's, or the groundwater's where more rises than sinks",
             default=np.nan, mean=True),
    Variable("smpassive", "soil_water~passive__volume-per-area_concentration", "mm",
             ZONE, Role.PARAMETER,
             "Soil water that tracers mix with, but that takes no part in the flow",
             valid=(0, 1e5), calibration=Bounds(0, 1500)),
    Variable("soil_crust", "soil_salt-crust__evaporated_water_depth", "mm", ZONE, Role.STATE,
             "Evaporated water whose salts lie in a soil that is nearly dry",
             valid=(0, DEEPEST), over="soil_share", addition=True),
    *(internal(f"{store}_before", ZONE, "Water at the start of the step, mm")
      for store in ("canopy", "snow", "soil")),
    *(internal(flux, ZONE, "Moved in this step, mm")
      for flux in ("fallen", "caught", "from_canopy", "down", "from_soil", "from_ice")),
    internal("sinking", SUBBASIN, "`down` over the land in this step, mm"),
    internal("rising", SUBBASIN, "Capillary rise over the land in this step, mm"),
    internal("lz_before", SUBBASIN, "`lz` at the start of the step"),
    internal("single", SUBBASIN, "`carbonate.Water` of this step"),
    internal("double", SUBBASIN, "`carbonate.Water` of this step"),
    internal("humus", SUBBASIN, "The alkalinity of `pheqsm` in this step"),
)

PULSES = (
    Variable("phlz", "groundwater__initial_ph", "1", SUBBASIN, Role.STATE,
             "pH of water that `lz` has while there are no pulses, as at the start",
             default=4.5, valid=PH_RANGE),
    Variable("pulse_volume", "groundwater_pulse__volume-per-area_storage_density", "mm",
             Grid.STACK, Role.MEMORY,
             "Each pulse's part of `lz`, from the bottom up; a step first scales them to it",
             valid=(0, DEEPEST), array="stack"),
    Variable("pulse_span", "groundwater_pulse__range_of_age", "d", Grid.STACK, Role.MEMORY,
             "Range of the ages in each pulse", valid=(0, 1e9), array="stack"),
    Variable("pulse_drained", "", "mm", Grid.STACK, Role.INTERNAL,
             "What each pulse gives in this step", array="stack"),
    Variable("pulse_age", "groundwater_pulse__mean_of_age", "d", Grid.STACK, Role.MEMORY,
             "Mean age of each pulse", valid=(0, 1e9), array="stack"),
    Variable("pulses", "groundwater_pulse__count", "1", SUBBASIN, Role.OUTPUT,
             "Slots of the stack that are in use"),
    Variable("phqgen", "land_surface_water~generated__ph", "1", SUBBASIN, Role.OUTPUT,
             "pH of `qgen`", default=np.nan, recorded=True, mean=True),
    internal("stack_slots", SUBBASIN, "`max_pulses`"),
)

PH = Variable("ph", "channel_water__ph", "1", SUBBASIN, Role.OUTPUT,
              "pH of the discharge",
              default=np.nan, valid=PH_RANGE, recorded=True, mean=True, synonyms=("phqcom",),
              as_input=AsInput(aliases=("p_h", "ph_value")))

RIVER = (
    Variable("plake", "lake_water~passive__max_of_depth", "mm", SUBBASIN, Role.PARAMETER,
             "The lake's water below this level is its passive part",
             valid=(0, DEEPEST), calibration=Bounds(0, 3000)),
    Variable("blake", "lake_water__exchange_coefficient", "percent d-1", SUBBASIN, Role.PARAMETER,
             "How far the lake's two parts move to a common concentration",
             default=100, valid=(0, 100), calibration=Bounds(0, 100)),
    Variable("clake", "lake_water__seasonal_exchange_factor", "percent", SUBBASIN, Role.FORCING,
             "Factor on `blake`, usually by month",
             default=100, valid=(0, 1e4), mean=True,
             as_input=AsInput(monthly=("chemistry", "clake"))),
    Variable("lake_crust", "lake_salt-crust__evaporated_water_depth", "mm", SUBBASIN, Role.STATE,
             "Evaporated water whose salts lie on the bed of a lake that is nearly dry",
             valid=(0, DEEPEST), addition=True),
    Variable("kalk", "channel_water~limed__min_of_alkalinity", MEQ, SUBBASIN, Role.PARAMETER,
             "Floor that liming keeps under the outflow; `null`, or -0.99 and below, for none",
             default=NO_FLOOR, valid=(-10, 100), null=NO_FLOOR),
    Variable("phlime", "channel_water~limed__min_of_ph", "1", SUBBASIN, Role.PARAMETER,
             "pH that liming keeps the outflow at or above; `null`, or 0, for none",
             valid=(0, 9), null=0, addition=True),
    internal("floor", SUBBASIN, "The alkalinity that `kalk` and `phlime` ask for in this step"),
    Variable("lime", "channel_water_lime__dose_mass_flow_rate", "kg d-1", SUBBASIN, Role.FORCING,
             "Calcium carbonate put into the lake, or else into the river",
             valid=(0, 1e12), mean=True),
    Variable("limetime", "channel_water_lime__dissolution_time_constant", "d",
             SUBBASIN, Role.PARAMETER,
             "Time constant with which doses dissolve; 0 for at once",
             valid=(0, 1e6), calibration=Bounds(0, 365)),
    Variable("alksat", "channel_water~saturated__alkalinity", MEQ, SUBBASIN, Role.PARAMETER,
             "Alkalinity at which doses stop dissolving", default=2, valid=(0, 100)),
    Variable("lime_left", "channel_water_lime~undissolved__mass", "kg", SUBBASIN, Role.STATE,
             "Doses that have yet to dissolve", valid=(0, 1e18)),
    Variable("lime_used", "channel_water_lime__dissolution_mass_flow_rate", "kg d-1",
             SUBBASIN, Role.OUTPUT,
             "Calcium carbonate that dissolved: from doses, and to keep `kalk`",
             recorded=True, mean=True),
    Variable("aeqkorr", "channel_water__increment_of_alkalinity", MEQ, SUBBASIN, Role.PARAMETER,
             "Correction of the reported alkalinity; it does not travel downstream",
             valid=(-10, 10), calibration=Bounds(-0.05, 0.05)),
    Variable("pco2", "channel_water_carbon-dioxide__partial-pressure-to-air_ratio", "1",
             SUBBASIN, Role.PARAMETER,
             "CO2 pressure in the water, as a multiple of 10^-3.5 atm",
             default=8, valid=(0, 1e4), calibration=Bounds(1, 30)),
    PH,
    observer(PH, "phqobs"),
    internal("wlake_before", SUBBASIN, "`wlake` at the start of the step"),
    internal("only_acidity", SUBBASIN, "1 in a run that is asked for no other chemistry"),
    ledger("solutes_opened", SUBBASIN, "1", "1 once the solutes' balances have their start"),
)

# The variables of each option, by its key. While it is off their rows are hidden, and hold zero.
OPTIONS = {
    "acidification": (
        Variable("soil_acid", "soil_acid__concentration", MEQ, SUBBASIN, Role.STATE,
                 "Acid that the soil holds, as the concentration of the precipitation that it is "
                 "in balance with; at the start that of the first year",
                 default=FromPrecipitation("php", acid_in_precipitation), valid=(0, 100),
                 recorded=True, uncertainty=Uncertainty(model=(2e-4, 0.01))),
        Variable("acidcap", "soil_acid__volume-per-area_capacity", "mm", SUBBASIN, Role.PARAMETER,
                 "Precipitation that takes `soil_acid` 63 % of the way to its own acid",
                 default=3000, valid=(1, 1e7), calibration=Bounds(1000, 6000)),
        Variable("acidfac", "groundwater_alkalinity__acid_sensitivity_factor", "1",
                 SUBBASIN, Role.PARAMETER, "Alkalinity that is lost for each meq/l of `soil_acid`",
                 default=0.5, valid=(0, 100), calibration=Bounds(0, 2, Search(0, 0.5, 2))),
    ),
    "organic_acids": (
        Variable("doc", "channel_water_carbon~dissolved~organic__mass_concentration", "mg l-1",
                 SUBBASIN, Role.FORCING, "Dissolved organic carbon in the river",
                 default=None, valid=(0, 500), recorded=True, mean=True,
                 as_input=AsInput(interpolated=True, aliases=("dissolved_organic_carbon",))),
        Variable("orgsites", "channel_water_carbon~dissolved~organic__acid_site_density",
                 "mmol g-1", SUBBASIN, Role.PARAMETER, "Acid groups in `doc`, in ueq per mg",
                 default=10.2, valid=(0, 50), calibration=Bounds(2, 15)),
    ),
    "aluminium": (
        Variable("kgibb", "channel_water_aluminium-hydroxide__log10_of_solubility_constant", "1",
                 SUBBASIN, Role.PARAMETER, "log10 of [Al] / [H]^3 at 25 degC",
                 default=8.11, valid=(0, 12), calibration=Bounds(6.5, 10.5)),
        Variable("aluminium", "channel_water_aluminium~inorganic__mass_concentration", "ug l-1",
                 SUBBASIN, Role.OUTPUT, "Dissolved inorganic aluminium in the discharge",
                 default=np.nan, recorded=True, mean=True),
    ),
}
SWITCHES = tuple(internal(f"has_{key}", SUBBASIN, "1 with this option") for key in OPTIONS)
# fmt: on

COMMON = (*WEATHERING, *LAND, *PULSES, *RIVER, *SWITCHES, *chain(*OPTIONS.values()))
COMMON += tuple(hidden_rows(COMMON))
