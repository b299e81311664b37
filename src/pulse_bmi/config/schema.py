"""The keys of a configuration and the form of their values."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from pulse_bmi.covers import FOREST
from pulse_bmi.models import DEFAULT
from .analysis_schema import Calibration, Sensitivity
from .assimilation_schema import Assimilation
from .chemistry_schema import Chemistry
from .fields import (
    Area,
    Duration,
    Elevation,
    File,
    Fraction,
    Id,
    Section,
    Step,
    Time,
    Values,
    as_list,
    lower_keys,
    short_for,
)
from .forcing_schema import STATION_KEYS, Forcing, Sources

FORMAT_VERSION = 1
LIMIT_SUBBASINS = 200_000
LIMIT_BANDS = 1000
LIMIT_CHANGES = 1_000_000
# Keys of `initial_state` that name a restart file: to go on from it, or to take only its water.
CONTINUE, WATER_FROM = "continue", "from"
TIME = "{time}"  # in the name of a restart file to be written
CHANGED = "changed_"  # in a restart file, before the name of a value that was changed


def _weights(value: Any) -> Any:
    """One station's name stands for that station with all the weight."""
    return {value: 1.0} if isinstance(value, str | int) else value


def _stations(value: Any) -> Any:
    """Weights that name no variable hold for every variable, under the key `all`."""
    value = _weights(value)
    if not isinstance(value, Mapping) or not value:
        return value or {}
    by_variable = any(isinstance(entry, Mapping) for entry in value.values())
    if by_variable or {str(key).lower() for key in value} <= set(STATION_KEYS):
        return lower_keys(value)
    return {"all": value}


def _degrees(value: Any) -> Any:
    return {"north": 0, "east": 90, "south": 180, "west": 270}.get(str(value).lower(), value)


Weights = Annotated[dict[str, Annotated[float, Field(ge=0)]], BeforeValidator(_weights)]
Stations = Annotated[dict[str, Weights], BeforeValidator(_stations)]


class Band(Section):
    elevation: Elevation
    fraction: Fraction | None = None
    area: Annotated[float, Field(ge=0)] | None = None
    forest: Fraction | None = None
    glacier: Fraction | None = None
    aspect: Annotated[Annotated[float, Field(ge=0, le=360)] | None, BeforeValidator(_degrees)] = (
        None
    )

    @property
    def covers(self) -> dict[int, float]:
        """The shares of its land that the band gives to covers other than open land, by number."""
        return {} if self.forest is None else {FOREST: self.forest}


class Subbasin(Section):
    id: Id
    area: Area
    name: str | None = None
    downstream: Id | None = None
    lag: float | None = None  # short for the parameter
    elevation: Elevation | None = None
    lon: Annotated[float, Field(ge=-180, le=360)] | None = None
    lat: Annotated[float, Field(ge=-90, le=90)] | None = None
    forest: Fraction = 0.0
    open: Fraction | None = None
    lake: Fraction = 0.0
    glacier: Fraction = 0.0
    bands: Annotated[list[Band], Field(min_length=1, max_length=LIMIT_BANDS)] | None = None
    # Factories, since pydantic would copy a default deeply for each of many subbasins.
    stations: Stations = Field(default_factory=dict)
    parameters: Values = Field(default_factory=dict)
    initial_state: Values = Field(default_factory=dict)

    @property
    def covers(self) -> dict[int, float]:
        """The fraction that each cover other than open land takes, by the cover's number."""
        return {FOREST: self.forest}


class Output(Section):
    variables: Annotated[list[str], Field(min_length=1), BeforeValidator(as_list)] | None = None


class Change(Section):
    """Something dated. Its other keys, which name variables, are gathered under `values`."""

    date: Time
    until: Time | None = None
    subbasin: Annotated[list[Id], Field(min_length=1), BeforeValidator(as_list)] | None = None
    values: Values

    @classmethod
    def _arranged(cls, data: dict[str, Any]) -> dict[str, Any]:
        if "values" in data:
            return data
        placed: dict[str, Any] = {
            key: data.pop(key) for key in ("date", "until", "subbasin") if key in data
        }
        return {**placed, "values": data}


class SpinUp(Section):
    repeats: Annotated[int, Field(ge=0, le=10_000)] = 1
    period: tuple[Time, Time] | None = None


class SaveState(Section):
    path: File
    every: Duration | None = None
    at: Annotated[list[Time], BeforeValidator(as_list)] = []


class Config(Section):
    version: int = FORMAT_VERSION
    name: str | None = None
    structure: str = DEFAULT
    start: Time | None = None
    end: Time | None = None
    time_step: Step = "1d"
    warmup: Annotated[float, Field(ge=0, le=1e6)] = 20.0
    forcing: Annotated[Forcing, BeforeValidator(short_for("files"))]
    monthly_pet: (
        Annotated[list[Annotated[float, Field(ge=0, le=30)]], Field(min_length=12, max_length=12)]
        | None
    ) = None
    monthly_tas: (
        Annotated[list[Annotated[float, Field(ge=-90, le=60)]], Field(min_length=12, max_length=12)]
        | None
    ) = None
    stations: Stations = {}
    parameters: Values = {}
    initial_state: Annotated[Values, BeforeValidator(short_for(CONTINUE))] = {}
    spin_up: Annotated[SpinUp | None, BeforeValidator(short_for("repeats"))] = None
    changes: Annotated[list[Change], Field(max_length=LIMIT_CHANGES)] = []
    save_state: Annotated[SaveState | None, BeforeValidator(short_for("path"))] = None
    output: Output = Output()
    chemistry: Annotated[Chemistry | None, BeforeValidator(short_for("law"))] = None
    observations: Annotated[Sources, BeforeValidator(lower_keys)] = {}
    calibration: Calibration | None = None
    assimilation: Assimilation | None = None
    sensitivity: Sensitivity | None = None
    subbasins: Annotated[list[Subbasin], Field(min_length=1, max_length=LIMIT_SUBBASINS)]
