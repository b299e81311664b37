"""What hindcasts, forecasts and input updates have in common as results."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pulse_bmi.output.atomic import replacing
from pulse_bmi.output.dataset import to_dataset
from pulse_bmi.output.files import write_table
from pulse_bmi.output.results import ResultsLayout, Summary
from pulse_bmi.runtime import Inputs
from pulse_bmi.structure.shared import M3S_PER_MM_KM2_DAY
from pulse_bmi.variables import Floats, Variable

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
SERIES = ("time", "subbasin")
_LABELS = {
    "quantile": "Share of the distribution below the value",
    "source": "What made the forecast",
    "size": "Forecasts by their rank, from the lowest",
    "scenario": "Name of the scenario",
    "parameter": "Estimated parameter",
}
_CHUNK = {"time": 256, "subbasin": 256, "bnds": 2}
# The dimensions of a series by its kind, where they are not those of `SERIES`.
_DIMENSIONS = {
    "quantiles": ("quantile", *SERIES),
    "by_lead": ("lead", *SERIES),
    "by_scenario": ("scenario", *SERIES),
    "members": ("scenario", "member", *SERIES),
}
Field = tuple[tuple[str, ...], ArrayLike, dict[str, str]]
Fields = dict[str, Field]


def described(dimensions: tuple[str, ...], values: ArrayLike, units: str, text: str) -> Field:
    return dimensions, values, {"units": units, "long_name": text}


def series_of(
    variable: Variable, kind: str, values: Floats, text: str, units: str = "", name: str = ""
) -> Fields:
    """Return a series with the attributes that say which variable it is of, and of what kind.

    Figures go by these attributes. A series with `units` of its own is another quantity than the
    variable, such as a change of it, and so does not get its standard name.
    """
    attributes = {"units": units or variable.units, "long_name": text}
    attributes |= {"series_of": variable.name, "series_kind": kind}
    if kind == "obs":
        attributes["observes"] = variable.name
        name = "qobs" if variable.is_discharge else name
    elif not units:
        attributes["csdms_standard_name"] = variable.standard_name
    return {name or f"{variable.name}_{kind}": (_DIMENSIONS.get(kind, SERIES), values, attributes)}


def warning_fields(levels: Floats, chances: Floats) -> Fields:
    text = "Probability that the step's discharge is above the warning level"
    return {
        "warning_level": described(("subbasin",), levels, "m3 s-1", "Warning level"),
        "warning_probability": described(SERIES, chances, "1", text),
    }


def quantiles_of(ranked: Floats) -> Floats:
    """(quantile, ...) of members that are sorted along the last axis."""
    places = np.clip(np.array(QUANTILES) * (ranked.shape[-1] + 1) - 1, 0, ranked.shape[-1] - 1)
    below = ranked[..., np.floor(places).astype(int)]
    above = ranked[..., np.ceil(places).astype(int)]
    return np.moveaxis(below + (above - below) * (places % 1), -1, 0)


def dataset_of(
    inputs: Inputs, steps: range, fields: Fields, coordinates: Mapping[str, Any], method: str
) -> xr.Dataset:
    layout = ResultsLayout(
        inputs.setup, inputs.catchment, inputs.clock, steps.start, steps.stop, []
    )
    dataset = (
        to_dataset(layout, {}, Summary({}, {}, {}, [])).assign_coords(coordinates).assign(fields)
    )
    for name in _LABELS.keys() & dataset.coords.keys():
        dataset.variables[name].attrs["long_name"] = _LABELS[name]
    if "qcom_forecast" in fields:
        flow = dataset.qcom_forecast.values * dataset.upstream_area.values * M3S_PER_MM_KM2_DAY
        discharge = inputs.structure.find("discharge")
        dataset.update(series_of(discharge, "forecast", flow, "`qcom_forecast` as a volume"))
    return dataset.assign_attrs(method=method)


def _as_cf(dataset: xr.Dataset) -> xr.Dataset:
    """CF has no coordinate of strings, and none that may be missing."""
    dataset = dataset.copy()
    for name, variable in dataset.variables.items():
        if variable.dtype.kind in "OU" and "time" not in variable.dims:
            variable.encoding |= {"dtype": "S1", "char_dim_name": f"{name}_length"}
        elif name in dataset.dims:
            variable.encoding["_FillValue"] = None
        if "time" in variable.dims:  # which is unlimited, and would get a chunk per step
            chunks = (min(size, _CHUNK.get(str(dim), 1)) for dim, size in variable.sizes.items())
            variable.encoding["chunksizes"] = tuple(chunks)
    return dataset


def write(dataset: xr.Dataset, path: Path) -> None:
    """A CSV file has the series by step and subbasin, with a column for each quantile."""
    if path.suffix.lower() != ".csv":
        with replacing(path) as scratch:
            _as_cf(dataset).to_netcdf(scratch, engine="netcdf4", unlimited_dims=["time"])
        return
    columns = {}
    for name, series in dataset.reset_coords(drop=True).data_vars.items():
        if series.dims == SERIES:
            columns[f"{name} [{series.units}]"] = series.to_series()
        elif series.dims == ("quantile", *SERIES):
            for share in QUANTILES:
                heading = f"{series.series_of}_{share:.0%} [{series.units}]"
                columns[heading] = series.sel(quantile=share, drop=True).to_series()
    write_table(path, pd.DataFrame(columns))
