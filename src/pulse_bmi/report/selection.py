"""The part of a set of results that a figure shows: one outlet's area, over one period."""

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.sparse import csr_array

from pulse_bmi.clock import DAY, blocks
from pulse_bmi.errors import PulseError, suggestion
from pulse_bmi.origins import NETCDF, kind_of
from pulse_bmi.output.results import FORMAT_VERSION
from pulse_bmi.text.dates import as_moment
from pulse_bmi.variables import Floats, Ints
from .contents import DISCHARGE, Contents

_BLOCK_VALUES = 2**22
_MOST_SCENARIOS = 12  # that are shown one by one


class Selection:
    """Results over the chosen period, with the chosen outlet and the subbasins' links."""

    def __init__(self, dataset: xr.Dataset, source: str, subbasin: str | None) -> None:
        self.dataset, self.source, self.contents = dataset, source, Contents(dataset)
        self.method = dataset.attrs.get("method")  # of an assimilation or a forecast
        self.shows_scenarios = 1 < dataset.sizes.get("scenario", 0) <= _MOST_SCENARIOS
        self.ids = [str(id) for id in dataset.subbasin.values]
        index_of = {id: index for index, id in enumerate(self.ids)}
        self.downstream = np.array([index_of.get(id, -1) for id in dataset.downstream.values])
        if subbasin is not None and (subbasin := str(subbasin)) not in index_of:
            raise PulseError(
                f"{source}: has no subbasin {subbasin!r}. {suggestion(subbasin, self.ids)}"
            )
        self.outlet = index_of[subbasin] if subbasin else int(dataset.upstream_area.values.argmax())
        self.is_whole_catchment = subbasin is None

        sources = sources_of(self.downstream)
        self._downstream_first = np.flatnonzero(self.downstream < 0).tolist()
        for index in self._downstream_first:  # which grows as it is read
            self._downstream_first += sources[index]

        first, second = dataset.time_bnds.values[0]
        self.dt = pd.Timedelta(second - first).total_seconds() / DAY
        self.months: Ints = (dataset.time.dt.year * 12 + dataset.time.dt.month - 1).values
        self._names = dataset["name"].values if "name" in dataset.coords else [""] * len(self.ids)
        self._series: dict[str, Floats | None] = {}

    def label(self, index: int) -> str:
        return f"{self.ids[index]} {self._names[index]}".strip()

    @property
    def title(self) -> str:
        first, last = (str(time)[:10] for time in self.dataset.time.values[[0, -1]])
        where = f" above {self.label(self.outlet)}" if len(self.ids) > 1 else ""
        return f"{self.dataset.attrs.get('title', '')}{where}, {first} to {last}"

    def first_of(self, *names: str) -> str:
        """Return the first of these names that the results have, or ""."""
        return next((name for name in names if name in self.dataset), "")

    def mean(self, *names: str) -> Floats | None:
        """Return the `first_of` some series as a mean over the outlet's area, if it has values."""
        if not (name := self.first_of(*names)):
            return None
        if name not in self._series:
            self._series[name] = _unless_empty(self.means(name, [self.outlet])[:, 0])
        return self._series[name]

    def computed(self) -> Floats | None:
        """Return the computed discharge at the outlet in mm/d."""
        if DISCHARGE not in self.dataset and (flow := self.at_outlet("discharge")) is not None:
            return flow / self.m3s_per_mm
        return self.at_outlet(DISCHARGE)

    def observed(self) -> Floats | None:
        """Return the observed discharge at the outlet in mm/d."""
        return self.at_outlet("qobs")

    @property
    def m3s_per_mm(self) -> float:
        return float(self.dataset.upstream_area.values[self.outlet]) * 1000 / DAY

    def lacks(self, what: str, names: str) -> PulseError:
        """Return the error for a figure whose variables were not recorded."""
        return PulseError(
            f"{self.source}: {what} needs {names}. Run again with these among the variables."
        )

    def at_outlet(self, name: str) -> Floats | None:
        """Return a series of the outlet's own subbasin, if it has values."""
        if name not in self.dataset:
            return None
        return _unless_empty(self.dataset[name][:, self.outlet].values)

    def fit(self, variable: str) -> str:
        """Return a legend's remark on a variable's r2 at the outlet, or "" if it has none."""
        name = self.contents.series(variable, "r2")
        r2 = self.dataset[name].values[self.outlet] if name else np.nan
        return f" (r2 of the whole run: {r2:.2f})" if np.isfinite(r2) else ""

    def columns(self, name: str, chosen: list[int]) -> Floats:
        """Return a series as (..., step, subbasin), for some of the subbasins."""
        return np.concatenate([block[..., chosen] for block in self._blocks(name)], axis=-2)

    def means(self, name: str, chosen: list[int]) -> Floats:
        """Return a series as (step, outlet), as means over the area above each chosen outlet."""
        dataset, found = self.dataset, []
        owners, areas = np.arange(len(self.ids)), dataset.area.values
        if "zone" in dataset[name].dims:
            owners = pd.Index(self.ids).get_indexer(dataset.zone_subbasin.values)
            areas = dataset.zone_area.values + 1e-30  # a lake's zone may be empty
        summing = csr_array((areas, (owners, np.arange(len(areas)))), (len(self.ids), len(areas)))
        for block in self._blocks(name):
            sums = summing @ np.vstack([block, np.ones(len(areas))]).T
            for index in reversed(self._downstream_first):
                if (below := self.downstream[index]) >= 0:
                    sums[below] += sums[index]
            found.append(sums[chosen, :-1].T / sums[chosen, -1])
        return np.concatenate(found)

    def _blocks(self, name: str) -> Iterator[Floats]:
        """Read a series some steps at a time, since a file may be larger than the memory."""
        variable, steps = self.dataset[name], len(self.months)
        for first, stop in blocks(0, steps, max(1, _BLOCK_VALUES * steps // variable.size)):
            yield variable.isel(time=slice(first, stop)).values


def sources_of(downstream: Ints) -> list[list[int]]:
    """Return, for each subbasin, the subbasins that drain straight to it."""
    sources: list[list[int]] = [[] for _ in downstream]
    for index, target in enumerate(downstream):
        if target >= 0:
            sources[target].append(index)
    return sources


@contextmanager
def select(
    results: xr.Dataset | str | os.PathLike[str], subbasin: str | None, start: object, end: object
) -> Iterator[Selection]:
    """Open and check results, and cut them to the days from `start` through `end`."""
    with ExitStack() as stack:
        source = "the results"
        if isinstance(results, str | os.PathLike):
            source = str(results)
            results = stack.enter_context(_open(Path(results).expanduser()))
        _check(results, source)
        days = results.time.dt.year * 10000 + results.time.dt.month * 100 + results.time.dt.day
        shown = np.flatnonzero((days >= _day_number(start, 0)) & (days <= _day_number(end, 10**9)))
        if not len(shown):
            first, last = (str(time)[:10] for time in results.time.values[[0, -1]])
            raise PulseError(f"{source}: has no step in that period. It covers {first} to {last}.")
        yield Selection(results.isel(time=slice(shown[0], shown[-1] + 1)), source, subbasin)


def _open(path: Path) -> xr.Dataset:
    if kind_of(path) != NETCDF:
        raise PulseError(f"{path}: figures need results as NetCDF. Run with -o results.nc.")
    try:
        # xarray warns of dates that are too far off for numpy.
        with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
            return xr.open_dataset(path, engine="netcdf4", decode_timedelta=False, cache=False)
    except (OSError, ValueError) as error:
        raise PulseError(f"{path}: cannot be read as NetCDF ({error!s:.80}).") from None


def _check(results: object, source: str) -> None:
    needed = {"time", "time_bnds", "subbasin", "downstream", "area", "upstream_area", "lake"}
    if not isinstance(results, xr.Dataset) or not needed <= set(results.variables):
        raise PulseError(f"{source}: these are not whole results of pulse-bmi. Make them with run.")
    if results.attrs.get("pulse_bmi_results_version", 0) > FORMAT_VERSION:
        raise PulseError(f"{source}: is from a newer release. Upgrade pulse-bmi.")
    if not (results.sizes.get("time") and results.sizes.get("subbasin")):
        raise PulseError(
            f"{source}: has no time or subbasin dimension. Use subbasin=, start= and end=."
        )


def _day_number(given: object, default: int) -> int:
    """Return a day as the number yyyymmdd, which sorts alike in any calendar."""
    if given is None:
        return default
    try:
        day = as_moment(given)
    except ValueError as error:
        raise PulseError(f"{error}.") from None
    return day.year * 10000 + day.month * 100 + day.day


def _unless_empty(values: Floats) -> Floats | None:
    return None if np.isnan(values).all() else values
