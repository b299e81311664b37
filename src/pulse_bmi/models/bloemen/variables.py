"""The variables of Bloemen's three models. His own symbols are in the descriptions."""

from dataclasses import replace

import numpy as np

from pulse_bmi.extension import STORE, declare, internal, rows
from pulse_bmi.models.pulse import variables as pulse
from pulse_bmi.rivers.variables import SHARED
from pulse_bmi.structure.declaring import borrowed, changed, observer
from pulse_bmi.structure.shared import DEEPEST, SUBBASIN
from pulse_bmi.variables import AsInput, BalanceTerm, Bounds, Role, ShareOf, Uncertainty, Variable

_DEPTHS, _LEVELS = (0, 1000), (-1500, 9000)


def _parameter(
    name: str, standard: str, units: str, text: str, default: float, *ranges: tuple[float, float]
) -> Variable:
    """Declare a parameter of the subbasins. `ranges` are the valid one and the usual one."""
    plain = Variable(name, standard, units, SUBBASIN, Role.PARAMETER, text, default=default)
    return replace(plain, valid=ranges[0], calibration=Bounds(*ranges[1]) if ranges[1:] else None)


# fmt: off
_DEPTH = Variable("depth", "land_subsurface_sat-zone_top__depth", "m", SUBBASIN, Role.STATE,
                  "G: depth of the water table below the surface",
                  default=1, valid=_DEPTHS, over="land", recorded=True, decides="lz",
                  uncertainty=Uncertainty(observation=(0.05, 0), model=(0.015, 0)))
_HEAD = Variable("head", "land_subsurface_sat-zone_top__elevation", "m", SUBBASIN, Role.OUTPUT,
                 "Level of the water table: `surface` less `depth`",
                 default=np.nan, valid=_LEVELS, over="land", recorded=True,
                 uncertainty=Uncertainty(observation=(0.05, 0)),
                 as_input=AsInput(aliases=("heads", "gwl", "groundwater_level")))

TABLE = (
    Variable("surface", "land_surface~at-well__elevation", "m", SUBBASIN, Role.PARAMETER,
             "Level of the ground at the well",
             default=ShareOf("elevation"), valid=_LEVELS),
    _parameter("f", "groundwater__storage_coefficient", "1",
               "Storage coefficient at a depth of 1 m", 0.1, (1e-4, 1), (0.01, 0.5)),
    _parameter("m", "groundwater__storage-coefficient_exponent", "1",
               "How it grows with the depth", 0.5, (0, 10), (0, 2)),
    _parameter("d1", "land_surface_water~limited__evaporation_volume_flux", "mm d-1",
               "Most evaporation at a depth, or a suction, of 1 m", 3, (1e-3, 1e4), (0.2, 20)),
    _parameter("d2", "land_surface_water~limited__evaporation_exponent", "1",
               "How that falls with depth or suction", 1.5, (0.01, 20), (0.1, 5)),
    _parameter("leakance", "aquitard__leakance", "mm d-1 m-1",
               "1000 / c: seepage per metre between `piezo` and the table", 0, (0, 1e5), (0, 3)),
    _parameter("piezo", "aquifer_piezometric-surface__depth", "m",
               "Depth of the piezometric level; negative if artesian", 1, (-100, 1000), (0, 6)),
    _parameter("s1", "land_drainage-level~first__depth", "m",
               "S, S1: depth of the drainage level", 1.5, _DEPTHS, (0.2, 4)),
    _parameter("b0", "land_drainage-level~first__linear_coefficient", "mm d-1 m-1",
               "b0, and a in (19): drainage per metre of head", 1, (0, 1e6), (0, 10)),
    _parameter("b1", "land_drainage-level~first__quadratic_coefficient", "mm d-1 m-2",
               "a in (3), b1, and b in (19): drainage per square metre", 3, (0, 1e6), (0, 30)),
    _DEPTH,
    _HEAD,
    observer(_DEPTH, "depth_obs"),
    observer(_HEAD, "head_obs"),
    *borrowed(pulse.RESPONSE,
              lz={"role": Role.OUTPUT, "uncertainty": Uncertainty(),
                  "description": "Groundwater, counted from a table at the surface"}),
    Variable("seepage", "aquitard_water__upward_volume_flux", "mm d-1", SUBBASIN, Role.OUTPUT,
             "Seepage from below; negative if it goes down",
             balance=BalanceTerm("in", "seepage"), mean=True),
    Variable("q_surface", "land_surface_water~saturation-excess__runoff_volume_flux", "mm d-1",
             SUBBASIN, Role.OUTPUT,
             "The part of `qgen` that found the table at the surface", over="land", mean=True),
    internal("undrained", SUBBASIN, "`lz` at the end of this step, had nothing drained"),
    internal("drained", SUBBASIN, "In this step, mm"),
    internal("drained_to", SUBBASIN, "`lz` at the deepest drainage level"),
    internal("seeps_to", SUBBASIN, "`lz` at `piezo`"),
    *(internal(f"is_{variant}", SUBBASIN, f"1 in the {variant} model")
      for variant in ("simple", "layered", "channel")),
)

