"""The keys of a configuration and the form of their values."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import BeforeValidator, ConfigDict, Field, WithJsonSchema

from pulse_bmi.covers import FOREST
from pulse_bmi.models import DEFAULT
from .analysis_schema import Calibration, Sensitivity
from .assimilation_schema import Assimilation
from .chemistry_schema import ChemistryOrLaw
from .editor import Also, one_of
from .fields import (
    AtLeastOne,
    Duration,
    Elevation,
    File,
    Files,
    Fraction,
    Id,
    Ids,
    Monthly,
    OneOrMore,
    Period,
    Section,
    Step,
    Time,
    Values,
    about,
    lower_keys,
    short_for,
)
from .forcing_schema import STATION_KEYS, ForcingSettings, Sources

FORMAT_VERSION = 1
LIMIT_SUBBASINS = 200_000
LIMIT_BANDS = 1000
LIMIT_CHANGES = 1_000_000
# Keys of `initial_state` that name a restart file: to go on from it, or to take only its water.
CONTINUE, WATER_FROM = "continue", "from"
TIME = "{time}"  # in the name of a restart file to be written
CHANGED = "changed_"  # in a restart file, before the name of a value that was changed
_ASPECTS = {"north": 0, "east": 90, "south": 180, "west": 270}


def _weights(value: object) -> object:
    """Expand one station's name to that station with all the weight."""
    return {value: 1.0} if isinstance(value, str | int) else value


def _stations(value: object) -> object:
    """Put weights that name no variable under the key `all`, which holds for every one."""
    value = _weights(value)
    if not isinstance(value, Mapping) or not value:
        return value or {}
    by_variable = any(isinstance(entry, Mapping) for entry in value.values())
    if by_variable or {str(key).lower() for key in value} <= set(STATION_KEYS):
        return lower_keys(value)
    return {"all": value}


def _degrees(value: object) -> object:
    return _ASPECTS.get(str(value).lower(), value)


def _stations_schema() -> WithJsonSchema:
    """Tell editors what `_stations` takes."""
    weight = {"type": "number", "minimum": 0}
    weights = {"type": ["object", "string", "number"], "additionalProperties": weight}
    texts = {key: f"Weights for `{key}`." for key in STATION_KEYS}
    texts["all"] = "Weights for the variables that have none of their own."
    by_variable = {
        "type": ["object", "null"],
        "properties": {key: weights | {"description": text} for key, text in texts.items()},
        "propertyNames": one_of(STATION_KEYS),
        "additionalProperties": weights,
    }
    return WithJsonSchema({"anyOf": [weights, by_variable]})


Weights = Annotated[dict[str, Annotated[float, Field(ge=0)]], BeforeValidator(_weights)]
Stations = Annotated[dict[str, Weights], BeforeValidator(_stations), _stations_schema()]
Aspect = Annotated[
    Annotated[float, Field(ge=0, le=360)] | None,
    BeforeValidator(_degrees),
    Also(Annotated[str, WithJsonSchema(one_of(_ASPECTS))]),
]
Repeats = Annotated[int, Field(ge=0, le=10_000)]
_OR_TABLE = Also(File)  # which the loader replaces by its rows before they are checked


class Band(Section):
    """The part of a subbasin's land that lies at one elevation."""

    elevation: Elevation = about("Mean elevation in m.", ...)
    fraction: Fraction | None = about("Its share of the subbasin; or give `area`.")
    area: float | None = about("Area in km2; or give `fraction`.", ge=0)
    forest: Fraction | None = about("Wooded share of its land, in place of the subbasin's.")
    glacier: Fraction | None = about("Its share of glacier, in place of the subbasin's.")
    aspect: Aspect = about("Where it faces: degrees from north, or north, east, south or west.")

    @property
    def covers(self) -> dict[int, float]:
        """The shares of its land that the band gives to covers other than open land, by number."""
        return {} if self.forest is None else {FOREST: self.forest}


Bands = Annotated[list[Band], Field(min_length=1, max_length=LIMIT_BANDS), _OR_TABLE]


class Subbasin(Section):
    """A part of the catchment that has an outlet of its own."""

    id: Id = about("Names it in links, forcing and results.", ...)
    area: float = about("Area in km2.", ..., ge=1e-6, le=1e7)
    name: str | None = about("Shown beside the id.")
    downstream: Id | None = about("Id of the subbasin it drains to; none for an outlet.")
    lag: float | None = about("Days on the way downstream; short for the parameter.")
    elevation: Elevation | None = about("Mean elevation in m; by default that of the bands, or 0.")
    lon: float | None = about("Longitude of the centroid, in degrees.", ge=-180, le=360)
    lat: float | None = about("Latitude of the centroid, in degrees.", ge=-90, le=90)
    forest: Fraction = about("Fraction that is forest.", 0.0)
    open: Fraction | None = about("Fraction that is open land; by default the rest.")
    lake: Fraction = about("Fraction that is lake.", 0.0)
    glacier: Fraction = about("Fraction that is glacier.", 0.0)
    bands: Bands | None = about("Elevation bands: a list, or the path of a table.")
    stations: Stations = about("Weights of the stations, over the catchment's.", {})
    parameters: Values = about("Parameters, over the catchment's.", {})
    initial_state: Values = about("States at the start, over the catchment's.", {})

    @property
    def covers(self) -> dict[int, float]:
        """The fraction that each cover other than open land takes, by the cover's number."""
        return {FOREST: self.forest}


