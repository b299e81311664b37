"""The record that declares a variable or parameter, once, for every part of the package."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, IntEnum
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class Grid(IntEnum):
    """Where a variable has its values. The numbers are the BMI's grid ids."""

    SUBBASIN = 0
    ZONE = 1
    CATCHMENT = 2
    # These have a node per slot and subbasin: all subbasins of slot 0, then of slot 1, and so on.
    TRANSIT = 3
    LINK = 4
    HISTORY = 5
    STACK = 6
    DELAY = 7
    ID = 8  # a slot for each character of the longest id

    @property
    def slotted(self) -> bool:
        """Whether each subbasin has a series of slots, as a queue has one for each coming step."""
        return self > Grid.CATCHMENT


class Role(Enum):
    """The kind of a variable, such as parameter or state. It decides if it can be set and saved."""

    FORCING = "forcing"  # shows the coming step; can be set
    PARAMETER = "parameter"  # can be set
    STATE = "state"  # can be set, and the change is booked in the balance
    MEMORY = "memory"  # what else the next step depends on; can be set like a state
    OUTPUT = "output"  # of the last step
    GEOMETRY = "geometry"  # constant, from the catchment
    LEDGER = "ledger"  # the balance's running sums: hidden, but part of a saved state
    INTERNAL = "internal"  # derived values and work space of the kernels


class ShareOf(NamedTuple):
    """A default that follows another variable, as the soil starts at its field capacity."""

    variable: str
    share: float = 1.0


class FromPrecipitation(NamedTuple):
    """A default for a state that starts in balance with the first year's precipitation."""

    forcing: str  # what the precipitation brings, such as its pH
    convert: Callable[[float], float]  # from that to the state's own units


class Search(NamedTuple):
    """The wide range in which a best value is sought, and where it most often lies."""

    low: float
    typical: float
    high: float


class Bounds(NamedTuple):
    """The usual range of a parameter, which calibration and sensitivity analysis vary it in."""

    low: float
    high: float
    search: Search | None = None  # replaces the usual range in a search for the best value
    acts_downstream: bool = False  # whether the subbasin's own gauge cannot see its effect


class Uncertainty(NamedTuple):
    """The standard deviations that a filter assumes, each as (absolute, relative)."""

    observation: tuple[float, float] | None = None
    model: tuple[float, float] | None = None  # of what a day's step gets wrong in a store
    correlated_days: float = 0.0  # within which the errors of observations are much alike


class AsInput(NamedTuple):
    """How a series of a variable is supplied, as forcing or as observations."""

    aliases: tuple[str, ...] = ()  # other names in files, in lower case
    monthly: tuple[str, ...] = ()  # the keys under which a configuration gives it by month
    required: bool = False  # whether a coupler has to set it, although it has a default
    perturbed: Literal["factor", "offset"] | None = None  # how an ensemble member's may differ
    interpolated: bool = False  # whether `fill: auto` interpolates a gap, or else takes it as zero
    negative_tolerance: float = 0.0  # a value this far below zero is read as zero, as dew is
    never_missing: tuple[float, float] = (-90, math.inf)  # no code for a gap lies in this range


class BalanceTerm(NamedTuple):
    """A variable's part in the water balance."""

    side: Literal["in", "out", "store"]
    label: str = ""  # what a flux is called in the balance


STORE = BalanceTerm("store")
# A number, a number for each cover, or a rule. None means that it has to be supplied.
Default = float | Mapping[str, float] | ShareOf | FromPrecipitation | None


@dataclass(frozen=True)
class Variable:
    """Everything the package knows about one variable or parameter."""

    name: str
    standard_name: str  # in the style of CSDMS: object__quantity
    units: str
    grid: Grid
    role: Role
    description: str
    _: KW_ONLY
    synonyms: tuple[str, ...] = ()  # other names that it answers to in a model

    # Its values
    default: Default = field(default=0.0, hash=False)
    valid: tuple[float, float] = (-math.inf, math.inf)
    ceiling: str | None = None  # a parameter on the same grid that a state cannot exceed
    null: float | None = None  # what `null` in a configuration stands for

    # Its water
    balance: BalanceTerm | None = None
    over: str | None = None  # the variable that gives the share of the subbasin that a depth covers
    decides: str | None = None  # the store that follows from a state which is no depth of water
    is_discharge: bool = False  # whether it is the river's flow, in any unit, computed or observed
    observes: str | None = None  # the variable that it shows the observations of

    # When it is in use
    addition: bool = False  # off by default: saved states may lack it, and balances omit a zero
    fed_by: str | None = None  # the parameter without which a store gets no water
    needs: str | None = None  # the forcing, observation or geometry without which it means nothing

    # Its place in the results and in memory
    recorded: bool = False  # in the results unless the user chooses otherwise
    mean: bool = False  # the mean over a step, as against the value at its end
    cumulative: bool = False  # a sum since the start, which leaves out the spin-up
    cf_name: str | None = None
    array: str | None = None  # slotted variables with one name here reach a kernel as one array

    # What the tasks need to know
    calibration: Bounds | None = None
    uncertainty: Uncertainty = field(default=Uncertainty())
    as_input: AsInput = field(default=AsInput())

    @property
    def settable(self) -> bool:
        return self.role in (Role.FORCING, Role.PARAMETER, Role.STATE, Role.MEMORY)

    @property
    def public(self) -> bool:
        return self.role not in (Role.INTERNAL, Role.LEDGER)

    @property
    def affects_derived(self) -> bool:
        """Whether the model has to derive its internal values anew after this one is set."""
        return self.role in (Role.PARAMETER, Role.MEMORY) or bool(self.decides or self.fed_by)

    @property
    def required_from_coupler(self) -> bool:
        """Whether it is forcing that a coupler has to set before the first step."""
        return self.role is Role.FORCING and (self.default is None or self.as_input.required)

    @property
    def takes_additions(self) -> bool:
        """Whether it is forcing that dated changes can add to, since it is zero by default."""
        return self.role is Role.FORCING and self.default == 0

    @property
    def is_flux(self) -> bool:
        """Whether it brings water into a subbasin or takes it out."""
        return self.balance not in (None, STORE)

    @property
    def sum_name(self) -> str:
        """The name of the row that adds up a flux since the start."""
        return f"sum_{self.name}"

    @property
    def held_name(self) -> str:
        """The name of the row that keeps a coupler's value of forcing which takes additions."""
        return f"{self.name}_as_set"

    @property
    def sign(self) -> int:
        """The sign of a flux: 1 if it brings water in, and -1 if it takes it out."""
        return 1 if self.balance and self.balance.side == "in" else -1

    def range_text(self) -> str:
        """Return the valid range in words.

        >>> Variable("k", "", "mm", Grid.ZONE, Role.STATE, "", valid=(0, 5)).range_text()
        'from 0 to 5 mm'
        """
        low, high = self.valid
        unit = "" if self.units == "1" else f" {self.units}"
        if math.isinf(low):
            return f"at most {high:g}{unit}"
        return f"from {low:g} to {self.ceiling or f'{high:g}{unit}'}"
