"""The variables that each solute has. Ages travel like solutes, and count among them.

Every solute has the same rows, so that one loop serves them all. A row that tells nothing about a
solute is hidden.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pulse_bmi.structure.declaring import held_row, observer
from pulse_bmi.structure.shared import SUBBASIN, ZONE
from pulse_bmi.structure.solutes import Account, Substance, Tracer
from pulse_bmi.text.units import times_depth, times_flow
from pulse_bmi.variables import AsInput, Bounds, Grid, Role, ShareOf, Variable, internal, ledger
from .variables import ALKALINITIES, MEQ

# A salt stays behind when water evaporates, and the other kinds go with it.
SALT, ISOTOPE, TOTAL_AGE, AGE = 0.0, 1.0, 2.0, 3.0
KINDS = {"salt": SALT, "isotope": ISOTOPE, "age": TOTAL_AGE}
TERMS = {
    **dict.fromkeys(("precipitation", "upstream", "lateral", "weathering", "lime"), 1),
    **dict.fromkeys(("ice", "deficit", "updates"), 1),
    **dict.fromkeys(("evaporation", "outflow", "aquifer"), -1),
}
_LIMIT = 1e15
# Row: grid, role, the object in its standard name, and where it is.
_PLACES = {
    "precipitation": (SUBBASIN, Role.FORCING, "atmosphere_water_precipitation", "precipitation"),
    "canopy": (ZONE, Role.STATE, "land_vegetation_canopy_water", "the canopy's water"),
    "snow": (ZONE, Role.STATE, "snowpack", "the snow pack and its water"),
    "soil": (ZONE, Role.STATE, "soil_water", "the soil moisture"),
    "pulse": (Grid.STACK, Role.MEMORY, "groundwater_pulse", "each pulse"),
    "deep": (SUBBASIN, Role.STATE, "groundwater~deep", "the deep store"),
    "aquifer": (SUBBASIN, Role.OUTPUT, "soil_water_sat-zone_top~exported", "`qaquifer`"),
    "generated": (SUBBASIN, Role.OUTPUT, "land_surface_water~generated", "`qgen`"),
    "transit": (Grid.TRANSIT, Role.MEMORY, "land_surface_water~in-transit", "`transit_queue`"),
    "lateral": (SUBBASIN, Role.PARAMETER, "channel_water~lateral", "lateral inflow"),
    "lake": (SUBBASIN, Role.STATE, "lake_water~active", "the lake's active part"),
    "passive": (SUBBASIN, Role.STATE, "lake_water~passive", "the lake's passive part"),
    "discharge": (SUBBASIN, Role.OUTPUT, "channel_water", "the discharge"),
    "link": (Grid.LINK, Role.MEMORY, "channel_water~in-transit", "`link_queue`"),
}
_ARRAYS = {"pulse": "stack", "transit": "transit_solutes", "link": "link_solutes"}
_ON_LAND = ("canopy", "snow", "soil", "pulse", "reaching", "kept")
_WORK = ("sinking", "rising", "on_lake", "river", "arriving", "counted")


class Solute(NamedTuple):
    rows: dict[str, Variable]  # by what the kernels call them
    substance: Substance | None = None
    account: Account | None = None


class _Sort(NamedTuple):
    name: str
    title: str
    standard: str  # what follows the object in a standard name
    units: str
    valid: tuple[float, float]
    initial: float
    kind: float
    as_input: AsInput = AsInput()


def alkalinity() -> Solute:
    sort = _Sort("alkalinity", "Alkalinity", "__alkalinity", MEQ, ALKALINITIES, 0.0, SALT)
    changes: dict[str, dict[str, Any]] = {
        "precipitation": {"name": "aeqp", "role": Role.OUTPUT, "default": np.nan},
        "generated": {"name": "aeqgen", "recorded": True},
        "lake": {"name": "aeqlake", "synonyms": ("aeqlaa",), "recorded": True},
        "passive": {"name": "aeqlap", "default": ShareOf("aeqlake")},
        "discharge": {"synonyms": ("aeqcom",), "as_input": AsInput(("anc", "alk", "aeqobs"))},
        "transport": {"synonyms": ("aeqtco",)},
        "observed": {"name": "aeqobs"},
        "transport_observed": {"name": "aeqtob"},
    }
    # The snow's state is `phsp`, and the humus decides the soil's alkalinity.
    return _carried(sort, changes, ("snow", "soil", "factor", "limit"), ())


def tracer(given: Tracer) -> Solute:
    kind = KINDS[given.kind]
    quantity = {SALT: "concentration", ISOTOPE: "delta_value", TOTAL_AGE: "mean_of_age"}[kind]
    standard = f"_tracer~{given.name.replace('_', '-')}__{quantity}"
    valid = (-_LIMIT if kind == ISOTOPE else 0, _LIMIT)
    sort = _Sort(given.name, f"`{given.name}`", standard, given.units, valid, given.initial, kind)
    sort = sort._replace(as_input=AsInput(never_missing=(given.lowest, np.inf)))
    changes: dict[str, dict[str, Any]] = {
        "precipitation": {"default": given.precipitation, "recorded": True},
        "discharge": {"as_input": sort.as_input._replace(aliases=given.aliases)},
    }
    if kind == TOTAL_AGE:
        return Solute(_only(_rows(sort, {}), set(_PLACES) - {"precipitation"}))
    hidden = ("limit",) if kind == SALT else ("limit", "factor")
    return _carried(sort, changes, hidden, ("weathering", "lime"))


def mean_age() -> Solute:
    title = "Mean time spent in the groundwater"
    sort = _Sort("age", title, "__mean_of_age", "d", (0, _LIMIT), 0.0, AGE)
    return _of_the_pulses(_rows(sort, {}), "deep")


def young_fraction() -> Solute:
    title = "Share younger than `young_age`"
    sort = _Sort("young_fraction", title, "~young__volume_fraction", "1", (0, 1), 1.0, AGE)
    limit = {"name": "young_age", "default": 70}  # 2.3 months, as in Kirchner (2016)
    return _of_the_pulses(_rows(sort, {"limit": limit}), "limit")


def younger_than(days: float) -> Solute:
    name = f"younger_than_{days:g}d".replace(".", "_")
    standard = f"~{name.replace('_', '-')}__volume_fraction"
    sort = _Sort(name, f"Share younger than {days:g} days", standard, "1", (0, 1), 1.0, AGE)
    return _of_the_pulses(_rows(sort, {"limit": {"default": days}}))


def _of_the_pulses(rows: dict[str, Variable], *shown: str) -> Solute:
    """It arises in the stack. Rain on a lake has its initial value, that of new water."""
    rows = _only(rows, {"transit", "lake", "passive", "discharge", "link", *shown})
    return Solute({key: row for key, row in rows.items() if key not in _ON_LAND})


def _carried(
    sort: _Sort,
    changes: Mapping[str, Mapping[str, Any]],
    hidden: tuple[str, ...],
    terms_without_effect: tuple[str, ...],
) -> Solute:
    rows = _rows(sort, changes)
    rows = _only(rows, set(rows) - set(hidden))
    name = {key: row.name for key, row in rows.items()}
    forced = name["precipitation"] if rows["precipitation"].role is Role.FORCING else None
    sums = {term: (sign, name[f"sum_{term}"]) for term, sign in TERMS.items()}
    return Solute(
        rows,
        Substance(sort.name, forced, name["transport"], times_flow(sort.units)[1]),
        Account(
            times_depth(sort.units),
            {term: entry for term, entry in sums.items() if term not in terms_without_effect},
            name["storage"],
            name["start_storage"],
        ),
    )


def _only(rows: dict[str, Variable], shown: set[str]) -> dict[str, Variable]:
    hidden = {"role": Role.INTERNAL, "recorded": False, "observes": None}
    return {key: row if key in shown else replace(row, **hidden) for key, row in rows.items()}  # type: ignore[arg-type]


def _rows(sort: _Sort, changes: Mapping[str, Mapping[str, Any]]) -> dict[str, Variable]:
    rows = {key: _concentration(sort, key) for key in _PLACES} | _of_amounts(sort)
    for key in ("discharge", "transport"):
        prefix = "transport_" * (key == "transport")
        name = changes.get(f"{prefix}observed", {}).get("name", f"{rows[key].name}_obs")
        rows[f"{prefix}observed"] = observer(rows[key], name)
    rows["held"] = held_row(rows["precipitation"])
    for key, value in (("kind", sort.kind), ("per_discharge", times_flow(sort.units)[1])):
        rows[key] = replace(internal(f"{sort.name}_{key}", SUBBASIN, "A constant"), default=value)
    for key in (*_WORK, "reaching", "kept"):
        grid = ZONE if key in _ON_LAND else SUBBASIN
        rows[key] = internal(f"{sort.name}_{key}", grid, "On its way in this step")
    return {key: replace(row, **changes.get(key, {})) for key, row in rows.items()}


def _concentration(sort: _Sort, key: str) -> Variable:
    grid, role, where, text = _PLACES[key]
    names = {"discharge": sort.name, "pulse": f"pulse_{sort.name}"}
    default = np.nan if role is Role.OUTPUT else sort.initial
    return Variable(
        names.get(key, f"{sort.name}_{key}"),
        where + sort.standard,
        sort.units,
        grid,
        role,
        f"{sort.title}{',' if sort.kind == AGE else ''} of {text}",
        default=ShareOf(f"{sort.name}_lake") if key == "passive" else default,
        valid=sort.valid,
        over={"canopy": "surface_share", "snow": "surface_share", "soil": "soil_share"}.get(key),
        recorded=key == "discharge",
        mean=role in (Role.FORCING, Role.OUTPUT),
        array=_ARRAYS.get(key),
        addition=key in ("aquifer", "deep"),
        as_input=sort.as_input,
    )


def _of_amounts(sort: _Sort) -> dict[str, Variable]:
    """Rows that are no concentrations."""
    name, amount, (part, quantity) = sort.name, times_depth(sort.units), sort.standard.split("__")
    of = part or f"_{quantity}"
    # fmt: off
    return {
        "factor": Variable(
            f"{name}_factor", f"atmosphere_water_precipitation{of}__correction_factor", "1",
            SUBBASIN, Role.PARAMETER,
            f"Factor on {sort.title} in precipitation, as for dry deposition",
            default=1, valid=(0, 100), calibration=Bounds(0.5, 3)),
        "limit": Variable(
            f"{name}_limit", "channel_water~young__max_of_age", "d", SUBBASIN, Role.PARAMETER,
            "Age up to which water counts as young", valid=(0, 1e6)),
        "transport": Variable(
            f"{name}_transport", f"channel_water{of}__transport_rate", times_flow(sort.units)[0],
            SUBBASIN, Role.OUTPUT,
            f"{sort.title} times the discharge", default=np.nan, recorded=True, mean=True),
        "storage": Variable(
            f"{name}_storage", f"basin_water{of}__amount-per-area_storage_density", amount,
            SUBBASIN, Role.OUTPUT,
            f"{sort.title} times the water, in all of the subbasin and on its link"),
        "error": Variable(
            f"{name}_balance_error", f"basin_water{of}__amount-per-area_balance_error", amount,
            SUBBASIN, Role.OUTPUT,
            f"{sort.title} unaccounted for since the start; positive if it vanished"),
        "start_storage": ledger(f"{name}_start_storage", SUBBASIN, amount, "At the start"),
        **{f"sum_{term}": ledger(f"{name}_sum_{term}", SUBBASIN, amount, "Since the start",
                                 addition=term in ("aquifer", "ice"))
           for term in TERMS},
    }
    # fmt: on
