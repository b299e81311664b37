"""A set-up as a function of its free parameters: what every analysis evaluates."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from pulse_bmi import runtime
from pulse_bmi.clock import blocks
from pulse_bmi.config import ConfigSource
from pulse_bmi.config.analysis_schema import Calibration
from pulse_bmi.config.checks import check_calibration, given_keys, with_overrides
from pulse_bmi.config.places import Places
from pulse_bmi.errors import listing
from pulse_bmi.progress import tell
from pulse_bmi.runtime import (
    DISCHARGE,
    LANES,
    Dispatcher,
    FreeParameter,
    ParameterSpace,
    Target,
    Task,
    Weights,
)
from pulse_bmi.structure.solutes import ALKALINITY, PH
from pulse_bmi.variables import Floats
from .scales import Scales

_VALUES_AT_ONCE = 2**23
_TRIAL_POINTS, _TRIAL_ROUNDS = 24, (1, 4)  # a round ends after so many
SQUARES = ("nse", "r2", "log_nse")
_REFINED_UP_TO = 5_000_000  # observations times free parameters
SEARCHES = ("search", "by_gauge", "water_first")
_READ_BY = {
    **{method: {"seed"} for method in SEARCHES},
    "gml": {"regularisation", "truncation"},
    "univariate": set(),
    "monte_carlo": {"seed", "keep"},
}
OF_METHODS = {key for keys in _READ_BY.values() for key in keys}


class Problem:
    """`settings` replace those under `calibration`; `client` is a Dask client."""

    def __init__(
        self,
        config: ConfigSource,
        settings: Mapping[str, Any],
        threads: int | None = None,
        client: Any = None,
    ) -> None:
        self.inputs = inputs = runtime.open_inputs(config)
        inputs.absorb_first_changes()
        self._dispatcher, self._threads, self.runs = Dispatcher(inputs, client), threads, 0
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
        if self.settings.method == "water_first":
            self._complete_objective(observed)
        elif DISCHARGE not in observed and "objective" not in self.settings.model_fields_set:
            self.settings = with_overrides(
                self.settings, {"objective": [f"{name}:nse" for name in observed]}
            )
        self.weights = self.target.weights(self.settings.objective)
        self._job = self.target.job(0, self.weights)
        self.space = ParameterSpace(inputs, [])

    @property
    def compared(self) -> list[str]:
        """The variables that the objective has."""
        return list(dict.fromkeys(gauge.variable for gauge in self.target.used(self.weights)))

    @property
    def is_refined(self) -> bool:
        """Whether descents may follow the search."""
        settings, size = self.settings, self.target.values.size * len(self.space)
        is_fit = set(self.weights) <= set(SQUARES) and size <= _REFINED_UP_TO
        return settings.method == "search" and not settings.runs and is_fit

    @property
    def unused(self) -> set[str]:
        """The keys that only other methods read."""
        read = _READ_BY[self.settings.method] | ({"truncation"} if self.is_refined else set())
        return OF_METHODS - read

    def weights_of(self, gauges: Sequence[bool]) -> Weights:
        """The part of the objective that some of the target's gauges have."""
        weights = {name: row * gauges for name, row in self.weights.items()}
        total = np.sum(list(weights.values()))
        return {name: row / total for name, row in weights.items()}

    def note_unused_settings(self) -> None:
        given = self._arguments | given_keys({}, self.inputs.setup.config.calibration)
        self.inputs.note_unused(f"the method {self.settings.method}", self.unused & given)

    def note_unused_arguments(self, user: str, keys: set[str]) -> None:
        """For an analysis that borrows `calibration`, whose other keys are not meant for it."""
        if self.settings.period:  # which validation would otherwise shorten
            keys = keys | {"validation"}
        self.inputs.note_unused(user, keys & self._arguments)

    def runs_left(self, reserved: int = 0) -> int | None:
        return self.settings.runs and max(1, self.settings.runs - self.runs - reserved)

    def check_budget(self, user: str, made: int) -> None:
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
        """Choose what varies, by default by the settings. Returns what turned out to be idle.

        For so many parameters, the analysis makes up to `usual` runs if `runs` sets no limit. To
        keep to one, give the `least` number that it needs. `searching` takes the wider ranges.
        """
        inputs, wide = self.inputs, searching or None
        self.space = ParameterSpace(
            inputs, free or runtime.free_parameters(inputs, self.settings, self.compared, wide)
        )
        limit = least and self.settings.runs
        self.expected_runs = limit or usual(len(self.space))
        spare = least and self.runs_left(least(len(self.space)))
        idle = [] if free or not self.space else self._idle(spare / 2 if spare else np.inf)
        self.space = ParameterSpace(
            self.inputs, [one for one in self.space.free if one.label not in idle]
        )
        if not self.space:
            cause = "no parameter is left that has any effect on the objective."
            raise self.inputs.setup.places.error(("calibration",), cause)
        self.expected_runs = limit or self.runs + usual(len(self.space))
        return idle

    def observe(self, values: Floats) -> None:
        """Put other values, as (step, gauge), wherever there are observations to fit."""
        self.target.take(np.where(np.isnan(self.target.values), np.nan, values))
        self._job = self.target.job(0, self.weights)

    def objective(self, points: Floats, as_merit: bool = True) -> Floats:
        """As a merit, more is better and a perfect fit has 1."""
        return self.parts(points, [self.weights], as_merit)[:, 0]

    def parts(self, points: Floats, parts: Sequence[Weights], as_merit: bool = True) -> Floats:
        """(point, part), for parts of the objective that each have weights of their own."""
        done = self._evaluate(points, self._job, all(map(self.target.is_lean, parts)))
        scored = (self.target.criteria(sums) for _, sums in done)
        return np.hstack([[runtime.weighted(c, w, as_merit) for w in parts] for c in scored]).T

    def criteria(self, point: Floats, target: Target) -> dict[str, Floats]:
        """Every criterion for one point, by gauge."""
        ((_, sums),) = self._evaluate(point[np.newaxis], target.job(0), target.is_lean(None))
        return {name: values[0] for name, values in target.criteria(sums).items()}

    def series(self, points: Floats, target: Target | None = None) -> Floats:
        """(step, member, gauge). Without a target, only the objective's gauges are right."""
        target, weights = (target, None) if target else (self.target, self.weights)
        job = Task(target.steps.stop, target.means.rows)
        done = self._evaluate(points, job, target.is_lean(weights))
        at_rows = np.concatenate([series[:, target.steps.start :] for series, _ in done])
        return target.means.of(at_rows.T).transpose(1, 2, 0)

    def _evaluate(self, points: Floats, job: Task, lean: bool) -> Iterator[tuple[Floats, Floats]]:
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

    def _idle(self, allowed: float) -> list[str]:
        """What changes nothing at several random points, like snow parameters without snow."""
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
            if not len(suspects := suspects[is_same.all(axis=0)]):
                break
        if not is_defined:
            cause = f"is undefined from {self.target.where}. The observations may be too few."
            raise self.inputs.setup.places.error(("calibration", "objective"), cause)
        return labels[suspects].tolist()

    def _complete_objective(self, observed: list[str]) -> None:
        """So that it has a part for the water and one for the chemistry."""
        structure, is_given = self.inputs.structure, "objective" in self.settings.model_fields_set
        terms = [term.model_dump() for term in self.settings.objective] * is_given
        sides = {
            runtime.compared_name(structure, t["variable"]) in structure.of_chemistry for t in terms
        }
        if False not in sides:
            terms.insert(0, {"criterion": "balanced"})
        if True not in sides:
            terms += (sampled := [{"variable": v} for v in (ALKALINITY, PH) if v in observed])
            if not sampled:
                cause = f"water_first needs samples of alkalinity or pH from {self.target.where}."
                raise self.inputs.setup.places.error(("calibration", "method"), cause)
        self.settings = with_overrides(self.settings, {"objective": terms})

    def _place(self, key: str) -> str:
        return self.inputs.setup.places.describe(("calibration", key))

    def _target(self, key: str) -> Target:
        steps = runtime.scored_steps(self.inputs, getattr(self.settings, key), 0, self._place(key))
        if key == "period" and not self.settings.period and self.settings.validation:
            held_back = runtime.scored_steps(
                self.inputs, self.settings.validation, 0, self._place("validation")
            )
            before, after = range(steps.start, held_back.start), range(held_back.stop, steps.stop)
            steps = max(before, after, key=len) or steps
        return Target(self.inputs, steps)
