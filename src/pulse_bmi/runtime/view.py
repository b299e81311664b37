"""The properties that `Model`, `Ensemble` and `Assimilator` share."""

import numpy as np

from pulse_bmi.clock import AnyDate, step_label, to_date
from pulse_bmi.errors import plural
from pulse_bmi.text import html
from pulse_bmi.variables import Role, Variable
from .run import Run
from .scoring import Means

_MOST_SHOWN = 20  # subbasins


class RunView:
    """A base class that gives a run's time and subbasins, and shows its stores in a notebook."""

    _run: Run

    def __repr__(self) -> str:
        run = self._run
        size = f"{len(self.subbasins)} subbasins" if run.is_single else f"{run.count} members"
        taken = f"{run.index} of {run.clock.steps} steps taken"
        return f"<{type(self).__name__} {run.setup.name!r}: {size}, {taken}>"

    def _repr_html_(self) -> str:
        """Show in a notebook where the run stands, and the water of its subbasins."""
        run, clock, ids = self._run, self._run.clock, self.subbasins
        stores = [v for v in run.structure.water if v.role is Role.STATE and v.recorded]
        shown = [run.structure.find("discharge"), *(v for v in stores if run.can_hold(v).any())]
        rows = [[id, *(self._cell(v, b) for v in shown)] for b, id in enumerate(ids[:_MOST_SHOWN])]
        about = (
            f"{run.structure.title} on {run.catchment.geometry['area'].sum():,.6g} km2 in "
            f"{plural(len(ids), 'subbasin')}, {clock.label(0)} to "
            f"{clock.label(clock.steps - 1)} in steps of {step_label(clock.step)}. "
            f"{run.index:,} of {clock.steps:,} steps are taken, up to {self.time}."
        )
        if not run.is_single:
            about += f" Values are the mean and standard deviation of {self._members} members."
        headings = ["Subbasin", *(f"{variable.name}, {variable.units}" for variable in shown)]
        title = f"{type(self).__name__}: {run.setup.name}"
        return html.table(title, headings, rows) + html.paragraph(about)

    @property
    def _members(self) -> int:
        return self._run.count

    def _cell(self, variable: Variable, subbasin: int) -> str:
        run, means = self._run, Means(self._run.inputs, [(variable, subbasin)])
        nodes = means.rows - run.layout.spans[variable.name].start
        values = run.get(variable.name)[: self._members, nodes] @ means.weights
        mean = f"{values.mean():.4g}"
        return mean if run.is_single else f"{mean} ± {np.std(values):.2g}"

    @property
    def subbasins(self) -> tuple[str, ...]:
        """The ids, in the order of the configuration and of the arrays."""
        return self._run.catchment.ids

    @property
    def time(self) -> AnyDate:
        """When the coming step starts: a datetime, or a cftime date in other calendars."""
        return to_date(self._run.clock.seconds(self._run.index), self._run.clock.calendar)

    @property
    def finished(self) -> bool:
        """Whether the last step has been taken."""
        return self._run.index == self._run.clock.steps
