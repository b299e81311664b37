"""The options of a structure's chemistry, and the substances and balances that it reports."""

from typing import NamedTuple

PH, ALKALINITY = "ph", "alkalinity"
OPTIONS = ("acidification", "organic_acids", "aluminium")


class Tracer(NamedTuple):
    """A conservative substance that follows the water."""

    name: str
    kind: str  # salt, isotope or age
    units: str
    precipitation: float | None  # its value there, where no table has one
    initial: float
    aliases: tuple[str, ...]  # in tables of samples
    lowest: float  # in nature; a number below it may be a code for a missing value


class ChemistryOptions(NamedTuple):
    """The choices that decide which variables there are."""

    law: str = "depth"
    max_pulses: int = 2
    record_pulses: bool = False
    precipitation_ph: float | None = None
    tracers: tuple[Tracer, ...] = ()
    ages: tuple[float, ...] = ()  # days: the edges of the age distribution
    options: tuple[str, ...] = ()  # of `OPTIONS`
    doc: float | None = None


class Substance(NamedTuple):
    """Something that samples of the river can hold, by the names of its variables."""

    in_river: str
    in_precipitation: str | None = None
    transport: str | None = None
    per_discharge: float = 0.0  # the transport of one unit of concentration in 1 m3/s


class Account(NamedTuple):
    """A solute's balance, by the names of its variables. Each sum runs from the start."""

    units: str
    sums: dict[str, tuple[int, str]]  # by label: +1 for in or -1 for out, and the variable
    storage: str
    start_storage: str
