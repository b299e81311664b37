"""A filter's run over many steps, with forecasts issued on the way and scored afterwards."""

import numpy as np
import xarray as xr

from pulse_bmi.clock import Progress, blocks
from pulse_bmi.progress import Pace, tell
from pulse_bmi.runtime import DISCHARGE, check_size
from pulse_bmi.variables import Floats
from . import datasets, scores
from .cycle import Cycle
from .datasets import QUANTILES, Fields, dataset_of, described, quantiles_of, series_of
from .regression import FORECAST

_VALUES_AT_ONCE = 2**19
_USUAL_LEAD = 5  # steps, or a day if that is more


class Hindcast:
    def __init__(self, cycle: Cycle, stop: int) -> None:
        self._cycle, self._steps, gauges = cycle, range(cycle.run.index, stop), cycle.gauges
        self._leads = cycle.settings.lead or max(_USUAL_LEAD, round(1 / cycle.inputs.clock.dt))
        self._ahead = cycle.state.copy(cycle.is_lean)
        steps, columns = len(self._steps), len(gauges)
        check_size(steps * (columns * (11 + 15 * self._leads) + 2 * len(cycle.stores)))

        self._observed = np.array([gauges.observed(step) for step in self._steps])
        self._open_loop, self._analysis, self._rejected, self._own = np.zeros((4, steps, columns))
        self._quantiles = np.empty((len(QUANTILES), steps, columns))
        # Each as (lead, the step that it is for, column).
        kept = np.full((5, self._leads, steps, columns), np.nan)
        self._mean, self._crps, self._inside, self._rank, self._chance = kept
        self._flows = gauges.of(DISCHARGE)
        self._rain = np.empty((self._leads, self._flows.stop))
        self._before, self._after = np.empty((2, steps, len(cycle.stores)))  # sums over the members
        self._points = np.empty((steps, len(cycle.propagator.space)))

    def run(self, progress: Progress | None) -> xr.Dataset:
        cycle, steps = self._cycle, len(self._steps)
        shape = (self._leads, len(cycle.gauges), cycle.count + 1)
        pace = Pace(steps, progress)
        for first, stop in blocks(0, steps, max(1, _VALUES_AT_ONCE // int(np.prod(shape)))):
            members = np.full((stop - first, *shape), np.nan)
            issued = np.full((stop - first, *self._rain.shape, FORECAST), np.nan)
            scales = np.empty((stop - first, len(cycle.gauges)))
            for piece in pace.pieces(stop - first):
                for row in range(*piece):
                    scales[row] = cycle.errors.scale
                    self._step(first + row, members[row], issued[row])
            self._condense(first, members[..., :-1], issued, scales)
        coordinates = {"quantile": list(QUANTILES), "source": list(scores.SOURCES)}
        coordinates["size"] = list(scores.SIZES)
        lead = described(("lead",), np.arange(1, self._leads + 1), "1", "Steps ahead")
        fields = self._of_gauges() | self._of_stores() | self._of_parameters() | self._scores()
        return dataset_of(
            cycle.inputs, self._steps, fields, coordinates | {"lead": lead}, cycle.settings.method
        )

    def _step(self, row: int, members: Floats, issued: Floats) -> None:
        cycle, rain = self._cycle, self._rain
        members[0] = forecast = cycle.forecast({})
        self._open_loop[row], rain[0] = forecast[:, -1], cycle.outputs.rain(cycle.run)
        if (leads := min(self._leads, len(self._steps) - row)) > 1:
            self._ahead.become(cycle.state)
            for lead in range(1, leads):
                cycle.propagator.disturb(self._ahead)
                members[lead] = cycle.propagator.step(self._ahead)
                rain[lead] = cycle.outputs.rain(self._ahead.run)
                tell("Steps", row + lead / leads, len(self._steps))
        issued[:leads] = cycle.outputs.issue(members[:leads], rain)
        tell("Steps", row + 1, len(self._steps))
        step = cycle.analyse(forecast, self._observed[row])
        np.add.reduce(step.analysis, axis=1, out=self._analysis[row])
        np.add.reduce(step.stores_before, axis=1, out=self._before[row])
        np.add.reduce(step.stores, axis=1, out=self._after[row])
        if step.rejected:
            self._rejected[row, step.rejected] = 1
        if len(cycle.state.points):
            self._points[row] = cycle.propagator.estimates(cycle.state)

    def _condense(self, first: int, members: Floats, issued: Floats, scales: Floats) -> None:
        """From (step of issue, lead, column, member) to what is kept."""
        cycle, flows = self._cycle, self._flows
        for lead in range(min(self._leads, len(self._steps) - first)):
            valid = slice(first + lead, min(first + lead + len(members), len(self._steps)))
            some, observed = slice(valid.stop - valid.start), self._observed[valid]
            means, ranked = cycle.distribution(
                members[some, lead], issued[some, lead], scales[some]
            )
            quantiles = quantiles_of(ranked)
            self._mean[lead, valid] = means
            self._crps[lead, valid] = scores.crps(ranked, observed)
            self._inside[lead, valid] = (quantiles[0] <= observed) & (observed <= quantiles[-1])
            self._rank[lead, valid] = 1 - scores.passing(ranked, observed)
            self._chance[lead, valid, flows] = scores.passing(
                ranked[:, flows], cycle.warning_depths
            )
            if lead == 0:
                self._quantiles[:, valid], self._own[valid] = quantiles, members[:, 0].mean(axis=-1)

    def _of_gauges(self) -> Fields:
        gauges, find = self._cycle.gauges, self._cycle.inputs.structure.find
        own, analysis = self._own[:, self._flows], self._analysis / self._cycle.count
        fields = series_of(find(DISCHARGE), "uncorrected", own, "The members' mean")
        for name in gauges.names:
            for kind, values, text in (
                ("forecast", self._mean[0], "The forecast, before the step's observation is used"),
                ("analysis", analysis, "The members' mean after it is used"),
                ("open_loop", self._open_loop, "A plain run"),
                ("obs", self._observed, "Observed"),
                ("quantiles", self._quantiles, "Of the forecast, as observed"),
            ):
                fields |= series_of(find(name), kind, values[..., gauges.of(name)], text)
            rejected, text = self._rejected[:, gauges.of(name)], "1 where an outlier was left out"
            fields |= series_of(find(name), "rejected", rejected, text, units="1")
        return fields

    def _of_stores(self) -> Fields:
        cycle, stores = self._cycle, self._cycle.stores
        fields: Fields = {}

        def by_subbasin(values: Floats, rows: np.ndarray) -> Floats:
            total = np.zeros((len(cycle.inputs.catchment.ids), len(values)))
            np.add.at(total, stores.subbasin[rows], (values[:, rows] * stores.depth[rows]).T)
            return total.T

        for variable in stores.variables:
            if not len(rows := stores.of(variable)):
                continue
            queue = cycle.inputs.structure.queues.get(variable.name)  # which holds rates
            store = cycle.inputs.structure.find(queue.store) if queue else variable
            units = "mm" if queue or variable.balance else variable.units
            change = by_subbasin(self._after - self._before, rows) / cycle.count
            text = f"What the analysis added to {store.name}, over the subbasin"
            fields |= series_of(store, "increment", change, text, units)
            if not variable.grid.slotted:
                area = by_subbasin(np.ones((1, len(stores))), rows)
                mean = (
                    by_subbasin(self._after, rows) / cycle.count / np.where(area > 0, area, np.nan)
                )
                fields |= series_of(store, "analysis", mean, "The members' mean after the analysis")
        return fields

    def _of_parameters(self) -> Fields:
        space = self._cycle.propagator.space
        if not len(space):
            return {}
        text = "The members' mean after the analysis"
        return {
            "parameter": (("parameter",), space.labels, {}),
            "parameter_analysis": (("time", "parameter"), self._points, {"long_name": text}),
        }

    def _scores(self) -> Fields:
        cycle, flows = self._cycle, self._flows
        observed = self._observed[:, flows]
        others = scores.baselines(observed, self._open_loop[:, flows], self._leads)
        forecasts = np.concatenate([self._mean[np.newaxis, :, :, flows], others])
        skipped = max(0, cycle.scored_from - self._steps.start)
        observed = np.where(np.arange(len(observed))[:, np.newaxis] < skipped, np.nan, observed)
        found = scores.by_lead(
            forecasts, self._crps[..., flows], self._inside[..., flows], observed
        )
        by_lead = ("lead", "subbasin")
        by_source = ("source", *by_lead)
        is_scored = ~np.isnan(forecasts - observed).any(axis=0)
        ranks, inside, chance = (x[..., flows] for x in (self._rank, self._inside, self._chance))
        histogram = scores.rank_histogram(ranks, is_scored)
        by_size = scores.coverage_by_size(forecasts[0], inside, is_scored)
        fields = {
            "rank_histogram": described(("tenth", *by_lead), histogram, "1", "Share of readings"),
            "coverage_by_size": described(("size", *by_lead), by_size, "1", "Within the 90 % band"),
        }
        if not np.isnan(cycle.warning_levels).all():
            fields |= datasets.warning_fields(cycle.warning_levels, chance[0])
            found_warnings = scores.of_warnings(chance, observed > cycle.warning_depths, is_scored)
            fields |= {
                n: described(by_lead, x, "1", scores.OF_WARNINGS[n])
                for n, x in found_warnings.items()
            }
        flow = cycle.inputs.structure.find(DISCHARGE)
        return fields | {
            **series_of(flow, "by_lead", forecasts[0], "For that time"),
            "rmse": described(by_source, found["rmse"], "mm d-1", "Root mean square error"),
            "crps": described(by_source, found["crps"], "mm d-1", "Ranked probability score"),
            "coverage": described(by_lead, found["coverage"], "1", "Share within the 90 % band"),
            "n_scored": described(by_lead, found["n_scored"], "1", "Steps compared"),
        }
