"""A filter in a NetCDF file, from which it goes on with the same bits."""

from pathlib import Path
from typing import Any

import numpy as np

from pulse_bmi import runtime
from pulse_bmi.clock import time_label
from pulse_bmi.config.schema import CHANGED
from pulse_bmi.errors import PulseError, listing
from pulse_bmi.runtime import changed_values, overlaid
from pulse_bmi.variables import Floats, Grid, Role, Variable
from .cycle import Cycle

_FORMAT = "filter", 2


def save(cycle: Cycle, path: Path) -> None:
    inputs, run = cycle.inputs, cycle.run
    arrays = {v.name: run.get(v.name) for v in _variables(cycle)} | _of_the_filter(cycle)
    changed = changed_values(run, run.index, cycle.changed)
    arrays |= {CHANGED + name: values[np.newaxis] for name, values in changed.items()}
    moment = inputs.clock.seconds(run.index), inputs.clock.calendar
    with runtime.writing_state(path, _FORMAT, inputs.setup, inputs.catchment, moment) as file:
        file.setncatts(_shape(cycle))
        for name, values in arrays.items():
            for size in values.shape:
                if f"n{size}" not in file.dimensions:
                    file.createDimension(f"n{size}", size or None)
            dimensions = [f"n{size}" for size in values.shape]
            is_large = values.size > 1000
            stored = file.createVariable(name, "f8", dimensions, zlib=is_large, complevel=1)
            if values.size:
                stored[:] = values
            stored.setncattr("checksum", runtime.checksum(values))


def load(cycle: Cycle, path: Path) -> None:
    inputs, run, state, space = cycle.inputs, cycle.run, cycle.state, cycle.propagator.space
    with runtime.reading_state(path, _FORMAT, inputs.setup, inputs.catchment) as file:
        _check_settings(cycle, path, file)
        names = file.variables.keys() - {"time", "subbasin"}
        arrays = {name: runtime.read_array(file, name) for name in names}
        runtime.check_geometry(path, lambda name: arrays[name][0], inputs.catchment)
        run.index = _index(cycle, path, int(file.variables["time"][...]))
        arrays = {v.name: run.get(v.name) for v in _variables(cycle) if v.addition} | arrays
        if file.pulse_bmi_filter_version == 1:
            arrays = _from_version_1(cycle, arrays, file.configured)
        values = {variable: arrays[variable.name] for variable in _variables(cycle)}
        arrays.setdefault("filter_outputs", cycle.outputs.memory)  # version 1 has learnt none
        noise, points, anchors, bounds, errors, cycle.outputs.memory = (
            arrays[name] for name in _of_the_filter(cycle)
        )

    marked = (v.name for v in inputs.structure.variables if CHANGED + v.name in arrays)
    changed = {name: arrays[CHANGED + name][0] for name in marked}
    differing = []
    for variable, saved in values.items():
        name = variable.name
        if variable.role is Role.PARAMETER:
            run.put(name, overlaid(inputs.configured[name], changed.get(name)))
            if (run.get(name)[-1] != saved[-1]).any():
                differing.append(name)
        elif name in run.forcing.shown or not (variable.observes or variable.role is Role.GEOMETRY):
            run.put(name, saved)
    for free in space.free:
        estimates = run.get(free.variable.name)
        estimates[:-1, free.nodes] = values[free.variable][:-1, free.nodes]
        run.put(free.variable.name, estimates)
    if differing:
        inputs.setup.note(
            f"{path.name} was saved with other parameters: {listing(differing)}. "
            "The configured ones are used."
        )
    holds = inputs.setup.external or run.index == 0  # which a restart file may have set
    run.show_forcing({n: x for n, x in changed.items() if holds and n not in inputs.parameters})
    run.editor.stale = True

    cycle.changed, cycle.errors.memory = changed, errors
    state.noise[:], state.anchors[:] = noise, anchors.ravel()
    state.points[:] = points.reshape(state.points.shape)
    if len(space) and not np.array_equal(bounds, [space.low, space.high]):
        state.points[:] = space.to_unit(bounds[0] + state.points.T * (bounds[1] - bounds[0])).T


