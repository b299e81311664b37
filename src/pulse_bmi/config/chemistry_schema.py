"""The keys of `chemistry`."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from pulse_bmi.structure import solutes
from pulse_bmi.text.columns import plain_name
from pulse_bmi.text.units import conversion, spelled_out
from .editor import Also, one_of
from .fields import AnyCase, Files, Monthly, Name, Section, about, among, by_name, short_for
from .forcing_schema import Source

LIMIT_PULSES, LIMIT_TRACERS, LIMIT_AGES = 5000, 20, 50
TABLES = ("samples", "precipitation", "monthly_precipitation")
USUAL_AGES = [1, 3, 7, 14, 30, 60, 120, 365]  # days
TRACER_PATTERN = "[a-zA-Z][a-zA-Z0-9]*(_[a-zA-Z0-9]+)*"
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
_SYNONYMS = (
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
_ISOTOPES = (*_SYNONYMS[0], *_SYNONYMS[1])
_UNITS = {"salt": "mg l-1", "isotope": "1e-3", "age": "d"}


def other_names(name: str) -> tuple[str, ...]:
    """Return the other headings that a table may have for a substance."""
    return tuple(other for same in _SYNONYMS if name in same for other in same if other != name)


def _tracer_name(name: str) -> str:
    if not re.fullmatch(TRACER_PATTERN, name) or len(name) > 30:
        raise ValueError("name a tracer with up to 30 letters, digits and _, as in oxygen18")
    return name


def _unit(text: str) -> str:
    if conversion(text, spelled_out(text)) is None:
        raise ValueError(f"{text[:40]!r} is not a unit. Use one such as mg/l or permil")
    return spelled_out(text)


def _ages(value: object) -> object:
    """Expand `true` to the usual ages, and `false` to none."""
    word = str(value).lower()  # YAML's scalars arrive as text
    if word in ("true", "yes", "on"):
        return USUAL_AGES
    return [] if word in ("false", "no", "off") else value or []


Concentration = Annotated[float, Field(ge=-1e15, le=1e15)]
SampleTable = Annotated[Source | None, short_for("file"), Also(Files)]
Law = AnyCase[Literal["depth", "residence_time"]]
Substance = Annotated[
    Name, among(SUBSTANCES, "unknown substance"), WithJsonSchema(one_of(SUBSTANCES))
]
Ages = Annotated[
    list[Annotated[float, Field(ge=0.001, le=100_000)]],
    Field(max_length=LIMIT_AGES),
    BeforeValidator(_ages),
    Also(bool | None),
]


class TracerSettings(Section):
    """A substance or an age that follows the water."""

    kind: AnyCase[Literal["salt", "isotope", "age"] | None] = about(
        "Evaporation concentrates a salt but not an isotope; an age grows with time."
    )
    units: Annotated[str, AfterValidator(_unit)] | None = about(
        "Unit of all its values; by default mg/l, or permil."
    )
    precipitation: Concentration | None = about(
        "Its value where no table has one; by default the samples' median."
    )
    initial: Concentration | None = about("Its value in lateral inflow and in the stores at first.")
    column: str | None = about("Its heading in the tables.")

    def named(self, name: str) -> solutes.Tracer:
        """Return the structure's record of the tracer, with the defaults that follow its name."""
        kind = self.kind or ("isotope" if name in _ISOTOPES else "salt")
        initial = (self.precipitation or 0.0) if self.initial is None else self.initial
        aliases = (plain_name(self.column),) if self.column else other_names(name)
        units = self.units or _UNITS[kind]
        # Only oxygen-18 is known never to reach -99 permil. Deuterium passes -400.
        lowest = -900 if kind == "isotope" and name not in _SYNONYMS[0] else -90
        return solutes.Tracer(name, kind, units, self.precipitation, initial, aliases, lowest)


_NAME_SCHEMA = {"type": "string", "pattern": f"^{TRACER_PATTERN}$", "maxLength": 30}
_TracerName = Annotated[str, WithJsonSchema(_NAME_SCHEMA)]
Tracers = Annotated[
    dict[Annotated[str, AfterValidator(_tracer_name)], TracerSettings],
    Field(max_length=LIMIT_TRACERS),
    BeforeValidator(by_name),
    Also(_TracerName | list[_TracerName] | None),
]


class Chemistry(Section):
    """The `chemistry` section: the options for pH, tracers and water age, and files of samples."""

    law: Law = about("What decides the alkalinity in the response store.", "depth")
    max_pulses: int = about("Slots in the stack of pulses.", 32, ge=2, le=LIMIT_PULSES)
    record_pulses: bool = about("Whether the results hold the stack.", False)
    tracers: Tracers = about(
        "Tracers by name; a list of names will do.",
        {},
        json_schema_extra={"propertyNames": _NAME_SCHEMA},
    )
    age_distribution: Ages = about("Ages in days, or `true` for 1 to 365.", [])
    clake: Monthly[Annotated[float, Field(ge=0, le=1e4)]] | None = about(
        "Twelve monthly factors on the lake's exchange, in %."
    )
    samples: SampleTable = about("A table of the river's samples.")
    substance: Substance = about(
        "What the original compares its concentration with (EMNE).", "alkalinity"
    )
    substance_in_meq: bool = about("Whether that substance is given in meq/l.", False)
    precipitation: SampleTable = about("A table of pH and tracers in precipitation.")
    precipitation_is_summed: bool = about("Whether a sample holds back to the one before.", False)
    monthly_precipitation: SampleTable = about("A monthly table of precipitation's pH and tracers.")
    precipitation_ph: float | None = about(
        "The pH where no table has one; by default the samples' median, or 5.6.", ge=1, le=12
    )
    acidification: bool = about("Whether the soil remembers the acid that has fallen.", False)
    organic_acids: bool = about("Whether dissolved organic carbon takes part in the pH.", False)
    doc: float | None = about(
        "That carbon in mg/l, unless the forcing has it; by default from the samples.", ge=0, le=500
    )
    aluminium: bool = about("Whether aluminium buffers the pH.", False)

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
        """Return the options from which a structure builds its chemistry."""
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


ChemistryOrLaw = Annotated[Chemistry | None, short_for("law"), Also(Law)]
