"""The keys of `chemistry`."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pulse_bmi.errors import suggestion
from pulse_bmi.structure import solutes
from pulse_bmi.text.columns import plain_name
from pulse_bmi.text.units import conversion, spelled_out
from .fields import Section, by_name, lower_text, short_for
from .forcing_schema import Source

LIMIT_PULSES, LIMIT_TRACERS, LIMIT_AGES = 5000, 20, 50
TABLES = ("samples", "precipitation", "monthly_precipitation")
USUAL_AGES = [1, 3, 7, 14, 30, 60, 120, 365]
# What the original could compare its one concentration with, and the mg in a meq of each.
SUBSTANCES = {
    "alkalinity": None,
    "conductivity": None,
    "sulfate": 48.03,
    "chloride": 35.45,
    "nitrate": 62.00,
    "calcium": 20.04,
    "magnesium": 12.15,
    "potassium": 39.10,
    "sodium": 22.99,
}
# Names that stand for the same thing in a table.
_SAME = (
    ("oxygen18", "oxygen_18", "o18", "18o", "d18o", "delta18o", "δ18o"),
    ("deuterium", "d2h", "2h", "delta2h", "δ2h", "dd"),
    ("chloride", "cl"),
    ("sulfate", "sulphate", "so4"),
    ("nitrate", "no3"),
    ("calcium", "ca"),
    ("magnesium", "mg"),
    ("potassium", "k"),
    ("sodium", "na"),
    ("bromide", "br"),
)
_ISOTOPES = (*_SAME[0], *_SAME[1])
_UNITS = {"salt": "mg l-1", "isotope": "1e-3", "age": "d"}


def other_names(name: str) -> tuple[str, ...]:
    return tuple(other for same in _SAME if name in same for other in same if other != name)


def _tracer_name(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", name) or len(name) > 30:
        raise ValueError("name a tracer with up to 30 letters, digits and _, as in oxygen18")
    return name


def _unit(text: str) -> str:
    if conversion(text, spelled_out(text)) is None:
        raise ValueError(f"{text[:40]!r} is not a unit. Use one such as mg/l or permil")
    return spelled_out(text)


def _substance(name: str) -> str:
    if name not in SUBSTANCES:
        raise ValueError(f"unknown substance. {suggestion(name, SUBSTANCES)[:-1]}")
    return name


def _ages(value: Any) -> Any:
    word = str(value).lower()  # YAML's scalars arrive as text
    if word in ("true", "yes", "on"):
        return USUAL_AGES
    return [] if word in ("false", "no", "off") else value or []


Concentration = Annotated[float, Field(ge=-1e15, le=1e15)]
Table = Annotated[Source | None, BeforeValidator(short_for("file"))]


class Tracer(Section):
    kind: Annotated[Literal["salt", "isotope", "age"] | None, BeforeValidator(lower_text)] = None
    units: Annotated[str, AfterValidator(_unit)] | None = None
    precipitation: Concentration | None = None
    initial: Concentration | None = None
    column: str | None = None

    def named(self, name: str) -> solutes.Tracer:
        kind = self.kind or ("isotope" if name in _ISOTOPES else "salt")
        initial = (self.precipitation or 0.0) if self.initial is None else self.initial
        aliases = (plain_name(self.column),) if self.column else other_names(name)
        units = self.units or _UNITS[kind]
        # Only oxygen-18 is known never to reach -99 permil. Deuterium passes -400.
        lowest = -900 if kind == "isotope" and name not in _SAME[0] else -90
        return solutes.Tracer(name, kind, units, self.precipitation, initial, aliases, lowest)


class Chemistry(Section):
    law: Annotated[Literal["depth", "residence_time"], BeforeValidator(lower_text)] = "depth"
    max_pulses: Annotated[int, Field(ge=2, le=LIMIT_PULSES)] = 32
    record_pulses: bool = False
    tracers: Annotated[
        dict[Annotated[str, AfterValidator(_tracer_name)], Tracer],
        Field(max_length=LIMIT_TRACERS),
        BeforeValidator(by_name),
    ] = {}
    age_distribution: Annotated[
        list[Annotated[float, Field(ge=0.001, le=100_000)]],
        Field(max_length=LIMIT_AGES),
        BeforeValidator(_ages),
    ] = []
    clake: (
        Annotated[list[Annotated[float, Field(ge=0, le=1e4)]], Field(min_length=12, max_length=12)]
        | None
    ) = None
    samples: Table = None
    substance: Annotated[str, BeforeValidator(lower_text), AfterValidator(_substance)] = (
        "alkalinity"
    )
    substance_in_meq: bool = False
    precipitation: Table = None
    precipitation_is_summed: bool = False
    monthly_precipitation: Table = None
    precipitation_ph: Annotated[float, Field(ge=1, le=12)] | None = None
    acidification: bool = False
    organic_acids: bool = False
    doc: Annotated[float, Field(ge=0, le=500)] | None = None
    aluminium: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> "Chemistry":
        for name, given in self.tracers.items():
            tracer = given.named(name)
            if tracer.kind != "isotope" and min(tracer.initial, tracer.precipitation or 0) < 0:
                raise ValueError(f"{name} is below zero, which only `kind: isotope` can be")
            if tracer.kind == "age" and (given.units or given.precipitation is not None):
                raise ValueError(f"{name} is an age, so it takes neither units nor precipitation")
        if self.doc is not None and not self.organic_acids:
            raise ValueError("doc acts only with organic_acids: true")
        return self

    def request(self) -> solutes.ChemistryOptions:
        return solutes.ChemistryOptions(
            self.law,
            self.max_pulses,
            self.record_pulses,
            self.precipitation_ph,
            tuple(tracer.named(name) for name, tracer in self.tracers.items()),
            tuple(sorted({float(f"{days:g}") for days in self.age_distribution})),
            tuple(key for key in solutes.OPTIONS if getattr(self, key)),
            self.doc,
        )
