"""The BMI as eWaterCycle wants it. It needs no eWaterCycle, so a container can serve it."""

import logging
import re

import numpy as np

from pulse_bmi.bmi import Buffer, PulseBmi
from pulse_bmi.clock import STANDARD, time_label
from pulse_bmi.variables import Floats, Grid, Role

_ELEMENT = re.compile(r"(.+)\[(\d{1,12})\]")


class EwatercycleBmi(PulseBmi):
    """The BMI with a date in the unit of time, and with `name[i]` as a variable of size one.

    ewatercycle-DA handles only variables of size one. It also writes its whole state vector
    back, the observed output included, so setting an output is accepted and does nothing.
    """

    def initialize(self, config_file: str) -> None:
        super().initialize(config_file)
        if (calendar := self._run.clock.calendar) != STANDARD:
            logging.getLogger("pulse_bmi").warning(
                "The forcing has the calendar %s, but eWaterCycle will show standard dates.",
                calendar,
            )

    def get_time_units(self) -> str:
        clock = self._run.clock
        return f"seconds since {time_label(clock.start, 1, clock.calendar)}"

    def get_var_grid(self, name: str) -> int:
        grid = super().get_var_grid(name)
        return int(Grid.CATCHMENT) if _ELEMENT.fullmatch(name) else grid

    def get_value_ptr(self, name: str) -> Floats:
        return super().get_value_ptr(name)[self._part(name)]

    def set_value(self, name: str, src: Buffer) -> None:
        if self._variable(name).role is Role.OUTPUT:
            return
        if element := _ELEMENT.fullmatch(name):
            super().set_value_at_indices(element[1], np.array([int(element[2])]), src)
        else:
            super().set_value(name, src)

    def set_value_at_indices(self, name: str, inds: Buffer, src: Buffer) -> None:
        if not _ELEMENT.fullmatch(name):
            super().set_value_at_indices(name, inds, src)
        elif len(self._nodes(name, inds)):
            self.set_value(name, src)

    def _model_name(self, name: str) -> str:
        return element[1] if (element := _ELEMENT.fullmatch(name)) else name

    def _values(self, name: str) -> Floats:
        return super()._values(name)[self._part(name)]

    def _part(self, name: str) -> slice:
        """Return the slice of a variable's values that `name` or `name[i]` stands for."""
        if not (element := _ELEMENT.fullmatch(name)):
            return slice(None)
        (node,) = self._nodes(element[1], [int(element[2])])
        return slice(node, node + 1)
