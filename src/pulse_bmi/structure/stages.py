"""A model's step as a list of stages. Each is a function of one column, and says what it runs over.

The runtime makes every loop over time, nodes and members from these, so a model has none.
"""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from pulse_bmi.processes.delay import spread_slots
from pulse_bmi.variables import Floats, Variable

Slotted = tuple[Floats, ...]  # the arrays of the slotted grids, as (slot, column)


class Step(NamedTuple):
    """The length of a step, and the date of its start. Between steps the date is NaN."""

    dt: float  # days
    day_of_year: float  # from 1, on a scale of 365 days
    month: float  # from 1
    time: float  # days since 1 January 1970, in the run's calendar


class ZoneWater(NamedTuple):
    """What a zone's step hands to its subbasin, in mm."""

    precipitation: float  # over the zone's surface
    evaporation: float  # over the subbasin
    down: float  # over the zone's soil; it adds up to `from_zones`
    on_ground: float  # which the lake gets too, if it has this zone's weather


OfSubbasin = Callable[[Floats, int, Step], None]  # (basin, b, step)
OfZone = Callable[[Floats, int, Floats, int, Step], None]  # (basin, b, zone, z, step)
OfLand = Callable[[Floats, int, Floats, int, Step], ZoneWater]


@dataclass(frozen=True)
class Land:
    """A stage that takes the weather through every zone. It may write only to its zone."""

    function: OfLand
    # The members of an ensemble pay for both sides of a branch. So for a part that is mostly off,
    # give an internal row of the zones that is 1 where it is on, and the function without it.
    shortcut: tuple[int, OfLand] | None = None


@dataclass(frozen=True)
class Zones:
    """A stage for every zone that returns nothing, and may write to its subbasin too."""

    function: OfZone


@dataclass(frozen=True)
class Subbasins:
    """A stage for every subbasin, in any order or all at once."""

    function: OfSubbasin
    when: int | None = None  # an internal row that `prepare` sets: all 0 leaves the stage out


@dataclass(frozen=True)
class VectorZones:
    """A stage like `Zones` for a function with loops. See `processes.lanewise` for its numbers."""

    function: OfZone


@dataclass(frozen=True)
class UpstreamFirst:
    """A stage that calls `function(basin, b, below, slotted, step)` for one subbasin at a time.

    `below` is the column of the next subbasin, or at an outlet its own. The numbers may be vectors,
    as in `VectorZones`.
    """

    function: Callable[[Floats, int, int, Slotted, Step], None]


@dataclass(frozen=True)
class Queue:
    """A stage that spreads water over the coming steps, as a unit hydrograph does.

    The texts name variables of the subbasins. `queue_variables` declares the queue's own.
    """

    store: str  # the depth that is in the queue, in mm
    _: KW_ONLY
    enters: str  # mm/d
    leaves: str  # mm/d
    lasts: str  # the time that decides the spread, in days
    # (basin, b, slot, that time in steps) gives the share that leaves `slot` steps from now.
    weight: Callable[[Floats, int, int, float], float]
    reach: Callable[[float], int] = spread_slots  # from that time in steps, the slots with a share
    where: str | None = None  # it takes no time in the subbasins that have 0 in this variable
    when: int | None = None  # as for `Subbasins`

    @property
    def water(self) -> str:
        """The variable with the rate that will leave in each coming step."""
        return f"{self.store}_queue"

    @property
    def weights(self) -> str:
        """The variable that says how new water is spread over the coming steps."""
        return f"{self.store}_weights"

    @property
    def slots(self) -> str:
        """The variable that counts the slots which may hold water."""
        return f"{self.store}_slots"


Stage = Land | Zones | Subbasins | VectorZones | UpstreamFirst | Queue


@dataclass(frozen=True)
class Substeps:
    """A part of an outlet's step that is repeated, with `function(basin, b, number)` in turn.

    Neighbouring columns take their sub-steps together. So a function must change nothing where
    `number` has reached the column's own count, which has to be 0 outside the outlet's step.
    """

    count: int  # the row with the number of sub-steps
    functions: tuple[Callable[[Floats, int, float], None], ...]
    # Work that is seldom needed, and too slow to do for all: after each sub-step, the columns that
    # have more than 0 in this row are given to this function, one by one.
    fallback: tuple[int, Callable[[Floats, int], None]]


@dataclass(frozen=True)
class Outlet:
    """A kind of outlet: the way from all that flows into a subbasin's river to its discharge."""

    stages: tuple[OfSubbasin | Substeps, ...]
    where: str | None = None  # the geometry that is above 0 in subbasins that have it. None: in all


@dataclass(frozen=True, eq=False)
class River:
    """The stages that take the runoff which the land generates to the catchment's outlets."""

    variables: tuple[Variable, ...]  # the rows that its functions know; every model's first ones
    to_river: tuple[Stage, ...]  # for all subbasins, before any outlet
    # A subbasin has the last of these that fits it. The first is the plain one, and fits all.
    outlets: tuple[Outlet, ...]
    reaches: tuple[Queue | OfSubbasin, ...]  # one after another, on the way to the next subbasin
    delivered: Callable[[Floats, int], float]  # what then leaves a subbasin
    arriving: int  # the row of the next subbasin to which that is added
    prepare: tuple[Stage, ...] = ()


@dataclass(frozen=True, eq=False)
class Stages:
    """All the stages of a model. Variants that share one also share its compiled kernels."""

    variables: tuple[Variable, ...]  # the rows that its functions know
    _: KW_ONLY
    prepare: Sequence[Stage] = ()  # derive values from the parameters, whenever one is set
    land: Sequence[Stage]  # from the weather to `qgen`
    river: River
    # These follow what the water carries. A run that is asked only for its water leaves them out.
    solutes: Sequence[Stage] = ()  # after the water's step
    booking: Sequence[Stage] = ()  # book changes from outside, before the steps
    # Such a run is faster if it need keep `tmean` only where this row of the subbasins is above 0.
    tmean_where: int | None = None

    @property
    def queues(self) -> list[Queue]:
        """Every queue of water, the river's first."""
        stages = *self.river.to_river, *self.river.reaches, *self.land
        return [stage for stage in stages if isinstance(stage, Queue)]
