"""An objective as a sum of squares, for Marquardt's method and for PEST."""

import numpy as np

from pulse_bmi.criteria import LOG_OFFSET
from pulse_bmi.variables import Floats
from .problem import SQUARES, Problem


class Squares:
    """Values to compare and their weights, such that the squared residuals add up to 1 - NSE."""

    def __init__(self, problem: Problem) -> None:
        self._problem, values = problem, problem.target.values
        if others := set(problem.weights) - set(SQUARES):
            raise problem.inputs.setup.places.error(
                ("calibration", "objective"),
                f"{min(others)} is not a sum of squares, which gml and PEST need. "
                "Use nse, log_nse or balanced.",
            )
        # Each group is a gauge and whether its logarithms are taken, with its weight.
        self.groups: dict[tuple[int, bool], float] = {}
        for criterion, row in problem.weights.items():
            for gauge in np.flatnonzero(row).tolist():
                key = gauge, criterion == "log_nse"
                self.groups[key] = self.groups.get(key, 0.0) + row[gauge]
        self.observed = [group[0] for group in self._by_group(values[:, np.newaxis])]
        self.weights = [
            float(np.sqrt(weight / (group.var() * len(group))))
            for weight, group in zip(self.groups.values(), self.observed, strict=True)
        ]

    def computed(self, points: Floats) -> list[Floats]:
        """Return each group's computed values, as (point, observation)."""
        return self._by_group(self._problem.series(points))

    def residuals(self, points: Floats) -> Floats:
        """Return the weighted residuals of all groups, as (point, observation)."""
        groups = zip(self.computed(points), self.observed, self.weights, strict=True)
        return np.hstack([(computed - observed) * weight for computed, observed, weight in groups])

    def _by_group(self, series: Floats) -> list[Floats]:
        """Split (step, point, gauge) into the groups, and keep only the observed steps."""
        groups = []
        for gauge, is_logarithmic in self.groups:
            observed = self._problem.target.values[:, gauge]
            compared = series[~np.isnan(observed), :, gauge].T
            if is_logarithmic:
                compared = np.log(compared + np.nanmean(observed) * LOG_OFFSET)
            groups.append(compared)
        return groups
