"""Runs that keep their results, in memory or in a file, and score them on the way."""

from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate
from pathlib import Path

import numpy as np

from pulse_bmi.clock import Progress, blocks
from pulse_bmi.criteria import Fit
from pulse_bmi.engine.accounts import water_balance
from pulse_bmi.engine.stepping import Engine
from pulse_bmi.errors import PulseError
from pulse_bmi.io.results import Layout, Summary
from pulse_bmi.io.writers import open_writer
from pulse_bmi.structures.base import Tape
from pulse_bmi.variables import Floats, Role, Variable

LIMIT_GB_IN_MEMORY = 8
_BLOCK_VALUES = 2**22
_COMPARED = ("qcom", "qobs")


class Recording:
    """The steps from the engine's present one up to `stop`."""

    def __init__(
        self, engine: Engine, stop: int, names: Iterable[str] | None, progress: Progress | None
    ) -> None:
        self._engine, self._progress = engine, progress
        variables = chosen_variables(engine, names)
        self.layout = Layout(
            engine.setup, engine.catchment, engine.clock, engine.index, stop, variables
        )
        self._scored_from = max(engine.warmup_steps, engine.index)
        self._fit = Fit(self._observed_mean()) if engine.forcing.observed else None

        taped = dict.fromkeys([*(v.name for v in variables), *(_COMPARED if self._fit else ())])
        self._positions = engine.memory.positions(taped)
        edges = list(accumulate((len(engine.views[name]) for name in taped), initial=0))
        self._columns = {name: slice(*edges[i : i + 2]) for i, name in enumerate(taped)}
        self._block_steps = max(1, _BLOCK_VALUES // max(edges[-1], len(engine.catchment.ids)))

    def to_memory(self) -> dict[str, Floats]:
        """(step, node) for each variable."""
        if not self.layout.variables:
            self.stream(lambda first, series: None)
            return {}
        shape = (self.layout.stop - self.layout.first, len(self._positions))
        if (gigabytes := shape[0] * shape[1] * 8e-9) > LIMIT_GB_IN_MEMORY:
            raise PulseError(
                f"The results would take {gigabytes:.0f} GB of memory, over the limit of "
                f"{LIMIT_GB_IN_MEMORY} GB. Choose fewer variables, or use Model.run_to_file."
            )
        tape = np.empty(shape)
        for first, stop in self._blocks():
            self._run(tape[first - self.layout.first : stop - self.layout.first])
        return self._by_name(tape)

    def to_file(self, path: Path) -> None:
        """Write block by block, so that memory does not grow with the period."""
        self._engine.refuse_to_overwrite_input(path)
        restart = self._engine.setup.restart_file
        if restart and restart.resolve() == path.resolve():
            raise PulseError(f"{path}: this is the run's restart file. Write elsewhere.")
        if not self.layout.variables:
            raise PulseError(f"{path}: no variables were chosen to be written.")
        with open_writer(path, self.layout) as writer:
            self.stream(writer.write)
            writer.finish(self.summary())

    def stream(self, take: Callable[[int, dict[str, Floats]], object]) -> None:
        """Hand each block's first step and series to `take`, and keep none."""
        steps = min(self._block_steps, self.layout.stop - self.layout.first)
        tape = np.empty((steps, len(self._positions)))
        for first, stop in self._blocks():
            take(first, self._run(tape[: stop - first]))

    def summary(self) -> Summary:
        engine, fit = self._engine, {}
        if self._fit and engine.forcing.observed:
            for name, values in self._fit.criteria(engine.clock.dt).items():
                fit[name] = np.full(len(engine.catchment.ids), 0.0 if name == "n_obs" else np.nan)
                fit[name][engine.forcing.observed.gauges] = values
        return Summary(fit, water_balance(engine), list(engine.editor.changed))

    def _blocks(self) -> Iterator[tuple[int, int]]:
        return blocks(self.layout.first, self.layout.stop, self._block_steps)

    def _run(self, tape: Floats) -> dict[str, Floats]:
        engine = self._engine
        skip = max(0, self._scored_from - engine.index)
        engine.advance(len(tape), Tape(tape, self._positions))
        series = self._by_name(tape)
        if self._fit and engine.forcing.observed:
            gauges = engine.forcing.observed.gauges
            self._fit.add(*(series[name][skip:, gauges] for name in _COMPARED))
        if self._progress:
            self._progress(engine.index - self.layout.first, self.layout.stop - self.layout.first)
        return series

    def _by_name(self, tape: Floats) -> dict[str, Floats]:
        return {name: tape[:, columns] for name, columns in self._columns.items()}

    def _observed_mean(self) -> Floats:
        forcing = self._engine.forcing
        assert forcing.observed is not None
        total, count = np.zeros((2, len(forcing.observed.gauges)))
        for first, stop in blocks(self._scored_from, self.layout.stop, forcing.block_steps):
            observed = forcing.observed.block(first, stop)
            total += np.nansum(observed, axis=0)
            count += (~np.isnan(observed)).sum(axis=0)
        return np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)


def chosen_variables(engine: Engine, names: Iterable[str] | None) -> list[Variable]:
    """The named variables; by default the configured ones, or else those that tell anything."""
    if names is None:
        names = engine.setup.config.output.variables
    if names is not None:
        found = map(engine.structure.find_series, [names] if isinstance(names, str) else names)
        # Geometry is in every result, as coordinates.
        return list({v.name: v for v in found if v.role is not Role.GEOMETRY}.values())

    idle = set() if engine.forcing.observed else {"qobs", "acdif"}
    if not (engine.setup.external or "tas" in engine.forcing.supplies):
        idle |= {"tas", "temp"}
    return [v for v in engine.structure.recorded if v.name not in idle]
