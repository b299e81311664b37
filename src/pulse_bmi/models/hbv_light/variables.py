"""HBV-light's variables. Where its own name is not ours for the same quantity, it is a synonym."""

import numpy as np

from pulse_bmi.extension import declare, rows
from pulse_bmi.models.pulse import variables as pulse
from pulse_bmi.rivers.variables import SHARED
from pulse_bmi.structure.declaring import borrowed, changed, internal, queue_variables
from pulse_bmi.structure.shared import DEEPEST, SUBBASIN, ZONE
from pulse_bmi.variables import STORE, AsInput, Bounds, Role, Search, Uncertainty, Variable

LONGEST_DELAY = 200  # days

# fmt: off
SNOW = (
    Variable("tt", "atmosphere_water__snowfall-and-melt_threshold_temperature", "degC",
             ZONE, Role.PARAMETER,
             "Below this temperature snow falls and refreezes, and above it melts",
             valid=(-100, 100), calibration=Bounds(-2.5, 2.5)),
    *borrowed(pulse.SNOW,
              csf={"default": 1, "synonyms": ("sfcf",), "calibration": Bounds(0.4, 1.6)},
              cmelt={"default": 3, "synonyms": ("cfmax",),
                     "calibration": Bounds(1, 8, Search(0.5, 4, 12))},
              cfr={}, cwh={}, sp={}, wc={}, melt={}, insoil={}),
    Variable("cfslope", "snowpack__south-slope_melt_factor", "1", ZONE, Role.PARAMETER,
             "Factor on the melt of a south slope, and divisor on a north slope's",
             default=1, valid=(0.01, 100), calibration=Bounds(1, 3)),
    *borrowed(pulse.GLACIER, cfglacier={"default": 1, "addition": False}),
    Variable("ksi", "glacier_snowpack__conversion_coefficient", "d-1", ZONE, Role.PARAMETER,
             "Share of the snow on a glacier that turns to ice each day",
             default=0.001, valid=(0, 1), calibration=Bounds(0, 0.01)),
    *borrowed(pulse.GLACIER, ice={"addition": False}, zone_glacier={"addition": False},
              glacier_share={}),
    internal("southness", ZONE, "1 for a south slope, -1 for a north slope"),
    internal("zone_cmelt", ZONE, "`cmelt` on the zone's slope, per step"),
    internal("to_ice", ZONE, "`ksi` per step; 0 off the glacier"),
)

SOIL = (
    *borrowed(pulse.SOIL,
              fc={"default": 200}, lp={"default": 1}, beta={"default": 1}, sm={},
              clz={"description": "Recharge of the response boxes"}),
    Variable("cet", "land_surface_water_potential-evapotranspiration__temperature_coefficient",
             "K-1", SUBBASIN, Role.PARAMETER,
             "Growth of PET with the temperature's excess over `tnorm`",
             valid=(0, 1), needs="tnorm", calibration=Bounds(0, 0.3)),
    Variable("tnorm", "land_surface_air__climatological_mean_of_temperature", "degC",
             SUBBASIN, Role.FORCING,
             "Long-term mean of `tas` for the time of year; NaN, and `cet` off, if there is none",
             default=np.nan, valid=(-100, 100), mean=True,
             as_input=AsInput(monthly=("monthly_tas",), aliases=("t_norm", "tm"))),
)

