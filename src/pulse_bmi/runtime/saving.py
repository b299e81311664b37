"""Gathering the state of a run, so that another can go on from it."""

from pathlib import Path

import numpy as np

from pulse_bmi.output.guard import Guard
from pulse_bmi.variables import Floats, Role
from .inputs import overlaid
from .restart import SavedState, is_saved, write_state
from .values import RunValues


def save_state(run: RunValues, path: Path) -> None:
    """Write the restart file of a single run."""
    inputs, clock, index = run.inputs, run.inputs.clock, run.index
    Guard(run.setup).state(path)
    state = SavedState(
        path=path,
        time=clock.seconds(index),
        calendar=clock.calendar,
        seconds_run=inputs.seconds_before + index * clock.step,
        external=run.setup.external,
        values={v.name: run.views[v.name] for v in run.structure.variables if is_saved(v)},
        changed=changed_values(run, index, inputs.changed),
    )
    write_state(state, run.setup, run.catchment)


def changed_values(run: RunValues, index: int, earlier: dict[str, Floats]) -> dict[str, Floats]:
    """Return the last member's parameters and forcing where they are not the set-up's, or NaN.

    A value counts even if it equals the configured one, if a dated change gave it, or if the run
    took it over as changed `earlier`.
    """
    inputs, forcing = run.inputs, run.inputs.forcing
    expected = {v.name: inputs.default(v) for v in run.structure.with_role(Role.FORCING)}
    coming = min(index, inputs.clock.steps - 1)
    expected |= zip(forcing.renewed, forcing.block(coming, coming + 1)[0], strict=False)
    for name, held_name in forcing.held.items():
        expected[name] = expected[name] + run.get(held_name)[-1]
    for name, values in inputs.configured.items():
        was_changed = ~np.isnan(overlaid(np.full_like(values, np.nan), earlier.get(name)))
        expected[name] = np.where(was_changed, np.nan, values)
    for variable, nodes, _ in forcing.changes.between(0, index):
        if variable.role is Role.PARAMETER:
            expected[variable.name][nodes] = np.nan
    now = {name: run.get(name)[-1] for name in expected}
    changed = {name: np.where(now[name] == expected[name], np.nan, now[name]) for name in expected}
    return {name: values for name, values in changed.items() if not np.isnan(values).all()}
