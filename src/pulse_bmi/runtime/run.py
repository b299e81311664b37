"""One run, of one member or of many: its clock, its steps and its dated changes."""

import os
from bisect import bisect_right
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pulse_bmi.config import Setup
from pulse_bmi.errors import PulseError
from pulse_bmi.forcing.changes import Assignment
from pulse_bmi.forcing.provider import Forcing
from pulse_bmi.variables import Floats, Grid, Role, Variable
from .bundles import advance_in_bundles
from .compiler import loops
from .compiler.balance import MONTHLY_LIMIT
from .compiler.exchange import SUM_ROWS, Scores, Series
from .compiler.jit import IN_PYTHON, entry_point
from .compiler.tiles import LANES
from .editing import Editor
from .inputs import Inputs, overlaid, read_block
from .members import Members
from .perturbations import STEPS_AT_ONCE, Perturbation, noise_of
from .saving import save_state
from .schedule import Saves

_NO_ROWS = np.empty(0, np.uintp)
_NO_SERIES = Series(np.empty((0, 0)), _NO_ROWS)
_NO_SCORES = Scores(
    np.zeros(1, np.int64), _NO_ROWS, np.empty(0), np.empty((0, 0, 0)), np.empty(SUM_ROWS), False
)
_SERIAL_WORK = 50_000  # zones times members times steps, under which threads cost more than gain
_FEWEST_IN_BUNDLES = 24  # steps, for which it pays to split a network and join it again


class Snapshot(NamedTuple):
    """A model at one moment. Only `restore` has a use for what is inside."""

    setup: Setup
    steps_taken: int
    values: Floats
    changed: tuple[str, ...]
    failure: str | None

    def __repr__(self) -> str:
        return f"<Snapshot of {self.setup.name!r} after {self.steps_taken} steps>"