LAYERED = (
    _parameter("s2", "land_drainage-level~second__depth", "m",
               "S2: depth of a second drainage level", 2, _DEPTHS, (0.2, 6)),
    _parameter("b2", "land_drainage-level~second__linear_coefficient", "mm d-1 m-1",
               "Its drainage per metre of head", 0.2, (0, 1e6), (0, 5)),
    _parameter("s3", "land_drainage-level~third__depth", "m",
               "S3: depth of a third", 3, _DEPTHS, (0.2, 10)),
    _parameter("b3", "land_drainage-level~third__linear_coefficient", "mm d-1 m-1",
               "Its drainage per metre of head", 0.05, (0, 1e6), (0, 1)),
    _parameter("ksat", "soil_water__saturated_hydraulic_conductivity", "mm d-1",
               "K0: capillary conductivity at no suction", 100, (1e-3, 1e6), (5, 500)),
    _parameter("alpha_soil", "soil_water__hydraulic-conductivity_exponent", "m-1",
               "alpha: how it falls with suction", 3, (0.01, 100), (0.3, 10)),
    _parameter("roots", "vegetation_roots__depth", "m",
               "z: depth at which the suction counts", 0.3, _DEPTHS, (0, 1.5)),
    _parameter("q_delay", "soil_water__percolation-delay_coefficient", "m-1",
               "q: how the depth delays percolation", 0.5, (0, 100), (0, 3)),
    Variable("sinking", "soil_water~percolating__volume-per-area_storage_density", "mm",
             SUBBASIN, Role.STATE,
             "Rain on its way to the table",
             valid=(0, DEEPEST), balance=STORE, over="land", recorded=True),
)

CHANNEL = (
    Variable("stage", "channel_water_surface__elevation", "m", SUBBASIN, Role.FORCING,
             "S: level at the channel's gauge; NaN to take it from the rating curve",
             default=np.nan, valid=_LEVELS, mean=True,
             as_input=AsInput(aliases=("channel_level",))),
    _parameter("bed", "channel_bottom__depth", "m",
               "H: depth of the bed at the gauge, below `surface`", 1.7, _DEPTHS, (0.5, 4)),
    _parameter("rating", "channel_water__rating-curve_depth", "m",
               "10^a in (40): water in the channel at 1 mm/d", 0.2, (0, 100), (0.02, 0.6)),
    _parameter("rating_power", "channel_water__rating-curve_exponent", "1",
               "b in (40): how it grows with the runoff", 0.5, (0.01, 5), (0.2, 1)),
    _parameter("drop", "channel_weir_water_surface__drop_height", "m",
               "Z: drop at weirs between the well and the gauge", 0, (-100, 100), (0, 1)),
    _parameter("km", "channel_bottom__strickler_coefficient", "1",
               "Km: Manning's factor, in m^(1/3)/s", 25, (0.1, 1000), (5, 50)),
    _parameter("width", "channel_bottom__width", "m",
               "W: width of the bed", 1, (0, 1e4)),
    _parameter("length", "channel~well-to-gauge__length", "m",
               "L: distance along the channel from the well to the gauge", 0, (0, 1e6)),
    _parameter("p_shape", "groundwater_non-steady-flow__shape_factor", "1",
               "p: share of a change of storage that runs off at once", 0.3, (0, 1), (0, 0.5)),
    _parameter("beta_shape", "groundwater_non-steady-flow__depth_exponent", "m-1",
               "beta: how it falls with depth", 2, (0, 100), (0, 10)),
    _parameter("x_shape", "groundwater_non-steady-flow__reference_depth", "m",
               "x: the depth at which it is p", 0.5, (-100, 1000), (-1, 2)),
)
# fmt: on

_SHARED = changed(SHARED, ecorr={"synonyms": ("g",)})
VARIABLES = declare(*TABLE, *LAYERED, *CHANNEL, shared=_SHARED)
B = rows(VARIABLES, SUBBASIN)
