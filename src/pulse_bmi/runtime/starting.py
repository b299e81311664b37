"""How every run begins: its values, a restart file, the spin-up and the opening of the balance."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from pulse_bmi.config import ConfigSource
from pulse_bmi.errors import listing
from pulse_bmi.output.guard import Guard
from pulse_bmi.progress import tell
from pulse_bmi.variables import Floats, Role, ShareOf, Variable
from .inputs import Inputs, overlaid
from .perturbations import Perturbation
from .recording import pace_of
from .run import Run
from .schedule import Saves, spin_up_steps


def open_inputs(source: ConfigSource) -> Inputs:
    """Open a set-up's files, and say what had to be assumed."""
    inputs = Inputs(source)
    inputs.announce()
    return inputs


def open_run(source: ConfigSource, threads: int | None = None) -> Run:
    """Start a single run, which writes the restart files that its set-up asks for."""
    inputs = Inputs(source)
    saves = Saves(inputs.setup, inputs.clock) if inputs.setup.config.save_state else None
    if saves:
        Guard(inputs.setup).state(saves.path(inputs.clock.steps))
    run = start(inputs, threads=threads)
    run.saves = saves
    inputs.announce()
    return run


def start(
    inputs: Inputs,
    count: int | None = None,
    given: Mapping[str, Floats] | None = None,
    perturbations: Sequence[Perturbation] = (),
    threads: int | None = None,
    lean: bool = False,
) -> Run:
    """Return a run before its first step. `given` has the members' values, as (member, node)."""
    run, setup, given = Run(inputs, count, perturbations, threads, lean), inputs.setup, given or {}
    for variable in inputs.structure.variables:
        if variable.name in inputs.catchment.geometry:
            run.put(variable.name, inputs.catchment.geometry[variable.name])
        elif variable.role is Role.PARAMETER:
            run.put(variable.name, inputs.parameters[variable.name])
        elif variable.role is not Role.STATE and variable.default != 0:
            run.put(variable.name, inputs.default(variable))
    _load_saved(run)
    _give(run, given, Role.PARAMETER, Role.MEMORY, Role.OUTPUT, Role.GEOMETRY)
    for state in inputs.structure.with_role(Role.STATE):  # one may start at an earlier one's value
        run.put(state.name, _first_values(run, state, state.ceiling in given))
        if state.name in given:
            run.editor.put(state, given[state.name])

    if setup.config.spin_up and not inputs.continued:
        _spin_up(run, setup.config.spin_up.repeats)
    run.show_forcing(inputs.set_forcing)
    _give(run, given, Role.FORCING)
    run.book_changes()
    if not (inputs.continued or lean):
        _open_balance(run)
    inputs.log_notes()
    return run


def _give(run: Run, given: Mapping[str, Floats], *roles: Role) -> None:
    for variable in map(run.structure.find, given):
        if variable.role in roles:
            run.editor.put(variable, given[variable.name])


def _load_saved(run: Run) -> None:
    """Take the memory from a restart file, and its outputs and sums if the run goes on from it."""
    if not (saved := run.inputs.saved):
        return
    past = (Role.OUTPUT, Role.LEDGER) if run.inputs.continued else ()
    for variable in run.structure.with_role(Role.MEMORY, *past):
        name = variable.name
        if name in saved.values and (name in run.forcing.shown or not variable.observes):
            run.put(name, saved.values[name], slice(len(saved.values[name])))
    states = run.structure.with_role(Role.STATE)
    if lacking := [v.name for v in states if v.name not in saved.values and not v.addition]:
        run.setup.note(f"{saved.path.name} lacks {listing(lacking)}, which start afresh.")


def _first_values(run: Run, state: Variable, ceiling_differs: bool) -> Floats:
    """Return a state as it is configured, or else as in the restart file, or else its default."""
    inputs, name = run.inputs, state.name
    if inputs.saved and name in inputs.saved.values:
        otherwise = inputs.saved.values[name]
    elif isinstance(state.default, ShareOf):
        otherwise = run.get(state.default.variable) * state.default.share
    else:
        otherwise = inputs.default(state)
    configured = inputs.states[name]
    if state.ceiling:
        _check_ceiling(inputs, state, otherwise)
        if ceiling_differs:
            configured = np.minimum(configured, run.get(state.ceiling))
    return overlaid(otherwise, configured)


def _check_ceiling(inputs: Inputs, state: Variable, otherwise: Floats) -> None:
    values, ceiling = inputs.states[state.name], inputs.parameters[str(state.ceiling)]
    if (above := (values > ceiling) & (values != np.atleast_2d(otherwise)[0])).any():
        node, setup = int(above.argmax()), inputs.setup
        index = int(inputs.catchment.subbasin_of(state.grid, node))
        is_local = state.name in setup.config.subbasins[index].initial_state
        raise setup.places.error(
            (*(("subbasins", index) if is_local else ()), "initial_state", state.name),
            f"{values[node]:g} is above {state.ceiling}, which is {ceiling[node]:g} "
            f"in {inputs.catchment.describe(state.grid, node)}. Lower it.",
        )


def _spin_up(run: Run, repeats: int) -> None:
    period = spin_up_steps(run.setup, run.clock)
    run.use(run.forcing, period)
    pace = pace_of(run, repeats * len(period), partial(tell, "Spinning up"))
    for _ in range(repeats):
        run.index = period.start
        run.show_forcing()
        for first, stop in pace.pieces(len(period)):
            run.advance(stop - first)
    run.index = 0
    run.use(run.forcing)


def _open_balance(run: Run) -> None:
    for variable in run.structure.variables:
        if variable.cumulative:
            run.put(variable.name, np.zeros(1))
    run.put("start_storage", run.get("storage"))
    run.book_changes()  # which opens the balances of solutes
