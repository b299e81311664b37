"""The record of a model: all that the upper layers know of it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Literal

from pulse_bmi.errors import PulseError, suggestion
from pulse_bmi.variables import STORE, AsInput, Grid, Role, Variable
from .shared import WEATHER
from .solutes import OPTIONS, Account, ChemistryOptions, Substance
from .stages import Queue, Stages

# These are worth calibrating in any structure, where they have any effect.
USUALLY_CALIBRATED = ("pcorr", "ecorr", "pcalt", "maxbas", "lag", "klake")

# fmt: off
# Radiation is no part of a model. It is read only to estimate PET where the forcing has none.
RADIATION = Variable("rsds", "land_surface_radiation~incoming~shortwave__energy_flux", "W m-2",
                     Grid.SUBBASIN, Role.FORCING,
                     "Incoming short-wave radiation",
                     valid=(0, 1500), cf_name="surface_downwelling_shortwave_flux_in_air",
                     as_input=AsInput(
                         interpolated=True, negative_tolerance=5, never_missing=(-90, 999),
                         aliases=("ssrd", "swdown", "global_radiation", "radiation",
                                  "dswrf_surface")))
# Nor are these, which are read where a file gives a quantity in parts.
_TAS, _PR = (next(v for v in WEATHER if v.name == name) for name in ("tas", "pr"))
PARTS = {
    "tas": tuple(
        replace(_TAS, name=f"tas{short}", standard_name="", cf_name=None,
                description=f"The day's {word} temperature. With the other extreme it gives `tas`",
                as_input=_TAS.as_input._replace(aliases=(
                    f"t{short}", f"t_{short}", f"temp_{short}", f"{short}_temp",
                    f"temperature_{short}", f"{short}_temperature", f"{word}_temperature",
                    f"temperature_2m_{short}")))
        for short, word in (("min", "minimum"), ("max", "maximum"))
    ),
    "pr": (replace(_PR, name="snowfall", standard_name="", cf_name="snowfall_flux",
                   description="Snowfall as water, to be added where `pr` is the rain alone",
                   as_input=_PR.as_input._replace(
                       aliases=("snow", "snow_fall", "prsn", "snowf"))),),
}
# fmt: on


@dataclass(frozen=True)
class Structure:
    """A model of the land: its variables, its stages, and what is usually calibrated."""

    name: str  # in a configuration
    title: str  # for people
    variables: tuple[Variable, ...]  # the shared ones first
    stages: Stages
    calibrated: tuple[str, ...] = ()  # by default, where they have any effect
    _: KW_ONLY
    additions: tuple[str, ...] = ()  # calibrated too with `parameters: extended`
    # These take the place of `calibrated` for an objective of some variables, by their names.
    calibrated_for: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    delay_days: int = 0  # the longest time that its own queues hold water
    outlet_lake: bool = True  # whether the river passes the lake, or the lake is part of the land
    glaciers: Literal["zones", "shares"] | None = None  # zones of their own, or shares of open ones

    # This gives the structure with its chemistry, which fills in the fields below.
    chemistry: Callable[["Structure", ChemistryOptions], "Structure"] | None = None
    of_chemistry: frozenset[str] = frozenset()  # the variables that the chemistry adds
    # The variables of options that are off, each with the key that would switch it on.
    switched_off: Mapping[str, str] = field(default_factory=dict)
    stack_slots: int = 1
    stack_height: str | None = None  # the variable that counts the slots in use
    # Rows that leave out work when they are 1, each with the chemistry that is still right then.
    shortcuts: Mapping[str, frozenset[str]] = field(default_factory=dict)
    substances: tuple[Substance, ...] = ()
    accounts: Mapping[str, Account] = field(default_factory=dict)

    @cached_property
    def by_name(self) -> dict[str, Variable]:
        """The public variables, under all their names."""
        public = [variable for variable in self.variables if variable.public]
        others = {name: v for v in public for name in (v.standard_name, *v.synonyms)}
        return {v.name: v for v in public} | others

    @cached_property
    def only_with_chemistry(self) -> dict[str, Variable]:
        """The variables that it would gain from a chemistry section, under all their names."""
        if not self.chemistry:
            return {}
        full = self.chemistry(self, ChemistryOptions(options=OPTIONS)).by_name
        return {name: variable for name, variable in full.items() if name not in self.by_name}

    @cached_property
    def observers(self) -> dict[str, Variable]:
        """The variables that show observations, by the name of what is observed."""
        return {v.observes: v for v in self.variables if v.observes}

    @cached_property
    def queues(self) -> dict[str, Queue]:
        """The queues of water, by the name of that water."""
        queues = {queue.water: queue for queue in self.stages.queues}
        return {v.name: queues[v.name] for v in self.variables if v.public and v.name in queues}

    @cached_property
    def water(self) -> list[Variable]:
        """All the water that can be set."""
        settable = self.with_role(Role.STATE, Role.MEMORY)
        return [v for v in settable if v.balance == STORE or v.decides or v.name in self.queues]

    @cached_property
    def slow_chemistry(self) -> list[Variable]:
        """The states that a filter may change besides the water."""
        return [v for v in self.variables if v.uncertainty.model and v.name in self.of_chemistry]

    @cached_property
    def perturbed(self) -> list[Variable]:
        """The forcing in which members may differ, the factors first."""
        perturbed = [v for v in self.variables if v.as_input.perturbed]
        return sorted(perturbed, key=lambda v: v.as_input.perturbed != "factor")

    @cached_property
    def readable(self) -> list[Variable]:
        """The variables that forcing files may supply."""
        parts = sum(PARTS.values(), ())
        return [*self.with_role(Role.FORCING), self.find("qobs"), RADIATION, *parts]

    @cached_property
    def recorded(self) -> list[Variable]:
        """The variables that are in the results by default."""
        return [variable for variable in self.variables if variable.recorded]

    @cached_property
    def fluxes(self) -> list[Variable]:
        """The variables that bring water into a subbasin or take it out."""
        return [variable for variable in self.variables if variable.is_flux]

    def find(self, name: str) -> Variable:
        """Return a variable by any of its names."""
        try:
            return self.by_name[name]
        except (KeyError, TypeError):
            hint = self.hint(str(name), self.by_name)
            raise PulseError(f"There is no variable {name!r}. {hint}") from None

    def short(self, name: str) -> str:
        """Return the short name for any name that the structure knows."""
        return self.by_name[name].name if name in self.by_name else name

    def hint(self, name: str, known: Iterable[str]) -> str:
        """Say what to do about a name that is not among the `known`."""
        if name in self.only_with_chemistry:
            return "It needs a chemistry section in the configuration."
        if name in self.switched_off:
            return f"It needs {self.switched_off[name]}: true under chemistry."
        return suggestion(name, known)

    def find_series(self, name: str) -> Variable:
        """Return a variable by any of its names, if results can hold it."""
        variable = self.find(name)
        if variable.grid.slotted and variable.grid is not Grid.STACK:
            raise PulseError(f"{name} cannot be recorded. It is in a restart file.")
        return variable

    def with_role(self, *roles: Role) -> list[Variable]:
        return [variable for variable in self.variables if variable.role in roles]
