"""The part of a set of results that a figure shows: one outlet's area, over one period."""

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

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

_BLOCK_VALUES = 2**22


class Selection:
    def __init__(self, dataset: xr.Dataset, source: str, subbasin: str | None) -> None:
        self.dataset, self.source = dataset, source
        self.method = dataset.attrs.get("method")  # of an assimilation or a forecast
        self.ids = [str(id) for id in dataset.subbasin.values]
        index_of = {id: index for index, id in enumerate(self.ids)}
        self.downstream = np.array([index_of.get(id, -1) for id in dataset.downstream.values])
        if subbasin is not None and (subbasin := str(subbasin)) not in index_of:
            raise PulseError(
                f"{source}: has no subbasin {subbasin!r}. {suggestion(subbasin, self.ids)}"
            )
        self.outlet = index_of[subbasin] if subbasin else int(dataset.upstream_area.values.argmax())
        self.is_whole_catchment = subbasin is None

        self._order, sources = (
            np.flatnonzero(self.downstream < 0).tolist(),
            sources_of(self.downstream),
        )
        for index in self._order:  # downstream first
            self._order += sources[index]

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

    def mean(self, *names: str) -> Floats | None:
        """Over the outlet's area: the first of these variables that the results have."""
        name = next((name for name in names if name in self.dataset), None)
        if name is None:
            return None
        if name not in self._series:
            self._series[name] = _unless_empty(self.means(name, [self.outlet])[:, 0])
        return self._series[name]

    def computed(self) -> Floats | None:
        """Discharge at the outlet in mm/d."""
        if "qcom" not in self.dataset and (flow := self.at_outlet("discharge")) is not None:
            return flow / self.m3s_per_mm
        return self.at_outlet("qcom")

    def observed(self) -> Floats | None:
        return self.at_outlet("qobs")

    @property
    def m3s_per_mm(self) -> float:
        return float(self.dataset.upstream_area.values[self.outlet]) * 1000 / DAY

    def lacks(self, what: str, names: str) -> PulseError:
        return PulseError(
            f"{self.source}: {what} needs {names}. Run again with these among the variables."
        )

    def at_outlet(self, name: str) -> Floats | None:
        has_it = name in self.dataset
        return _unless_empty(self.dataset[name][:, self.outlet].values) if has_it else None

    def prefixes(self, *kinds: str) -> list[str]:
        """Such as `ph_`, where the results have all of `ph_r2`, `ph_mae` and so on."""
        names = [str(name) for name in self.dataset]
        found = (name.removesuffix(kinds[0]) for name in names if name.endswith(kinds[0]))
        return [prefix for prefix in found if all(prefix + kind in names for kind in kinds)]

    def fit(self, name: str) -> str:
        """For a legend: an r2 at the outlet, if the results have it."""
        r2 = self.dataset[name].values[self.outlet] if name in self.dataset else np.nan
        return f" (r2 of the whole run: {r2:.2f})" if np.isfinite(r2) else ""

    def columns(self, name: str, chosen: list[int]) -> Floats:
        """A variable of (..., step, subbasin), for some subbasins."""
        return np.concatenate([block[..., chosen] for block in self._blocks(name)], axis=-2)

    def means(self, name: str, chosen: list[int]) -> Floats:
        """(step, subbasin): over the area above each of some outlets."""
        dataset, found = self.dataset, []
        owners, areas = np.arange(len(self.ids)), dataset.area.values
        if "zone" in dataset[name].dims:
            owners = pd.Index(self.ids).get_indexer(dataset.zone_subbasin.values)
            areas = dataset.zone_area.values + 1e-30  # a lake's zone may be empty
        summing = csr_array((areas, (owners, np.arange(len(areas)))), (len(self.ids), len(areas)))
        for block in self._blocks(name):
            sums = summing @ np.vstack([block, np.ones(len(areas))]).T
            for index in reversed(self._order):
                if (below := self.downstream[index]) >= 0:
                    sums[below] += sums[index]
            found.append(sums[chosen, :-1].T / sums[chosen, -1])
        return np.concatenate(found)

    def _blocks(self, name: str) -> Iterator[Floats]:
        variable, steps = self.dataset[name], len(self.months)
        for first, stop in blocks(0, steps, max(1, _BLOCK_VALUES * steps // variable.size)):
            yield variable.isel(time=slice(first, stop)).values


def sources_of(downstream: Ints) -> list[list[int]]:
    """The subbasins that drain straight to each."""
    sources: list[list[int]] = [[] for _ in downstream]
    for index, target in enumerate(downstream):
        if target >= 0:
            sources[target].append(index)
    return sources


@contextmanager
def select(results: Any, subbasin: str | None, start: Any, end: Any) -> Iterator[Selection]:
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
        with warnings.catch_warnings(
            action="ignore", category=xr.SerializationWarning
        ):  # far dates
            return xr.open_dataset(path, engine="netcdf4", decode_timedelta=False, cache=False)
    except (OSError, ValueError) as error:
        raise PulseError(f"{path}: cannot be read as NetCDF ({error!s:.80}).") from None


def _check(results: Any, source: str) -> None:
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
    if given is None:
        return default
    try:
        day = as_moment(given)
    except ValueError as error:
        raise PulseError(f"{error}.") from None
    return day.year * 10000 + day.month * 100 + day.day


def _unless_empty(values: Floats) -> Floats | None:
    return None if np.isnan(values).all() else values
