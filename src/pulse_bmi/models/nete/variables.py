"""The Nete model's variables. Its stores are depths over all the land, not over their own part."""

from pulse_bmi import extension
from pulse_bmi.extension import DEEPEST, STORE, Bounds, Grid, Role, Uncertainty, Variable, internal

SUBBASIN = Grid.SUBBASIN


# fmt: off
def _part(part: str, smax: float, days: float, bounds: tuple[float, float]) -> tuple[Variable, ...]:
    return (
        Variable(f"smax_{part}", f"soil_water~{part}__max_of_volume-per-area_concentration", "mm",
                 SUBBASIN, Role.PARAMETER,
                 f"Capacity of the soil in the {part} part",
                 default=smax, valid=(0, 1e4), synonyms=(f"smax{part}",),
                 calibration=Bounds(0, 5 * smax)),
        Variable(f"k_{part}", f"groundwater~{part}__recession_time_constant", "d",
                 SUBBASIN, Role.PARAMETER,
                 f"Time constant of the {part} reservoir",
                 default=days, valid=(1e-3, 1e5), synonyms=(f"k{part}",),
                 calibration=Bounds(*bounds)),
        Variable(f"soil_{part}", f"soil_water~{part}__volume-per-area_concentration", "mm",
                 SUBBASIN, Role.STATE,
                 f"Soil water of the {part} part",
                 valid=(0, DEEPEST), balance=STORE, over="land", recorded=True,
                 uncertainty=Uncertainty(model=(0, 0.01))),
        Variable(f"store_{part}", f"groundwater~{part}__volume-per-area_storage_density", "mm",
                 SUBBASIN, Role.STATE,
                 f"The {part} reservoir",
                 valid=(0, DEEPEST), balance=STORE, over="land", recorded=True,
                 uncertainty=Uncertainty(model=(0.3, 0.07))),
        Variable(f"q_{part}", f"land_surface_water~{part}__runoff_volume_flux", "mm d-1",
                 SUBBASIN, Role.OUTPUT,
                 f"The {part} part of `qgen`", over="land", recorded=True, mean=True),
        internal(f"released_{part}", SUBBASIN, "Share of the reservoir that leaves in a step"),
    )


PARTS = (
    Variable("furban", "land~urban__area_fraction", "1", SUBBASIN, Role.PARAMETER,
             "Share of the land that is urban",
             default=0.05, valid=(0, 1), calibration=Bounds(0, 0.3)),
    Variable("ffast", "land~fast-draining__area_fraction", "1", SUBBASIN, Role.PARAMETER,
             "Share that drains fast, as far as `furban` leaves room; the rest is slow",
             default=0.4, valid=(0, 1), calibration=Bounds(0, 1)),
    Variable("cn", "land~urban__curve_number", "1", SUBBASIN, Role.PARAMETER,
             "SCS curve number of the urban part",
             default=95, valid=(1, 100), calibration=Bounds(60, 100)),
    Variable("q_urban", "land_surface_water~urban__runoff_volume_flux", "mm d-1",
             SUBBASIN, Role.OUTPUT,
             "The urban part of `qgen`", over="land", recorded=True, mean=True),
    *_part("fast", 40, 4, (0.3, 20)),
    *_part("slow", 100, 50, (5, 300)),
)
# fmt: on

VARIABLES = extension.declare(*PARTS)
B = extension.rows(VARIABLES, SUBBASIN)
