"""A configuration with new parameter values written into it."""

from copy import copy
from typing import Any

import numpy as np

from pulse_bmi.config.paths import with_paths
from pulse_bmi.runtime import Inputs
from pulse_bmi.variables import Floats, Grid, Role
from .problem import Problem

Value = float | dict[str | None, float]  # one number, or a number for each cover


def configuration(problem: Problem, point: Floats | None) -> dict[str, Any]:
    """Return the set-up whose run the problem scores at a point, with the problem's settings."""
    inputs = problem.inputs
    config = with_paths(inputs.setup)
    config = {"version": inputs.setup.config.version, "name": inputs.setup.name, **config}
    config["calibration"] = problem.settings.model_dump(
        exclude_defaults=True, exclude=problem.unused
    )
    free = config["calibration"].get("parameters")
    if free and all(variations == [{}] for variations in free.values()):
        config["calibration"]["parameters"] = list(free) if len(free) > 1 else next(iter(free))
    if point is not None:
        values = {name: x[0] for name, x in problem.space.values(point[np.newaxis]).items()}
        for name, new in values.items():
            by_subbasin = _as_configured(inputs, name, new)
            _put(config, "parameters", name, by_subbasin)
            if name in inputs.changed:  # the restart file's value outranks the configured one
                _put_first_change(config, name, by_subbasin, inputs)
        for state in inputs.structure.with_role(Role.STATE):
            given = inputs.states[state.name]
            if state.ceiling in values and (given > values[state.ceiling]).any():
                lowered = np.minimum(given, values[state.ceiling])
                by_subbasin = _as_configured(inputs, state.name, lowered)
                _put(config, "initial_state", state.name, by_subbasin)
    if "changes" in config:
        config["changes"] = [change for change in config["changes"] if change["values"]]
    config["subbasins"] = config.pop("subbasins")  # last, since it is the longest
    return config


def _as_configured(inputs: Inputs, name: str, values: Floats) -> dict[int | None, Value]:
    """Return values as a set-up has them: for the catchment under None, or else by subbasin."""
    catchment, grid = inputs.catchment, inputs.structure.find(name).grid

    def written(subbasin: int | None) -> Value | None:
        """Return a number, or one for each cover; None if they differ within a cover."""
        found = {}
        for cover in catchment.covers if grid is Grid.ZONE else (None,):
            distinct = np.unique(values[catchment.select(grid, subbasin, cover)])
            if len(distinct) > 1:
                return None
            if len(distinct):
                found[cover] = float(distinct[0])
        given = {cover: value for cover, value in found.items() if not np.isnan(value)}
        is_uniform = given == found and len(set(given.values())) == 1
        return next(iter(given.values())) if is_uniform else given

    if (value := written(None)) is not None:
        return {None: value}
    by_subbasin = {subbasin: written(subbasin) for subbasin in range(len(catchment.ids))}
    if None in by_subbasin.values():
        cause = (
            f"the restart file has {name} zone by zone, which a configuration cannot. "
            "Give it bounds for one value, or leave it fixed."
        )
        raise inputs.setup.places.error(("calibration", "parameters"), cause)
    return {at: value for at, value in by_subbasin.items() if value is not None and value != {}}


def _put(config: dict[str, Any], key: str, name: str, by_subbasin: dict[int | None, Value]) -> None:
    """Write a name's values into the section `key`, in place of all that it had before."""
    for subbasin, section in [(None, config), *enumerate(config["subbasins"])]:
        section.setdefault(key, {}).pop(name, None)
        if subbasin in by_subbasin:
            section[key][name] = by_subbasin[subbasin]
        if not section[key]:
            del section[key]


def _put_first_change(
    config: dict[str, Any], name: str, by_subbasin: dict[int | None, Value], inputs: Inputs
) -> None:
    """Write a parameter's values as changes at the first step, in place of any that are there."""
    changes, clock = config.get("changes", []), inputs.clock
    for entry, change in zip(changes, inputs.setup.config.changes, strict=False):
        if clock.index_of(change.date) == 0:
            entry["values"].pop(name, None)
    for subbasin, value in by_subbasin.items():
        where = {} if subbasin is None else {"subbasin": inputs.catchment.ids[subbasin]}
        changes.append({"date": clock.label(0), **where, "values": {name: copy(value)}})
    config["changes"] = changes
