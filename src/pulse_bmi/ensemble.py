"""The ensemble for scripts: step it, change it, run it, score it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pulse_bmi import runtime
from pulse_bmi.config import ConfigSource
from pulse_bmi.errors import PulseError, listing
from pulse_bmi.output import members as datasets
from pulse_bmi.progress import Pace
from pulse_bmi.runtime import Run, RunView, Until
from pulse_bmi.variables import Floats, Variable

if TYPE_CHECKING:
    import xarray

Objective = str | Mapping[str, object] | Sequence[str | Mapping[str, object]]
Period = Sequence[Until] | None  # the first and the last day


class Ensemble(RunView):
    """Many members of one set-up, which differ in parameters, initial states or forcing.

    ``ensemble[name]`` reads a variable as (member, node), and ``ensemble[name] = values`` sets it.

    Parameters
    ----------
    config : path or mapping
        The set-up: a YAML file, or a mapping with the same keys.
    values : mapping or pandas.DataFrame, optional
        For each parameter or state that differs, one number per member, or an array of
        shape (member, node). A DataFrame has a row per member.
    perturbations : mapping, optional
        Factors on ``pr`` and ``pet``, and offsets on ``tas``: one per member, or an array
        of shape (member, step). They hold for all subbasins.
    members : int, optional
        The size, if neither of those gives it.
    threads : int, optional
        How many cores to use; by default all. The results do not depend on it.

    Examples
    --------
    >>> ensemble = Ensemble({
    ...     "start": "2000-01-01", "end": "2000-12-31", "forcing": "external",
    ...     "subbasins": [{"id": "brook", "area": 10}],
    ... }, {"csf": [1.0, 1.5]})
    >>> ensemble["pr"], ensemble["tas"], ensemble["pet"] = 4, -3, 0
    >>> ensemble.step()
    >>> ensemble["sp"].tolist()
    [[4.0], [6.0]]
    """

    def __init__(
        self,
        config: ConfigSource,
        values: Mapping[str, ArrayLike] | None = None,
        *,
        perturbations: Mapping[str, ArrayLike] | None = None,
        members: int | None = None,
        threads: int | None = None,
    ) -> None:
        self._inputs = inputs = runtime.open_inputs(config)
        arrays, noise = _as_arrays(values), _as_arrays(perturbations)
        lengths = [len(array) for array in (*arrays.values(), *noise.values()) if array.ndim]
        self._count = next(iter(lengths), 0) if members is None else members
        if self._count < 1:
            raise PulseError("An ensemble needs members. Give a value for each, or members=10.")
        found = {inputs.structure.find(name): array for name, array in arrays.items()}
        given = {v.name: self._by_member(v, array) for v, array in found.items()}
        perturbed = [self._perturbation(name, array) for name, array in noise.items()]
        self._run = runtime.start(inputs, self._count, given, perturbed, threads)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, name: str) -> Floats:
        """Return a copy of a variable's values, as (member, node)."""
        return self._run.get(self._run.structure.find(name).name)

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        """Set forcing, a state or a parameter: one number, one per member, or (member, node)."""
        variable = self._run.structure.find(name)
        new = self._by_member(variable, runtime.numbers(variable.name, values))
        self._run.editor.put(variable, new)
        self._run.book_changes()

    def step(self, steps: int = 1) -> None:
        """Advance all members.

        Parameters
        ----------
        steps : int
            How many time steps to take.
        """
        left = runtime.stop_after(self._run.clock, self._run.index, None) - self._run.index
        if not 0 <= steps <= left:
            raise PulseError(f"Cannot take {steps} steps: {left} are left.")
        for first, stop in Pace(steps, None).pieces(steps):
            self._run.advance(stop - first)

    def run(
        self,
        until: Until = None,
        *,
        variables: Iterable[str] = ("discharge",),
        scheduler: str | None = None,
    ) -> "xarray.Dataset":
        """Run on, and return the results of these steps.

        After an error or an interrupt, the ensemble is back where this call began.

        Parameters
        ----------
        until : str or date, optional
            The last day or step to take; by default the set-up's last.
        variables : list of str
            The names of the series to keep.
        scheduler : str, optional
            The address of a Dask scheduler to do the work, such as ``tcp://host:8786``.

        Returns
        -------
        xarray.Dataset
            The series as (member, time, subbasin or zone).
        """
        run = self._run
        steps = range(run.index, runtime.stop_after(run.clock, run.index, until))
        names = [variables] if isinstance(variables, str) else variables
        chosen = list(dict.fromkeys(map(run.structure.find_series, names)))
        rows = run.layout.rows(*(variable.name for variable in chosen))
        size = len(rows) * len(steps) * self._count
        runtime.check_size(size, "Run a shorter period, or use score.")
        ends = np.cumsum([run.layout.nodes[variable.grid] for variable in chosen], dtype=int)

        def record() -> "xarray.Dataset":
            series, _ = self._do(runtime.Task(steps.stop, rows), run, scheduler)
            by_variable = dict(zip(chosen, np.split(series, ends, axis=2), strict=False))
            return datasets.of_series(run.catchment, datasets.times(run.clock, steps), by_variable)

        return run.all_or_nothing(record)

    def score(
        self, objective: Objective = "nse", period: Period = None, *, scheduler: str | None = None
    ) -> Floats:
        """Score the coming steps against the observations. The ensemble stays where it is.

        Parameters
        ----------
        objective : str, mapping or list
            A criterion such as ``"kge"``, or a mix as in a calibration. A single criterion
            comes as it is, averaged over the gauges. In a mix errors count as 1 - abs(error),
            so that more is better.
        period : pair of dates, optional
            The first and the last day to compare; by default all the coming ones after the
            warm-up.
        scheduler : str, optional
            The address of a Dask scheduler to do the work, such as ``tcp://host:8786``.

        Returns
        -------
        numpy.ndarray
            One number per member.
        """
        target = self._target(period)
        weights = target.weights(runtime.as_objective(objective))
        criteria = self._criteria(target, weights, scheduler)
        return runtime.weighted(criteria, weights, as_merit=len(weights) > 1)

    def criteria(self, period: Period = None, *, scheduler: str | None = None) -> "xarray.Dataset":
        """Score the coming steps by every criterion. The ensemble stays where it is.

        Parameters
        ----------
        period : pair of dates, optional
            The first and the last day to compare; by default all the coming ones after the
            warm-up.
        scheduler : str, optional
            The address of a Dask scheduler to do the work, such as ``tcp://host:8786``.

        Returns
        -------
        xarray.Dataset
            Each criterion as (member, gauge).
        """
        target = self._target(period)
        return datasets.of_criteria(target.gauges, self._criteria(target, None, scheduler))

    def _target(self, period: Period) -> runtime.Target:
        steps = runtime.scored_steps(
            self._inputs, runtime.as_period(period), self._run.index, "period"
        )
        return runtime.Target(self._inputs, steps)

    def _criteria(
        self, target: runtime.Target, weights: dict[str, Floats] | None, scheduler: str | None
    ) -> dict[str, Floats]:
        task, trial = target.job(self._run.index, weights), self._run.copy(target.is_lean(weights))
        return target.criteria(self._do(task, trial, scheduler)[1])

    def _do(self, task: runtime.Task, run: Run, scheduler: str | None) -> tuple[Floats, Floats]:
        with runtime.connected(scheduler) as client:
            return runtime.Dispatcher(self._inputs, client).do(task, run)

    def _by_member(self, variable: Variable, array: Floats) -> Floats:
        shape = self._count, self._inputs.layout.nodes[variable.grid]
        if array.shape not in ((), shape[:1], shape):
            raise PulseError(
                f"{variable.name}: got values of shape {array.shape}. Give one number, one for "
                f"each of the {self._count} members, or (member, node) = {shape}."
            )
        return np.broadcast_to(array[:, np.newaxis] if array.ndim == 1 else array, shape)

    def _perturbation(self, name: str, array: Floats) -> runtime.Perturbation:
        inputs, steps = self._inputs, self._inputs.clock.steps
        kinds = {v.name: v.as_input.perturbed for v in inputs.structure.perturbed}
        if name not in kinds or inputs.setup.external:
            names = listing(kinds)
            raise PulseError(f"{name} cannot be perturbed: only {names}, when read from files.")
        if array.shape not in ((self._count,), (self._count, steps)):
            raise PulseError(
                f"perturbations of {name}: got the shape {array.shape}. Give one for each of the "
                f"{self._count} members, or (member, step) = {(self._count, steps)}."
            )
        is_factor = kinds[name] == "factor"
        if not np.isfinite(array).all() or (is_factor and (array < 0).any()):
            kind = "factors of 0 or more" if is_factor else "numbers"
            raise PulseError(f"perturbations of {name} must all be {kind}.")
        by_step = array.reshape(self._count, -1).copy()
        return runtime.Perturbation(inputs.layout.rows(name), is_factor, by_step)


def _as_arrays(given: Mapping[str, ArrayLike] | None) -> dict[str, Floats]:
    by_name = {} if given is None else dict(given)  # a DataFrame has no truth value
    return {name: runtime.numbers(name, source) for name, source in by_name.items()}
