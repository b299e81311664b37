"""GR4J (Perrin, Michel and Andreassian 2003, Journal of Hydrology 279) as a model for pulse-bmi.

Install this folder with pip, and write `structure: gr4j` in a set-up. The paper's model is daily.
Shorter steps keep its parameters, and solve the stores' equations over the shorter time.
"""

import math

from pulse_bmi.extension import (
    DEEPEST,
    RIVER,
    STORE,
    BalanceTerm,
    Bounds,
    Floats,
    Grid,
    Land,
    Queue,
    Role,
    ShareOf,
    Stages,
    Step,
    Structure,
    Subbasins,
    Uncertainty,
    Variable,
    declare,
    internal,
    only_rain,
    queue_variables,
    rows,
)

SUBBASIN = Grid.SUBBASIN
LONGEST_X4 = 20  # days

# fmt: off
VARIABLES = declare(
    Variable("x1", "soil_water~production__max_of_volume-per-area_storage_density", "mm",
             SUBBASIN, Role.PARAMETER, "Capacity of the production store",
             default=350, valid=(1, 1e5), calibration=Bounds(10, 2500)),
    Variable("x2", "groundwater~exchanged__max_of_volume_flux", "mm d-1",
             SUBBASIN, Role.PARAMETER, "Exchange coefficient; positive if water is imported",
             default=0, valid=(-1000, 1000), calibration=Bounds(-10, 5)),
    Variable("x3", "groundwater~routing__max_of_volume-per-area_storage_density", "mm",
             SUBBASIN, Role.PARAMETER, "One-day-ahead capacity of the routing store",
             default=90, valid=(0.1, 1e5), calibration=Bounds(5, 800)),
    Variable("x4", "basin_unit-hydrograph~first__base_duration", "d",
             SUBBASIN, Role.PARAMETER, "Time base of the first unit hydrograph",
             default=1.7, valid=(0.01, LONGEST_X4), calibration=Bounds(0.5, 8)),
    Variable("production", "soil_water~production__volume-per-area_storage_density", "mm",
             SUBBASIN, Role.STATE, "The production store, S",
             default=ShareOf("x1", 0.3), valid=(0, DEEPEST), ceiling="x1", balance=STORE,
             over="land", recorded=True, uncertainty=Uncertainty(model=(0, 0.01))),
    Variable("routing", "groundwater~routing__volume-per-area_storage_density", "mm",
             SUBBASIN, Role.STATE, "The routing store, R",
             default=ShareOf("x3", 0.5), valid=(0, DEEPEST), balance=STORE,
             over="land", recorded=True, uncertainty=Uncertainty(model=(0.3, 0.07))),
    Variable("exchange", "groundwater~exchanged__volume_flux", "mm d-1",
             SUBBASIN, Role.OUTPUT, "Groundwater that was imported; negative if it was exported",
             balance=BalanceTerm("in", "exchange"), recorded=True, mean=True),
    *queue_variables("uh1", "land_surface_water~first-unit-hydrograph", "Water in UH1"),
    *queue_variables("uh2", "land_surface_water~second-unit-hydrograph", "Water in UH2"),
    internal("to_uh1", SUBBASIN, "Nine tenths of the water to be routed, mm/d"),
    internal("to_uh2", SUBBASIN, "The other tenth, mm/d"),
    internal("q9", SUBBASIN, "What leaves UH1, mm/d"),
    internal("q1", SUBBASIN, "What leaves UH2, mm/d"),
)
# fmt: on
B = rows(VARIABLES, SUBBASIN)


def drained(store: float, scale: float, dt: float) -> float:
    """Return what leaves a store in a step: the form of both percolation and routed flow."""
    return store * (1.0 - (1.0 + (store / scale) ** 4 * dt) ** -0.25)


def produce(basin: Floats, b: int, step: Step) -> None:
    """Take the net rain or the net evaporation through the production store."""
    x1, rain = basin[B.x1, b], basin[B.from_zones, b]
    pet = basin[B.pet, b] * basin[B.ecorr, b] * step.dt
    store = min(basin[B.production, b], x1)
    spilled = basin[B.production, b] - store  # if x1 has been lowered
    net_rain, net_pet, filled = max(0.0, rain - pet), max(0.0, pet - rain), store / x1

    wetting, drying = math.tanh(net_rain / x1), math.tanh(net_pet / x1)
    stored = x1 * (1.0 - filled**2) * wetting / (1.0 + filled * wetting)
    evaporated = store * (2.0 - filled) * drying / (1.0 + (1.0 - filled) * drying)
    store = max(0.0, store + stored - evaporated)
    percolation = drained(store, 9.0 / 4.0 * x1, step.dt)
    basin[B.production, b] = store - percolation

    routed = (percolation + max(0.0, net_rain - stored) + spilled) / step.dt
    basin[B.to_uh1, b], basin[B.to_uh2, b] = 0.9 * routed, 0.1 * routed
    basin[B.evp, b] += (min(rain, pet) + evaporated) * basin[B.land, b] / step.dt


def first_s_curve(time: float, x4: float) -> float:
    return min(time / x4, 1.0) ** 2.5


def second_s_curve(time: float, x4: float) -> float:
    if time <= x4:
        return 0.5 * (time / x4) ** 2.5
    return 1.0 - 0.5 * max(0.0, 2.0 - time / x4) ** 2.5


def uh1_ordinate(basin: Floats, b: int, slot: int, x4: float) -> float:
    return first_s_curve(slot + 1.0, x4) - first_s_curve(float(slot), x4)


def uh2_ordinate(basin: Floats, b: int, slot: int, x4: float) -> float:
    return second_s_curve(slot + 1.0, x4) - second_s_curve(float(slot), x4)


def uh2_length(x4: float) -> int:
    return max(1, math.ceil(2.0 * x4))


def route(basin: Floats, b: int, step: Step) -> None:
    """Exchange groundwater on both branches, drain the routing store, and add up the flow."""
    x3, store, dt = basin[B.x3, b], basin[B.routing, b], step.dt
    exchange = basin[B.x2, b] * (store / x3) ** 3.5 * dt
    store, direct = store + basin[B.q9, b] * dt, basin[B.q1, b] * dt
    to_store, to_direct = max(exchange, -store), max(exchange, -direct)  # none takes more than is
    routed = drained(store + to_store, x3, dt)
    basin[B.routing, b] = store + to_store - routed
    basin[B.qgen, b] = (routed + direct + to_direct) / dt
    basin[B.exchange, b] = (to_store + to_direct) * basin[B.land, b] / dt


STAGES = Stages(
    VARIABLES,
    land=[
        Land(only_rain),
        Subbasins(produce),
        Queue("uh1", enters="to_uh1", leaves="q9", lasts="x4", weight=uh1_ordinate),
        Queue(
            "uh2", enters="to_uh2", leaves="q1", lasts="x4", weight=uh2_ordinate, reach=uh2_length
        ),
        Subbasins(route),
    ],
    river=RIVER,
)
GR4J = Structure(
    "gr4j",
    "GR4J",
    VARIABLES,
    STAGES,
    ("x1", "x2", "x3", "x4", "lag", "klake"),
    delay_days=2 * LONGEST_X4,
)
