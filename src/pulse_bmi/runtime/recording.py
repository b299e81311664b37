"""Runs that keep their results, in memory or in a file, and score them on the way."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import accumulate
from pathlib import Path

import numpy as np

from pulse_bmi.clock import Progress, blocks
from pulse_bmi.criteria import Fit
from pulse_bmi.errors import PulseError
from pulse_bmi.forcing.observations import Observed
from pulse_bmi.output.atomic import independently
from pulse_bmi.output.guard import Guard
from pulse_bmi.output.results import ResultsLayout, Summary
from pulse_bmi.output.writers import CHUNK_STEPS, open_writer
from pulse_bmi.progress import Pace
from pulse_bmi.variables import Floats, Role, Variable
from .accounts import balance
from .compiler.exchange import Recorded
from .compiler.tiles import Position
from .run import Run

LIMIT_GB_IN_MEMORY = 8
_FEWEST_OF_NETWORK = 64  # steps in a piece, since shorter ones lose the gain of its bundles
_BLOCK_VALUES = 2**22


class Recording:
    """A stretch of a single run, from its present step up to `stop`, whose results are kept."""

    def __init__(
        self, run: Run, stop: int, names: Iterable[str] | None, progress: Progress | None
    ) -> None:
        self._run, self._pace = run, pace_of(run, stop - run.index, progress)
        variables = chosen_variables(run, names)
        self.layout = ResultsLayout(run.setup, run.catchment, run.clock, run.index, stop, variables)
        self._scored_from = max(run.inputs.warmup_steps, run.index)
        observers = run.structure.observers
        self._observed = {
            n: source for n, source in run.forcing.observations.items() if n in observers
        }
        self._fits = {name: Fit(self._mean(source)) for name, source in self._observed.items()}

        compared = (key for name in self._fits for key in (name, observers[name].name))
        kept = dict.fromkeys([*(variable.name for variable in variables), *compared])
        self._rows = run.layout.rows(*kept).astype(Position)
        edges = list(accumulate((len(run.views[name]) for name in kept), initial=0))
        self._columns = {name: slice(*edges[i : i + 2]) for i, name in enumerate(kept)}
        room = _BLOCK_VALUES * (4 if run.inputs.bundling else 1)  # for enough steps at a time
        steps = max(1, room // max(edges[-1], len(run.catchment.ids)))
        self._block_steps = steps // CHUNK_STEPS * CHUNK_STEPS or steps

    def to_memory(self) -> dict[str, Floats]:
        """Take the steps, and return each variable's series as (step, node)."""
        if not self.layout.variables:
            self.stream(lambda first, series: None)
            return {}
        shape = (self.layout.stop - self.layout.first, len(self._rows))
        check_size(shape[0] * shape[1], "Choose fewer variables, or use Model.run_to_file.")
        values = np.empty(shape)
        for first, stop in self._blocks():
            self._advance(values[first - self.layout.first : stop - self.layout.first])
        return self._by_name(values)

    def to_file(self, path: Path) -> None:
        """Write block by block, so that memory does not grow with the period."""
        Guard(self._run.setup, saves=bool(self._run.saves)).output(path)
        if not self.layout.variables:
            raise PulseError(f"{path}: no variables were chosen to be written.")
        with open_writer(path, self.layout) as writer:
            self.stream(writer.write)
            writer.finish(self.summary())

    def stream(self, take: Callable[[int, dict[str, Floats]], object]) -> None:
        """Hand each block's first step and series to `take`, and keep none."""
        steps = min(self._block_steps, self.layout.stop - self.layout.first)
        values = np.empty((steps, len(self._rows)))
        for first, stop in self._blocks():
            take(first, self._advance(values[: stop - first]))

    def summary(self) -> Summary:
        """Return the fit and the balances, once the steps are taken."""
        run = self._run
        fits = {run.structure.find(name): self._criteria(name) for name in self._fits}
        solutes = {solute: balance(run, None, solute) for solute in run.structure.accounts}
        return Summary(fits, balance(run), solutes, list(run.editor.changed))

    def _criteria(self, compared: str) -> dict[str, Floats]:
        run, criteria = self._run, {}
        for name, values in self._fits[compared].criteria(run.clock.dt).items():
            criteria[name] = np.full(len(run.catchment.ids), 0.0 if name == "n_obs" else np.nan)
            criteria[name][self._observed[compared].gauges] = values
        return criteria

    def _blocks(self) -> Iterator[tuple[int, int]]:
        return blocks(self.layout.first, self.layout.stop, self._block_steps)

    def _advance(self, values: Floats) -> dict[str, Floats]:
        run = self._run
        skip = max(0, self._scored_from - run.index)
        for first, stop in self._pace.pieces(len(values)):
            run.advance(stop - first, [Recorded(values[first:stop], self._rows)])
        series = self._by_name(values)
        for name, fit in self._fits.items():
            pair = (name, run.structure.observers[name].name)
            fit.add(*(series[key][skip:, self._observed[name].gauges] for key in pair))
        return series

    def _by_name(self, values: Floats) -> dict[str, Floats]:
        return {name: values[:, columns] for name, columns in self._columns.items()}

    def _mean(self, source: Observed) -> Floats:
        size = self._run.forcing.block_steps
        total, count = np.zeros((2, len(source.gauges)))
        for first, stop in blocks(self._scored_from, self.layout.stop, size):
            observed = source.block(first, stop)
            total += np.nansum(observed, axis=0)
            count += (~np.isnan(observed)).sum(axis=0)
        return np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)


def pace_of(run: Run, steps: int, progress: Progress | None) -> Pace:
    """Return the pace at which some steps of a run are cut into pieces."""
    progress = progress and partial(independently, progress)  # it may save a checkpoint
    return Pace(steps, progress, _FEWEST_OF_NETWORK if run.is_single and run.inputs.bundling else 1)


def check_size(values: int, cure: str = "Run a shorter period at a time.") -> None:
    """Refuse results that would not fit in memory."""
    if (gigabytes := values * 8e-9) > LIMIT_GB_IN_MEMORY:
        raise PulseError(
            f"The results would take {gigabytes:.0f} GB of memory, over the limit of "
            f"{LIMIT_GB_IN_MEMORY} GB. {cure}"
        )


def chosen_variables(run: Run, names: Iterable[str] | None) -> list[Variable]:
    """Return the named variables, or else the configured ones, or else all that tell anything."""
    if names is None:
        names = run.setup.config.output.variables
    if names is not None:
        found = map(run.structure.find_series, [names] if isinstance(names, str) else names)
        # Geometry is in every result, as coordinates.
        return list({v.name: v for v in found if v.role is not Role.GEOMETRY}.values())

    absent = _absent_inputs(run)
    return [
        v
        for v in run.structure.recorded
        if v.name not in absent and v.needs not in absent and run.can_hold(v).any()
    ]


def _absent_inputs(run: Run) -> set[str]:
    """Return the observations, the optional forcing and the geometry that a set-up lacks."""
    structure, forcing = run.structure, run.forcing
    absent = {v.name for v in structure.observers.values() if v.name not in forcing.shown}
    absent |= {name for name, values in run.catchment.geometry.items() if not values.any()}
    if not run.setup.external:
        unsupplied = (v for v in structure.with_role(Role.FORCING) if v.name not in forcing.names)
        absent |= {
            v.name for v in unsupplied if isinstance(v.default, float) and math.isnan(v.default)
        }
    return absent
