"""The parameters that an analysis varies, and what a set of their values means for the model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pulse_bmi.config.analysis_schema import EXTENDED, Calibration, Variation
from pulse_bmi.config.places import Keys
from pulse_bmi.variables import Floats, Grid, Ints, Role, Variable
from .inputs import Inputs

LIMIT_FREE = 1000


@dataclass(frozen=True)
class FreeParameter:
    """One number to vary: a parameter's value at some nodes, or a factor on its values there."""

    label: str
    variable: Variable
    nodes: Ints
    low: float
    high: float
    start: float  # as configured, brought within the bounds
    is_factor: bool
    typical: float  # where a search begins

    @property
    def units(self) -> str:
        return "1" if self.is_factor else self.variable.units

    def values(self, numbers: Floats, anchor: Floats) -> Floats:
        """Return the parameter as (member, node): `anchor` times each number, or plus it."""
        values = (np.multiply if self.is_factor else np.add).outer(numbers, anchor)
        return np.clip(values, *self.variable.valid)


class ParameterSpace:
    """The free parameters of an analysis. Its points are arrays of (member, free parameter)."""

    def __init__(self, inputs: Inputs, free: Sequence[FreeParameter]) -> None:
        self._inputs, self.free = inputs, list(free)
        self.labels = [one.label for one in free]
        self.low, self.high, self.start, self.typical = (
            np.array([getattr(one, key) for one in free])
            for key in ("low", "high", "start", "typical")
        )
        self.anchors = [
            inputs.parameters[one.variable.name][one.nodes]
            if one.is_factor
            else np.zeros(len(one.nodes))
            for one in free
        ]

    def __len__(self) -> int:
        return len(self.free)

    def from_unit(self, unit: Floats) -> Floats:
        """Return the points for coordinates that run from 0 to 1 between the bounds."""
        return np.clip(self.low + unit * (self.high - self.low), self.low, self.high)

    def to_unit(self, points: Floats) -> Floats:
        return (points - self.low) / (self.high - self.low)

    def values(self, points: Floats) -> dict[str, Floats]:
        """Return every parameter that varies as (member, node)."""
        names = dict.fromkeys(free.variable.name for free in self.free)
        values = {name: np.tile(self._inputs.parameters[name], (len(points), 1)) for name in names}
        for free, column, anchor in zip(self.free, points.T, self.anchors, strict=True):
            values[free.variable.name][:, free.nodes] = free.values(column, anchor)
        return values


def free_parameters(
    inputs: Inputs, settings: Calibration, compared: Sequence[str], wide: bool | None = None
) -> list[FreeParameter]:
    """Return the parameters that `settings` names, or else the usual ones for what is compared."""
    structure, named = inputs.structure, dict(settings.parameters)
    tunable = {variable.name for variable in structure.with_role(Role.PARAMETER)}
    is_extended = named.pop(EXTENDED, None) is not None
    if is_extended or not named:
        of_water = structure.calibrated + (structure.additions if is_extended else ())
        usual = (n for name in compared for n in structure.calibrated_for.get(name, of_water))
        left = tunable - set(map(structure.short, named))
        named = {name: [Variation()] for name in usual if name in left} | named
    fixed = {structure.short(name) for name in settings.fixed}
    varied = {
        name: variations for name, variations in named.items() if structure.short(name) not in fixed
    }
    return named_parameters(inputs, varied, "calibration", wide)


