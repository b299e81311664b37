"""Forecasts from a filter's members, under one or many scenarios of the weather."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pulse_bmi.config.checks import validated
from pulse_bmi.config.data import with_files
from pulse_bmi.config.fields import as_list
from pulse_bmi.config.forcing_schema import ForcingSettings
from pulse_bmi.config.memory import held, is_dated
from pulse_bmi.config.paths import contents, read_files
from pulse_bmi.config.places import Places
from pulse_bmi.errors import PulseError, PulseWarning, listing
from pulse_bmi.forcing.ledger import Ledger
from pulse_bmi.forcing.provider import Weather
from pulse_bmi.forcing.sources import OBSERVED, find_scenario
from pulse_bmi.origins import InMemory
from pulse_bmi.progress import tell
from pulse_bmi.runtime import DISCHARGE, Run, check_size, numbers
from pulse_bmi.variables import Floats, Role
from . import datasets, scores
from .cycle import Cycle, require_weather
from .datasets import QUANTILES, SERIES, Fields, dataset_of, quantiles_of, series_of

_USUAL_DAYS = 10


def forecast(cycle: Cycle, steps: int | None, scenarios: Any) -> xr.Dataset:
    inputs, gauges, first = cycle.inputs, cycle.gauges, cycle.run.index
    if steps is not None and steps < 1:
        raise PulseError(f"A forecast needs 1 step or more, not {steps}.")
    state = cycle.state.copy(cycle.is_lean)
    weathers = {name: _weather(state.run, name, one) for name, one in _by_name(scenarios).items()}
    left = inputs.clock.steps - first
    available = min(min(map(len, weather.values()), default=left) for weather in weathers.values())
    if steps is None:
        steps = (
            available if scenarios is not None else min(left, round(_USUAL_DAYS / inputs.clock.dt))
        )
    if not 0 < steps <= available:
        raise PulseError(
            f"There is weather for {available} steps from {inputs.clock.label(first)}, but "
            f"the forecast needs {steps or 'some'}. Give scenarios, or stop the filter earlier."
        )
    check_size(3 * len(weathers) * steps * len(gauges) * cycle.count)

    held = inputs.set_forcing if first == 0 else {}
    runs = np.empty((len(weathers), steps, len(gauges), cycle.count + 1))
    rain, issued = np.empty((steps, len(inputs.catchment.ids))), []
    for number, (name, weather) in enumerate(weathers.items()):
        forcing = inputs.forcing.with_scenario(first, first + steps, weather)
        for ended in forcing.ended():
            raise PulseError(f"scenario {name}: the set-up's forcing ends, so give {ended} too.")
        state.become(cycle.state)
        state.run.use(forcing)
        require_weather(state.run, weather)
        state.run.show_forcing({name: x for name, x in held.items() if name not in weather})
        for row in range(steps):
            cycle.propagator.disturb(state)
            runs[number, row] = cycle.propagator.step(state)
            rain[row] = cycle.outputs.rain(state.run)
            tell("Forecasting", number * steps + row + 1, len(runs) * steps)
        issued.append(cycle.outputs.issue(runs[number], rain))
    coordinates = {"scenario": list(weathers), "quantile": list(QUANTILES)}
    fields = _fields(cycle, runs, np.array(issued))
    return dataset_of(inputs, range(first, first + steps), fields, coordinates, "forecast")


def _fields(cycle: Cycle, runs: Floats, issued: Floats) -> Fields:
    members, flows = runs[..., :-1], cycle.gauges.of(DISCHARGE)
    means, ranked = cycle.distribution(members, issued, np.array(cycle.errors.scale))
    quantiles = quantiles_of(np.sort(np.concatenate(list(ranked), axis=-1), axis=-1))
    flow, own = cycle.inputs.structure.find(DISCHARGE), members[:, :, flows].mean(axis=(0, 3))
    fields = series_of(flow, "by_scenario", means[..., flows], "The forecast")
    fields |= series_of(flow, "uncorrected", own, "The mean of all members")
    if not np.isnan(cycle.warning_levels).all():
        chances = scores.passing(ranked[:, :, flows], cycle.warning_depths)
        fields |= datasets.warning_fields(cycle.warning_levels, chances.mean(axis=0))
        by_scenario = datasets.described(("scenario", *SERIES), chances, "1", "Its probability")
        fields["warning_by_scenario"] = by_scenario
    for name in cycle.gauges.names:
        columns, variable = cycle.gauges.of(name), cycle.inputs.structure.find(name)
        for kind, values, text in (
            ("forecast", means[:, :, columns].mean(axis=0), "The mean of all scenarios"),
            ("quantiles", quantiles[:, :, columns], "Of all, as observed"),
            ("open_loop", runs[:, :, columns, -1].mean(axis=0), "Plain runs, as a mean"),
            ("members", np.moveaxis(members[:, :, columns], 3, 1), "Each, uncorrected"),
        ):
            fields |= series_of(variable, kind, values, text)
    return fields


def _by_name(scenarios: Any) -> dict[str, Any]:
    if scenarios is None:
        return {"forcing": None}
    if isinstance(scenarios, Mapping) and not is_dated(scenarios):
        named = {str(name): scenario for name, scenario in scenarios.items()}
    else:
        are_several = isinstance(scenarios, Sequence) and not _is_path(scenarios)
        listed = list(scenarios) if are_several else [scenarios]
        names = [Path(scenario).stem if _is_path(scenario) else "" for scenario in listed]
        if "" in names or len(set(names)) < len(names):
            names = [str(number + 1) for number in range(len(names))]
        named = dict(zip(names, listed, strict=True))
    if not named:
        raise PulseError("The scenarios are empty. Give at least one.")
    return named


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def scenario_files(scenarios: Any) -> list[Path]:
    """The files that they will read."""
    named = []
    for scenario in _by_name(scenarios).values():
        if isinstance(scenario, Mapping) and "files" in scenario:
            section = _section("", scenario)
            named += section.files
            named += [file for source in section.series.values() for file in source.file]
        elif _is_path(scenario):
            named.append(scenario)
    paths = [Path(entry).expanduser().absolute() for entry in named if _is_path(entry)]
    return [file for path in paths for file in contents(path)[0]]


def _weather(run: Run, name: str, scenario: Any) -> dict[str, Floats]:
    """(step, subbasin) by variable."""
    if scenario is None:
        return {}
    if not (_is_path(scenario) or hasattr(scenario, "items")):
        raise PulseError(f"scenario {name}: expected a file, or series such as {{'pr': [2, 0]}}.")
    if is_dated(scenario):
        return _from_files(run, name, held(scenario, f"scenario {name}"))
    if _is_path(scenario) or "files" in scenario:
        return _from_files(run, name, scenario)
    return {key: checked_weather(run, key, series, True) for key, series in scenario.items()}


def checked_weather(run: Run, name: str, values: Any, by_step: bool) -> Floats:
    """(step, subbasin), or (subbasin,), from one number for all subbasins or one for each."""
    variable, array, size = run.structure.find(name), numbers(name, values), len(run.catchment.ids)
    if variable.role is not Role.FORCING or name != variable.name:
        forcing = [v.name for v in run.structure.with_role(Role.FORCING)]
        raise PulseError(f"{name} is no weather. Give {listing(forcing)}.")
    array = array[..., np.newaxis] if array.ndim == by_step else array
    if array.ndim != 1 + by_step or array.shape[-1] not in (1, size):
        each = " for each step" if by_step else ""
        raise PulseError(
            f"{name}: give one number{each}, or one for each of {size} subbasins{each}."
        )
    array = np.broadcast_to(array, (*array.shape[:-1], size))
    return run.editor.checked(variable, array.reshape(1, -1)).reshape(array.shape)


def _section(name: str, source: Mapping[str, Any]) -> ForcingSettings:
    source = with_files(source, f"scenario {name}", Path.cwd())
    files = [_absolute(file) for file in as_list(source["files"])]
    return validated(ForcingSettings, {**source, "files": files}, Places(f"scenario {name}"))


def _absolute(file: Any) -> Any:
    return Path(file).expanduser().absolute() if _is_path(file) else file


def _from_files(run: Run, name: str, source: Any) -> dict[str, Floats]:
    """A file is read with the set-up's options. A mapping is a whole `forcing` section.

    Data from memory need not have all of the weather.
    """
    setup, clock, usual = run.setup, run.clock, run.setup.config.forcing
    whole, ledger = not isinstance(source, InMemory), Ledger()
    if isinstance(source, Mapping):
        section = _section(name, source)
    else:
        series = {k: s.model_copy(update={"file": []}) for k, s in usual.series.items()}
        section = usual.model_copy(update={"files": as_list(_absolute(source)), "series": series})
    config = setup.config.model_copy(update={"forcing": section, "start": None, "end": None})
    setup = replace(setup, config=config, notes=[], warnings=[])
    sources = find_scenario(setup, ledger, whole)
    if not sources.series.keys() - {OBSERVED}:
        raise PulseError(f"{source}: has no weather. Call a series pr, tas or pet.")
    ledger.report(setup.remarks, sources.lacking - {OBSERVED})
    weather = Weather(setup, run.catchment, sources, calendar=clock.calendar)
    first = (clock.seconds(run.index) - weather.clock.start) // clock.step
    if not 0 <= first < weather.clock.steps:
        raise PulseError(
            f"{listing(section.files)}: covers {weather.clock.label(0)} to "
            f"{weather.clock.label(weather.clock.steps - 1)}, but the "
            f"forecast begins on {clock.label(run.index)}."
        )
    has, needs = "tas" in weather.supplies, "tas" in run.forcing.supplies or run.setup.external
    if has != needs and (has or whole):
        raise PulseError(
            f"{listing(section.files)}: must have a temperature if and only if the set-up has."
        )
    run.setup.files.update(read_files(setup))
    for note in setup.notes:
        run.setup.note(note)
    for doubt in (doubt for doubt in setup.warnings if doubt not in run.setup.warnings):
        run.setup.remarks.warn(doubt)
        warnings.warn(doubt, PulseWarning, stacklevel=2)
    goes_on = not whole and weather.estimates_pet and not run.forcing.estimates_pet
    names = weather.names - ({"pet"} if goes_on else set())
    return {name: weather.series(name, first, weather.clock.steps) for name in names}
