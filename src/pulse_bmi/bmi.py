"""The Basic Model Interface, version 2.0. docs/guide/bmi.md explains the layout."""

import math
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from bmipy import Bmi
from numpy.typing import ArrayLike, NDArray

from pulse_bmi.errors import PulseError
from pulse_bmi.models import get_structure
from pulse_bmi.runtime import Run, Snapshot, centroids, mean_degrees, open_run
from pulse_bmi.variables import Floats, Grid, Ints, Role, Variable

Buffer = NDArray[Any]
_TIME_TOLERANCE = 1e-6  # of a step, for times that went through a conversion of units
# The BMI carries no text. Only it has this variable, so that no member of an ensemble pays for it.
# fmt: off
_IDS = Variable("subbasin_id", "basin_identifier__character_code", "1", Grid.ID, Role.GEOMETRY,
                "The characters of each subbasin's id, as Unicode numbers; 0 past its end")
# fmt: on
_ID_NAMES = (_IDS.name, _IDS.standard_name)


class PulseBmi(Bmi):
    """The model behind the Basic Model Interface 2.0, for couplers.

    It has all the methods of `bmipy.Bmi`, which describes them. Variables answer to their standard
    and their short names, values are flat arrays of float64, and time is seconds from 0.
    """

    def __init__(self) -> None:
        self._running: Run | None = None
        self._structure = get_structure()  # so that names and units are known before initialize
        self._found: dict[str, Variable] = {}  # by the names that have been asked for
        self._centroids: Floats | None = None  # until they are asked for, as shapes may be large

    @cached_property  # until the run ends, since a property costs a tenth of a step
    def _run(self) -> Run:
        if self._running is None:
            raise PulseError("The model is not running. Call initialize(config_file) first.")
        return self._running

    # Control

    def initialize(self, config_file: str) -> None:
        """Start a run.

        Parameters
        ----------
        config_file : str
            The path of a set-up.
        """
        self._start(open_run(config_file))

    def _start(self, run: Run) -> None:
        self._running = self._run = run
        self._structure, self._found = run.structure, {}
        codes = np.array(run.catchment.ids)[:, np.newaxis].view(np.uint32)
        self._id_codes = codes.T.astype(float).ravel()
        self._id_codes.flags.writeable = False
        self._centroids = None

    def update(self) -> None:
        self._run.step()

    def update_until(self, time: float) -> None:
        """Take the whole steps that fit before a time.

        Parameters
        ----------
        time : float
            Seconds from the start.
        """
        run = self._run
        steps = float(time) / run.clock.step + _TIME_TOLERANCE
        if not run.index <= steps < run.clock.steps + 1:
            raise PulseError(
                f"update_until({time}): the time must lie between now, "
                f"{self.get_current_time():.0f} s, and the end, {self.get_end_time():.0f} s."
            )
        if (count := math.floor(steps) - run.index) == 1:
            run.step()
        elif count:
            run.advance(count)

    def finalize(self) -> None:
        if self._running:
            self._running.close()  # first, so that the state is not lost if it cannot be written
        vars(self).pop("_run", None)
        self._running = None

    # Beyond the standard, for callers in Python. They are those of `Model`.

    @property
    def subbasins(self) -> tuple[str, ...]:
        """The ids of the nodes of grid 0."""
        return self._run.catchment.ids

    def save_state(self, path: str | os.PathLike[str]) -> None:
        """Write a restart file.

        Parameters
        ----------
        path : path
            The NetCDF file to write.
        """
        self._run.save_state(Path(path).expanduser())

    def snapshot(self) -> Snapshot:
        """Keep this moment in memory, for `restore`."""
        return self._run.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        """Go back, or forward, to a moment that was kept.

        Parameters
        ----------
        snapshot : Snapshot
            From `snapshot` of this model.
        """
        self._run.restore(snapshot)

    # The model and its variables

    def get_component_name(self) -> str:
        return self._structure.title

    def get_input_var_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(v.standard_name for v in self._structure.variables if v.settable)

    def get_output_var_names(self) -> tuple[str, ...]:  # type: ignore[override]
        outputs = self._structure.with_role(Role.STATE, Role.MEMORY, Role.OUTPUT, Role.GEOMETRY)
        return tuple(variable.standard_name for variable in (*outputs, _IDS))

    def get_input_item_count(self) -> int:
        return len(self.get_input_var_names())

    def get_output_item_count(self) -> int:
        return len(self.get_output_var_names())

    def get_var_grid(self, name: str) -> int:
        return int(self._described(name).grid)

    def get_var_type(self, name: str) -> str:
        self._described(name)
        return "float64"

    def get_var_units(self, name: str) -> str:
        return self._described(name).units

    def get_var_itemsize(self, name: str) -> int:
        return np.dtype(self.get_var_type(name)).itemsize

    def get_var_nbytes(self, name: str) -> int:
        return self._values(name).nbytes

    def get_var_location(self, name: str) -> str:
        self._described(name)
        return "node"

    # Time

    def get_start_time(self) -> float:
        return 0.0

    def get_current_time(self) -> float:
        return self._run.index * self.get_time_step()

    def get_end_time(self) -> float:
        return self._run.clock.steps * self.get_time_step()

    def get_time_step(self) -> float:
        return float(self._run.clock.step)

    def get_time_units(self) -> str:
        return "s"

    # Values

    def get_value(self, name: str, dest: Buffer) -> Buffer:
        return _fill(dest, self._values(name), name)

    def get_value_ptr(self, name: str) -> Floats:
        editor, variable = self._run.editor, self._variable(name)
        return self._id_codes if variable is _IDS else editor.pointer(variable)

    def get_value_at_indices(self, name: str, dest: Buffer, inds: Buffer) -> Buffer:
        return _fill(dest, self._values(name)[self._nodes(name, inds)], name)

    def set_value(self, name: str, src: Buffer) -> None:
        self._run.editor.set(self._variable(name), src)

    def set_value_at_indices(self, name: str, inds: Buffer, src: Buffer) -> None:
        self._run.editor.set(self._variable(name), src, self._nodes(name, inds))

    def _model_name(self, name: str) -> str:
        """Return the model's name of a variable. Adapters with further names override this."""
        return name

    def _described(self, name: str) -> Variable:
        """Return a variable's record. An adapter may describe some that the model lacks."""
        return self._variable(name)

    def _variable(self, name: str) -> Variable:
        try:
            return self._found[name]
        except (KeyError, TypeError):
            pass
        if (known := self._model_name(name)) in _ID_NAMES:
            return _IDS
        variable = self._found[name] = self._structure.find(known)
        return variable

    def _values(self, name: str) -> Floats:
        views, variable = self._run.views, self._variable(name)
        return self._id_codes if variable is _IDS else views[variable.name]

    def _nodes(self, name: str, inds: ArrayLike) -> Ints:
        nodes, size = np.asarray(inds).ravel(), len(self._values(name))
        if len(nodes) and (nodes.dtype.kind not in "iu" or nodes.min() < 0 or nodes.max() >= size):
            raise PulseError(f"{name}: indices must be integers from 0 to {size - 1}, not {nodes}.")
        return nodes.astype(np.int64)

    # Grids

    def get_grid_type(self, grid: int) -> str:
        _grid(grid)
        return "unstructured"

    def get_grid_rank(self, grid: int) -> int:
        _grid(grid)
        return 2

    def get_grid_size(self, grid: int) -> int:
        return self._run.layout.nodes[_grid(grid)]

    def get_grid_node_count(self, grid: int) -> int:
        return self.get_grid_size(grid)

    def get_grid_shape(self, grid: int, shape: Buffer) -> Buffer:
        """Give the nodes as one column, for couplers that reshape values by the grid's shape."""
        return _fill(shape, np.array([self.get_grid_size(grid), 1]), "shape")

    def get_grid_x(self, grid: int, x: Buffer) -> Buffer:
        return _fill(x, self._at_nodes(grid, 0), "x")

    def get_grid_y(self, grid: int, y: Buffer) -> Buffer:
        return _fill(y, self._at_nodes(grid, 1), "y")

    def get_grid_z(self, grid: int, z: Buffer) -> Buffer:
        raise NotImplementedError("The grids have rank 2. Read elevation or zone_elevation.")

    def get_grid_spacing(self, grid: int, spacing: Buffer) -> Buffer:
        raise NotImplementedError("An unstructured grid has no spacing.")

    def get_grid_origin(self, grid: int, origin: Buffer) -> Buffer:
        raise NotImplementedError("An unstructured grid has no origin.")

    def get_grid_edge_count(self, grid: int) -> int:
        return len(self._edges(grid))

    def get_grid_edge_nodes(self, grid: int, edge_nodes: Buffer) -> Buffer:
        return _fill(edge_nodes, self._edges(grid).ravel(), "edge_nodes")

    # pymt cannot start on an unstructured grid without a face, so each has a placeholder.

    def get_grid_face_count(self, grid: int) -> int:
        _grid(grid)
        return 1

    def get_grid_nodes_per_face(self, grid: int, nodes_per_face: Buffer) -> Buffer:
        _grid(grid)
        return _fill(nodes_per_face, np.array([3]), "nodes_per_face")

    def get_grid_face_nodes(self, grid: int, face_nodes: Buffer) -> Buffer:
        _grid(grid)
        return _fill(face_nodes, np.zeros(3, dtype=int), "face_nodes")

    def get_grid_face_edges(self, grid: int, face_edges: Buffer) -> Buffer:
        _grid(grid)
        return _fill(face_edges, np.zeros(3, dtype=int), "face_edges")

    def _edges(self, grid: int) -> Ints:
        """Return (from, to) for each link, or the placeholder (0, 0) where there is none."""
        downstream = self._run.catchment.downstream
        linked = np.flatnonzero(downstream >= 0)
        if _grid(grid) is Grid.SUBBASIN and len(linked):
            return np.column_stack([linked, downstream[linked]])
        return np.zeros((1, 2), dtype=np.int64)

    def _at_nodes(self, grid: int, axis: int) -> Floats:
        """Return a coordinate of the subbasins on any grid; 0 where it is not known."""
        if self._centroids is None:
            self._centroids = centroids(self._run.inputs)
        catchment, degrees = self._run.catchment, self._centroids[axis]
        if _grid(grid) is Grid.CATCHMENT:
            area, known = catchment.geometry["area"], ~np.isnan(degrees)
            return np.array([mean_degrees(degrees[known], area[known]) if known.any() else 0.0])
        subbasins = catchment.subbasin_of(_grid(grid), np.arange(self.get_grid_size(grid)))
        return np.nan_to_num(degrees)[np.asarray(subbasins)]


def _grid(grid: int) -> Grid:
    try:
        return Grid(grid)
    except ValueError:
        known = ", ".join(f"{grid.value} ({grid.name.lower()})" for grid in Grid)
        raise PulseError(f"There is no grid {grid!r}. The grids are {known}.") from None


def _fill(dest: Buffer, values: Buffer, name: str) -> Buffer:
    """Copy into a caller's array of the right size, and return that array."""
    if not isinstance(dest, np.ndarray) or dest.size != values.size:
        given = f"room for {dest.size}" if isinstance(dest, np.ndarray) else type(dest).__name__
        raise PulseError(f"{name} needs a numpy array of size {values.size}, but got {given}.")
    try:
        if dest.ndim == 1 and dest.dtype is values.dtype:  # in a third of the time
            dest[...] = values
        else:
            np.copyto(dest, values.reshape(dest.shape))
    except (TypeError, ValueError) as error:
        raise PulseError(f"{name} needs a writable {values.dtype} array ({error}).") from None
    return dest
