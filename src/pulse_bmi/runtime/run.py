"""One run, of one member or of many: its steps, its dated changes and its restart files.

Wherever an interrupt falls, the run stands at the end of a whole step, and can go on from there.
The kernels keep the clock among the values. All else here is written so that it is safe to repeat.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from pulse_bmi.config import Setup
from pulse_bmi.errors import PulseError
from pulse_bmi.forcing.changes import Assignment
from pulse_bmi.forcing.provider import Forcing
from pulse_bmi.output.atomic import job
from pulse_bmi.variables import Floats, Grid, Role, Variable
from .bundles import advance_in_bundles, can_bundle
from .compiler import loops
from .compiler.exchange import SUM_ROWS, ForcingNoise, Recorded, Scores
from .compiler.jit import entry_point
from .compiler.tiles import LANES
from .editing import Editor
from .failure import BalanceError, mark_as_failed
from .inputs import Inputs, overlaid, read_block
from .perturbations import STEPS_AT_ONCE, Perturbation, noise_of
from .saving import save_state
from .schedule import Saves
from .threads import advance_tiles, cores
from .values import RunValues

Result = TypeVar("Result")
_NO_ROWS = np.empty(0, np.uintp)
_NOT_RECORDED = Recorded(np.empty((0, 0)), _NO_ROWS)
_NOT_SCORED = Scores(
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
    changes_applied_at: int | None
    stale: bool

    def __repr__(self) -> str:
        return f"<Snapshot of {self.setup.name!r} after {self.steps_taken} steps>"


class _Outputs(NamedTuple):
    """The arrays that receive a run's series and scores, one for each tile (group of members)."""

    recorded: Sequence[Recorded]
    scores: Sequence[Scores | None]
    first: int  # the step to which their first row belongs


