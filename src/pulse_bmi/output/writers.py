"""Results streamed to NetCDF or CSV."""

import csv
import math
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from pulse_bmi import netcdf
from pulse_bmi.errors import PulseError
from pulse_bmi.text.table import as_text
from pulse_bmi.variables import Floats, Grid, Variable
from .atomic import replacing
from .results import Field, ResultsLayout, Summary, time_units

_CHUNK_VALUES, _CHUNK_NODES = 2**14, 256
CHUNK_STEPS = _CHUNK_VALUES // _CHUNK_NODES  # of a large network. Whole chunks are written fastest


class NetcdfWriter:
    """Writes a run's series block by block to a NetCDF file, and at the end its summary."""

    def __init__(self, path: Path, layout: ResultsLayout) -> None:
        self._layout = layout
        self._coordinates = layout.coordinates()
        with netcdf.exclusive():
            self._file = netCDF4.Dataset(path, "w")

    def begin(self) -> None:
        layout, clock = self._layout, self._layout.clock
        units, seconds = time_units(clock)
        edges = np.arange(layout.first, layout.stop + 1.0) * (clock.step // seconds)
        time = {"standard_name": "time", "axis": "T", "bounds": "time_bnds"}
        time |= {"units": units, "calendar": clock.calendar}
        fields = {
            "time": Field(("time",), edges[:-1], time),
            "time_bnds": Field(("time", "bnds"), np.stack([edges[:-1], edges[1:]], axis=1), {}),
            **self._coordinates,
        }
        with netcdf.exclusive():
            self._file.set_fill_off()  # every value gets written, so filling first is wasted
            for name, field in fields.items():
                values = field.values
                if values.dtype == object:
                    values = np.array([text.encode() for text in values]).view("S1")
                    values = values.reshape(len(field.values), -1)
                self._variable(name, field, is_data=False)[:] = values

    def write(self, first: int, series: Mapping[str, Floats]) -> None:
        row = first - self._layout.first
        with netcdf.exclusive():
            for variable in self._layout.variables:
                field = self._layout.series(variable, series[variable.name])
                self._variable(variable.name, field)[row : row + len(field.values)] = field.values

    def finish(self, summary: Summary) -> None:
        with netcdf.exclusive():
            for name, field in summary.fields().items():
                self._variable(name, field)[:] = field.values
            self._file.setncatts(summary.attributes(self._layout.setup))

    def close(self) -> None:
        with netcdf.exclusive():
            self._file.close()

    def _variable(self, name: str, field: Field, is_data: bool = True) -> "netCDF4.Variable[Any]":
        """Return a variable of the file, which is created when it is first asked for."""
        if name in self._file.variables:
            return self._file.variables[name]
        steps, dimensions = self._layout.stop - self._layout.first, field.dimensions
        for dimension, size in zip(dimensions, field.values.shape, strict=True):
            if dimension not in self._file.dimensions:
                # CF wants other dimensions before time, unless time is the record dimension.
                self._file.createDimension(dimension, None if dimension == "time" else size)
        if field.values.dtype == object:  # as characters: CF has no coordinate of strings
            length = max(1, *(len(text.encode()) for text in field.values))
            dimensions += (self._file.createDimension(f"{name}_length", length).name,)
            variable = self._file.createVariable(name, "S1", dimensions)
            variable.setncattr("_Encoding", "utf-8")
            variable.set_auto_chartostring(False)
        elif dimensions[0] == "time":
            nodes = [min(size, _CHUNK_NODES) for size in field.values.shape[1:]]
            chunks = [min(steps, max(1, _CHUNK_VALUES // math.prod(nodes))), *nodes]
            variable = self._file.createVariable(name, "f8", dimensions, chunksizes=chunks)
            variable.set_var_chunk_cache(size=1)  # or each variable would hold on to its own
        else:
            variable = self._file.createVariable(name, "f8", dimensions)
        variable.setncatts(field.attributes)
        alongside = [
            other
            for other, coordinate in self._coordinates.items()
            if coordinate.dimensions == field.dimensions[-1:] and other not in field.dimensions
        ]
        if is_data and alongside:
            variable.setncattr("coordinates", " ".join(alongside))
        return variable


class CsvWriter:
    """Writes a row per step and subbasin. A zone variable becomes the subbasin's mean."""

    def __init__(self, path: Path, layout: ResultsLayout) -> None:
        self._layout = layout
        self._file = path.open("w", newline="", encoding="utf-8")
        self._rows = csv.writer(self._file, lineterminator="\n")
        self._variables = [v for v in layout.variables if not v.grid.slotted]
        if len(self._variables) < len(layout.variables):
            layout.setup.notes.append("A CSV file has no place for the pulses. NetCDF has.")
        self._ids = [as_text(id) for id in layout.catchment.ids]

    def begin(self) -> None:
        headings = [f"{variable.name} [{variable.units}]" for variable in self._variables]
        self._rows.writerow(["time", "subbasin", *headings])

    def write(self, first: int, series: Mapping[str, Floats]) -> None:
        columns = [self._per_subbasin(v, series[v.name]) for v in self._variables]
        for index, step in enumerate(np.stack(columns, axis=2) if columns else (), start=first):
            time = self._layout.clock.label(index)
            cells = step.astype(object)
            cells[np.isnan(step)] = ""
            rows = zip(self._ids, cells.tolist(), strict=True)
            self._rows.writerows([time, id, *values] for id, values in rows)

    def finish(self, summary: Summary) -> None:
        """Do nothing, since a table of steps has no place for the summary."""

    def close(self) -> None:
        self._file.close()

    def _per_subbasin(self, variable: Variable, values: Floats) -> Floats:
        """Return (step, subbasin), with zones averaged over the area that a variable covers."""
        catchment = self._layout.catchment
        if variable.grid is not Grid.ZONE:
            return np.broadcast_to(values, (len(values), len(catchment.ids)))
        starts = np.searchsorted(catchment.zone_basin, range(len(catchment.ids)))
        share = catchment.geometry[variable.over or "surface_share"]
        whole = np.add.reduceat(share, starts)[catchment.zone_basin]
        evenly = 1 / np.bincount(catchment.zone_basin)[catchment.zone_basin]  # where that area is 0
        weights = np.divide(share, whole, out=evenly, where=whole > 0)
        return np.asarray(np.add.reduceat(values * weights, starts, axis=1))


def check_format(path: Path) -> None:
    """Refuse a name for results that does not tell whether it is NetCDF or CSV."""
    if path.suffix.lower() not in (*netcdf.SUFFIXES, ".csv"):
        raise PulseError(f"{path}: cannot tell the format. End the name in .nc or .csv.")


@contextmanager
def open_writer(path: Path, layout: ResultsLayout) -> Iterator[NetcdfWriter | CsvWriter]:
    """Give the writer for a file's ending. The file appears only if the block ends well."""
    check_format(path)
    kind = CsvWriter if path.suffix.lower() == ".csv" else NetcdfWriter
    with replacing(path) as scratch, closing(kind(scratch, layout)) as writer:
        writer.begin()
        yield writer
