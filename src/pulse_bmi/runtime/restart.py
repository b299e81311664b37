"""Restart files: all of a model's memory, in NetCDF. docs/guide/restart.md has the format."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np

from pulse_bmi import netcdf
from pulse_bmi._version import SOFTWARE
from pulse_bmi.catchment import Catchment
from pulse_bmi.clock import EPOCH_UNITS, parse_step, step_label
from pulse_bmi.config import Setup
from pulse_bmi.config.schema import CHANGED
from pulse_bmi.errors import PulseError, listing
from pulse_bmi.origins import require_file
from pulse_bmi.output.atomic import replacing
from pulse_bmi.variables import Floats, Grid, Role, Variable

_FORMAT = "restart", 1
# What must be the same for a state to fit. Elevations may differ: the water stays where it is.
_IDENTITY = ("area", "downstream", "lake", "zone_subbasin", "zone_forest", "zone_area")


@dataclass(frozen=True)
class SavedState:
    """The contents of a restart file."""

    path: Path
    time: int  # of the coming step
    calendar: str
    seconds_run: int  # since the first start
    external: bool
    values: Mapping[str, Floats]  # a queue may lack its last, unused slots
    changed: dict[str, Floats]  # parameters and forcing that were set; NaN at the other nodes

    def error(self, cause: str) -> PulseError:
        return PulseError(f"{self.path}: {cause}")


def is_saved(variable: Variable) -> bool:
    """Tell whether a variable is saved. What the model derives or reads again is not."""
    return variable.role not in (Role.INTERNAL, Role.FORCING)


def write_state(state: SavedState, setup: Setup, catchment: Catchment) -> None:
    variables = {variable.name: variable for variable in setup.structure.variables}
    arrays = [(name, variables[name], values) for name, values in state.values.items()]
    arrays += [(CHANGED + name, variables[name], values) for name, values in state.changed.items()]
    attributes = {
        "seconds_run": state.seconds_run,
        "optional": " ".join(sorted(setup.structure.of_chemistry & set(state.values))),
        "forcing": "external" if state.external else "files",
    }
    moment = state.time, state.calendar
    with writing_state(state.path, _FORMAT, setup, catchment, moment) as file:
        file.setncatts(attributes)
        for name, variable, values in arrays:
            dimensions: tuple[str, ...] = (variable.grid.name.lower(),)
            if variable.grid.slotted:
                values = values.reshape(-1, len(catchment.ids))
                in_use = (values != variable.default).any(axis=1)
                if variable.grid is Grid.STACK and (height := setup.structure.stack_height):
                    in_use = np.arange(len(values)) < state.values[height].max()
                values = values[: np.flatnonzero(in_use).max(initial=0) + 1]
                dimensions = (file.createDimension(f"{name}_slot", len(values)).name, "subbasin")
            stored = file.createVariable(name, "f8", dimensions)
            stored.setncatts({"long_name": variable.description, "units": variable.units})
            stored[:] = values
            stored.setncattr("checksum", checksum(values))


@contextmanager
def writing_state(
    path: Path, form: tuple[str, int], setup: Setup, catchment: Catchment, moment: tuple[int, str]
) -> Iterator[netCDF4.Dataset]:
    """Open a new file of some kind and version, and write what all saved states begin with."""
    with (
        replacing(path, is_restart=True) as scratch,
        netcdf.exclusive(),
        netCDF4.Dataset(scratch, "w") as file,
    ):
        file.setncatts({"title": setup.name, "source": SOFTWARE})
        file.setncatts({"structure": setup.structure.name, "time_step": setup.config.time_step})
        file.setncattr(f"pulse_bmi_{form[0]}_version", form[1])
        stored = file.createVariable("time", "i8")
        stored.setncatts({"units": EPOCH_UNITS, "calendar": moment[1], "standard_name": "time"})
        stored[...] = moment[0]
        sizes = {"subbasin": len(catchment.ids), "zone": len(catchment.zone_basin), "catchment": 1}
        for name, size in sizes.items():
            file.createDimension(name, size)
        file.createVariable("subbasin", str, ("subbasin",))[:] = np.array(catchment.ids, object)
        yield file


@contextmanager
def reading_state(
    path: Path, form: tuple[str, int], setup: Setup, catchment: Catchment
) -> Iterator[netCDF4.Dataset]:
    """Open a file of saved states of some kind, up to a version, if it fits the set-up."""
    require_file(path)
    kind, known = form
    with netcdf.reading(path) as file:
        file.set_auto_mask(False)
        if (key := f"pulse_bmi_{kind}_version") not in file.ncattrs():
            raise PulseError(f"{path}: this is not a {kind} file. Write one with save_state.")
        try:
            if not 1 <= (version := int(file.getncattr(key))) <= known:
                cause = f"this release reads {kind} version {known}, not {version}"
                raise PulseError(f"{path}: {cause}. Upgrade pulse-bmi.")
            _check_header(path, file, setup, catchment)
            yield file
        except (KeyError, AttributeError, ValueError, TypeError) as error:
            cause = f"the {kind} file is damaged or incomplete ({error})"
            raise PulseError(f"{path}: {cause}.") from None


def read_array(file: netCDF4.Dataset, name: str) -> Floats:
    """Read a variable of a file, and check it against its checksum."""
    values = np.asarray(file.variables[name][:], dtype=float)
    if getattr(file.variables[name], "checksum", None) not in (None, checksum(values)):
        raise ValueError(f"{name} does not match its checksum")
    return values


def read_state(path: Path, setup: Setup, catchment: Catchment) -> SavedState:
    with reading_state(path, _FORMAT, setup, catchment) as file:
        state = _contents(path, file, setup)
    check_geometry(path, state.values.__getitem__, catchment)
    return state


def check_values(state: SavedState, setup: Setup, nodes: Mapping[Grid, int]) -> None:
    """Refuse a saved state whose values do not fit their grids or their ranges."""
    for variable in setup.structure.variables:
        name, (low, high) = variable.name, variable.valid
        if variable.role is Role.STATE:  # the model itself may take a store past what can be set
            low, high = (0.0 if low == 0 else -np.inf), np.inf
        values = state.values.get(name, np.empty(0))
        if len(values) > nodes[variable.grid] and variable.grid is Grid.STACK:
            raise state.error("has more pulses than max_pulses allows. Raise it.")
        changed = state.changed.get(name, np.empty(0))
        used = values if variable.role in (Role.STATE, Role.MEMORY) else changed[~np.isnan(changed)]
        is_valid = np.isfinite(used) & (used >= low) & (used <= high)
        if len(values) > nodes[variable.grid] or not is_valid.all():
            raise state.error(f"the restart file is damaged ({name} is out of range).")


def check_geometry(path: Path, read: Callable[[str], Floats], catchment: Catchment) -> None:
    """Refuse a file that was saved with other areas, links or zones."""
    for name in _IDENTITY:
        configured, saved = catchment.geometry[name], read(name)
        if configured.shape != saved.shape or not np.allclose(configured, saved, rtol=1e-9, atol=0):
            raise PulseError(
                f"{path}: is from another catchment: its {name} differs from the set-up's."
            )


def _check_header(path: Path, file: netCDF4.Dataset, setup: Setup, catchment: Catchment) -> None:
    if file.structure != setup.structure.name:
        raise PulseError(
            f"{path}: is of the structure {file.structure}, not {setup.structure.name}."
        )
    if (step := step_label(parse_step(file.time_step))) != setup.config.time_step:
        raise PulseError(
            f"{path}: was saved at steps of {step}, not {setup.config.time_step}. Water in transit "
            "is kept by step, so use the same time_step."
        )
    ids = [str(id) for id in file.variables["subbasin"][:]]
    if tuple(ids) != catchment.ids:
        kind = "lists its subbasins in another order"
        if set(ids) != set(catchment.ids):
            kind = "is from another catchment"
        raise PulseError(
            f"{path}: {kind}. It has {listing(ids)}; the set-up has {listing(catchment.ids)}."
        )


def _contents(path: Path, file: netCDF4.Dataset, setup: Setup) -> SavedState:
    def checked(name: str, variable: Variable) -> Floats:
        stored, grid = file.variables[name], variable.grid
        if stored.units != variable.units:
            raise PulseError(f"{path}: has {name} in {stored.units}, not in {variable.units}.")
        if stored.dimensions[-1] != ("subbasin" if grid.slotted else grid.name.lower()):
            raise ValueError(f"{name} has the wrong shape")
        return read_array(file, name).ravel()

    absent = setup.structure.of_chemistry - set(getattr(file, "optional", "").split())
    absent |= {v.name for v in setup.structure.variables if v.addition} - file.variables.keys()
    variables = [v for v in setup.structure.variables if v.name not in absent or not is_saved(v)]
    marked = [v for v in variables if CHANGED + v.name in file.variables]
    return SavedState(
        path=path,
        time=int(file.variables["time"][...]),
        calendar=str(file.variables["time"].calendar),
        seconds_run=int(file.seconds_run),
        external=file.forcing == "external",
        values={v.name: checked(v.name, v) for v in variables if is_saved(v)},
        changed={v.name: checked(CHANGED + v.name, v) for v in marked},
    )


def checksum(values: Floats) -> str:
    return hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()[:16]