class Output(Section):
    """The choice of variables for the results."""

    variables: AtLeastOne[str] | None = about("The variables in the results.")


class Change(Section):
    """A dated change. Its other keys name variables, and move under `values`."""

    model_config = ConfigDict(
        json_schema_extra={"required": ["date"], "additionalProperties": True}
    )

    date: Time = about("The day or step at which it begins.", ...)
    until: Time | None = about("The last day or step of an addition to the forcing.")
    subbasin: Ids | None = about("The ids it is for; by default all.")
    values: Values = about("What changes; these keys may also stand beside `date`.", ...)

    @classmethod
    def _expand_shorthands(cls, data: dict[str, object]) -> dict[str, object]:
        if "values" in data:
            return data
        own = {key: data.pop(key) for key in cls.model_fields if key in data}
        return {**own, "values": data}


class SpinUp(Section):
    """A period that is simulated before the run, to fill the stores."""

    repeats: Repeats = about("How many times the period is simulated.", 1)
    period: Period | None = about("First and last day; by default the run's first year.")


class SaveState(Section):
    """The `save_state` section: the path of a run's restart files, and the times to write them."""

    path: File = about("The file; with {time} in its name, each is kept.", ...)
    every: Duration | None = about("Interval from the start, such as 30d.")
    at: OneOrMore[Time] = about("Days at whose beginning the state is saved.", [])


class Config(Section, defer_build=False):
    """The top level of a configuration."""

    version: Annotated[int, WithJsonSchema({"enum": [FORMAT_VERSION]})] = about(
        "Format of this file.", FORMAT_VERSION
    )
    name: str | None = about("Title of the results; by default the file's name.")
    structure: str = about("The model or a variant of it, from any installed package.", DEFAULT)
    start: Time | None = about("First simulated day or step; by default the forcing's first.")
    end: Time | None = about("Last simulated day or step; by default the forcing's last.")
    time_step: Step = about("Any divisor of a day, such as 1d, 6h or 15min.", "1d")
    warmup: float = about("First days, which the criteria of fit leave out.", 20.0, ge=0, le=1e6)
    forcing: Annotated[ForcingSettings, short_for("files"), Also(Files)] = about(
        "A file, a folder, a pattern, a list of these, a mapping, or `external`.", ...
    )
    monthly_pet: Monthly[Annotated[float, Field(ge=0, le=30)]] | None = about(
        "Twelve values in mm/d, from January; wins over a series."
    )
    monthly_tas: Monthly[Annotated[float, Field(ge=-90, le=60)]] | None = about(
        "Twelve long-term mean temperatures in degC, for HBV-light."
    )
    stations: Stations = about("Weights of the stations, for all variables or by variable.", {})
    parameters: Values = about("Parameters of the whole catchment.", {})
    initial_state: Annotated[Values, short_for(CONTINUE), Also(File)] = about(
        "States at the start, or the path of a restart file.", {}
    )
    spin_up: Annotated[SpinUp | None, short_for("repeats"), Also(Repeats)] = about(
        "Simulates a period before the run; the number of repeats will do."
    )
    changes: Annotated[list[Change], Field(max_length=LIMIT_CHANGES), _OR_TABLE] = about(
        "Dated changes: a list, or the path of a table.", []
    )
    save_state: Annotated[SaveState | None, short_for("path"), Also(File)] = about(
        "Restart files to write; the path will do."
    )
    output: Output = about("What the results hold.", Output.model_construct())
    chemistry: ChemistryOrLaw = about("Adds alkalinity, pH, tracers and age; the law will do.")
    observations: Annotated[Sources, BeforeValidator(lower_keys), Also(None)] = about(
        "Observed series of states and outputs other than discharge.", {}
    )
    calibration: Calibration | None = about("What a calibration varies and fits.")
    assimilation: Assimilation | None = about("How observations update a run.")
    sensitivity: Sensitivity | None = about("A sweep over one to three parameters.")
    subbasins: Annotated[
        list[Subbasin], Field(min_length=1, max_length=LIMIT_SUBBASINS), _OR_TABLE
    ] = about("A list, or the path of a table.", ...)
