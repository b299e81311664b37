"""Some of the members' water as one matrix. The run books its changes as updates."""

from collections.abc import Iterable

import numpy as np

from pulse_bmi.errors import suggestion
from pulse_bmi.runtime import Inputs, Limits, Run
from pulse_bmi.variables import Floats, Grid, Ints, Variable
from . import kernels


def require_store(inputs: Inputs, name: str, keys: tuple[str, ...]) -> None:
    stores = *inputs.structure.water, *inputs.structure.slow_chemistry
    if name not in (known := [variable.name for variable in stores]):
        cause = f"{name} is no store of water. {suggestion(name, known)}"
        raise inputs.setup.places.error(keys, cause)


def stores_in_play(inputs: Inputs, observed: Iterable[str], named: Iterable[str]) -> list[Variable]:
    """Discharge tells nothing of the chemistry, and would only make it wander."""
    structure = inputs.structure
    is_sampled = not structure.of_chemistry.isdisjoint(observed)
    return [
        *structure.water,
        *(v for v in structure.slow_chemistry if is_sampled or v.name in named),
    ]


class Stores:
    """A row for each node that can hold water, by subbasin, and a column per member."""

    def __init__(self, run: Run, variables: Iterable[Variable]) -> None:
        self.variables, spans = list(variables), run.layout.spans
        depths = [_depths(run, variable) for variable in self.variables]
        entries = sorted(
            (int(run.catchment.subbasin_of(variable.grid, node)), which, node)
            for which, variable in enumerate(self.variables)
            for node in np.flatnonzero(depths[which]).tolist()
        )
        self.subbasin, self.which, self.node = np.array(entries, dtype=np.int64).reshape(-1, 3).T
        owners = [(self.variables[which], node) for _, which, node in entries]

        self.depth = np.array([depths[which][node] for _, which, node in entries])  # mm per unit
        self._renews = any(variable.decides for variable in self.variables)
        self._limits = Limits.of(run.layout, owners)
        self._places = run.layout.places(self._limits.rows, run.count - 1)
        runoff = [spans["qgen"].start + b if v.grid is Grid.SUBBASIN else -1 for v, b in owners]
        self._runoff = np.array(runoff, dtype=np.int64)

    def __len__(self) -> int:
        return len(self.node)

    def of(self, variable: Variable) -> Ints:
        """A variable's rows."""
        return np.flatnonzero(self.which == self.variables.index(variable))

    def read(self, run: Run) -> Floats:
        return run.values.take(self._places)

    def add_noise(self, run: Run, spreads: Floats, draws: Floats) -> None:
        run.editor.stale |= self._renews
        kernels.add_noise(run.values, self._limits, self._runoff, spreads, draws)

    def write(self, run: Run, new: Floats) -> None:
        """Set the stores, and clip `new` in place to what they can hold."""
        run.editor.stale |= self._renews
        run.editor.put_states(self._limits, new)


def _depths(run: Run, variable: Variable) -> Floats:
    """For each node, the mm over its subbasin that one unit is; 0 if it holds no water."""
    queue, nodes = run.structure.queues.get(variable.name), run.layout.nodes[variable.grid]
    over = run.structure.find(queue.store).over if queue else variable.over
    share = run.catchment.geometry[over] if over else np.ones(1)
    if queue:
        slots = run.get(queue.slots)[-1]
        in_use = np.arange(nodes // len(slots))[:, np.newaxis] < slots - 1
        return np.where(in_use, run.clock.dt * share, 0.0).ravel()
    has_room = run.get(variable.ceiling)[-1] > 0 if variable.ceiling else run.can_hold(variable)
    return np.where(has_room, share, 0.0)
