"""What to look into after a fit."""

from itertools import chain

import numpy as np
import pandas as pd

from pulse_bmi.errors import listing
from pulse_bmi.variables import Floats
from .findings import Findings
from .methods import Solution
from .problem import Problem

_AT_BOUND = 0.002  # a value within this share of its range from a bound is at that bound
_MOST_NAMED = 8  # with more parameters at a bound, they share one warning
_WORSE_IN_VALIDATION = 0.15
_STRONG_CORRELATION = 0.95
_GOOD_FIT, _WORSE_AT_LOW_FLOW = 0.9, 0.05


def checklist(problem: Problem, solution: Solution, result: Findings) -> list[str]:
    """Return the warnings about a finished calibration."""
    unfinished = "It was still improving when its runs were used up. Raise runs."
    return [
        *([] if solution.converged else [unfinished]),
        *_about_parameters(result, solution.best),
        *_about_periods(problem, result.criteria),
        *_suggestions(problem, result.criteria),
    ]


def _suggestions(problem: Problem, criteria: pd.DataFrame) -> list[str]:
    """Return the settings that may give a better fit of the discharge."""
    settings, suggestions = problem.settings, []
    structure, used = problem.inputs.structure, problem.target.used(problem.weights)
    gauges = [str(gauge) for gauge in used if structure.find(gauge.variable).is_discharge]
    nse, log_nse = criteria.loc["calibration"].loc[gauges, ["nse", "log_nse"]].mean()
    if log_nse < nse - _WORSE_AT_LOW_FLOW and "log_nse" not in problem.weights:
        suggestions.append(
            f"Low flows fit worse than floods: the log NSE is {log_nse:.2f} and the NSE {nse:.2f}. "
            "Try objective: balanced."
        )
    if not min(nse, log_nse) < _GOOD_FIT:
        return suggestions
    if structure.additions and not settings.parameters:
        suggestions.append(
            "The model's additions improve most such fits. Try parameters: extended."
        )
    variations = chain.from_iterable(settings.parameters.values())
    is_by_subbasin = any(variation.each or variation.subbasin for variation in variations)
    if len(gauges) > 1 and settings.method == "search" and not is_by_subbasin:
        suggestions.append("All gauges share one set of values. Try method: by_gauge.")
    return suggestions


def _about_parameters(result: Findings, unit: Floats) -> list[str]:
    """Return warnings of parameters that are at a bound, undetermined or strongly correlated."""
    table, warnings = result.parameters, []
    for side, key, is_there in (
        ("lower", "low", unit < _AT_BOUND),
        ("upper", "high", unit > 1 - _AT_BOUND),
    ):
        if is_there.sum() > _MOST_NAMED:
            names = listing(table.index[is_there], most=_MOST_NAMED)
            warnings.append(f"At their {side} bounds are {names}.")
            continue
        for label, bound in table[key][is_there].items():
            warnings.append(f"{label} is at its {side} bound, {bound:.4g}.")
    if result.correlations is not None:
        if len(undetermined := table.index[table.standard_error.isna()]):
            warnings.append(f"The observations do not determine {listing(undetermined, most=12)}.")
        matrix = result.correlations.to_numpy()
        for a, b in np.argwhere(np.triu(abs(matrix) > _STRONG_CORRELATION, 1)):
            pair = f"{table.index[a]} and {table.index[b]}"
            warnings.append(f"{pair} can stand in for each other (r = {matrix[a, b]:.2f}).")
    return warnings


def _about_periods(problem: Problem, criteria: pd.DataFrame) -> list[str]:
    """Return warnings of a short warm-up, and of a validation that overlaps or fits poorly."""
    fitted, warnings, setup = problem.target.steps, [], problem.inputs.setup
    days = fitted.start * problem.inputs.clock.dt
    if days < 90 and not (setup.config.spin_up or setup.config.initial_state):
        warnings.append(
            f"The warm-up is only {days:g} days, so the initial state may bias the parameters. "
            "Begin the period later, or set spin_up."
        )
    if "validation" in problem.targets:
        held_back = problem.targets["validation"].steps
        if max(fitted.start, held_back.start) < min(fitted.stop, held_back.stop):
            warnings.append("The validation overlaps the calibration, so it is not independent.")
        drops = criteria.nse["calibration"] - criteria.nse["validation"]
        for gauge, drop in drops[drops > _WORSE_IN_VALIDATION].items():
            warnings.append(f"The NSE of {gauge} is {drop:.2f} lower in the validation.")
    return warnings
