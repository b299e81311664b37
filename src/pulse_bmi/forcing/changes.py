"""The configuration's dated changes, placed on the steps and nodes of a run."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from pulse_bmi.catchment import Catchment
from pulse_bmi.clock import Clock
from pulse_bmi.config import Setup
from pulse_bmi.config.places import Keys
from pulse_bmi.config.schema import Change
from pulse_bmi.config.values import by_cover
from pulse_bmi.errors import PulseError
from pulse_bmi.variables import Floats, Ints, Role, Variable


class Assignment(NamedTuple):
    """A new value of a parameter or state."""

    variable: Variable
    nodes: Ints
    value: float


class _Addition(NamedTuple):
    """Something added to the forcing for a range of steps."""

    first: int
    stop: int
    subbasins: Ints | slice
    value: float


class Changes:
    def __init__(self, setup: Setup, catchment: Catchment, clock: Clock) -> None:
        self._setup, self._catchment, self._clock = setup, catchment, clock
        self.assignments: dict[int, list[Assignment]] = {}  # by step, in the run or not
        self.additions: dict[str, list[_Addition]] = {}

        spans = [
            self._place(change, ("changes", n)) for n, change in enumerate(setup.config.changes)
        ]
        for assignments in self.assignments.values():  # parameters first: they bound the states
            assignments.sort(key=lambda assignment: assignment.variable.role is not Role.PARAMETER)
        self._spans = {
            name: np.array([a[:2] for a in added]) for name, added in self.additions.items()
        }
        # What precedes a restart is in the restart file.
        unused = sum(
            first >= clock.steps or (stop <= 0 and not setup.continues) for first, stop in spans
        )
        if unused:
            later = (
                " A forecast uses those that fall in it." if max(spans)[0] >= clock.steps else ""
            )
            setup.note(
                f"{unused} of the dated changes lie outside the run and are not used.{later}"
            )

    def between(self, first: float, stop: int) -> Iterator[Assignment]:
        """The assignments of a range of steps, in the order in which they are made."""
        for step in sorted(step for step in self.assignments if first <= step < stop):
            yield from self.assignments[step]

    def add_to(self, block: Floats, name: str, first: int) -> None:
        """Add to a forcing variable's (step, subbasin) values, which begin at step `first`."""
        if name not in self.additions:
            return
        starts, stops = self._spans[name].T
        for which in np.flatnonzero((starts < first + len(block)) & (stops > first)):
            addition = self.additions[name][which]
            steps = slice(max(addition.first - first, 0), addition.stop - first)
            block[steps, addition.subbasins] += addition.value

    def _place(self, change: Change, keys: Keys) -> tuple[int, int]:
        """Returns the range of steps in which it does something new."""
        places, clock = self._setup.places, self._clock
        try:
            first, stop = (
                clock.index_of(change.date),
                clock.index_after(change.until or change.date),
            )
        except PulseError as error:
            raise places.error(keys, str(error)) from None
        if stop <= first:
            raise places.error((*keys, "until"), "is before the date.")
        subbasins = self._subbasins(change, keys)

        for name, value in change.values.items():
            variable = self._setup.structure.find(name)
            if variable.role is Role.FORCING:
                if not variable.takes_additions:
                    cure = "Correct pr and tas with pfejk and tfejk."
                    raise places.error((*keys, name), f"{name} comes from the forcing. {cure}")
                where = np.array(subbasins) if subbasins else slice(None)
                self.additions.setdefault(name, []).append(_Addition(first, stop, where, value))
            elif change.until:
                cause = f"a change of {name} lasts. Add a second change to set it back."
                raise places.error((*keys, "until"), cause)
            else:
                targets: list[int | None] = [*subbasins] or [None]
                for target, (cover, number) in product(targets, by_cover(value)):
                    nodes = self._catchment.select(variable.grid, target, cover)
                    self.assignments.setdefault(first, []).append(
                        Assignment(variable, nodes, number)
                    )
        return first, stop

    def _subbasins(self, change: Change, keys: Keys) -> list[int]:
        """Empty for all."""
        error = partial(self._setup.places.error, (*keys, "subbasin"))
        return sorted({self._catchment.index_of(id, error) for id in change.subbasin or ()})
