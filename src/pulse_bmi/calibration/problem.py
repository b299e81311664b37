"""A set-up as a function of its free parameters: what every analysis evaluates."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pulse_bmi import runtime
from pulse_bmi.clock import blocks
from pulse_bmi.config import ConfigSource
from pulse_bmi.config.analysis_schema import Calibration
from pulse_bmi.config.checks import check_calibration, given_keys, with_overrides
from pulse_bmi.config.places import Places
from pulse_bmi.errors import listing
from pulse_bmi.progress import tell
from pulse_bmi.runtime import LANES, FreeParameter, ParameterSpace, Target, Task, Weights
from pulse_bmi.structure.solutes import ALKALINITY, PH
from pulse_bmi.variables import Floats
from .scales import Scales

if TYPE_CHECKING:
    from distributed import Client

_VALUES_AT_ONCE = 2**23
_TRIAL_POINTS = 24  # at which a parameter is tested for any effect
_TRIAL_ROUNDS = (1, 4)  # after so many points, the parameters that have shown one are dropped
SQUARES = ("nse", "r2", "log_nse")
_REFINED_UP_TO = 5_000_000  # observations times free parameters
SEARCHES = ("search", "by_gauge", "water_first")
# The keys of `calibration` that only some methods read.
_READ_BY = {
    **{method: {"seed"} for method in SEARCHES},
    "gml": {"regularisation", "truncation"},
    "univariate": set(),
    "monte_carlo": {"seed", "keep"},
}
METHOD_KEYS = {key for keys in _READ_BY.values() for key in keys}


class Problem:
    """A set-up, its free parameters and its objective, with a count of the runs made.

    `settings` replace those under `calibration`, and `client` is that of a Dask cluster.
    """

    def __init__(
        self,
        config: ConfigSource,
        settings: Mapping[str, object],
        threads: int | None = None,
        client: "Client | None" = None,
    ) -> None:
        self.inputs = inputs = runtime.open_inputs(config)
        inputs.absorb_first_changes()
        self._dispatcher, self._threads, self.runs = runtime.Dispatcher(inputs, client), threads, 0
        self.expected_runs = 0  # for the estimate of the time left
        if inputs.setup.external:
            raise inputs.setup.places.error(("forcing",), "an analysis needs forcing from files.")
        self.settings = with_overrides(inputs.setup.config.calibration or Calibration(), settings)
        self._arguments = given_keys(settings)
        check_calibration(self.settings, inputs.structure, Places("options"))

        self.targets = {"calibration": self._target("period")}
        if self.settings.validation:
            self.targets["validation"] = self._target("validation")
        self.target = self.targets["calibration"]
        observed = list(dict.fromkeys(gauge.variable for gauge in self.target.gauges))
        has_discharge = any(inputs.structure.find(name).is_discharge for name in observed)
        if self.settings.method == "water_first":
            self._complete_objective(observed)
        elif not has_discharge and "objective" not in self.settings.model_fields_set:
            terms = [f"{name}:nse" for name in observed]
            self.settings = with_overrides(self.settings, {"objective": terms})
        self.weights = self.target.weights(self.settings.objective)
        self._job = self.target.job(0, self.weights)
        self.space = ParameterSpace(inputs, [])

    @property
    def compared(self) -> list[str]:
        """The variables that the objective compares with observations."""
        return list(dict.fromkeys(gauge.variable for gauge in self.target.used(self.weights)))

    @property
    def is_refined(self) -> bool:
        """Whether descents by Marquardt's method may follow the search."""
        settings, size = self.settings, self.target.values.size * len(self.space)
        is_least_squares = set(self.weights) <= set(SQUARES) and size <= _REFINED_UP_TO
        return settings.method == "search" and not settings.runs and is_least_squares

    @property
    def unused(self) -> set[str]:
        """The keys that only other methods read."""
        read = _READ_BY[self.settings.method] | ({"truncation"} if self.is_refined else set())
        return METHOD_KEYS - read

    def weights_of(self, gauges: Sequence[bool]) -> Weights:
        """Return the objective's weights at some of the target's gauges, scaled to add up to 1."""
        weights = {name: np.where(gauges, row, 0.0) for name, row in self.weights.items()}
        total = np.sum(list(weights.values()))
        return {name: row / total for name, row in weights.items()}

    def note_unused_settings(self) -> None:
        """Note the keys that were given, and that the method does not read."""
        given = self._arguments | given_keys({}, self.inputs.setup.config.calibration)
        self.inputs.note_unused(f"the method {self.settings.method}", self.unused & given)

    def note_unused_arguments(self, user: str, keys: set[str]) -> None:
        """Note which of these keys were given as arguments to an analysis that ignores them.

        Keys in the set-up are not noted, since they are meant for a calibration.
        """
        if self.settings.period:  # which validation would otherwise shorten
            keys = keys | {"validation"}
        self.inputs.note_unused(user, keys & self._arguments)

    def runs_left(self, reserved: int = 0) -> int | None:
        """Return what is left of `runs` but for a reserve, at least 1; None without a limit."""
        return self.settings.runs and max(1, self.settings.runs - self.runs - reserved)

    def check_budget(self, user: str, made: int) -> None:
        """Warn if an analysis had to make more runs than `runs` allows."""
        if self.settings.runs and made > self.settings.runs:
            self.inputs.setup.remarks.warn(
                f"{user} needs at least {made:,} runs here, and made them, "
                f"although runs is {self.settings.runs:,}."
            )

    def vary(
        self,
        free: Sequence[FreeParameter] | None = None,
        usual: Callable[[int], int] = lambda size: 0,
        least: Callable[[int], int] | None = None,
        searching: bool = False,
    ) -> list[str]:
        """Choose what varies, by default by the settings. Return what is left out for no effect.

        `usual` gives the most runs that the analysis makes for a number of parameters, if `runs`
        sets no limit. An analysis that keeps to a limit also gives the `least` runs that it needs.
        `searching` takes the wider ranges.
        """
        inputs, wide = self.inputs, searching or None
        chosen = free or runtime.free_parameters(inputs, self.settings, self.compared, wide)
        self.space = ParameterSpace(inputs, chosen)
        limit = least and self.settings.runs
        self.expected_runs = limit or usual(len(self.space))
        spare = least and self.runs_left(least(len(self.space)))
        no_effect = []
        if chosen and not free:
            no_effect = self._without_effect(spare / 2 if spare else np.inf)
        self.space = ParameterSpace(inputs, [one for one in chosen if one.label not in no_effect])
        if not self.space:
            cause = "no parameter is left that has any effect on the objective."
            raise self.inputs.setup.places.error(("calibration",), cause)
        self.expected_runs = limit or self.runs + usual(len(self.space))
        return no_effect

    def observe(self, values: Floats) -> None:
        """Put other values, as (step, gauge), wherever there are observations to fit."""
        self.target.take(np.where(np.isnan(self.target.values), np.nan, values))
        self._job = self.target.job(0, self.weights)

    def objective(self, points: Floats, as_merit: bool = True) -> Floats:
        """Return each point's objective. As a merit, more is better and a perfect fit has 1."""
        return self.parts(points, [self.weights], as_merit)[:, 0]

    def parts(self, points: Floats, parts: Sequence[Weights], as_merit: bool = True) -> Floats:
        """Return scores as (point, part), for parts of the objective with their own weights."""
        done = self._evaluate(points, self._job, all(map(self.target.is_lean, parts)))
        scores = []
        for _, sums in done:
            criteria = self.target.criteria(sums)
            scores.append([runtime.weighted(criteria, weights, as_merit) for weights in parts])
        return np.hstack(scores).T

    def criteria(self, point: Floats, target: Target) -> dict[str, Floats]:
        """Return every criterion for one point, by gauge."""
        ((_, sums),) = self._evaluate(point[np.newaxis], target.job(0), target.is_lean(None))
        return {name: values[0] for name, values in target.criteria(sums).items()}

    def series(self, points: Floats, target: Target | None = None) -> Floats:
        """Return (step, point, gauge). Without a target, only the objective's gauges are right."""
        target, weights = (target, None) if target else (self.target, self.weights)
        job = Task(target.steps.stop, target.means.rows)
        done = self._evaluate(points, job, target.is_lean(weights))
        at_rows = np.concatenate([series[:, target.steps.start :] for series, _ in done])
        return target.means.of(at_rows.T).transpose(1, 2, 0)

    def _evaluate(self, points: Floats, job: Task, lean: bool) -> Iterator[tuple[Floats, Floats]]:
        """Run the points in blocks that fit in memory, and yield each one's series and sums."""
        each = self.inputs.layout.size + job.stop * len(job.rows)
        for first, stop in blocks(0, len(points), max(2, _VALUES_AT_ONCE // each // LANES) * LANES):
            values = self.space.values(points[first:stop])
            run = runtime.start(self.inputs, stop - first, values, threads=self._threads, lean=lean)
            done = self._dispatcher.do(job, run, partial(self._tell, run.count))
            self.runs += run.count
            yield done

    def _tell(self, members: int, steps_done: int, steps: int) -> None:
        total = max(self.expected_runs, self.runs + members)
        tell("Model runs", self.runs + members * steps_done / steps, total)

    def _without_effect(self, allowed: float) -> list[str]:
        """Return what changes nothing at several random points, like snowmelt without snow.

        It gives up, with a note, if the runs would be more than `allowed`.
        """
        space, is_defined = self.space, False
        points = np.random.default_rng(0).random((_TRIAL_POINTS, 1, len(space)))
        suspects, labels = np.arange(len(space)), np.array(space.labels)
        scales = Scales(space.to_unit(space.typical))
        for base in np.split(points, _TRIAL_ROUNDS):
            moves = np.vstack([np.zeros(len(space)), np.eye(len(space))[suspects]])
            if self.runs + len(base) * len(moves) > allowed and (
                is_defined or not np.isnan(self.objective(space.start[np.newaxis])[0])
            ):
                names = listing(labels[suspects])
                self.inputs.setup.note(
                    f"Too few runs to test whether these have an effect: {names}."
                )
                return []
            unit = scales.to_unit((base + 0.5 * moves) % 1).reshape(-1, len(space))
            merits = self.objective(space.from_unit(unit)).reshape(-1, len(moves))
            is_defined |= not np.isnan(merits).all()
            is_same = np.isclose(merits[:, 1:], merits[:, :1], rtol=0, atol=1e-12, equal_nan=True)
            suspects = suspects[is_same.all(axis=0)]
            if not len(suspects):
                break
        if not is_defined:
            cause = f"is undefined from {self.target.where}. The observations may be too few."
            raise self.inputs.setup.places.error(("calibration", "objective"), cause)
        return labels[suspects].tolist()

    def _complete_objective(self, observed: list[str]) -> None:
        """Give the objective a part for the water and one for the chemistry, if it lacks them."""
        structure, is_given = self.inputs.structure, "objective" in self.settings.model_fields_set
        terms = [term.model_dump() for term in self.settings.objective] if is_given else []
        names = {runtime.compared_name(structure, term["variable"]) for term in terms}
        if not names - structure.of_chemistry:
            terms.insert(0, {"criterion": "balanced"})
        if not names & structure.of_chemistry:
            sampled = [{"variable": name} for name in (ALKALINITY, PH) if name in observed]
            terms += sampled
            if not sampled:
                cause = f"water_first needs samples of alkalinity or pH from {self.target.where}."
                raise self.inputs.setup.places.error(("calibration", "method"), cause)
        self.settings = with_overrides(self.settings, {"objective": terms})

    def _steps(self, key: str) -> range:
        place = self.inputs.setup.places.describe(("calibration", key))
        return runtime.scored_steps(self.inputs, getattr(self.settings, key), 0, place)

    def _target(self, key: str) -> Target:
        """Return a period's observations. The default period is the longest outside validation."""
        steps = self._steps(key)
        if key == "period" and not self.settings.period and self.settings.validation:
            held_back = self._steps("validation")
            before, after = range(steps.start, held_back.start), range(held_back.stop, steps.stop)
            steps = max(before, after, key=len) or steps
        return Target(self.inputs, steps)
