"""Changes from outside: what is accepted, what is clipped and what is refused."""

import warnings
import weakref

import numpy as np
from numpy.typing import ArrayLike

from pulse_bmi.errors import PulseError, PulseWarning
from pulse_bmi.variables import Floats, Ints, Role, Variable
from .compiler.exchange import copy_if_valid
from .compiler.jit import entry_point
from .members import Members

_FLOAT = np.dtype(float)
_NO_CEILING = np.empty(0)
_LOWEST = float(np.finfo(float).min)  # in place of minus infinity, which is never valid


class Editor:
    def __init__(self, members: Members) -> None:
        # A circle of references would keep a finished run's memory until Python collects it.
        self._members, self._views = weakref.proxy(members), members.views
        self._copy_if_valid = entry_point(copy_if_valid, *[_NO_CEILING] * 2, 0.0, 0.0, _NO_CEILING)
        self._limits = {}
        for v in (v for v in members.structure.variables if v.name in self._views and v.settable):
            ceiling = self._views[v.ceiling] if v.ceiling else _NO_CEILING
            low, high = max(v.valid[0], _LOWEST), float(v.valid[1])
            self._limits[v.name] = self._views[v.name], low, high, ceiling
        self._renewing = {v.name for v in members.structure.variables if v.affects_derived}
        self._warned: set[str] = set()
        self.changed: dict[str, None] = {}  # the names that were ever set, in order
        self.stale = True  # whether what the model derives has to be renewed
        # Variables whose pointer is out, with their values as the model last saw them.
        self.watched: dict[str, Floats] = {}

    def set(self, variable: Variable, source: ArrayLike, nodes: Ints | None = None) -> None:
        """Set a single run's variable, or some nodes of it. Nothing changes if it is refused."""
        name = variable.name
        if name not in self._limits:
            raise _not_settable(variable)
        view, low, high, ceiling = self._limits[name]
        values, wanted = numbers(name, source).ravel(), len(view if nodes is None else nodes)
        if len(values) != wanted:
            per = "slot and subbasin" if variable.grid.slotted else variable.grid.name.lower()
            raise PulseError(
                f"{name}: got {len(values)} values for {wanted}. "
                f"It has one per {per}, {len(view)} in all."
            )
        if self.watched:
            self.take_pointer_writes()
        if nodes is None and self._copy_if_valid(view, values, low, high, ceiling):
            self._note_change(name)
        else:
            self.put(variable, values[np.newaxis], nodes)

    def put(
        self, variable: Variable, new: Floats, nodes: Ints | None = None, quietly: bool = False
    ) -> None:
        """Likewise for any run, from (member, node). Either may have a length of one."""
        members, where = self._members, slice(None) if nodes is None else nodes
        kept = self.checked(variable, new, nodes, quietly)
        members.put(variable.name, kept, where)
        self._note_change(variable.name)

    def checked(
        self, variable: Variable, new: Floats, nodes: Ints | None = None, quietly: bool = False
    ) -> Floats:
        """The values as the run would take them. Those that are clipped are counted."""
        if not variable.settable:
            raise _not_settable(variable)
        members, name, (low, highest) = self._members, variable.name, variable.valid
        high: float | Floats = highest
        if variable.ceiling:  # a state that a lowered ceiling has left above it may stay as it is
            where = slice(None) if nodes is None else nodes
            now, ceiling = members.get(name)[:, where], members.get(variable.ceiling)[:, where]
            high = np.where(new == now, highest, ceiling)
        outside = (new < low) | (new > high)

        refused = ~np.isfinite(new)
        if variable.role is Role.FORCING and low == 0:  # noise can take rain below zero
            refused |= new > high
        elif variable.role not in (Role.STATE, Role.MEMORY):
            refused |= outside
        if refused.any():
            member, node = np.argwhere(refused)[0]
            place = members.catchment.describe(
                variable.grid, node if nodes is None else nodes[node]
            )
            raise PulseError(
                f"{name} cannot be {new[member, node]:g} in {place}"
                f"{f' of member {member}' * (len(new) > 1)}. "
                f"{name} must be a number, {variable.range_text()}."
            )
        if not outside.any():
            return new

        members.put("clipped", members.get("clipped") + outside.sum(axis=1, keepdims=True))
        if not quietly and name not in self._warned:
            self._warned.add(name)
            value = np.broadcast_to(new, outside.shape)[outside][0]
            warnings.warn(
                f"{name} was set to {value:g}. {name} was clipped to its range, "
                f"{variable.range_text()}. Further cases are only counted, in `clipped`.",
                PulseWarning,
                stacklevel=4 + members.is_single,
            )
        return np.clip(new, low, high)

    def pointer(self, variable: Variable) -> Floats:
        """The model's own array. What cannot be set cannot be written through it."""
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
                writes.append((self._members.structure.find(name), view[np.newaxis, nodes], nodes))
                view[:] = seen
        refusal = None
        # Parameters first, since they bound the states.
        for write in sorted(writes, key=lambda write: write[0].role is not Role.PARAMETER):
            try:
                self.put(*write)
            except PulseError as error:
                refusal = refusal or error
        if refusal:
            raise PulseError(f"A write through get_value_ptr was undone. {refusal}")

    def remember_watched(self) -> None:
        """After a step, so that the model's own changes are not taken for writes."""
        for name, seen in self.watched.items():
            seen[:] = self._views[name]

    def _note_change(self, name: str) -> None:
        self.changed[name] = None
        if name in self._renewing:
            self.stale = True
        if name in self.watched:
            self.watched[name][:] = self._views[name]


def numbers(name: str, source: ArrayLike) -> Floats:
    """NaN where `source` is masked. It may share its memory."""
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
