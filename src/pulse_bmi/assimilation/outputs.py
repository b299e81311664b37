"""The forecast that is issued: the members' discharge, corrected by each gauge's past misses.

It changes no store, so the balance does not know of it.
"""

import numpy as np

from pulse_bmi.runtime import LANES, Run
from pulse_bmi.variables import Floats
from . import regression
from .regression import CORRECTED, FORECAST, HISTORY, OFFSET, PREDICTORS, READINGS, STEP, WIDTH


class Outputs:
    def __init__(self, run: Run) -> None:
        catchment, self._members = run.catchment, run.count - 1
        count, area = len(catchment.ids), catchment.geometry["upstream_area"]
        self._network = regression.Drainage(
            catchment.order.astype(np.int64),
            catchment.downstream.astype(np.int64),
            catchment.geometry["area"] / area,
            area / area[catchment.downstream],
            float(run.clock.dt),
        )
        self._rain = self._members // LANES, run.layout.spans["prec"], self._members % LANES
        self._history, self._weights = np.zeros((count, HISTORY)), np.zeros((count, PREDICTORS))
        self._covariance = np.zeros((count, PREDICTORS + 1, PREDICTORS))
        self.learnt = self._history, self._weights, self._covariance  # which change in place
        self._x = np.empty(PREDICTORS)
        shares = (np.arange(self._members) + 1) / (self._members + 1)  # as `quantiles_of` has it
        self._logistic = np.log(shares / (1 - shares))

    def rain(self, run: Run) -> Floats:
        """The open loop's in the last step."""
        return run.values[self._rain]

    def issue(self, computed: Floats, rain: Floats) -> Floats:
        """(lead, subbasin, `FORECAST`), from (lead, column, member and open loop)."""
        shape = len(computed), len(self._history)
        self._now, self._issued = np.empty((*shape, STEP)), np.empty((*shape, FORECAST))
        given = np.ascontiguousarray(computed), np.ascontiguousarray(rain)
        written = self._now, self._x, self._issued
        regression.predict(self._history.copy(), self._weights, self._network, *given, *written)
        return self._issued

    def learn(self, observed: Floats, analysis: Floats) -> None:
        """From the step that the last `issue` began with."""
        step = self._now[0], self._issued[0], self._x, observed, analysis
        regression.learn(*self.learnt, *step, self._network.days)

    def spread(self, issued: Floats) -> Floats:
        """As many values as there are members, in rising order along a new last axis."""
        flow, width, offset = (issued[..., at, np.newaxis] for at in (CORRECTED, WIDTH, OFFSET))
        median = (flow + offset) * regression.median_share(width)
        return np.maximum(median * np.exp(width * self._logistic) - offset, 0.0)

    @property
    def memory(self) -> Floats:
        """A row for each gauge that has been read, which begins with its subbasin."""
        read = np.flatnonzero(self._history[:, READINGS])
        covariance = self._covariance[read].reshape(len(read), self._covariance[0].size)
        return np.column_stack([read, self._history[read], self._weights[read], covariance])

    @memory.setter
    def memory(self, rows: Floats) -> None:
        first, history, weights, rest = np.split(rows, np.cumsum([1, HISTORY, PREDICTORS]), axis=1)
        read = first[:, 0].astype(int)
        self._history[read], self._weights[read] = history, weights
        self._covariance[read] = rest.reshape(self._covariance[read].shape)
