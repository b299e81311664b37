"""Mistakes in a model's declarations that would otherwise give wrong numbers, or a crash."""

from collections import Counter
from collections.abc import Iterator

from pulse_bmi.variables import STORE, Grid, Role, ShareOf, Variable
from .base import Structure
from .rows import on_grid
from .stages import Land, Queue, Stages, Subbasins


def faults_of(structure: Structure) -> Iterator[str]:
    """Describe each fault of a structure, for the author of the model."""
    variables, stages = structure.variables, structure.stages
    names, by_name = [v.name for v in variables], {v.name: v for v in variables}
    if [(v.name, v.grid) for v in stages.variables] != [(v.name, v.grid) for v in variables]:
        yield "the Structure and its Stages have different variables"
    if names[: len(stages.river.variables)] != [v.name for v in stages.river.variables]:
        yield "its variables do not begin with the shared ones. Make them with declare"
    public = [name for v in variables if v.public for name in (v.standard_name, *v.synonyms)]
    for name, count in Counter([*names, *public]).items():
        if count > 1:
            yield f"the name {name} is declared twice, or is one that every model has"
    if not any(isinstance(stage, Land) for stage in stages.land):
        yield "no Land stage brings the precipitation. Begin with Land(only_rain)"
    for variable in variables:
        yield from _faults_of_variable(variable, by_name)
    for queue in stages.queues:
        yield from _faults_of_queue(queue, by_name, structure.delay_days)
    yield from _faults_of_switches(stages)
    for name in (*structure.calibrated, *structure.additions):
        if name not in by_name:
            yield f"{name} is to be calibrated, but is not declared"


def _faults_of_variable(variable: Variable, by_name: dict[str, Variable]) -> Iterator[str]:
    name, default = variable.name, variable.default
    followed = default.variable if isinstance(default, ShareOf) else None
    for other in filter(None, (variable.ceiling, variable.over, variable.fed_by, followed)):
        if other not in by_name or by_name[other].grid is not variable.grid:
            yield f"{name} refers to {other}, which is no variable on the same grid"
    if variable.public and name != name.lower():
        yield f"{name} has a capital letter, but configurations are read in lower case"
    if variable.public and variable.standard_name.count("__") != 1:
        yield f"the standard name of {name} is not of the form object__quantity"
    if variable.balance == STORE and variable.grid is Grid.ZONE and not variable.over:
        yield f'{name} is a store of the zones, and needs over="soil_share" or "surface_share"'
    if variable.is_flux and (variable.grid is not Grid.SUBBASIN or variable.over):
        yield f"{name} is a flux of the balance, and must be a depth over the whole subbasin"
    if followed in by_name and variable.role is Role.PARAMETER and by_name[followed].settable:
        yield f"the default of the parameter {name} can follow only the geometry"


def _faults_of_queue(queue: Queue, by_name: dict[str, Variable], days: int) -> Iterator[str]:
    for name in (queue.water, queue.enters, queue.leaves, queue.lasts):
        if name not in by_name:
            yield f"the queue {queue.store} needs the variable {name}"
            return
    lasts = by_name[queue.lasts]
    if by_name[queue.water].grid is Grid.DELAY and lasts.public:
        longest = min(lasts.valid[1], days + 1)
        if queue.reach(longest) > days:
            yield f"delay_days is too short for the queue {queue.store} at the highest {lasts.name}"


def _faults_of_switches(stages: Stages) -> Iterator[str]:
    """Check the rows of `when` and `shortcut`, which the runtime sets to their highest value."""
    switches = []
    for stage in (*stages.prepare, *stages.land):
        if isinstance(stage, Land) and stage.shortcut:
            switches.append(on_grid(stages.variables, Grid.ZONE)[stage.shortcut[0]])
        elif isinstance(stage, Subbasins | Queue) and stage.when is not None:
            switches.append(on_grid(stages.variables, Grid.SUBBASIN)[stage.when])
            if stage in stages.prepare:
                yield "a stage can have `when` only in land, not in prepare"
    for switch in switches:
        if switch.role is not Role.INTERNAL:
            yield f"{switch.name} switches a stage, so it must be internal. Derive one in prepare"