class Run(Members):
    """All zeros at first: `start` makes one that is ready for its first step.

    A `lean` run gets only its stores of water and its discharge right, and keeps no balance.
    """

    def __init__(
        self,
        inputs: Inputs,
        count: int | None = None,
        perturbations: Sequence[Perturbation] = (),
        threads: int | None = None,
        lean: bool = False,
        width: int = LANES,
    ) -> None:
        if threads is not None and threads < 1:
            raise PulseError(f"threads must be 1 or more, not {threads}.")
        super().__init__(inputs, count, width)
        self.perturbations, self.threads, self.lean = perturbations, threads, lean
        self.index = 0  # steps taken
        self.changes_applied_at: int | None = None
        self.saves: Saves | None = None
        self.editor = Editor(self)
        self._failure: str | None = None
        self._awaiting = self.setup.external  # forcing that a coupler may have yet to supply

        self._tiles = [self.layout.tile(tile, lean) for tile in self.values]
        tiles, _, width = self.values.shape
        self._no_series = [_NO_SERIES] * tiles
        self._no_scores = [None] if self.is_single else [_NO_SCORES] * tiles
        self._no_noise: list[Any] = [None] if self.is_single else noise_of((), 0, 0, tiles, width)
        is_small = self.count * len(self.catchment.zone_basin) <= _SERIAL_WORK
        self._is_plain = not perturbations and (self.is_single or is_small)
        has_lake = bool(self.catchment.geometry["outlet_lake"].any())
        prepare, self._kernel = loops.kernels(self.structure.stages, self._tiles[0], has_lake)
        self._prepare = entry_point(prepare, self._tiles[0], 0.0, False)
        self._advance: loops.Advance | None = None
        self.use(inputs.forcing)

    def use(self, forcing: Forcing, period: range | None = None) -> None:
        """Take the coming steps from this forcing. Through a `period` of it, nothing is dated."""
        self.forcing, self.clock = forcing, forcing.clock
        self._period = period or range(forcing.first, forcing.clock.steps)
        self._assignments = {} if period else forcing.changes.assignments
        self._assigned_at = sorted(self._assignments)
        self._loaded = range(0)

    # Stepping

    def advance(
        self,
        steps: int,
        series: Sequence[Series] | None = None,
        scores: Sequence[Scores] | None = None,
    ) -> None:
        """Take some steps. Each tile writes to its `series` and adds to its `scores`."""
        began, stop = self.index, self.index + steps
        if self.editor.watched:
            self.editor.take_pointer_writes()
        if self._failure or self._awaiting or stop > self._period.stop:
            self._check_ready(stop)
        while self.index < stop:
            pause, save_at = stop, None
            if self._assigned_at:
                self.apply_changes()
                later = bisect_right(self._assigned_at, self.index)
                pause = min([pause, *self._assigned_at[later : later + 1]])
            if self.saves:
                save_at = self.saves.next_after(self.index)
                pause = min(pause, save_at)
            if self.perturbations:
                pause = min(pause, self.index + STEPS_AT_ONCE)
            if pause - self.index >= _FEWEST_IN_BUNDLES and self._can_bundle(series):
                self._in_bundles(pause, series, began)
            self._in_blocks(pause, series, scores, began)
            if self.saves and self.index == save_at:
                self.save_state(self.saves.path(self.index))

    def step(self) -> None:
        """`advance(1)`, whose ado takes longer than a small catchment's step."""
        index, editor, loaded, kernel = self.index, self.editor, self._loaded, self._advance
        is_due = self._failure or self._awaiting or self.saves or index in self._assignments
        is_ready = loaded.start <= index < loaded.stop and not (editor.stale or editor.watched)
        if is_due or not (is_ready and kernel and self._is_plain):
            self.advance(1)
            return
        block, noise, scores = self._block, self._no_noise[0], self._no_scores[0]
        now = index - loaded.start
        for tile in self._tiles:
            if kernel(tile, block, _NO_SERIES, noise, scores, None, now, now + 1, 0) == now:
                self._stop_on_imbalance()
        self.index = index + 1

    def _in_blocks(self, stop: int, series: Any, scores: Any, began: int) -> None:
        while self.index < stop:
            if self.index not in self._loaded:
                self._load_block()
            self._call(min(stop, self._loaded.stop), series, scores, self.index - began)

    def _can_bundle(self, series: Sequence[Series] | None) -> bool:
        if not self.is_single or self.lean or IN_PYTHON or not self.inputs.bundling:
            return False
        # The lanes of a bundle keep their temperatures at the same steps.
        has_none, count = np.isnan(self.views["tas"]), self.views["temp_count"]
        is_alike = np.ptp(count) == 0 and (has_none.all() or not has_none.any())
        return bool(is_alike) and self.inputs.bundling.has((series or self._no_series)[0].rows)

    def _in_bundles(self, stop: int, series: Any, began: int) -> None:
        """The first step books edits and the last gives the totals, so those are the whole run's.

        Where a balance breaks, it stops short, so that the ordinary steps find the place.
        """
        self._one_step(series, began)
        steps, (values, rows) = range(self.index, stop - 1), (series or self._no_series)[0]
        kept, threads = Series(values[self.index - began :], rows), self.threads or cores()
        assert self.inputs.bundling
        if advance_in_bundles(
            self.inputs.bundling, self._tiles[0], self.forcing, steps, kept, threads
        ):
            self.index = steps.stop
            self._one_step(series, began)

    def _one_step(self, series: Any, began: int) -> None:
        if self.index not in self._loaded:
            self._load_block(1)
        self._call(self.index + 1, series, None, self.index - began)

    def apply_changes(self) -> Sequence[Assignment]:
        """The dated changes of the coming step, unless they have been applied. Returns them."""
        if self.changes_applied_at == self.index:
            return ()
        self.changes_applied_at = self.index
        assignments = self._assignments.get(self.index, ())
        for variable, nodes, value in assignments:
            # That a dated state lies above the ceiling of some members is no news.
            self.editor.put(variable, np.full((1, len(nodes)), value), nodes, not self.is_single)
        return assignments

    def book_changes(self) -> None:
        """Book outside changes now, without waiting for the next step."""
        self.editor.take_pointer_writes()
        if not self._loaded:
            self._load_block()
        self._call(self.index, None, None, 0)

    def renew(self, with_memory: bool) -> None:
        """What the model derives. Most of the time goes to its memory, if steps are short.

        Without that, nothing may have set `temp_history`, or a queue beyond its slots in use.
        """
        dt = self.clock.dt
        for tile in self._tiles:
            self._prepare(tile, dt, with_memory)

    def show_forcing(self, held: dict[str, Floats] | None = None) -> None:
        """Put in that of the coming step. `held` replaces it where that is not NaN."""
        self._load_block()
        block = self._block
        now = block.values[self.index - self._loaded.start, : block.forcing]
        self.values[:, block.rows[: block.forcing]] = now[:, np.newaxis]
        for name, values in (held or {}).items():
            self.put(name, overlaid(self.get(name), values))
        self.perturb_forcing()

    def perturb_forcing(self) -> None:
        for tile, noise in zip(self.values, self._noise(self.index), strict=True):
            if noise:
                factors, offsets = np.split(noise.values[0, noise.layers], [noise.factors])
                tile[noise.rows[: noise.factors]] *= factors
                tile[noise.rows[noise.factors :]] += offsets

    def _load_block(self, size: int = 0) -> None:
        """Blocks begin at fixed steps, so that the runs of an ensemble can share them."""
        period, size = self._period, size or self.forcing.block_steps
        first = period.start + (min(self.index, period[-1]) - period.start) // size * size
        if (wanted := range(first, min(first + size, period.stop))) != self._loaded:
            read = read_block if self.is_single else self.inputs.cached_block
            self._block = read(self.forcing, self.layout, first, wanted.stop, period.stop)
            self._loaded = wanted
            self.inputs.log_notes()

    def _noise(self, stop: int) -> list[Any]:
        if not self.perturbations:
            return self._no_noise
        tiles, _, width = self.values.shape
        return noise_of(self.perturbations, self.index, stop, tiles, width)

    def _call(self, stop: int, series: Any, scores: Any, done: int) -> None:
        """The kernel, for steps that the loaded block has."""
        editor, block, offset = self.editor, self._block, self._loaded.start
        if editor.stale:
            self.renew(with_memory=True)
            editor.stale = False
        series, first, last = series or self._no_series, self.index - offset, stop - offset
        if self._advance is None:
            examples = self._tiles[0], block, series[0], self._no_noise[0], self._no_scores[0]
            self._advance = entry_point(self._kernel, *examples, None, 0, 0, 0)
        if self.is_single:
            tile = self._tiles[0]
            reached = self._advance(tile, block, series[0], None, None, None, first, last, done)
        else:
            parts = zip(
                self._tiles, series, self._noise(stop), scores or self._no_scores, strict=True
            )
            calls = [(tile, block, *rest, None, first, last, done) for tile, *rest in parts]
            work = self.count * len(self.catchment.zone_basin) * (last - first)
            reached = _call_all(self._advance, calls, self.threads if work > _SERIAL_WORK else 1)
        self.index = offset + reached
        if editor.watched:
            editor.remember_watched()
        if self.index < stop:
            self._stop_on_imbalance()

    def _check_ready(self, stop: int) -> None:
        if self._failure:
            raise PulseError(self._failure)
        if stop > self._period.stop:
            raise PulseError(
                f"{self.setup.places.source}: cannot step past the end of the run, "
                f"{self.clock.label(self.clock.steps - 1)}. Set a later end."
            )
        for variable, b in self.unset_forcing():
            raise PulseError(
                f"{self.setup.places.source}: {variable.name} has no value on "
                f"{self.clock.label(self.index)} for {self.catchment.describe(Grid.SUBBASIN, b)}. "
                f"The forcing is external: set {variable.name} ({variable.standard_name}) before "
                "the step."
            )
        self._awaiting = False

    def unset_forcing(self) -> list[tuple[Variable, int]]:
        """Each variable that a coupler has yet to set, with the first node that lacks it."""
        forcing = self.structure.with_role(Role.FORCING) if self._awaiting else ()
        awaited = [
            v for v in forcing if v.required_from_coupler and v.name not in self.forcing.renewed
        ]
        unset = [(v, np.isnan(self.get(v.name)).any(axis=0)) for v in awaited]
        return [(variable, int(nodes.argmax())) for variable, nodes in unset if nodes.any()]

    def _stop_on_imbalance(self) -> None:
        errors = self.get("month_error")
        member, b = np.unravel_index(np.argmax(abs(errors)), errors.shape)
        place = self.catchment.describe(Grid.SUBBASIN, int(b))
        self._failure = (
            f"{self.setup.places.source}: stopped on {self.clock.label(self.index)}. The water "
            f"balance of {place}{f' in member {member}' * (self.count > 1)} is off by "
            f"{errors[member, b]:.3g} mm this month, past the limit of {MONTHLY_LIMIT} mm. "
            "This is a fault in the model: please report it with the configuration."
        )
        raise PulseError(self._failure)

    # Keeping and going back

    def snapshot(self) -> Snapshot:
        self.editor.take_pointer_writes()
        changed = tuple(self.editor.changed)
        return Snapshot(self.setup, self.index, self.values.copy(), changed, self._failure)

    def restore(self, snapshot: Snapshot) -> None:
        if not isinstance(snapshot, Snapshot) or snapshot.setup is not self.setup:
            raise PulseError(
                "A snapshot restores only the model it was taken from, or a copy of that model. "
                "To move a state to another, use save_state."
            )
        _, self.index, self.values[:], changed, self._failure = snapshot
        self.changes_applied_at, self._awaiting = None, self.setup.external
        self.editor.changed, self.editor.stale = dict.fromkeys(changed), True
        self.editor.remember_watched()

    def become(self, other: "Run") -> None:
        """Go to the moment of another run. If that has one member, all members become it."""
        other.editor.take_pointer_writes()
        self.values[:] = other.values
        self.index, self.changes_applied_at = other.index, other.changes_applied_at
        self._failure, self._awaiting = other._failure, other._awaiting
        self.editor.changed, self.editor.stale = dict(other.editor.changed), other.editor.stale

    def copy(self, lean: bool = False) -> "Run":
        """It leaves the restart files to the original."""
        count = None if self.is_single else self.count
        twin = Run(self.inputs, count, self.perturbations, self.threads, lean)
        twin.become(self)
        return twin

    def __deepcopy__(self, memo: object) -> "Run":
        return self.copy(self.lean)

    def save_state(self, path: Path) -> None:
        if self._failure:
            raise PulseError(f"{path}: not written, since the run has failed. {self._failure}")
        self.editor.take_pointer_writes()
        save_state(self, self.index, path)

    def close(self) -> None:
        """Write the configured restart file for a run that a coupler ends."""
        if self.saves and self.index and not self._failure:
            self.save_state(self.saves.path(self.index))


def _call_all(kernel: Any, calls: Sequence[tuple[Any, ...]], threads: int | None) -> int:
    """The least that it returns."""
    if (threads := min(threads or cores(), len(calls))) == 1:
        return min([kernel(*call) for call in calls])
    with ThreadPoolExecutor(threads) as pool:
        return min(pool.map(lambda call: kernel(*call), calls))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
