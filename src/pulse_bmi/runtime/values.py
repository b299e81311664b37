"""The numbers of a run, of one member or of many, with the clock that belongs to them."""

import math
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from pulse_bmi.variables import Floats, Ints, Variable
from .inputs import Inputs
from .layout import by_member, in_lanes


class RunValues:
    """Every variable of every member. Without a `count` it is a single run, with one lane."""

    def __init__(self, inputs: Inputs, count: int | None, width: int) -> None:
        self.inputs, self.setup, self.structure = inputs, inputs.setup, inputs.structure
        self.catchment, self.layout = inputs.catchment, inputs.layout
        self.count, self.is_single = count or 1, count is None
        self.values = inputs.layout.allocate(count, width)
        # In a single run: each variable's values, at one address for the whole run.
        spans = self.layout.spans if self.is_single else {}
        self.views = {name: self.values[0, rows, 0] for name, rows in spans.items()}
        # The kernels count the steps here, as (tile, lane), so the state never lacks its time.
        self.steps_taken = self.values[:, self.layout.spans["steps_taken"].start]

    @property
    def index(self) -> int:
        """The number of steps taken, which is also the index of the coming one."""
        return math.floor(self.steps_taken.item(0))

    @index.setter
    def index(self, index: int) -> None:
        self.steps_taken[:] = index

    @property
    def is_between_steps(self) -> bool:
        """Whether all members have finished the same step. Only an error can leave it otherwise."""
        return set(self.steps_taken[:, 0].tolist()) == {self.index}

    def get(self, name: str) -> Floats:
        """Return a copy of a variable's values, as (member, node)."""
        return np.array(by_member(self.values[:, self.layout.spans[name]])[: self.count])

    def can_hold(self, variable: Variable) -> NDArray[np.bool_]:
        """Tell at which nodes a store can get water. That of an addition which is off cannot."""
        if not variable.fed_by:
            return np.ones(self.layout.nodes[variable.grid], dtype=bool)
        dated = chain.from_iterable(self.inputs.forcing.changes.assignments.values())
        is_due = any(change.variable.name in (variable.name, variable.fed_by) for change in dated)
        return (np.max(self.get(variable.fed_by) + self.get(variable.name), axis=0) > 0) | is_due

    def put(self, name: str, new: Floats, nodes: Ints | slice = slice(None)) -> None:
        """Set values unchecked, from (member, node) or (node,). A length of one is for all."""
        tiles, _, width = self.values.shape
        alike = new.ndim == 1 or len(new) == 1
        lanes = new.reshape(-1, 1) if alike else in_lanes(new, tiles, width)
        shown = self.values[:, self.layout.spans[name]]
        if held_name := self.inputs.forcing.held.get(name):
            # A value that is only written back must not take its dated addition into what holds.
            held = self.values[:, self.layout.spans[held_name]]
            held[:, nodes] = np.where(lanes == shown[:, nodes], held[:, nodes], lanes)
        shown[:, nodes] = lanes
