"""Input updating: the smallest corrections of rain and temperature that fit the observed flow."""

import itertools
import os
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import least_squares

from pulse_bmi import runtime
from pulse_bmi.blas import one_blas_thread
from pulse_bmi.clock import DAY, blocks, time_label
from pulse_bmi.config import ConfigSource
from pulse_bmi.config.assimilation_schema import Assimilation
from pulse_bmi.config.json_schema.keywords import with_keywords
from pulse_bmi.config.values import by_cover
from pulse_bmi.errors import PulseError
from pulse_bmi.output.atomic import job
from pulse_bmi.output.files import write_table
from pulse_bmi.output.guard import Guard
from pulse_bmi.progress import tell
from pulse_bmi.runtime import DISCHARGE, LANES, Inputs, Perturbation, Run, Task, Until
from pulse_bmi.variables import Floats
from .datasets import Fields, dataset_of, series_of
from .gauges import GaugeColumns
from .settings import read_settings

LIMIT_CORRECTIONS = 4000
# The corrections that count as equally large: mm/d plus a share of the day's rain, and degrees.
_RAIN, _SHARE_OF_RAIN, _TEMPERATURE = 2.0, 0.3, 2.0
_PENALTIES = 10.0 ** np.arange(1.5, -1.6, -0.25)  # on the corrections, tried until the flow fits
_EVALUATIONS = 15  # for each of them, at most
_INCREMENT = 0.05  # for derivatives, wide enough to see past thresholds
_CORRECTED = ("pfejk", "tfejk")
_DECIMALS = 3
_WORTH_THREADS = 1000  # corrections, from which their linear algebra is no longer small
_VALUES_AT_ONCE = 2**24


