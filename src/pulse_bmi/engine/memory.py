"""A model's arrays: laid out from the variable table and filled from the configuration."""

from collections.abc import Iterable, Mapping
from itertools import chain

import numpy as np

from pulse_bmi.catchment import Catchment
from pulse_bmi.clock import Clock, step_label
from pulse_bmi.config import Setup
from pulse_bmi.config.values import Value
from pulse_bmi.errors import PulseError
from pulse_bmi.jit import entry_point
from pulse_bmi.structures.base import Arrays, Positions, on_grid
from pulse_bmi.variables import Floats, Grid, Pair, Role, Variable

LIMIT_QUEUE = 500_000_000  # values in one queue: slots by subbasins


class Memory:
    def __init__(self, setup: Setup, catchment: Catchment, clock: Clock) -> None:
        self._setup, self._catchment, self._clock = setup, catchment, clock
        structure = setup.structure
        rows = {grid: on_grid(structure.variables, grid) for grid in Grid}
        values = np.zeros(sum(len(rows[grid]) * catchment.size(grid) for grid in Grid))

        # Each variable's values, at one address for the whole run, and their place among all.
        self.views: dict[str, Floats] = {}
        self._spans: dict[str, range] = {}
        tables, offset = {}, 0
        for grid in Grid:
            size = catchment.size(grid)
            tables[grid] = values[offset : offset + len(rows[grid]) * size].reshape(-1, size)
            for variable, view in zip(rows[grid], tables[grid], strict=True):
                self.views[variable.name] = view
                self._spans[variable.name] = range(offset, offset + size)
                offset += size
        self._fill()

        self._queues = structure.with_role(Role.QUEUE)
        self.arrays = Arrays(
            values=values,
            basin=tables[Grid.SUBBASIN],
            zone=tables[Grid.ZONE],
            catchment=tables[Grid.CATCHMENT].reshape(-1),
            queues=tuple(np.zeros((0, len(catchment.ids))) for _ in self._queues),
            zone_basin=catchment.zone_basin.astype(np.uintp),
            lake_zone=catchment.lake_zone.astype(np.uintp),
            order=catchment.order.astype(np.uintp),
            dt=clock.dt,
        )
        self._prepare = entry_point(structure.prepare, self.arrays)
        self.prepare()

    def positions(self, names: Iterable[str]) -> Positions:
        """Where the values of some variables lie in the flat array."""
        return np.fromiter(chain.from_iterable(self._spans[name] for name in names), np.uintp)

    def prepare(self) -> None:
        """Renew everything that follows from the parameters."""
        queues = zip(self._queues, self.arrays.queues, strict=True)
        self.arrays = self.arrays._replace(queues=tuple(self._grown(*pair) for pair in queues))
        self._prepare(self.arrays)

    def _grown(self, variable: Variable, queue: Floats) -> Floats:
        assert variable.slots is not None
        slots, subbasins = variable.slots(self.views, self._clock.dt), queue.shape[1]
        if slots <= len(queue):
            return queue
        if slots * subbasins > LIMIT_QUEUE:
            raise PulseError(
                f"{self._setup.places.source}: {subbasins} subbasins at steps of "
                f"{step_label(self._clock.step)} need {slots * subbasins:,} values of "
                f"{variable.name}, over the limit of {LIMIT_QUEUE:,}. Use longer steps."
            )
        grown = np.zeros((slots, subbasins))
        grown[: len(queue)] = queue
        return grown

    def _fill(self) -> None:
        """Defaults, then the catchment's values, then each subbasin's own."""
        structure, config = self._setup.structure, self._setup.config
        for variable in structure.with_role(Role.FORCING, Role.OUTPUT, Role.INTERNAL):
            self._set_default(variable)
        for name, values in self._catchment.geometry.items():
            self.views[name][:] = values

        zone_starts = np.searchsorted(self._catchment.zone_basin, range(len(config.subbasins) + 1))
        for role, key in ((Role.PARAMETER, "parameters"), (Role.STATE, "initial_state")):
            for variable in structure.with_role(role):
                self._set_default(variable)
            self._put(getattr(config, key), slice(None), slice(None))
            for index, subbasin in enumerate(config.subbasins):
                zones = slice(zone_starts[index], zone_starts[index + 1])
                self._put(getattr(subbasin, key), slice(index, index + 1), zones)
        self._check_ceilings()
        self._note_unknown_elevations()

    def _set_default(self, variable: Variable) -> None:
        default, view = variable.default, self.views[variable.name]
        if isinstance(default, Pair):
            view[:] = np.where(self.views["zone_forest"], *default)
        elif isinstance(default, str):
            view[:] = self.views[default]
        else:
            view[:] = np.nan if default is None else default

    def _put(self, values: Mapping[str, Value], subbasins: slice, zones: slice) -> None:
        for name, value in values.items():
            on_zones = self._setup.structure.find(name).grid is Grid.ZONE
            view = self.views[name][zones if on_zones else subbasins]
            if isinstance(value, dict):
                for cover, number in value.items():
                    view[self.views["zone_forest"][zones] == (cover == "forest")] = number
            else:
                view[:] = value

    def _check_ceilings(self) -> None:
        for variable in self._setup.structure.with_role(Role.STATE):
            name, ceiling = variable.name, variable.ceiling
            if ceiling and (above := self.views[name] > self.views[ceiling]).any():
                node = int(above.argmax())
                index = (
                    int(self._catchment.zone_basin[node]) if variable.grid is Grid.ZONE else node
                )
                is_own = name in self._setup.config.subbasins[index].initial_state
                raise self._setup.places.error(
                    (*(("subbasins", index) if is_own else ()), "initial_state", name),
                    f"{self.views[name][node]:g} is above {ceiling}, which is "
                    f"{self.views[ceiling][node]:g} in "
                    f"{self._catchment.describe(variable.grid, node)}. Lower it.",
                )

    def _note_unknown_elevations(self) -> None:
        station_above_sea = (self.views["palt"] != 0) | (self.views["talt"] != 0)
        for subbasin, matters in zip(self._setup.config.subbasins, station_above_sea, strict=True):
            if matters and subbasin.elevation is None and not subbasin.bands:
                self._setup.notes.append(
                    f"palt or talt is given, but subbasin {subbasin.id} has no elevation. "
                    "Subbasins without one are put at 0 m."
                )
                return
