"""Results as an xarray Dataset."""

from collections.abc import Hashable, Mapping
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex

from pulse_bmi.clock import EPOCH_UNITS, STANDARD
from pulse_bmi.variables import Floats
from .results import Field, ResultsLayout, Summary, time_units

_NANOSECOND_RANGE = 9_200_000_000  # seconds either side of 1970 that datetime64[ns] holds


def to_dataset(layout: ResultsLayout, series: Mapping[str, Floats], summary: Summary) -> xr.Dataset:
    clock = layout.clock
    begin, end = clock.seconds(layout.first), clock.seconds(layout.stop)
    if clock.calendar == STANDARD and max(-begin, end) < _NANOSECOND_RANGE:
        edges = np.arange(begin * 10**9, end * 10**9 + 10**9, clock.step * 10**9).view("M8[ns]")
        times = pd.DatetimeIndex(edges[:-1], name="time", copy=False)
    else:
        seconds = clock.stamps(layout.first, layout.stop + 1)
        edges = cftime.num2date(seconds, EPOCH_UNITS, clock.calendar)
        times = xr.CFTimeIndex(edges[:-1], name="time")  # type: ignore[no-untyped-call]
    bounds = np.column_stack([edges[:-1], edges[1:]])

    coordinates = {
        "time": Field(("time",), edges[:-1], {"standard_name": "time", "bounds": "time_bnds"}),
        "time_bnds": Field(("time", "bnds"), bounds, {}),
        **layout.coordinates(),
    }
    data = {v.name: layout.series(v, series[v.name]) for v in layout.variables if v.name in series}
    data |= summary.fields()
    ids = pd.Index(coordinates["subbasin"].values, dtype=object, name="subbasin", copy=False)
    attributes = summary.attributes(layout.setup)
    try:
        dataset = _assemble(data, coordinates, {"time": times, "subbasin": ids}, attributes)
    except (AttributeError, TypeError):  # xarray has changed its insides
        dataset = xr.Dataset(data, coordinates, attributes)
    dataset.variables["time"].encoding["units"] = time_units(clock)[0]
    return dataset


def _assemble(
    data: dict[str, Field],
    coordinates: dict[str, Field],
    labels: dict[str, Any],
    attributes: dict[str, Any],
) -> xr.Dataset:
    """`xr.Dataset(...)` without its aligning and copying, which outlast a lumped 30-year run."""
    variables: dict[Hashable, xr.Variable] = {
        name: xr.Variable(*field, fastpath=True) for name, field in (data | coordinates).items()
    }
    indexes: dict[Any, xr.Index] = {}
    for name, values in labels.items():
        indexes[name] = PandasIndex(values, name, variables[name].dtype, fastpath=True)
        variables |= indexes[name].create_variables({name: variables[name]})
    sizes: dict[Any, int] = {}
    for field in (coordinates | data).values():
        sizes.update(zip(field.dimensions, field.values.shape, strict=True))
    return xr.Dataset._construct_direct(variables, set(coordinates), sizes, attributes, indexes)
