"""What hindcasts, forecasts and input updates have in common as results."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pulse_bmi.output.atomic import replacing
from pulse_bmi.output.dataset import to_dataset
from pulse_bmi.output.files import write_table
from pulse_bmi.output.results import ResultsLayout, Summary
from pulse_bmi.runtime import Inputs
from pulse_bmi.structure.shared import M3S_PER_MM_KM2_DAY
from pulse_bmi.variables import Floats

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
Fields = dict[str, tuple[tuple[str, ...], Any, dict[str, str]]]


def described(dimensions: tuple[str, ...], values: Any, units: str, text: str) -> Any:
    return dimensions, values, {"units": units, "long_name": text}


def warning_fields(levels: Floats, chances: Floats) -> Fields:
    text = "Probability that the step's discharge is above the warning level"
    return {
        "warning_level": described(("subbasin",), levels, "m3 s-1", "Warning level"),
        "warning_probability": described(SERIES, chances, "1", text),
    }


def quantiles_of(ranked: Floats) -> Floats:
    """(quantile, ...) of members that are sorted along the last axis."""
    places = np.clip(np.array(QUANTILES) * (ranked.shape[-1] + 1) - 1, 0, ranked.shape[-1] - 1)
    below, above = (
        ranked[..., np.floor(places).astype(int)],
        ranked[..., np.ceil(places).astype(int)],
    )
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
        flow = fields["qcom_forecast"][1] * dataset.upstream_area.values * M3S_PER_MM_KM2_DAY
        dataset["discharge_forecast"] = described(
            SERIES, flow, "m3 s-1", "`qcom_forecast` as a volume"
        )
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
                heading = f"{str(name).removesuffix('_quantiles')}_{share:.0%} [{series.units}]"
                columns[heading] = series.sel(quantile=share, drop=True).to_series()
    write_table(path, pd.DataFrame(columns))
