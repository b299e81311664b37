"""PULSE's chemistry: PHMOD in the original. docs/theory/chemistry.md has the equations."""

from dataclasses import replace

from pulse_bmi.structure.base import Structure
from pulse_bmi.structure.declaring import internal
from pulse_bmi.structure.solutes import ALKALINITY, PH, ChemistryOptions, Substance
from pulse_bmi.variables import Grid, Role
from . import solute_variables
from .stages import STAGES
from .variables import COMMON, OPTIONS

_CALIBRATED = {
    "depth": ("aeqz", "alkmin", "lzmax", "ctz", "plake", "blake"),
    "residence_time": ("pheqsm", "alkeq", "tau", "ctz", "plake", "blake"),
}


def with_chemistry(water: Structure, request: ChemistryOptions) -> Structure:
    """Return the structure `water` with the variables and stages of the chemistry added."""
    alkalinity = solute_variables.alkalinity()
    solutes = [
        alkalinity,
        *map(solute_variables.tracer, request.tracers),
        solute_variables.mean_age(),
        solute_variables.young_fraction(),
        *map(solute_variables.younger_than, request.ages),
    ]
    defaults = {
        "by_depth": float(request.law == "depth"),
        "stack_slots": request.max_pulses,
        "php": request.precipitation_ph,
        "doc": request.doc,
        **{f"has_{option}": 1.0 for option in request.options},
    }
    unused = [option for option in OPTIONS if option not in request.options]
    off = {variable.name: option for option in unused for variable in OPTIONS[option]}
    added = []
    for variable in COMMON:
        if variable.name in off:  # under another name, since a tracer may have its own
            variable = internal(f"_{variable.name}", variable.grid, "Unused")
        elif (default := defaults.get(variable.name)) is not None:
            variable = replace(variable, default=default)
        added.append(variable)
    added += [row for solute in solutes for row in solute.rows.values()]
    if request.record_pulses:
        added = [
            replace(v, recorded=True) if v.grid is Grid.STACK and v.role is Role.MEMORY else v
            for v in added
        ]

    substances = [
        Substance(PH, "php"),
        *(solute.substance for solute in solutes if solute.substance),
    ]
    of_alkalinity = (*_CALIBRATED[request.law], "acidcap", "acidfac")
    calibrated: dict[str, tuple[str, ...]] = {PH: (*of_alkalinity, "pco2", "orgsites", "kgibb")}
    for solute in solutes:
        if solute.substance:
            factor = solute.rows["factor"]
            of_tracer = ("smpassive", factor.name) if factor.public else ("smpassive",)
            for name in filter(None, (solute.substance.in_river, solute.substance.transport)):
                calibrated[name] = of_alkalinity if solute is alkalinity else of_tracer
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
        shortcuts={"only_acidity": frozenset({PH, ALKALINITY, alkalinity.rows["transport"].name})},
        substances=tuple(substances),
        accounts={s.substance.in_river: s.account for s in solutes if s.substance and s.account},
    )
