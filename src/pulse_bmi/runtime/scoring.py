"""The observations that members are compared with in a period, and the objective over them."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter, ValidationError

from pulse_bmi.clock import Moment
from pulse_bmi.config.analysis_schema import Objective, Term
from pulse_bmi.config.fields import Time
from pulse_bmi.criteria import MIXES, ObservedTable, merit
from pulse_bmi.errors import PulseError, listing
from pulse_bmi.structure.base import Structure
from pulse_bmi.variables import STORE, Floats, Grid, Variable
from .cluster import Task
from .compiler.exchange import Scores
from .inputs import Inputs

DISCHARGE = "qcom"
Period = tuple[Moment, Moment]
Weights = dict[str, Floats]  # for each criterion, the weight of every gauge


class Gauge(NamedTuple):
    """A variable that is observed in a subbasin."""

    variable: str
    subbasin: str

    def __str__(self) -> str:
        return f"{self.variable} at {self.subbasin}"


class Means:
    """Some variables, each as its mean over a subbasin: a weighted sum of rows."""

    def __init__(self, inputs: Inputs, places: Iterable[tuple[Variable, int]]) -> None:
        rows, weights = [], []
        for variable, subbasin in places:
            nodes, shares = inputs.catchment.select(variable.grid, subbasin), np.ones(1)
            if variable.grid is Grid.ZONE:
                shares = inputs.catchment.geometry[variable.over or "soil_share"][nodes]
            rows.append(inputs.layout.spans[variable.name].start + nodes)
            weights.append(shares / (shares.sum() or 1.0))
        self.rows, self.weights = np.concatenate(rows), np.concatenate(weights)
        self.starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)

    def of(self, at_rows: Floats) -> Floats:
        """Return the means as (mean, ...), from the values at the rows as (row, ...)."""
        if len(self.rows) == len(self.starts) - 1:
            return at_rows
        return np.add.reduceat((at_rows.T * self.weights).T, self.starts[:-1])


class Target:
    """The observations of some steps, as `values` of shape (step, gauge)."""

    def __init__(self, inputs: Inputs, steps: range) -> None:
        self._inputs, self.steps, ids = inputs, steps, inputs.catchment.ids
        self.where = f"{inputs.clock.label(steps[0])} to {inputs.clock.label(steps[-1])}"
        columns = {}
        for name, source in inputs.forcing.observations.items():
            observed = source.block(steps.start, steps.stop)
            for at in np.flatnonzero(~np.isnan(observed).all(axis=0)):
                variable = compared_variable(inputs.structure, name)
                columns[variable, source.gauges[at]] = observed[:, at]
        if not columns:
            raise PulseError(
                f"{inputs.setup.places.source}: there are no observations from {self.where}. "
                "Add qobs to the forcing, or choose another period."
            )
        self.gauges = [Gauge(variable.name, ids[b]) for variable, b in columns]
        self.means = Means(inputs, columns)
        self.take(np.stack(list(columns.values()), axis=1))

    def take(self, values: Floats) -> None:
        """Compare with these observations from now on."""
        self.values, self._observed = values, ObservedTable(values, self._inputs.clock.dt)

    def job(self, first: int, weights: Weights | None = None) -> Task:
        """Return the task that scores a run from step `first`, for `weights` or all criteria."""
        table, means = self._observed.table, self.means
        before = np.full((self.steps.start - first, *table.shape[1:]), np.nan)
        observed = np.ascontiguousarray(np.concatenate([before, table]))
        rows, logarithms = means.rows.astype(np.uintp), weights is None or "log_nse" in weights
        scores = Scores(means.starts, rows, means.weights, observed, np.empty(0), logarithms)
        structure = self._inputs.structure
        wanted = structure.of_chemistry & {gauge.variable for gauge in self.used(weights)}
        switches = tuple(name for name, right in structure.shortcuts.items() if wanted <= right)
        return Task(self.steps.stop, scores=scores, switches=switches)

    def used(self, weights: Weights | None) -> list[Gauge]:
        """Return the gauges that have any weight."""
        if weights is None:
            return self.gauges
        return list(compress(self.gauges, np.any(list(weights.values()), axis=0)))

    def is_lean(self, weights: Weights | None) -> bool:
        """Tell whether a lean run is enough for the gauges that have any weight."""
        return is_lean(self._inputs.structure, [gauge.variable for gauge in self.used(weights)])

    def criteria(self, sums: Floats) -> dict[str, Floats]:
        """Return each criterion as (member, gauge), from the sums as (member, gauge, sum)."""
        return self._observed.criteria(np.moveaxis(sums, 2, 0))

    def weights(self, terms: Sequence[Term]) -> Weights:
        """Return the weight of each criterion at each gauge. Together they add up to one."""
        weights: Weights = {}
        total = sum(term.weight for term in terms)
        for term in terms:
            name = compared_name(self._inputs.structure, term.variable)
            chosen = [Gauge(name, id) for id in term.subbasin or ()]
            chosen = chosen or [gauge for gauge in self.gauges if gauge.variable == name]
            if not chosen or set(chosen) - set(self.gauges):
                missing = listing(map(str, set(chosen) - set(self.gauges))) or name
                raise PulseError(
                    f"{self._inputs.setup.places.source}: the objective needs {missing}, "
                    f"but from {self.where} there are observations only of "
                    f"{listing(map(str, self.gauges))}."
                )
            gauges, each = list(map(self.gauges.index, chosen)), term.weight / total / len(chosen)
            for criterion, share in MIXES.get(term.criterion, {term.criterion: 1.0}).items():
                row = weights.setdefault(criterion, np.zeros(len(self.gauges)))
                np.add.at(row, gauges, each * share)
        return weights


def compared_name(structure: Structure, name: str) -> str:
    """Return the short name of what is compared, from any name of it or of its observations."""
    variable = structure.by_name.get(name)
    if variable is None:
        return name
    return DISCHARGE if variable.is_discharge else variable.observes or variable.name


def compared_variable(structure: Structure, name: str) -> Variable:
    variable = structure.find_series(compared_name(structure, name))
    if variable.grid not in (Grid.SUBBASIN, Grid.ZONE):
        raise PulseError(f"{name} has no one value in a subbasin, so it cannot be observed.")
    return variable


def is_lean(structure: Structure, names: Sequence[str]) -> bool:
    """Tell whether a lean run gets these variables right."""
    counted = {queue.store for queue in structure.queues.values()}
    stores = {v.name for v in structure.variables if v.balance == STORE} - counted
    return set(names) <= {DISCHARGE, *stores}


def weighted(criteria: dict[str, Floats], weights: Weights, as_merit: bool) -> Floats:
    """Return the objective of each member; NaN where a part of it is undefined."""
    total = np.zeros(len(criteria["nse"]))
    for name, row in weights.items():
        values = merit(name, criteria[name]) if as_merit else criteria[name]
        for gauge in np.flatnonzero(row):  # one order of adding, however many members there are
            total += values[:, gauge] * row[gauge]
    return total


def scored_steps(inputs: Inputs, period: Period | None, first: int, place: str) -> range:
    """Return a period's steps, or by default all that follow the warm-up and step `first`."""
    clock = inputs.clock
    if period is None:
        steps = range(max(first, inputs.warmup_steps), clock.steps)
        if not steps:
            raise PulseError(f"{place}: no step is left to score after the warm-up.")
        return steps
    try:
        steps = range(clock.index_of(period[0]), clock.index_after(period[1]))
    except PulseError as error:
        raise PulseError(f"{place}: {error}") from None
    if not first <= steps.start < steps.stop <= clock.steps:
        raise PulseError(
            f"{place}: {period[0]} to {period[1]} is not a period within the run, "
            f"{clock.label(first)} to {clock.label(clock.steps - 1)}."
        )
    return steps


def as_objective(given: object) -> list[Term]:
    """Check an objective that is given as an argument."""
    return _parsed("objective", given)


def as_period(given: object) -> Period | None:
    """Check a period that is given as an argument."""
    return _parsed("period", given)


@cache
def _adapter(name: str) -> TypeAdapter[Any]:
    kinds: dict[str, Any] = {"objective": Objective, "period": tuple[Time, Time] | None}
    return TypeAdapter(kinds[name])


def _parsed(name: str, given: object) -> Any:
    try:
        return _adapter(name).validate_python(given)
    except ValidationError as failure:
        error = failure.errors()[0]
        raise PulseError(f"{name}: {error.get('ctx', {}).get('error', error['msg'])}.") from None