def _from_version_1(cycle: Cycle, arrays: dict[str, Floats], digest: str) -> dict[str, Floats]:
    """It has only a digest of the parameters as they began, and no rows for the catchment."""
    inputs, run = cycle.inputs, cycle.run
    known = [x for name, x in inputs.parameters.items() if not inputs.structure.find(name).addition]
    began = runtime.checksum(np.concatenate(known)) == digest
    is_changed = {name: began & (arrays[name][-1] != x) for name, x in inputs.configured.items()}
    for name in inputs.changed.keys() & is_changed.keys():
        is_changed[name] |= ~np.isnan(inputs.changed[name])
    for variable, nodes, value in inputs.forcing.changes.between(-np.inf, run.index):
        if variable.name in is_changed:
            is_changed[variable.name][nodes] |= arrays[variable.name][-1, nodes] == value
    new = {CHANGED + n: np.where(nodes, arrays[n][-1:], np.nan) for n, nodes in is_changed.items()}
    forcing = (variable.name for variable in inputs.structure.with_role(Role.FORCING))
    new |= {CHANGED + name: arrays[f"held_{name}"] for name in forcing if f"held_{name}" in arrays}
    new |= {v.name: run.get(v.name) for v in _variables(cycle) if v.grid is Grid.CATCHMENT}
    free = runtime.named_parameters(inputs, cycle.settings.parameters, "assimilation", wide=False)
    new["filter_bounds"] = np.array([[one.low for one in free], [one.high for one in free]])
    new["filter_anchors"] = _of_the_filter(cycle)["filter_anchors"]
    return arrays | new | {"filter_errors": arrays["filter_trust"]}


def _variables(cycle: Cycle) -> list[Variable]:
    return [variable for variable in cycle.inputs.structure.variables if runtime.is_saved(variable)]


def _of_the_filter(cycle: Cycle) -> dict[str, Floats]:
    state, space = cycle.state, cycle.propagator.space
    return {
        "filter_noise": state.noise,
        "filter_points": state.points,
        "filter_anchors": state.anchors[np.newaxis],
        "filter_bounds": np.array([space.low, space.high]),
        "filter_errors": cycle.errors.memory,
        "filter_outputs": cycle.outputs.memory,
    }


def _shape(cycle: Cycle) -> dict[str, str]:
    """The settings that a saved filter depends on."""
    structure = cycle.inputs.structure
    solutes = [*structure.accounts, f"{structure.stack_slots} pulses"]
    return {
        "members": str(cycle.count),
        "observations": ", ".join(cycle.gauges.names),
        "parameters": ", ".join(cycle.propagator.space.labels) or "none",
        "chemistry": ", ".join(solutes) if structure.of_chemistry else "none",
    }


def _check_settings(cycle: Cycle, path: Path, file: Any) -> None:
    for key, now in _shape(cycle).items():
        if (saved := file.getncattr(key)) != now:
            raise PulseError(
                f"{path}: was saved with {key} {saved}, not {now}. Use the same, or start anew."
            )
    if (calendar := file.variables["time"].calendar) != cycle.inputs.clock.calendar:
        raise PulseError(f"{path}: has the calendar {calendar}, unlike the forcing.")


def _index(cycle: Cycle, path: Path, time: int) -> int:
    clock = cycle.inputs.clock
    if not clock.start <= time <= clock.seconds(clock.steps):
        raise PulseError(
            f"{path}: was saved for {time_label(time, clock.step, clock.calendar)}, but the set-up "
            f"covers {clock.label(0)} to {clock.label(clock.steps - 1)}. "
            "Give it forcing from that time."
        )
    return (time - clock.start) // clock.step