def named_parameters(
    inputs: Inputs, named: Mapping[str, list[Variation]], section: str, wide: bool | None = None
) -> list[FreeParameter]:
    """Return the free parameters for the entries of a section of the configuration.

    `wide` chooses between two default ranges: the usual one, and that for a search.
    By default it is the usual one, unless a configured value lies outside it.
    """
    free: list[FreeParameter] = []
    places = inputs.setup.places
    known = [variable.name for variable in inputs.structure.with_role(Role.PARAMETER)]
    for name in named:
        keys = (section, "parameters", name)
        if inputs.structure.short(name) not in known:
            raise places.error(keys, f"unknown parameter. {inputs.structure.hint(name, known)}")
        new: list[FreeParameter] = []
        for variation in named[name]:
            new += expand(inputs, name, variation, keys, wide)
        nodes = np.concatenate([one.nodes for one in new])
        if len(set(nodes.tolist())) < len(nodes):
            raise places.error(keys, "two entries cover the same place. Keep one.")
        free += new
        if len(free) > LIMIT_FREE:
            raise places.error(keys, f"over the limit of {LIMIT_FREE} free values.")
    return free


def expand(
    inputs: Inputs, name: str, variation: Variation, keys: Keys, wide: bool | None = None
) -> Iterator[FreeParameter]:
    """Give the free parameters of one entry: one in all, or one for each subbasin."""
    variable, catchment, places = inputs.structure.find(name), inputs.catchment, inputs.setup.places
    name, usual = variable.name, variable.calibration
    search = usual.search if usual else None
    if wide is None and usual:
        given = inputs.parameters[name]
        wide = bool((given != given.clip(usual.low, usual.high)).any())
    if wide and usual and search:
        variable = replace(variable, calibration=usual._replace(low=search.low, high=search.high))
    index_of = partial(catchment.index_of, error=partial(places.error, keys))
    if variation.cover and variable.grid is not Grid.ZONE:
        raise places.error(keys, f"{name} holds for a whole subbasin, so it has no cover.")

    groups: list[list[str] | None] = [variation.subbasin]
    if variation.each:
        groups = [[id] for id in variation.subbasin or catchment.ids]
    found = False
    for group in groups:
        subbasins = [index_of(id) for id in dict.fromkeys(group)] if group else [None]
        nodes = np.concatenate(
            [catchment.select(variable.grid, b, variation.cover) for b in subbasins]
        )
        if not len(nodes):
            continue
        found, configured = True, inputs.parameters[name][nodes]
        is_factor = variation.factor
        if is_factor is None:  # differences that were configured are kept
            is_factor = not variation.bounds and np.ptp(configured) > 0 and configured.min() >= 0
        low, high = _bounds(inputs, variable, variation, is_factor, configured, keys)
        start = float(np.clip(1.0 if is_factor else configured.mean(), low, high))
        typical = search.typical / (configured.mean() if is_factor else 1.0) if search else np.nan
        typical = float(typical) if low < typical < high else (low + high) / 2
        words = [name, "factor" if is_factor else None, variation.cover, "+".join(group or ())]
        label = " ".join(filter(None, words))
        yield FreeParameter(label, variable, nodes, low, high, start, bool(is_factor), typical)
    if not found:
        raise places.error(keys, f"there is no {variation.cover} land here.")


def _bounds(
    inputs: Inputs,
    variable: Variable,
    variation: Variation,
    is_factor: bool,
    configured: Floats,
    keys: Keys,
) -> tuple[float, float]:
    places = inputs.setup.places
    if is_factor and not configured.any():
        raise places.error(keys, f"{variable.name} is 0, which no factor changes. Give it a value.")
    if variation.bounds:
        low, high = variation.bounds
        lowest, highest = (0.0, np.inf) if is_factor else variable.valid
        if not lowest <= low < high <= highest:
            rule = "0 or more" if is_factor else variable.range_text()
            raise places.error(keys, f"the bounds {low:g} and {high:g} must rise, and be {rule}.")
        return low, high
    if variable.calibration is None:
        raise places.error(keys, f"{variable.name} has no usual bounds. Give them as [low, high].")
    low, high = variable.calibration.low, variable.calibration.high
    if variable.units == "d":  # a delay may be as short as a step
        low = max(variable.valid[0], min(low, inputs.clock.dt))
    if is_factor:
        low, high = sorted(max(0.0, bound / configured.mean()) for bound in (low, high))
    return float(low), float(high)
