"""Changes from outside: what is accepted, what is clipped and what is refused."""

import warnings
import weakref

import numpy as np
from numpy.typing import ArrayLike

from pulse_bmi.errors import PulseError, PulseWarning
from pulse_bmi.variables import Floats, Ints, Role, Variable
from .compiler.jit import entry_point
from .limits import Limits, copy_if_valid, write_clipped
from .values import RunValues

_FLOAT = np.dtype(float)
_NO_ROW = np.empty(0)
_LOWEST = float(np.finfo(float).min)  # in place of minus infinity, which is never valid


class Editor:
    """The one way by which users, dated changes and filters change the values of a run."""

    def __init__(self, run: RunValues) -> None:
        # A circle of references would keep a finished run's memory until Python collects it.
        self._run, self._views = weakref.proxy(run), run.views
        self._copy_if_valid = entry_point(
            copy_if_valid, _NO_ROW, _NO_ROW, 0.0, 0.0, _NO_ROW, _NO_ROW
        )
        self._quick = {}  # in a single run: the last arguments of `copy_if_valid` for a variable
        for v in run.structure.variables:
            if v.settable and run.is_single:
                rows = v.ceiling, run.inputs.forcing.held.get(v.name)
                ceiling, held = (self._views[row] if row else _NO_ROW for row in rows)
                self._quick[v.name] = max(v.valid[0], _LOWEST), float(v.valid[1]), ceiling, held
        self._affecting = {v.name for v in run.structure.variables if v.affects_derived}
        self._warned: set[str] = set()
        self.changed: dict[str, None] = {}  # the names that were ever set, in order
        self.stale = True  # whether what the model derives has to be renewed
        # Variables whose pointer is out, with their values as the model last saw them.
        self.watched: dict[str, Floats] = {}

    def set(self, variable: Variable, source: ArrayLike, nodes: Ints | None = None) -> None:
        """Set a single run's variable, or some nodes of it. Nothing changes if it is refused."""
        name = variable.name
        if name not in self._quick:
            raise _not_settable(variable)
        view, (low, high, ceiling, held) = self._views[name], self._quick[name]
        values, wanted = numbers(name, source).ravel(), len(view if nodes is None else nodes)
        if len(values) != wanted:
            per = "slot and subbasin" if variable.grid.slotted else variable.grid.name.lower()
            raise PulseError(
                f"{name}: got {len(values)} values for {wanted}. "
                f"It has one per {per}, {len(view)} in all."
            )
        if self.watched:
            self.take_pointer_writes()
        if name in self._affecting:  # first, so that no interrupt can leave it unnoticed
            self.stale = True
        if nodes is None and self._copy_if_valid(view, values, low, high, ceiling, held):
            self._note_change(name)
        else:
            self.put(variable, values[np.newaxis], nodes)

    def put(
        self, variable: Variable, new: Floats, nodes: Ints | None = None, quietly: bool = False
    ) -> None:
        """Set a variable of any run from (member, node). A length of one is for all."""
        kept = self.checked(variable, new, nodes, quietly)
        if variable.name in self._affecting:
            self.stale = True
        self._run.put(variable.name, kept, slice(None) if nodes is None else nodes)
        self._note_change(variable.name)

    def put_states(self, limits: Limits, new: Floats) -> None:
        """Set many rows of an ensemble's states at once, from (row, member), as a filter does.

        They are clipped and counted as in `put`, but in place and without a warning.
        """
        run = self._run
        write_clipped(run.values, limits, run.layout.spans["clipped"].start, new)

    def checked(
        self, variable: Variable, new: Floats, nodes: Ints | None = None, quietly: bool = False
    ) -> Floats:
        """Return the values as the run would take them, and count those that are clipped."""
        if not variable.settable:
            raise _not_settable(variable)
        run, name, (low, highest) = self._run, variable.name, variable.valid
        high: float | Floats = highest
        if variable.ceiling:  # a state that a lowered ceiling has left above it may stay as it is
            where = slice(None) if nodes is None else nodes
            now, ceiling = run.get(name)[:, where], run.get(variable.ceiling)[:, where]
            high = np.where(new == now, highest, ceiling)
        outside = (new < low) | (new > high)

        refused = ~np.isfinite(new)
        if variable.role is Role.FORCING and low == 0:  # noise can take rain below zero
            refused |= new > high
        elif variable.role not in (Role.STATE, Role.MEMORY):
            refused |= outside
        if refused.any():
            member, node = np.argwhere(refused)[0]
            place = run.catchment.describe(variable.grid, node if nodes is None else nodes[node])
            if len(new) > 1:
                place += f" of member {member}"
            raise PulseError(
                f"{name} cannot be {new[member, node]:g} in {place}. "
                f"{name} must be a number, {variable.range_text()}."
            )
        if not outside.any():
            return new

        run.put("clipped", run.get("clipped") + outside.sum(axis=1, keepdims=True))
        if not quietly and name not in self._warned:
            self._warned.add(name)
            value = np.broadcast_to(new, outside.shape)[outside][0]
            warnings.warn(
                f"{name} was set to {value:g}. {name} was clipped to its range, "
                f"{variable.range_text()}. Further cases are only counted, in `clipped`.",
                PulseWarning,
                stacklevel=5 if run.is_single else 4,
            )
        return np.clip(new, low, high)

    def pointer(self, variable: Variable) -> Floats:
        """Return the model's own array. What cannot be set cannot be written through it."""
        view = self._views[variable.name].view()
        if not variable.settable:
            view.flags.writeable = False
        elif variable.name not in self.watched:
            self.watched[variable.name] = view.copy()
        return view

    def take_pointer_writes(self) -> None:
        """Undo what was written through pointers, and put it through the checks of `set`."""
        writes = []
        for name, seen in self.watched.items():
            view = self._views[name]
            if view.tobytes() != seen.tobytes():
                nodes = np.flatnonzero(view.view(np.int64) != seen.view(np.int64))
                writes.append((self._run.structure.find(name), nodes, view[nodes]))
        if not writes:
            return
        writes.sort(key=lambda write: write[0].role is not Role.PARAMETER)  # they bound the states
        try:
            for variable, nodes, _ in writes:
                self._views[variable.name][nodes] = self.watched[variable.name][nodes]
            refusals = [self._try_to_put(*write) for write in writes]
        except BaseException:  # leave the writes for the next call
            for variable, nodes, written in writes:
                self._views[variable.name][nodes] = written
            raise
        for refusal in filter(None, refusals):
            raise PulseError(f"A write through get_value_ptr was undone. {refusal}")

    def _try_to_put(self, variable: Variable, nodes: Ints, new: Floats) -> PulseError | None:
        """Set some nodes of a single run. Returns the error if that is refused."""
        try:
            self.put(variable, new[np.newaxis], nodes)
        except PulseError as error:
            return error
        return None

    def remember_watched(self) -> None:
        """Note the values after a step, so that the model's changes are not taken for writes."""
        for name, seen in self.watched.items():
            seen[:] = self._views[name]

    def _note_change(self, name: str) -> None:
        self.changed[name] = None
        if name in self.watched:
            self.watched[name][:] = self._views[name]


def numbers(name: str, source: ArrayLike) -> Floats:
    """Return floats, with NaN where `source` is masked. They may share its memory."""
    if type(source) is np.ndarray and source.dtype is _FLOAT:
        return source
    try:
        values = np.asarray(source)
    except ValueError:  # ragged
        values = np.asarray(None)
    if values.dtype.kind not in "fiu":
        raise PulseError(f"{name} takes numbers, not {source!r:.60}.")
    if isinstance(source, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(source), np.nan, values)
    return values.astype(np.float64, copy=False)


def _not_settable(variable: Variable) -> PulseError:
    return PulseError(f"{variable.name} cannot be set: it is an output of the model.")
