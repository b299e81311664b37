"""The plugin for eWaterCycle, which knows it as `ewatercycle.models.Pulse`."""

import math
import tempfile
from collections.abc import ItemsView, Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from bmipy import Bmi
from ewatercycle.base.model import ContainerizedModel, LocalModel, eWaterCycleModel
from ewatercycle.config import CFG
from pydantic import PrivateAttr, field_validator

from pulse_bmi._version import __version__ as __version__  # eWaterCycle looks for it here
from pulse_bmi.config.load import structure_of
from pulse_bmi.config.yaml_file import dump_yaml
from pulse_bmi.couplers.ewatercycle_bmi import EwatercycleBmi
from pulse_bmi.couplers.ewatercycle_setup import configuration
from pulse_bmi.errors import PulseError
from pulse_bmi.output.files import VERSION_COMMENT, write_text
from pulse_bmi.variables import Floats, Grid, Role, ShareOf

_KM_PER_DEGREE = 111.2
_NEAR_KM = 50.0  # a point this close to a centroid always counts as in the catchment


class _PulseMethods(eWaterCycleModel):  # type: ignore[misc]
    """The methods that the local and the containerised model share. They use only the BMI."""

    _config: dict[str, Any] = PrivateAttr(default_factory=dict)

    @property
    def parameters(self) -> ItemsView[str, Any]:
        """The catchment's parameters: the defaults, and after `setup` what was configured."""
        structure = structure_of(self._config)
        defaults = {
            v.name: dict(v.default) if isinstance(v.default, Mapping) else v.default
            for v in structure.with_role(Role.PARAMETER)
            if not isinstance(v.default, ShareOf)
        }
        return (defaults | self._config.get("parameters", {})).items()

    @property
    def memory_names(self) -> list[str]:
        """Names of size one for all the water in the model: a state vector for a filter."""
        structure = structure_of(self._config)
        subbasins, dt = len(self.get_value("area")), self.time_step / 86400
        has_lake, has_link = self.get_value("lake") > 0, self.get_value("downstream") >= 0
        stores = (v.name for v in structure.water if v.role is Role.STATE)
        in_use = {name: np.ones(len(self.get_value(name)), dtype=bool) for name in stores}
        in_use |= {v.name: has_lake for v in structure.water if v.over == "outlet_lake"}
        in_use |= {  # the stores of the additions
            v.name: (self.get_value(v.fed_by or v.name) > 0) | (self.get_value(v.name) != 0)
            for v in structure.water
            if v.addition
        }
        for name, queue in structure.queues.items():
            days = self.get_value(queue.lasts)
            if queue in structure.stages.river.reaches:
                days = np.where(has_link, days, 0.0)
            slots = np.array([queue.reach(steps) for steps in days / dt]) - 1  # the last is empty
            held = self.get_value(name).reshape(-1, subbasins)
            in_use[name] = (np.arange(len(held))[:, np.newaxis] < slots) | (held > 0)
        history = len(self.get_value("temp_history")) // subbasins
        in_use["temp_history"] = np.tile(has_lake, history)  # only lakes feel it
        return [f"{name}[{node}]" for name, used in in_use.items() for node in np.flatnonzero(used)]

    def _make_cfg_dir(self, cfg_dir: str | None = None) -> Path:
        """eWaterCycle names the folder by the second, so parallel runs would share one."""
        if cfg_dir is None:
            prefix = f"pulse_{datetime.now(UTC):%Y%m%d_%H%M%S}_"
            cfg_dir = tempfile.mkdtemp(prefix=prefix, dir=CFG.output_dir)
        return super()._make_cfg_dir(cfg_dir)

    def _make_cfg_file(self, **settings: Any) -> Path:
        base = self.parameter_set and self.parameter_set.directory / self.parameter_set.config
        self._config = configuration(self.forcing, base, settings)
        path = self._cfg_dir / "pulse.yaml"
        write_text(path, VERSION_COMMENT + dump_yaml(self._config))
        return path

    def get_value_as_xarray(self, name: str) -> xr.DataArray:
        """A variable as (time, subbasin) or (time, zone), with each node's coordinates."""
        grid = Grid(self._bmi.get_var_grid(name))
        nodes = grid.name.lower()
        latitude, longitude, _ = self.get_latlon_grid(name)
        coordinates: dict[str, Any] = {"time": [self.time_as_datetime]}
        coordinates |= {"latitude": (nodes, latitude), "longitude": (nodes, longitude)}
        if grid is Grid.SUBBASIN:
            coordinates[nodes] = self._ids()
        elif grid is Grid.ZONE:
            owners = self.get_value("zone_subbasin").astype(int)
            coordinates["zone_subbasin"] = (nodes, self._ids()[owners])
        attributes = {"units": self.var_units(name)}
        values = self.get_value(name)[np.newaxis]
        return xr.DataArray(values, coordinates, ("time", nodes), name, attributes)

    def _ids(self) -> np.ndarray:
        codes = self.get_value("subbasin_id").reshape(-1, self._bmi.get_grid_size(Grid.SUBBASIN))
        return np.array(["".join(chr(int(code)) for code in id if code) for id in codes.T])

    def get_value_at_coords(self, name: str, lat: Iterable[float], lon: Iterable[float]) -> Floats:
        """The value of the nearest subbasin; for a zone variable, its mean by area."""
        values = self.get_value(name)
        is_zonal = self._bmi.get_var_grid(name) == Grid.ZONE
        areas = self.get_value("zone_area") if is_zonal else np.ones(len(values))
        groups = [(values[nodes], areas[nodes]) for nodes in self._nodes_at(name, lat, lon)]
        return np.array([np.average(x, weights=w if w.any() else None) for x, w in groups])

    def set_value_at_coords(
        self, name: str, lat: Iterable[float], lon: Iterable[float], values: Floats
    ) -> None:
        """Set the nearest subbasin; for a zone variable, all of its zones."""
        groups = self._nodes_at(name, lat, lon)
        if np.size(values) != len(groups):
            raise PulseError(f"{name}: got {np.size(values)} values for {len(groups)} points.")
        repeated = np.repeat(values, [len(nodes) for nodes in groups])
        self._bmi.set_value_at_indices(name, np.concatenate(groups), repeated)

    def _coords_to_indices(
        self, name: str, lat: Iterable[float], lon: Iterable[float]
    ) -> list[int]:
        return [int(nodes[0]) for nodes in self._nodes_at(name, lat, lon)]

    def _nodes_at(self, name: str, lat: Iterable[float], lon: Iterable[float]) -> list[np.ndarray]:
        """Return for each point a variable's nodes in the subbasin with the nearest centroid."""
        grid = Grid(self._bmi.get_var_grid(name))
        if grid.slotted:
            raise PulseError(f"{name} has many values in each place. Use get_value or set_value.")
        latitudes, longitudes, _ = self.get_latlon_grid("area")
        reach = np.maximum(_NEAR_KM, 2 * np.sqrt(self.get_value("area")))
        owner = self.get_value("zone_subbasin") if grid is Grid.ZONE else np.arange(len(reach))
        groups = []
        for north, east in zip(lat, lon, strict=True):
            across = ((longitudes - east + 180) % 360 - 180) * math.cos(math.radians(north))
            distance = np.hypot(latitudes - north, across) * _KM_PER_DEGREE
            nearest = distance.argmin()
            if not distance[nearest] <= reach[nearest]:
                raise PulseError(
                    f"lat {north}, lon {east} is {distance[nearest]:.0f} km from the nearest "
                    "subbasin. Check the order of the two, and the subbasins' lon and lat."
                )
            groups.append(
                np.array([0]) if grid is Grid.CATCHMENT else np.flatnonzero(owner == nearest)
            )
        return groups


class Pulse(_PulseMethods, LocalModel):  # type: ignore[misc]
    """PULSE in this Python process."""

    bmi_class: type[Bmi] = EwatercycleBmi


class PulseContainer(_PulseMethods, ContainerizedModel):  # type: ignore[misc]
    """PULSE in a container: `bmi_image` names one built from the project's Dockerfile."""

    @field_validator("parameter_set")
    @classmethod
    def _take_those_of_pulse(cls, given: Any) -> Any:
        """eWaterCycle refuses a parameter set whose target is not the name of the class."""
        if given and given.target_model.lower() == Pulse.__name__.lower():
            return given.model_copy(update={"target_model": cls.__name__})
        return given
