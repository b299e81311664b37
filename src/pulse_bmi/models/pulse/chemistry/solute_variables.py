"""The variables that each solute has. Ages travel like solutes, and count among them.

Every solute has the same rows, so that one loop serves them all. A row that tells nothing about a
solute is hidden.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypedDict

import numpy as np

from pulse_bmi.structure.declaring import held_row, internal, ledger, observer
from pulse_bmi.structure.shared import SUBBASIN, ZONE
from pulse_bmi.structure.solutes import Account, Substance, Tracer
from pulse_bmi.text.units import times_depth, times_flow
from pulse_bmi.variables import AsInput, Bounds, Default, Grid, Role, ShareOf, Variable
from .variables import ALKALINITY_RANGE, MEQ

# A salt stays behind when water evaporates, and the other kinds go with it.
SALT, ISOTOPE, TOTAL_AGE, AGE = 0.0, 1.0, 2.0, 3.0
KINDS = {"salt": SALT, "isotope": ISOTOPE, "age": TOTAL_AGE}
TERMS = {  # of a solute's balance: 1 for what comes in, and -1 for what goes out
    **dict.fromkeys(("precipitation", "upstream", "lateral", "weathering", "lime"), 1),
    **dict.fromkeys(("ice", "deficit", "updates"), 1),
    **dict.fromkeys(("evaporation", "outflow", "aquifer"), -1),
}
_LARGEST = 1e15
# The rows of concentrations: grid, role, the object in the standard name, and the place in words.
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


class _Fields(TypedDict, total=False):
    """The fields of a `Variable` in which one solute's row may differ from another's."""

    name: str
    role: Role
    default: Default
    recorded: bool
    synonyms: tuple[str, ...]
    as_input: AsInput


class Solute(NamedTuple):
    """A solute's variables, and what the upper layers are told of its samples and its balance."""

    rows: dict[str, Variable]  # by what the kernels call them
    substance: Substance | None = None
    account: Account | None = None


class _Quantity(NamedTuple):
    """The name, units and range that all the variables of one solute share."""

    name: str
    title: str
    standard: str  # what follows the object in a standard name
    units: str
    valid: tuple[float, float]
    initial: float
    kind: float
    as_input: AsInput = AsInput()


