"""Results as an xarray Dataset."""

from collections.abc import Mapping

import cftime
import numpy as np
import xarray as xr

from pulse_bmi.clock import EPOCH_UNITS, STANDARD
from pulse_bmi.variables import Floats
from .results import Field, ResultsLayout, Summary, time_units

_NANOSECOND_RANGE = 9_200_000_000  # seconds either side of 1970 that datetime64[ns] holds


def to_dataset(layout: ResultsLayout, series: Mapping[str, Floats], summary: Summary) -> xr.Dataset:
    """Return a run's series, each as (step, node), with the coordinates and the summary."""
    clock = layout.clock
    begin, end = clock.seconds(layout.first), clock.seconds(layout.stop)
    if clock.calendar == STANDARD and max(-begin, end) < _NANOSECOND_RANGE:
        edges = np.arange(begin * 10**9, end * 10**9 + 10**9, clock.step * 10**9).view("M8[ns]")
    else:
        seconds = clock.stamps(layout.first, layout.stop + 1)
        edges = cftime.num2date(seconds, EPOCH_UNITS, clock.calendar)
    bounds = np.column_stack([edges[:-1], edges[1:]])

    coordinates = {
        "time": Field(("time",), edges[:-1], {"standard_name": "time", "bounds": "time_bnds"}),
        "time_bnds": Field(("time", "bnds"), bounds, {}),
        **layout.coordinates(),
    }
    data = {v.name: layout.series(v, series[v.name]) for v in layout.variables if v.name in series}
    data |= summary.fields()
    dataset = xr.Dataset(data, coordinates, summary.attributes(layout.setup))
    dataset.variables["time"].encoding["units"] = time_units(clock)[0]
    return dataset
