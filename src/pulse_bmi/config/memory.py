"""DataFrames and Datasets in a set-up, as the files that they would be.

So they meet the same readers and checks, and a calibration can write them out as they were read.
"""

import sys
import tempfile
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

import cftime
import numpy as np

from pulse_bmi.clock import Moment
from pulse_bmi.errors import PulseError
from pulse_bmi.origins import InMemory
from pulse_bmi.text.columns import FRAME, plain_name
from pulse_bmi.text.dates import looks_like_date
from pulse_bmi.text.table import LIMIT_MB, as_text

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Tabular: TypeAlias = "pd.DataFrame | pd.Series"
Gridded: TypeAlias = "xr.Dataset | xr.DataArray"
_KEPT_ENCODING = ("units", "calendar", "bounds", "grid_mapping")


def is_data(value: object) -> TypeGuard["Tabular | Gridded"]:
    """Return whether a value is a table or an array of pandas or xarray."""
    return _is_pandas(value) or _is_xarray(value)


def is_dated(value: object) -> bool:
    """Return whether a DataFrame or a Dataset has dates, and not only a row for each step."""
    if _is_xarray(value):
        return any(
            axis.dtype.kind == "M"
            or _are_dates(axis.values.ravel())
            or " since " in str(axis.attrs.get("units"))
            for axis in value.coords.values()
        )
    if not _is_pandas(value):
        return False
    frame = (value if value.ndim == 2 else value.to_frame(0)).head(1)
    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    has_year = "year" in map(plain_name, map(str, frame.columns))
    return has_year or any(map(_are_dates, (*levels, *frame.to_numpy(dtype=object).T)))


def _are_dates(values: "np.ndarray | pd.Index") -> bool:
    return len(values) > 0 and looks_like_date(str(values[0]))


def _is_pandas(value: object) -> TypeGuard[Tabular]:
    return isinstance(value, _loaded_classes("pandas", "DataFrame", "Series"))


def _is_xarray(value: object) -> TypeGuard[Gridded]:
    return isinstance(value, _loaded_classes("xarray", "Dataset", "DataArray"))


def _loaded_classes(library: str, *names: str) -> tuple[type, ...]:
    """Return a library's classes if it has been imported, since importing it would be slow."""
    module = sys.modules.get(library)
    return tuple(getattr(module, name) for name in names if hasattr(module, name))


def held(value: object, key: str, as_table: bool = False) -> Any:
    """Return a copy of a DataFrame or a Dataset that serves as a file, or else the value itself."""
    stem = plain_name(key)
    if _is_xarray(value):
        dataset = _as_dataset(value, stem)
        if not as_table:
            name = f"the Dataset for {key}"
            return InMemory.named_by_content(name, _netcdf(dataset, name), stem, ".nc")
        value = dataset.to_dataframe()
    if not _is_pandas(value):
        return value
    name = f"{FRAME} for {key}"
    frame = value if value.ndim == 2 else value.to_frame(stem if value.name is None else value.name)
    data = _csv(frame, "id" if key == "subbasins" else "date")
    if len(data) > LIMIT_MB * 1e6:
        raise PulseError(f"{name}: as text it is over the limit of {LIMIT_MB} MB. Give a Dataset.")
    return InMemory.named_by_content(name, data, stem, ".csv")


def _as_dataset(data: Gridded, name: str) -> "xr.Dataset":
    import xarray as xr

    return data if isinstance(data, xr.Dataset) else data.to_dataset(name=data.name or name)


def _csv(frame: "pd.DataFrame", index_name: str) -> bytes:
    """Return a DataFrame as CSV. Its index becomes columns, unless it only counts the rows."""
    import pandas as pd

    headings = [
        ":".join(filter(None, map(str, h))) if isinstance(h, tuple) else str(h)
        for h in frame.columns
    ]
    frame = pd.DataFrame(frame).set_axis(headings, axis=1)
    names, index = set(map(plain_name, headings)), frame.index
    for at in reversed(range(index.nlevels)):
        level = index.get_level_values(at)
        heading = _index_heading(level, names, index_name)
        if heading is not None and plain_name(heading) not in names:
            frame.insert(0, heading, level, allow_duplicates=True)
            names.add(plain_name(heading))
    for at, kind in enumerate(frame.dtypes):
        if kind.name == "geometry":
            frame.isetitem(at, "a shape")
        elif kind.kind == "O":
            frame.isetitem(at, _cells(frame.iloc[:, at]))
    header = [as_text(" ".join(heading.split())) for heading in frame.columns]
    return str(frame.to_csv(index=False, header=header or False, lineterminator="\n")).encode()


def _index_heading(level: "pd.Index", taken: set[str], index_name: str) -> str | None:
    """Return the heading for a level of an index, or None if it is to be left out.

    A level without a name gets `index_name`, unless it counts the rows or a column serves.
    """
    import pandas as pd

    has_dates = (
        level.dtype.kind == "M"
        or level.inferred_type in ("period", "date", "datetime")
        or any(isinstance(first, cftime.datetime) for first in level[:1])
    )
    if has_dates and not (taken & {"date", "time"} or str(level.name).endswith("_time")):
        return "date"
    wants_ids = index_name == "id"
    counts_rows = level.inferred_type == "integer" and (
        not wants_ids or isinstance(level, pd.RangeIndex)
    )
    is_unnamed = level.name in (None, "subbasin" if wants_ids else "")
    if is_unnamed and not counts_rows and not taken & {index_name, "hybas_id", "subid"}:
        return index_name
    return None if level.name is None else str(level.name)


def _cells(column: "pd.Series") -> "pd.Series":
    """Return a column of objects as it is to be written.

    Dates of cftime that all lie at midnight become whole days, as pandas writes its own dates.
    """
    filled = column.dropna()
    if all(isinstance(x, cftime.datetime) and not Moment.of(x).seconds for x in filled):
        return column.map(lambda x: str(Moment(x.year, x.month, x.day)), na_action="ignore")
    return column.map(lambda x: as_text(" ".join(x.split())) if isinstance(x, str) else x)


def _netcdf(dataset: "xr.Dataset", name: str) -> bytes:
    """Return a Dataset as NetCDF, without its packing, which changed values may no longer fit."""
    dataset = dataset.copy()
    parts: list[xr.Dataset | xr.Variable] = [dataset, *dataset.variables.values()]
    for one in parts:
        kept = {key: one.encoding[key] for key in _KEPT_ENCODING if key in one.encoding}
        is_time = getattr(one, "dtype", np.dtype(float)).kind in "MO" and "units" in kept
        one.encoding = kept | {"dtype": "f8"} if is_time else kept
        one.attrs = {
            k: x
            for k, x in one.attrs.items()
            if np.asarray(x, dtype=object).ndim < 2 and np.asarray(x).dtype.kind in "iufU"
        }
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "held.nc")
        try:
            dataset.to_netcdf(path, engine="netcdf4")
        except (ValueError, TypeError, NotImplementedError, OSError, RuntimeError) as error:
            raise PulseError(f"{name}: has no form as NetCDF ({error!s:.200}).") from None
        return path.read_bytes()