class Run(RunValues):
    """A simulation under way. It is all zeros at first: `start` makes one that is ready to step.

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
        self.changes_applied_at: int | None = None
        self.saves: Saves | None = None
        self.editor = Editor(self)
        self._save_at: int | None = None  # the step after which a restart file is due
        self._may_lack_forcing = self.setup.external  # until a coupler is seen to have set it

        self._tiles = [self.layout.tile(tile, lean) for tile in self.values]
        tiles, _, width = self.values.shape
        self._not_recorded = [_NOT_RECORDED] * tiles
        # A single run's kernel is compiled without noise and scores.
        self._not_scored = [None] if self.is_single else [_NOT_SCORED] * tiles
        self._no_noise = [None] if self.is_single else noise_of((), 0, 0, tiles, width)
        tile, only_plain_outlets = self._tiles[0], not self.catchment.outlet.any()
        prepare, self._kernel = loops.kernels(self.structure.stages, tile, only_plain_outlets)
        self._prepare = entry_point(prepare, tile, 0.0, False)
        self._block = inputs.empty_block
        examples = self._block, _NOT_RECORDED, self._no_noise[0], self._not_scored[0], None
        self._advance = entry_point(self._kernel, tile, *examples, 0, 0, 0)
        self.use(inputs.forcing)

    def use(self, forcing: Forcing, period: range | None = None) -> None:
        """Take the coming steps from this forcing. Through a `period` of it, nothing is dated."""
        self._unscheduled = range(0)  # the steps that `step` can take by itself
        self._block = self.inputs.empty_block
        self.forcing, self.clock = forcing, forcing.clock
        self._period = period or range(forcing.first, forcing.clock.steps)
        self._assignments = {} if period else forcing.changes.assignments
        self._assigned_at = sorted(self._assignments)

    # Stepping

    def advance(
        self,
        steps: int,
        recorded: Sequence[Recorded] | None = None,
        scores: Sequence[Scores] | None = None,
    ) -> None:
        """Take some steps. Each tile writes to its `recorded` series and adds to its `scores`."""
        stop = self.index + steps
        outputs = _Outputs(recorded or self._not_recorded, scores or self._not_scored, self.index)
        self.editor.take_pointer_writes()
        self._save_if_due()
        self._check_ready(stop)
        try:
            while self.index < stop:
                self.apply_changes()
                self._advance_to(min(stop, self._next_pause()), outputs)
                self._save_if_due()
        except BaseException:
            self.editor.remember_watched()
            raise
        self._unscheduled = self._find_unscheduled()

    def step(self) -> None:
        """Take one step. Skips the bookkeeping of `advance` when nothing is scheduled."""
        editor, block = self.editor, self._block
        if editor.watched:
            editor.take_pointer_writes()
        index = int(taken := self.steps_taken.item(0))
        if index != taken or index not in self._unscheduled or editor.stale:
            self.advance(1)
            return
        now, tile = index - block.first, self._tiles[0]
        noise, scores = self._no_noise[0], self._not_scored[0]
        try:
            closes = self._advance(tile, block, _NOT_RECORDED, noise, scores, None, now, now + 1, 0)
            if editor.watched:
                editor.remember_watched()
        except BaseException:
            editor.remember_watched()
            raise
        if not closes:
            raise mark_as_failed(self)

    def _next_pause(self) -> int:
        """Return the next step before which Python has work. Note when a restart file is due."""
        index, later = self.index, bisect_right(self._assigned_at, self.index)
        pauses = [self._period.stop, *self._assigned_at[later : later + 1]]
        if self.saves and index < self.clock.steps:
            self._save_at = self.saves.next_after(index)
            pauses.append(self._save_at)
        if self.perturbations:
            pauses.append(index + STEPS_AT_ONCE)
        return min(pauses)

    def _find_unscheduled(self) -> range:
        """Return the coming steps that take nothing but one call of the kernel each."""
        if self.perturbations or len(self._tiles) > 1 or self.index in self._assignments:
            return range(0)
        loaded = self._block.steps
        return range(max(self.index, loaded.start), min(self._next_pause() - 1, loaded.stop))

    def _advance_to(self, stop: int, outputs: _Outputs) -> None:
        """Take steps between which nothing is scheduled."""
        is_long = stop - self.index >= _FEWEST_IN_BUNDLES
        if is_long and not self.lean and can_bundle(self, outputs.recorded[0].rows):
            self._advance_in_bundles(stop, outputs)
        while self.index < stop:
            if self.index not in self._block.steps:
                self._load_block(self.forcing.block_steps)
            self._call(min(stop, self._block.steps.stop), outputs)

    def _advance_in_bundles(self, stop: int, outputs: _Outputs) -> None:
        """Take a long stretch of a large network. Where a balance breaks, it stops short of that.

        The first step books edits and the last gives the totals, so the whole run takes those two.
        """
        self._take_one_step(outputs)
        steps, (values, rows) = range(self.index, stop - 1), outputs.recorded[0]
        recorded = Recorded(values[self.index - outputs.first :], rows)
        threads = self.threads or cores()
        if advance_in_bundles(self, self._tiles[0], self.forcing, steps, recorded, threads):
            self._take_one_step(outputs)

    def _take_one_step(self, outputs: _Outputs) -> None:
        if self.index not in self._block.steps:
            self._load_block(1)
        self._call(self.index + 1, outputs)

    def _call(self, stop: int, outputs: _Outputs) -> None:
        """Call the kernel for all tiles, up to a step that the loaded block has."""
        if self.editor.stale:
            self.renew(with_memory=True)
            self.editor.stale = False
        index, block, noise = self.index, self._block, self._noise(stop)
        steps = index - block.first, stop - block.first, index - outputs.first

        def advance(tile: int) -> None:
            written = outputs.recorded[tile], noise[tile], outputs.scores[tile]
            self._advance(self._tiles[tile], block, *written, None, *steps)

        if len(self._tiles) == 1:
            advance(0)
        else:
            work = self.count * len(self.catchment.zone_basin) * (stop - index)
            advance_tiles(self, advance, (self.threads or cores()) if work > _SERIAL_WORK else 1)
        self.editor.remember_watched()
        if not self.is_between_steps:
            raise mark_as_failed(self)

    def apply_changes(self) -> Sequence[Assignment]:
        """Make the dated changes of the coming step, unless they have been made. Returns them."""
        index = self.index
        # A spin-up has no changes, and must not mark those of the run's own steps as made.
        if index not in self._assignments or self.changes_applied_at == index:
            return ()
        assignments = self._assignments[index]
        for variable, nodes, value in assignments:
            # That a dated state lies above the ceiling of some members is no news.
            self.editor.put(variable, np.full((1, len(nodes)), value), nodes, not self.is_single)
        self.changes_applied_at = index
        return assignments

    def book_changes(self) -> None:
        """Book outside changes now, without waiting for the next step."""
        self.editor.take_pointer_writes()
        if self.is_between_steps:
            self._call(self.index, _Outputs(self._not_recorded, self._not_scored, self.index))

    def renew(self, with_memory: bool) -> None:
        """Derive the model's internal values anew. At short steps, its memory takes most time.

        That can be left out if nothing has set `temp_history`, or a queue beyond its slots in use.
        """
        dt = self.clock.dt
        for tile in self._tiles:
            self._prepare(tile, dt, with_memory)

    # Forcing

    def show_forcing(self, set_values: dict[str, Floats] | None = None) -> None:
        """Put in the forcing of the coming step, and then `set_values` where they are not NaN."""
        self._load_block(self.forcing.block_steps)
        block = self._block
        now = block.values[self.index - block.first, : block.forcing]
        self.values[:, block.rows[: block.forcing]] = now[:, np.newaxis]
        self.values[:, block.held[:, 0]] += self.values[:, block.held[:, 1]]
        for name, values in (set_values or {}).items():
            self.put(name, overlaid(self.get(name), values))
        self.perturb_forcing()

    def perturb_forcing(self) -> None:
        """Give each member its own forcing for the coming step."""
        for tile, noise in zip(self.values, self._noise(self.index), strict=True):
            if noise:
                factors, offsets = np.split(noise.values[0, noise.layers], [noise.factors])
                tile[noise.rows[: noise.factors]] *= factors
                tile[noise.rows[noise.factors :]] += offsets

    def unset_forcing(self) -> list[tuple[Variable, int]]:
        """Return each variable that a coupler has yet to set, and the first node that lacks it."""
        unset = []
        for variable in self.structure.with_role(Role.FORCING) if self._may_lack_forcing else ():
            if variable.required_from_coupler and variable.name not in self.forcing.renewed:
                lacking = np.flatnonzero(np.isnan(self.get(variable.name)).any(axis=0))
                unset += [(variable, int(node)) for node in lacking[:1]]
        return unset

    def _load_block(self, size: int) -> None:
        """Read the forcing. Blocks begin at fixed steps, so that ensembles can share them."""
        period = self._period
        first = period.start + (min(self.index, period[-1]) - period.start) // size * size
        if (wanted := range(first, min(first + size, period.stop))) != self._block.steps:
            read = read_block if self.is_single else self.inputs.cached_block
            self._unscheduled = range(0)
            self._block = read(self.forcing, self.layout, first, wanted.stop, period.stop)
            self.inputs.log_notes()

    def _noise(self, stop: int) -> Sequence[ForcingNoise | None]:
        if not self.perturbations:
            return self._no_noise
        tiles, _, width = self.values.shape
        return noise_of(self.perturbations, self.index, stop, tiles, width)

    # Refusing to go on

    def _check_ready(self, stop: int) -> None:
        if not self.is_between_steps:
            raise mark_as_failed(self)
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
        self._may_lack_forcing = False

    # Keeping and going back

    def all_or_nothing(self, work: Callable[[], Result]) -> Result:
        """Do a job with this run. If it fails, it leaves no file, and the run is where it was."""
        before = self.snapshot()
        try:
            return job(work)()
        except BalanceError:
            raise
        except BaseException:
            self.restore(before)
            raise

    def snapshot(self) -> Snapshot:
        """Return this moment, for `restore`."""
        return self._moment()._replace(values=self.values.copy())

    def restore(self, snapshot: Snapshot) -> None:
        """Go back, or forward, to a moment of this run or of a copy of it."""
        if not isinstance(snapshot, Snapshot) or snapshot.setup is not self.setup:
            raise PulseError(
                "A snapshot restores only the model it was taken from, or a copy of that model. "
                "To move a state to another, use save_state."
            )
        # First mark everything as due to be checked, which is safe if an interrupt follows.
        self.editor.stale, self.changes_applied_at, self._save_at = True, None, None
        self._may_lack_forcing, self._unscheduled = self.setup.external, range(0)
        self.values[:] = snapshot.values
        self.editor.remember_watched()
        self.editor.changed = dict.fromkeys(snapshot.changed)
        self.editor.stale, self.changes_applied_at = snapshot.stale, snapshot.changes_applied_at

    def become(self, other: "Run") -> None:
        """Go to the moment of another run. If that has one member, all members become it."""
        self.restore(other._moment())

    def _moment(self) -> Snapshot:
        """Return a snapshot that shares the run's memory."""
        editor = self.editor
        editor.take_pointer_writes()
        applied_at, changed = self.changes_applied_at, tuple(editor.changed)
        return Snapshot(self.setup, self.index, self.values, changed, applied_at, editor.stale)

    def copy(self, lean: bool = False) -> "Run":
        """Return an independent run at this moment. Only the original writes restart files."""
        count = None if self.is_single else self.count
        twin = Run(self.inputs, count, self.perturbations, self.threads, lean)
        twin.become(self)
        return twin

    def __deepcopy__(self, memo: object) -> "Run":
        return self.copy(self.lean)

    # Restart files

    def save_state(self, path: Path) -> None:
        """Write a restart file of a single run."""
        if not self.is_between_steps:
            cause = mark_as_failed(self)
            raise PulseError(f"{path}: not written, since the run has failed. {cause}")
        self.editor.take_pointer_writes()
        save_state(self, path)

    def close(self) -> None:
        """Write the configured restart file of a run that a coupler ends."""
        if self.saves and self.index and self.is_between_steps:
            self.save_state(self.saves.path(self.index))

    def _save_if_due(self) -> None:
        """Write a configured restart file. One that was cut off is written at the next call."""
        if self.saves and self._save_at == self.index:
            self.save_state(self.saves.path(self.index))
            self._save_at = None