RESPONSE = (
    Variable("k_top", "groundwater_box~top__recession_coefficient", "d-1", SUBBASIN, Role.PARAMETER,
             "K0: drainage of the upper box above `uzl`, or of the top box",
             default=0.2, valid=(0, 1), synonyms=("k0",), calibration=Bounds(0.05, 0.9)),
    Variable("k_upper", "groundwater_box~upper__recession_coefficient", "d-1",
             SUBBASIN, Role.PARAMETER,
             "K1: drainage of the upper box",
             default=0.1, valid=(0, 1), synonyms=("k1",), calibration=Bounds(0.001, 0.5)),
    Variable("k_lower", "groundwater_box~lower__recession_coefficient", "d-1",
             SUBBASIN, Role.PARAMETER,
             "K2: drainage of the lower box",
             default=0.05, valid=(0, 1), synonyms=("k2",), calibration=Bounds(0.001, 0.15)),
    Variable("suz_limit", "groundwater_box~upper__threshold_depth", "mm", SUBBASIN, Role.PARAMETER,
             "UZL: level of the upper box above which `k_top` drains it",
             default=20, valid=(0, DEEPEST), synonyms=("uzl",), calibration=Bounds(0, 70)),
    Variable("alpha", "groundwater_box~upper__nonlinearity_exponent", "1", SUBBASIN, Role.PARAMETER,
             "`k_upper` drains `suz` to the power of 1 + `alpha`",
             valid=(0, 10), calibration=Bounds(0, 1)),
    Variable("perc", "groundwater_box~lower__max_of_percolation_volume_flux", "mm d-1",
             SUBBASIN, Role.PARAMETER,
             "Most percolation from the upper box to the lower",
             default=1, valid=(0, 1e4), calibration=Bounds(0, 6)),
    Variable("perc_top", "groundwater_box~upper__max_of_percolation_volume_flux", "mm d-1",
             SUBBASIN, Role.PARAMETER,
             "UZL with three boxes: most percolation from the top box to the upper",
             default=20, valid=(0, 1e4), synonyms=("uzl",), calibration=Bounds(0, 70)),
    Variable("part", "groundwater_box~upper_recharge__volume_fraction", "1",
             SUBBASIN, Role.PARAMETER,
             "Share of the recharge that goes to the upper box; the rest is delayed",
             default=0.5, valid=(0, 1), calibration=Bounds(0, 1)),
    Variable("delay", "groundwater_box~lower_recharge__duration", "d", SUBBASIN, Role.PARAMETER,
             "Time over which the rest reaches the lower box, evenly",
             default=1, valid=(0, LONGEST_DELAY), calibration=Bounds(1, 100)),
    Variable("stz", "groundwater_box~top__volume-per-area_storage_density", "mm",
             SUBBASIN, Role.STATE,
             "The top box",
             valid=(0, DEEPEST), balance=STORE, recorded=True,
             uncertainty=Uncertainty(model=(0.2, 0.07))),
    Variable("suz", "groundwater_box~upper__volume-per-area_storage_density", "mm",
             SUBBASIN, Role.STATE,
             "The upper box",
             valid=(0, DEEPEST), balance=STORE, recorded=True,
             uncertainty=Uncertainty(model=(0.5, 0.07))),
    *borrowed(pulse.RESPONSE,
              lz={"description": "The lower box, with the lake", "valid": (0, DEEPEST),
                  "synonyms": ("slz",)}),
    *queue_variables("delayed", "groundwater~in-transit", "Recharge on its way to the lower box",
                     over=None, flux="recharge_volume_flux"),
    internal("delaying", SUBBASIN, "What enters `delayed_queue` in this step, mm d-1"),
    internal("arrived", SUBBASIN, "What leaves it"),
    internal("has_top", SUBBASIN, "1 with three boxes"),
    internal("has_delay", SUBBASIN, "1 with the delay"),
    *(internal(f"fraction_{box}", SUBBASIN, "Drained per step")
      for box in ("top", "upper", "lower")),
)
# fmt: on

_SHARED = changed(
    SHARED,
    palt={"synonyms": ("pelev",)},
    talt={"synonyms": ("telev",)},
    qgen={"description": "Runoff from the boxes, before the transformation"},
)
VARIABLES = declare(*SNOW, *SOIL, *RESPONSE, shared=_SHARED)

B = rows(VARIABLES, SUBBASIN)
Z = rows(VARIABLES, ZONE)
