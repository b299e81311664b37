"""An ensemble's results as xarray Datasets. xarray is loaded only when one is made."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pulse_bmi._version import SOFTWARE
from pulse_bmi.catchment import Catchment
from pulse_bmi.clock import STANDARD, Clock, to_date
from pulse_bmi.criteria import CRITERIA, MORE_CRITERIA
from pulse_bmi.variables import Floats, Grid, Variable
from .results import DIMENSIONS

if TYPE_CHECKING:
    import xarray


def of_series(
    catchment: Catchment, times: np.ndarray, series: Mapping[Variable, Floats]
) -> "xarray.Dataset":
    """Return the members' series, which are given as (member, time, node)."""
    import xarray

    data = {}
    for variable, values in series.items():
        dimensions = ("member", "time", *DIMENSIONS[variable.grid])
        sizes = (-1, len(catchment.ids)) if variable.grid.slotted else values.shape[2:]
        values = values.reshape((*values.shape[:2], *sizes)[: len(dimensions)])
        attributes = {"units": variable.units, "long_name": variable.description}
        data[variable.name] = dimensions, values, attributes
    coordinates: dict[str, object] = {"time": times, "subbasin": list(catchment.ids)}
    if any(variable.grid is Grid.ZONE for variable in series):
        coordinates["zone_subbasin"] = ("zone", np.array(catchment.ids)[catchment.zone_basin])
        for name in ("zone_area", "zone_elevation", "zone_forest"):
            coordinates[name] = ("zone", catchment.geometry[name])
    return xarray.Dataset(data, coordinates, {"source": SOFTWARE})


def of_criteria(gauges: Sequence[tuple[str, str]], criteria: dict[str, Floats]) -> "xarray.Dataset":
    """Return the criteria of fit, each given as (member, gauge), at (variable, subbasin) pairs."""
    import xarray

    described = CRITERIA | MORE_CRITERIA
    dimensions = "member", "gauge"
    data = {
        name: (dimensions, x, {"long_name": described[name][1]}) for name, x in criteria.items()
    }
    variables, subbasins = map(list, zip(*gauges, strict=True))
    coordinates = {"observed": ("gauge", variables), "subbasin": ("gauge", subbasins)}
    labels = [str(gauge) for gauge in gauges]
    return xarray.Dataset(data, {"gauge": labels, **coordinates}, {"source": SOFTWARE})


def times(clock: Clock, steps: range) -> np.ndarray:
    """Return when each step starts: as datetime64, or in other calendars as cftime dates."""
    stamps = clock.stamps(steps.start, steps.stop)
    if clock.calendar == STANDARD:
        return stamps.astype("datetime64[s]")
    return np.array([to_date(int(stamp), clock.calendar) for stamp in stamps])
