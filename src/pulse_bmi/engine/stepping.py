"""The clock and the steps: feeds the structure's kernel, and stops when the balance breaks."""

import logging

import numpy as np

from pulse_bmi.catchment import build_catchment
from pulse_bmi.config import ConfigSource, load_setup
from pulse_bmi.engine.editing import Editor
from pulse_bmi.engine.memory import Memory
from pulse_bmi.errors import PulseError
from pulse_bmi.io.forcing import Forcing
from pulse_bmi.jit import entry_point
from pulse_bmi.structures.balance import MONTHLY_LIMIT
from pulse_bmi.structures.base import Feed, Tape
from pulse_bmi.variables import Grid, Role

_NO_TAPE = Tape(np.empty((0, 0)), np.empty(0, dtype=np.uintp))
_log = logging.getLogger("pulse_bmi")


class Engine:
    def __init__(self, source: ConfigSource) -> None:
        self.setup = setup = load_setup(source)
        self.structure = setup.structure
        self.catchment = build_catchment(setup.config.subbasins, setup.places)
        self.forcing = Forcing(setup, self.catchment)
        self.clock = self.forcing.clock
        self.index = 0  # steps taken

        self._notes_logged = 0
        self._failure: str | None = None
        self.memory = Memory(setup, self.catchment, self.clock)
        self.views = self.memory.views
        self.editor = Editor(self.structure, self.catchment, self.memory)
        self._load_feed()
        self.memory.arrays.values[self._feed.positions] = self._feed.values[0]
        self._awaited = [  # forcing that a coupler has yet to supply
            variable
            for variable in self.structure.with_role(Role.FORCING)
            if variable.name not in self.forcing.renewed
        ]
        self._advance = entry_point(
            self.structure.advance, self.memory.arrays, self._feed, _NO_TAPE, 0, 0
        )
        self.settle()  # books the initial state as a change from nothing
        self.views["start_storage"][:] = self.views["storage"]
        self.views["updates"][:] = 0.0

    def advance(self, steps: int, tape: Tape = _NO_TAPE) -> None:
        """Take some steps, writing a row of the tape for each."""
        editor, stop = self.editor, self.index + steps
        if editor.watched:
            editor.take_pointer_writes()
        if self._failure or self._awaited or stop > self.clock.steps:
            self._check_ready(stop)
        if editor.parameters_changed:
            self.memory.prepare()
            editor.parameters_changed = False
        while self.index < stop:
            if self.index == self._feed_stop:
                self._load_feed()
            first = self.index - self._feed_first
            last = min(stop, self._feed_stop) - self._feed_first
            reached = self._advance(self.memory.arrays, self._feed, tape, first, last)
            self.index += reached - first
            if editor.watched:
                editor.remember_watched()
            if reached < last:
                self._stop_on_imbalance()
            if self.index < stop:
                tape = tape._replace(values=tape.values[last - first :])

    def settle(self) -> None:
        """Book outside changes of state now, without waiting for the next step."""
        self.editor.take_pointer_writes()
        self._advance(self.memory.arrays, self._feed, _NO_TAPE, 0, 0)

    def _check_ready(self, stop: int) -> None:
        if self._failure:
            raise PulseError(self._failure)
        if stop > self.clock.steps:
            raise PulseError(
                f"{self.setup.places.source}: cannot step past the end of the run, "
                f"{self.clock.label(self.clock.steps - 1)}. Set a later end."
            )
        for variable in self._awaited:
            if (unset := np.isnan(self.views[variable.name])).any():
                node = self.catchment.describe(variable.grid, int(unset.argmax()))
                raise PulseError(
                    f"{self.setup.places.source}: {variable.name} has no value on "
                    f"{self.clock.label(self.index)} for {node}. The forcing is external: "
                    f"set {variable.name} ({variable.standard_name}) before the step."
                )
        self._awaited = []

    def _load_feed(self) -> None:
        """Read the block that begins at the coming step."""
        first, steps = self.index, self.clock.steps
        stop = min(first + self.forcing.block_steps, steps)
        values = self.forcing.block(first, min(stop + 1, steps))
        if stop == steps:  # after the last step the forcing keeps showing that step's values
            values = np.concatenate([values, values[-1:]])
        self._feed = Feed(
            values.reshape(len(values), -1),
            self.memory.positions(self.forcing.renewed),
            self.clock.months(first, stop),
        )
        self._feed_first, self._feed_stop = first, stop
        for note in self.setup.notes[self._notes_logged :]:
            _log.warning(note)
        self._notes_logged = len(self.setup.notes)

    def _stop_on_imbalance(self) -> None:
        errors = self.views["month_error"]
        worst = int(np.argmax(abs(errors)))
        self._failure = (
            f"{self.setup.places.source}: stopped on {self.clock.label(self.index)}. The water "
            f"balance of {self.catchment.describe(Grid.SUBBASIN, worst)} is off by "
            f"{errors[worst]:.3g} mm this month, past the limit of {MONTHLY_LIMIT} mm. "
            "This is a fault in the model: please report it with the configuration."
        )
        raise PulseError(self._failure)
