"""PULSE's chemistry: PHMOD in the original. docs/theory/chemistry.md has the equations."""

from dataclasses import replace
from typing import Any

from pulse_bmi.structure.base import Structure
from pulse_bmi.structure.solutes import ALKALINITY, PH, ChemistryOptions, Substance
from pulse_bmi.variables import Role, internal
from . import solute_variables
from .stages import STAGES
from .variables import COMMON, OPTIONS

_CALIBRATED = {
    "depth": ("aeqz", "alkmin", "lzmax", "ctz", "plake", "blake"),
    "residence_time": ("pheqsm", "alkeq", "tau", "ctz", "plake", "blake"),
}


def with_chemistry(water: Structure, request: ChemistryOptions) -> Structure:
    solutes = [
        solute_variables.alkalinity(),
        *map(solute_variables.tracer, request.tracers),
        solute_variables.mean_age(),
        solute_variables.young_fraction(),
        *map(solute_variables.younger_than, request.ages),
    ]
    changes: dict[str, dict[str, Any]] = {
        "by_depth": {"default": float(request.law == "depth")},
        "stack_slots": {"default": request.max_pulses},
    }
    if request.precipitation_ph is not None:
        changes["php"] = {"default": request.precipitation_ph}
    if request.doc is not None:
        changes["doc"] = {"default": request.doc}
    changes |= {f"has_{key}": {"default": 1.0} for key in request.options}
    off = {v.name: key for key, rows in OPTIONS.items() if key not in request.options for v in rows}
    added = [
        internal(f"_{v.name}", v.grid, "Unused")  # a tracer may have its name
        if v.name in off
        else replace(v, **changes.get(v.name, {}))
        for v in COMMON
    ]
    added += [row for solute in solutes for row in solute.rows.values()]
    if request.record_pulses:
        added = [
            replace(v, recorded=True) if v.array == "stack" and v.role is Role.MEMORY else v
            for v in added
        ]

    substances = [
        Substance(PH, "php"),
        *(solute.substance for solute in solutes if solute.substance),
    ]
    of_alkalinity = (*_CALIBRATED[request.law], "acidcap", "acidfac")
    calibrated: dict[str, tuple[str, ...]] = {PH: (*of_alkalinity, "pco2", "orgsites", "kgibb")}
    for rows, substance, _ in solutes:
        if substance:
            usual = ("smpassive", *[rows["factor"].name] * rows["factor"].public)
            calibrated |= dict.fromkeys(
                filter(None, (substance.in_river, substance.transport)),
                of_alkalinity if substance.in_river == ALKALINITY else usual,
            )
    return replace(
        water,
        variables=(*water.variables, *added),
        stages=STAGES,
        calibrated_for=calibrated,
        chemistry=None,
        switched_off=off,
        of_chemistry=frozenset(variable.name for variable in added),
        stack_slots=request.max_pulses,
        stack_height="pulses",
        shortcuts={"only_acidity": frozenset({PH, ALKALINITY, solutes[0].rows["transport"].name})},
        substances=tuple(substances),
        accounts={part.in_river: account for _, part, account in solutes if part and account},
    )
