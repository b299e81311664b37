"""The adapter for NOAA's Next Generation Water Resources Modeling Framework (ngen)."""

from typing import NamedTuple

import numpy as np

from pulse_bmi.bmi import Buffer, PulseBmi
from pulse_bmi.clock import DAY
from pulse_bmi.errors import PulseError
from pulse_bmi.runtime import open_run
from pulse_bmi.variables import Floats, Grid, Role

_HOUR = 3600


class _Renamed(NamedTuple):
    """One of our variables in ngen's units: ours = ngen's * scale + offset."""

    name: str
    units: str
    scale: float = 1.0
    offset: float = 0.0


_PET = "water_potential_evaporation_flux"
_INPUTS = {
    "atmosphere_water__liquid_equivalent_precipitation_rate": _Renamed("pr", "mm s-1", DAY),
    "land_surface_air__temperature": _Renamed("tas", "K", offset=-273.15),
    _PET: _Renamed("pet", "m s-1", 1000 * DAY),
}
_OUTPUTS = {
    "land_surface_water__runoff_depth": _Renamed("qcom", "m", 1000 * DAY / _HOUR),  # per step
    "channel_exit_water_x-section__volume_flow_rate": _Renamed("discharge", "m3 s-1"),
    "land_surface_water__evaporation_volume_flux": _Renamed("evp", "mm d-1"),
    "basin_water__volume-per-area_storage_density": _Renamed("storage", "mm"),
}
_RENAMED = _INPUTS | _OUTPUTS


class PulseNgen(PulseBmi):
    """The BMI of one subbasin with hourly steps, under ngen's names and units.

    ngen sets every advertised input at every step, so only the forcing is advertised.

    A parameter counts as one value, which holds in every zone: ngen reads as many values from
    its `model_params` as a variable has, however few were given.
    """

    def __init__(self) -> None:
        super().__init__()
        self._buffers = {name: np.full(1, np.nan) for name in _RENAMED}
        self._inputs = tuple(_INPUTS)
        self._taken: dict[str, float] = {}  # what the model last got from each buffer

    def initialize(self, config_file: str) -> None:
        run = open_run(config_file)
        if len(run.catchment.ids) > 1 or run.clock.step != _HOUR or not run.setup.external:
            raise PulseError(
                f"{config_file}: ngen needs one subbasin, 'time_step: 1h' and 'forcing: external'."
            )
        self._start(run)
        self._inputs = tuple(n for n in _INPUTS if n != _PET or not run.setup.config.monthly_pet)
        self._taken.clear()
        for buffer in self._buffers.values():
            buffer[:] = np.nan
        self._fill_outputs()

    def update(self) -> None:
        self.update_until(self.get_current_time() + _HOUR)

    def update_until(self, time: float) -> None:
        if time % _HOUR:  # ngen counts from the model's time, which would never move
            raise PulseError(f"update_until({time}): steps are hours. Set output_interval to 3600.")
        for name in self._inputs:  # here, so that a write through a pointer counts too
            if not np.isnan(value := self._buffers[name][0]) and value != self._taken.get(name):
                self.set_value(name, self._buffers[name])
        super().update_until(time)
        self._fill_outputs()

    def _fill_outputs(self) -> None:
        """Copy the outputs, in ngen's units, to the buffers that ngen points to."""
        for name, renamed in _OUTPUTS.items():
            self._buffers[name][:] = self._run.views[renamed.name] / renamed.scale

    def get_input_var_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return self._inputs

    def get_output_var_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(_OUTPUTS)

    def get_var_units(self, name: str) -> str:
        return _RENAMED[name].units if name in _RENAMED else super().get_var_units(name)

    def get_var_grid(self, name: str) -> int:
        return int(Grid.SUBBASIN) if self._is_single(name) else super().get_var_grid(name)

    def get_value_ptr(self, name: str) -> Floats:
        return self._buffers[name] if name in _RENAMED else super().get_value_ptr(name)

    def set_value(self, name: str, src: Buffer) -> None:
        if not self._is_single(name) or name in _OUTPUTS:
            return super().set_value(self._model_name(name), src)
        if np.size(src) != 1:
            raise PulseError(f"{name} takes one value, not {np.size(src)}.")
        value = float(np.ravel(src)[0])
        renamed = _INPUTS.get(name) or _Renamed(name, "")
        size = len(super()._values(renamed.name))
        super().set_value(renamed.name, np.full(size, value * renamed.scale + renamed.offset))
        if name in _INPUTS:
            self._buffers[name][:] = self._taken[name] = value
        return None

    def set_value_at_indices(self, name: str, inds: Buffer, src: Buffer) -> None:
        if not self._is_single(name):
            super().set_value_at_indices(name, inds, src)
        elif len(self._nodes(name, inds)):
            self.set_value(name, src)

    def _model_name(self, name: str) -> str:
        return _RENAMED[name].name if name in _RENAMED else name

    def _values(self, name: str) -> Floats:
        if name in _RENAMED:
            return self._buffers[name]
        return super()._values(name)[: 1 if self._is_single(name) else None]

    def _is_single(self, name: str) -> bool:
        """Return whether ngen sees a variable as one value."""
        return name in _RENAMED or self._variable(name).role is Role.PARAMETER