def alkalinity() -> Solute:
    """Declare the alkalinity, whose variables have the names of the thesis."""
    quantity = _Quantity(
        "alkalinity", "Alkalinity", "__alkalinity", MEQ, ALKALINITY_RANGE, 0.0, SALT
    )
    changes: dict[str, _Fields] = {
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
    return _carried(quantity, changes, ("snow", "soil", "factor", "limit"), ())


def tracer(given: Tracer) -> Solute:
    """Declare a tracer of the configuration: a salt, an isotope, or the water's total age."""
    kind = KINDS[given.kind]
    measure = {SALT: "concentration", ISOTOPE: "delta_value", TOTAL_AGE: "mean_of_age"}[kind]
    standard = f"_tracer~{given.name.replace('_', '-')}__{measure}"
    valid = (-_LARGEST if kind == ISOTOPE else 0, _LARGEST)
    quantity = _Quantity(
        given.name, f"`{given.name}`", standard, given.units, valid, given.initial, kind
    )
    quantity = quantity._replace(as_input=AsInput(never_missing=(given.lowest, np.inf)))
    changes: dict[str, _Fields] = {
        "precipitation": {"default": given.precipitation, "recorded": True},
        "discharge": {"as_input": quantity.as_input._replace(aliases=given.aliases)},
    }
    if kind == TOTAL_AGE:
        return Solute(_showing_only(_rows(quantity, {}), set(_PLACES) - {"precipitation"}))
    hidden = ("limit",) if kind == SALT else ("limit", "factor")
    return _carried(quantity, changes, hidden, ("weathering", "lime"))


def mean_age() -> Solute:
    """Declare the mean time that the water has spent in the groundwater."""
    title = "Mean time spent in the groundwater"
    quantity = _Quantity("age", title, "__mean_of_age", "d", (0, _LARGEST), 0.0, AGE)
    return _of_the_pulses(_rows(quantity, {}), "deep")


def young_fraction() -> Solute:
    """Declare the share of the water that is younger than the parameter `young_age`."""
    title = "Share younger than `young_age`"
    quantity = _Quantity("young_fraction", title, "~young__volume_fraction", "1", (0, 1), 1.0, AGE)
    limit = _Fields(name="young_age", default=70)  # 2.3 months, as in Kirchner (2016)
    return _of_the_pulses(_rows(quantity, {"limit": limit}), "limit")


def younger_than(days: float) -> Solute:
    """Declare the share of the water that is younger than a fixed age."""
    name = f"younger_than_{days:g}d".replace(".", "_")
    standard = f"~{name.replace('_', '-')}__volume_fraction"
    quantity = _Quantity(name, f"Share younger than {days:g} days", standard, "1", (0, 1), 1.0, AGE)
    return _of_the_pulses(_rows(quantity, {"limit": {"default": days}}))


def _of_the_pulses(rows: dict[str, Variable], *shown: str) -> Solute:
    """Return a solute that arises in the stack, and so has no rows on land.

    Rain on a lake has its initial value, that of new water.
    """
    rows = _showing_only(rows, {"transit", "lake", "passive", "discharge", "link", *shown})
    return Solute({key: row for key, row in rows.items() if key not in _ON_LAND})


def _carried(
    quantity: _Quantity,
    changes: dict[str, _Fields],
    hidden: tuple[str, ...],
    terms_without_effect: tuple[str, ...],
) -> Solute:
    """Return a solute that the water carries from the precipitation on, with its balance."""
    rows = _rows(quantity, changes)
    rows = _showing_only(rows, set(rows) - set(hidden))
    name = {key: row.name for key, row in rows.items()}
    forced = name["precipitation"] if rows["precipitation"].role is Role.FORCING else None
    sums = {term: (sign, name[f"sum_{term}"]) for term, sign in TERMS.items()}
    return Solute(
        rows,
        Substance(quantity.name, forced, name["transport"], times_flow(quantity.units)[1]),
        Account(
            times_depth(quantity.units),
            {term: entry for term, entry in sums.items() if term not in terms_without_effect},
            name["storage"],
            name["start_storage"],
        ),
    )


def _showing_only(rows: dict[str, Variable], shown: set[str]) -> dict[str, Variable]:
    """Hide all rows but some."""
    hide = partial(replace, role=Role.INTERNAL, recorded=False, observes=None)
    return {key: row if key in shown else hide(row) for key, row in rows.items()}


def _rows(quantity: _Quantity, changes: dict[str, _Fields]) -> dict[str, Variable]:
    """Return all the rows of a solute, by the keys that the kernels use."""
    rows = {key: _concentration(quantity, key) for key in _PLACES} | _other_rows(quantity)
    for key, computed in (("observed", "discharge"), ("transport_observed", "transport")):
        name = changes.get(key, {}).get("name", f"{rows[computed].name}_obs")
        rows[key] = observer(rows[computed], name)
    rows["held"] = held_row(rows["precipitation"])
    for key, value in (("kind", quantity.kind), ("per_discharge", times_flow(quantity.units)[1])):
        rows[key] = replace(
            internal(f"{quantity.name}_{key}", SUBBASIN, "A constant"), default=value
        )
    for key in (*_WORK, "reaching", "kept"):
        grid = ZONE if key in _ON_LAND else SUBBASIN
        rows[key] = internal(f"{quantity.name}_{key}", grid, "On its way in this step")
    return {key: replace(row, **changes.get(key, {})) for key, row in rows.items()}


def _concentration(quantity: _Quantity, key: str) -> Variable:
    """Declare a solute's concentration in one of the `_PLACES`."""
    grid, role, where, text = _PLACES[key]
    names = {"discharge": quantity.name, "pulse": f"pulse_{quantity.name}"}
    default = np.nan if role is Role.OUTPUT else quantity.initial
    return Variable(
        names.get(key, f"{quantity.name}_{key}"),
        where + quantity.standard,
        quantity.units,
        grid,
        role,
        f"{quantity.title}{',' if quantity.kind == AGE else ''} of {text}",
        default=ShareOf(f"{quantity.name}_lake") if key == "passive" else default,
        valid=quantity.valid,
        over={"canopy": "surface_share", "snow": "surface_share", "soil": "soil_share"}.get(key),
        recorded=key == "discharge",
        mean=role in (Role.FORCING, Role.OUTPUT),
        array=_ARRAYS.get(key),
        addition=key in ("aquifer", "deep"),
        as_input=quantity.as_input,
    )


def _other_rows(quantity: _Quantity) -> dict[str, Variable]:
    """Declare the rows that are no concentrations: parameters, transport and balance."""
    name, amount = quantity.name, times_depth(quantity.units)
    part, measure = quantity.standard.split("__")
    of = part or f"_{measure}"
    # fmt: off
    return {
        "factor": Variable(
            f"{name}_factor", f"atmosphere_water_precipitation{of}__correction_factor", "1",
            SUBBASIN, Role.PARAMETER,
            f"Factor on {quantity.title} in precipitation, as for dry deposition",
            default=1, valid=(0, 100), calibration=Bounds(0.5, 3)),
        "limit": Variable(
            f"{name}_limit", "channel_water~young__max_of_age", "d", SUBBASIN, Role.PARAMETER,
            "Age up to which water counts as young", valid=(0, 1e6)),
        "transport": Variable(
            f"{name}_transport", f"channel_water{of}__transport_rate",
            times_flow(quantity.units)[0], SUBBASIN, Role.OUTPUT,
            f"{quantity.title} times the discharge", default=np.nan, recorded=True, mean=True),
        "storage": Variable(
            f"{name}_storage", f"basin_water{of}__amount-per-area_storage_density", amount,
            SUBBASIN, Role.OUTPUT,
            f"{quantity.title} times the water, in all of the subbasin and on its link"),
        "error": Variable(
            f"{name}_balance_error", f"basin_water{of}__amount-per-area_balance_error", amount,
            SUBBASIN, Role.OUTPUT,
            f"{quantity.title} unaccounted for since the start; positive if it vanished"),
        "start_storage": ledger(f"{name}_start_storage", SUBBASIN, amount, "At the start"),
        **{f"sum_{term}": ledger(f"{name}_sum_{term}", SUBBASIN, amount, "Since the start",
                                 addition=term in ("aquifer", "ice"))
           for term in TERMS},
    }
    # fmt: on