class _Window:
    """The last days up to a step, as a function of their corrections.

    Each gauge has corrections of its own for the subbasins between it and the gauges above.
    """

    def __init__(
        self, inputs: Inputs, settings: Assimilation, until: Until, threads: int | None
    ) -> None:
        self.inputs, self._threads = inputs, threads
        clock, self._gauges = inputs.clock, GaugeColumns(inputs, settings)
        stop = self._last_observed() if until is None else runtime.stop_after(clock, 0, until)
        first_day = (clock.seconds(stop) - 1) // DAY + 1 - settings.window
        self.steps = range(max(0, (first_day * DAY - clock.start) // clock.step), stop)
        self.days, self.day_of = np.unique(
            clock.stamps(self.steps.start, stop) // DAY, return_inverse=True
        )
        self.observed = np.array([self._flows(step) for step in self.steps])
        self.known = ~np.isnan(self.observed)
        if not self.known.any():
            where = f"{clock.label(self.steps.start)} to {clock.label(stop - 1)}"
            raise inputs.setup.places.error(("forcing",), f"no discharge is observed from {where}.")
        self.errors = self._gauges.error(self.observed, self._gauges.of(DISCHARGE))[self.known]
        self.group = self.inputs.catchment.nearest_below(np.flatnonzero(self.known.any(axis=0)))
        self.sizes = self._sizes()  # (kind, day, group)
        if self.sizes.size > LIMIT_CORRECTIONS:
            cause = (
                f"needs {self.sizes.size:,} corrections, over the limit of {LIMIT_CORRECTIONS:,}."
            )
            raise self.inputs.setup.places.error(("assimilation", "window"), cause)
        self._first = (int(self.days[0]) * DAY - clock.start) // clock.step  # of the first day
        # A spin-up that passes these days gets their corrections too, as it will in the replay.
        spun = (
            runtime.spin_up_steps(inputs.setup, clock) if inputs.setup.config.spin_up else range(0)
        )
        days_end = self._first + len(self.days) * DAY // clock.step
        self._before = None
        if inputs.continued or spun.stop <= self._first or spun.start >= days_end or not spun:
            self._before = runtime.start(inputs, 1, lean=True)
            Task(self.steps.start).do(self._before, partial(tell, "Warming up"))

    def _flows(self, step: int) -> Floats:
        return self._gauges.observed(step)[self._gauges.of(DISCHARGE)]

    def _last_observed(self) -> int:
        steps = range(self.inputs.clock.steps, 0, -1)
        return next((stop for stop in steps if not np.isnan(self._flows(stop - 1)).all()), steps[0])

    def _sizes(self) -> Floats:
        forcing, groups = self.inputs.forcing, range(self.group.max() + 1)
        rain = forcing.block(self.steps.start, self.steps.stop)[:, forcing.layers.index("pr")]
        daily = [rain[self.day_of == day].mean(axis=0) for day in range(len(self.days))]
        rain = np.array(
            [[of_day[self.group == group].mean() for group in groups] for of_day in daily]
        )
        kinds = [_RAIN + _SHARE_OF_RAIN * rain, np.full_like(rain, _TEMPERATURE)]
        return np.array(kinds if "tas" in forcing.supplies else kinds[:1])

    def by_subbasin(self, corrections: Floats) -> Floats:
        """From (..., group) to (..., subbasin)."""
        return np.where(self.group >= 0, corrections[..., self.group], 0.0)

    def flows(self, corrections: Floats) -> Floats:
        """(trial, step, subbasin) for (trial, kind, day, group)."""
        size = max(LANES, _VALUES_AT_ONCE // self.inputs.layout.size)
        return np.concatenate(
            [self._run(corrections[a:b]) for a, b in blocks(0, len(corrections), size)]
        )

    def _run(self, corrections: Floats) -> Floats:
        inputs, count = self.inputs, len(corrections)
        by_step = np.repeat(corrections, DAY // inputs.clock.step, axis=2)
        by_step = np.pad(by_step, [(0, 0), (0, 0), (1, 1), (0, 0)])  # none on the other days
        perturbations = []
        for kind, group in np.ndindex(by_step.shape[1], by_step.shape[3]):
            rows, added = inputs.layout.rows(_CORRECTED[kind]), by_step[:, kind, :, group]
            perturbations.append(
                Perturbation(rows[self.group == group], False, added, self._first - 1)
            )
        if self._before:
            run = Run(inputs, count, perturbations, self._threads, lean=True)
            run.become(self._before)
            run.perturb_forcing()
        else:
            run = runtime.start(inputs, count, None, perturbations, self._threads, lean=True)
            Task(self.steps.start).do(run, partial(tell, "Warming up"))
        task = Task(self.steps.stop, inputs.layout.rows(DISCHARGE))
        return task.do(run, partial(tell, "This trial"))[0][:count]

    def misfits(self, scaled: Floats) -> Floats:
        """(trial, observation) in units of the observations' errors, for (trial, correction)."""
        flows = self.flows(scaled.reshape(-1, *self.sizes.shape) * self.sizes)
        return (flows - self.observed)[:, self.known] / self.errors


def _smallest(window: _Window, tolerance: float) -> tuple[Floats, float]:
    """Tikhonov's method, with the largest penalty that lets the flow fit. Also the misfit."""
    size = window.sizes.size
    scaled, steps = np.zeros(size), _INCREMENT * np.eye(size)

    def residuals(point: Floats, penalty: float) -> Floats:
        tell("Corrections", next(tried), len(_PENALTIES) * _EVALUATIONS)
        return np.concatenate([window.misfits(point)[0], penalty * point])

    def jacobian(point: Floats, penalty: float) -> Floats:
        above, below = np.split(window.misfits(np.vstack([point + steps, point - steps])), 2)
        return np.vstack([(above - below).T / (2 * _INCREMENT), penalty * np.eye(size)])

    def misfit() -> float:
        return float(np.sqrt(np.mean(window.misfits(scaled) ** 2)))

    for stage, penalty in enumerate(_PENALTIES):
        if misfit() <= tolerance:
            break
        tried = itertools.count(stage * _EVALUATIONS)
        with one_blas_thread() if size < _WORTH_THREADS else nullcontext():
            scaled = least_squares(
                residuals, scaled, jacobian, args=(penalty,), ftol=1e-4, max_nfev=_EVALUATIONS
            ).x
    return np.round(scaled.reshape(window.sizes.shape) * window.sizes, _DECIMALS) + 0.0, misfit()


@with_keywords(Assimilation, "observations", "window", "tolerance")
@job
def update_inputs(
    config: ConfigSource,
    output: str | os.PathLike[str] | None = None,
    *,
    until: Until = None,
    threads: int | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Find the least corrections of the last days' weather with which the discharge fits.

    Parameters
    ----------
    config : path or mapping
        The set-up: a YAML file, or a mapping with the same keys.
    output : path, optional
        A table for ``changes``, which has the set-up's own changes too.
    until : str or date, optional
        The last day to correct; by default that of the last observation.
    threads : int, optional
        How many cores to use; by default all. The results do not depend on it.
    **settings
        Keys of the set-up's ``assimilation`` section, which they replace. They are listed
        below.

    Returns
    -------
    xarray.Dataset
        The corrections ``pfejk`` and ``tfejk``, and the discharge with and without them.
    """
    inputs = runtime.open_inputs(config)
    path = None if output is None else Path(output).expanduser()
    options = read_settings(inputs, settings, "input")
    if path:
        Guard(inputs.setup).output(path)
        if path.suffix.lower() != ".csv":
            raise PulseError(f"{path}: the corrections are a table. End the name in .csv.")
    window = _Window(inputs, options, until, threads)
    corrections, misfit = _smallest(window, options.tolerance)
    if misfit > options.tolerance:
        inputs.setup.warnings.append(
            f"The flow is not fitted fully: the misfit stays at {misfit:.2f} times the "
            f"observations' error, above the tolerance of {options.tolerance:g}. "
            "Try a longer window."
        )
    plain, corrected = window.flows(np.stack([0 * corrections, corrections]))
    by_step = window.by_subbasin(corrections[:, window.day_of])
    flow, rain, temperature = map(inputs.structure.find, (DISCHARGE, *_CORRECTED))
    fields: Fields = {}
    for variable, values, text in (
        (rain, by_step[0], "Correction of the precipitation"),
        (temperature, by_step[1:].sum(axis=0), "Correction of the temperature"),
    ):
        fields |= series_of(variable, "increment", values, text, name=variable.name)
    fields |= series_of(flow, "open_loop", plain, "Without the corrections")
    fields |= series_of(flow, "analysis", corrected, "With the corrections")
    fields |= series_of(flow, "obs", window.observed, "Observed")
    if path:
        _write_changes(path, window, corrections)
    return dataset_of(inputs, window.steps, fields, {}, "input").assign_attrs(misfit=misfit)


def _write_changes(path: Path, window: _Window, corrections: Floats) -> None:
    inputs, rows = window.inputs, []
    for change in inputs.setup.config.changes:
        values = {
            f"{name}:{cover}" if cover else name: number
            for name, value in change.values.items()
            for cover, number in by_cover(value)
        }
        for id in change.subbasin or [""]:
            rows.append(
                {"date": change.date, "until": change.until, "subbasin": id or None, **values}
            )
    everywhere = not window.group.any()
    for day, number in enumerate(window.days.tolist()):
        for b in [0] if everywhere else np.flatnonzero(window.group >= 0):
            date, id = time_label(number * DAY, DAY, inputs.clock.calendar), inputs.catchment.ids[b]
            values = dict(zip(_CORRECTED, corrections[:, day, window.group[b]], strict=False))
            rows.append({"date": date, "subbasin": None if everywhere else id, **values})
    write_table(path, pd.DataFrame(rows).dropna(axis=1, how="all").set_index("date"), None)
