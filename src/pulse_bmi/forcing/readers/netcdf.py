"""Time series from NetCDF: lumped, by subbasin or station, or on a grid."""

import math
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from pulse_bmi.forcing.axis import TimeAxis
from pulse_bmi.forcing.formats import Format, netcdf_format
from pulse_bmi.forcing.series import Series
from pulse_bmi.netcdf import check_whole, reading
from pulse_bmi.origins import Origin
from pulse_bmi.text.columns import plain_name
from .netcdf_grid import grid_of
from .netcdf_time import read_axis, time_variables
from .netcdf_values import ValueReader
from .request import (
    LABEL_NAMES,
    NAMED,
    SHORT_NAME,
    STANDARD_NAME,
    Candidate,
    Match,
    ReadRequest,
    attempt,
)

_LIMIT_LABELS = 5_000_000
_LIMIT_CELLS = 50_000_000


def read_series(path: Origin, wanted: ReadRequest) -> list[Candidate]:
    """The values are read later."""
    with reading(path) as dataset:
        check_whole(path, dataset)
        times, form = time_variables(path, dataset), netcdf_format(dataset)
        timing = {name for t in times.values() for name in (t.name, getattr(t, "bounds", ""))}
        timed = {
            name: variable
            for name, variable in dataset.variables.items()
            if set(variable.dimensions) & set(times) and name not in timing
            if np.dtype(variable.dtype).kind in "fiu" and not wanted.ignores(name)
        }
        matches = {name: _recognise(variable, wanted, form) for name, variable in timed.items()}
        if wanted.only and not any(matches.values()) and (lone := wanted.lone(path, list(timed))):
            matches[lone] = wanted.only, SHORT_NAME

        @cache
        def axis(time: str) -> TimeAxis:
            return read_axis(path, dataset, times[time], time, wanted)

        def series(variable: Any, quantity: str) -> Series:
            time = next(dimension for dimension in variable.dimensions if dimension in times)
            units = str(getattr(variable, "units", getattr(variable, "unit", ""))).strip()
            reader = ValueReader(path, variable.name, time)
            plain = Series(path, variable.name, quantity, axis(time), reader, units or None, "")
            return _located(
                form.applied(plain, variable.name), dataset, variable, time, form, wanted
            )

        offers = []
        for name, match in matches.items():
            wanted.ledger.meet(path, name)
            if match:
                content = attempt(partial(series, timed[name], match[0]))
                offers.append(Candidate(path, name, *match, content, (name,)))
        if any(form.meaning(offer.name) for offer in offers):
            wanted.say_format(path, form)
    return offers


def _recognise(variable: Any, wanted: ReadRequest, form: Format) -> Match | None:
    by_name = wanted.match(variable.name, meaning=form.meaning(variable.name))
    match = wanted.match(str(getattr(variable, "standard_name", "")))
    if (
        not match
        or match[1] == NAMED
        or (by_name and (by_name[0] != match[0] or by_name[1] < STANDARD_NAME))
    ):
        return by_name
    # A daily minimum has the standard name of the mean.
    words = f"{variable.name} {getattr(variable, 'cell_methods', '')}".lower()
    if extremes := [extreme for extreme in ("min", "max") if extreme in words]:
        return by_name or wanted.match(match[0] + extremes[0])
    return match[0], STANDARD_NAME


def _located(
    series: Series, dataset: Any, variable: Any, time: str, form: Format, wanted: ReadRequest
) -> Series:
    """The series with the ids of its columns, or with its grid."""
    spatial = [name for name in variable.dimensions if name not in (time, *form.layers)]
    sizes = {name: len(dataset.dimensions[name]) for name in spatial}
    long = [name for name, size in sizes.items() if size != 1]
    if 0 in sizes.values() or math.prod(sizes.values()) > _LIMIT_CELLS:
        raise series.error(f"must have from 1 to {_LIMIT_CELLS:,} values for each time.")
    if (grid := grid_of(dataset, variable, spatial)) and set(long) <= set(grid[0]):
        dimensions, cells = grid
        if long:
            reader = ValueReader(series.path, series.name, time, dimensions)
            return replace(series, read=reader, cells=cells)
        if cells.projection is None:
            series = replace(series, point=(cells.lon.item(), cells.lat.item()))
    if len(long) > 1:
        raise series.error(
            f"has the dimensions {', '.join(variable.dimensions)}. Beside time it may have "
            "subbasins or stations, or the two of a grid. Select from the rest."
        )
    for across in long or sizes:
        if sizes[across] > _LIMIT_LABELS:
            raise series.error(f"{across} is longer than the limit of {_LIMIT_LABELS:,}.")
        if (ids := _id_variable(dataset, across, allow_floats=bool(long))) is not None:
            reader = ValueReader(series.path, series.name, time, (across,))
            return form.labelled(replace(series, read=reader), _texts(ids), wanted.remarks)
    if long:
        raise series.error(
            f"the dimension {long[0]} has no ids. "
            f"Add a variable {long[0]} that holds the ids of the subbasins or stations."
        )
    return series


def _id_variable(dataset: Any, across: str, allow_floats: bool) -> Any:
    holders = [v for v in dataset.variables.values() if v.dimensions[:1] == (across,)]
    holders = [v for v in holders if v.ndim == 1 or (v.ndim == 2 and v.dtype == "S1")]
    ids = [v for v in holders if getattr(v, "cf_role", "") == "timeseries_id"]
    ids += [v for v in holders if plain_name(v.name) in LABEL_NAMES]
    ids += [v for v in holders if v.name == across and (allow_floats or v.dtype in (str, "S1"))]
    ids += [v for v in holders if plain_name(v.name) in ("station_name", "name", "gauge_id")]
    return ids[0] if ids else None


def _texts(variable: Any) -> tuple[str, ...]:
    variable.set_auto_chartostring(False)
    values = np.ma.getdata(variable[:])
    if values.ndim == 2:
        return tuple(b"".join(row).decode(errors="replace").strip() for row in values.tolist())
    if values.dtype.kind == "f":
        return tuple(f"{value:.15g}" for value in values.tolist())
    return tuple(str(value).strip() for value in values.tolist())
