"""The keys of a configuration and the form of their values."""

import os
from collections.abc import Callable, Mapping
from datetime import date, datetime
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from pulse_bmi.clock import parse_duration, parse_step, step_label
from pulse_bmi.errors import suggestion
from pulse_bmi.structures import DEFAULT
from pulse_bmi.text.dates import parse_moment

FORMAT_VERSION = 1
LIMIT_SUBBASINS = 200_000
LIMIT_BANDS = 1000
LIMIT_CHANGES = 1_000_000
# Keys of `initial_state` that name a restart file: to go on from it, or to take only its water.
CONTINUE, WATER_FROM = "continue", "from"
EXTERNAL = "external"
STATION_KEYS = ("all", "pr", "tas", "pet")


class UnknownKey(ValueError):
    def __init__(self, key: str, known: list[str]) -> None:
        super().__init__(f"unknown key. {suggestion(key, known)}")
        self.key = key


def lower_keys(data: Any) -> Any:
    """Keys count in any case. A section left empty is an empty mapping."""
    if not isinstance(data, Mapping):
        return {} if data is None else data
    lowered = {str(key).strip().lower(): value for key, value in data.items()}
    if len(lowered) < len(data):
        raise ValueError("a key occurs twice, in different case. Keep one")
    return lowered


def _moment(value: Any) -> Any:
    return value if value is None or isinstance(value, date) else parse_moment(str(value))


def _step(value: Any) -> str:
    return step_label(parse_step(str(value)))


def _duration(value: Any) -> str | None:
    return None if value is None else step_label(parse_duration(str(value)))


def _short_for(key: str) -> Callable[[Any], Any]:
    """Lets a section be given by the value of its main key alone."""

    def expand(value: Any) -> Any:
        return value if value is None or isinstance(value, Mapping) else {key: _path_text(value)}

    return expand


def _path_text(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _as_list(value: Any) -> Any:
    items = [value] if isinstance(value, str | int | date | os.PathLike) else value
    return [_path_text(item) for item in items] if isinstance(items, list | tuple) else value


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


Fraction = Annotated[float, Field(ge=0, le=1)]
Area = Annotated[float, Field(ge=1e-6, le=1e7)]
Elevation = Annotated[float, Field(ge=-500, le=9000)]
Id = Annotated[str, Field(min_length=1, max_length=200)]
Moment = Annotated[datetime | date | None, BeforeValidator(_moment)]
Time = Annotated[datetime | date, BeforeValidator(_moment)]
File = Annotated[str, Field(min_length=1), BeforeValidator(_path_text)]
Values = Annotated[dict[str, Any], BeforeValidator(lower_keys)]  # checked in values.py
Weights = Annotated[dict[str, Annotated[float, Field(ge=0)]], BeforeValidator(_weights)]
Stations = Annotated[dict[str, Weights], BeforeValidator(_stations)]


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, str_strip_whitespace=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        data = lower_keys(data)
        if isinstance(data, dict):
            data, known = cls._arranged(data), cls.model_fields
            for key in data:
                if key not in known:
                    raise UnknownKey(key, list(known))
        return data

    @classmethod
    def _arranged(cls, data: dict[str, Any]) -> dict[str, Any]:
        return data


class Band(Section):
    elevation: Elevation
    fraction: Fraction | None = None
    area: Annotated[float, Field(ge=0)] | None = None
    forest: Fraction | None = None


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
    bands: Annotated[list[Band], Field(min_length=1, max_length=LIMIT_BANDS)] | None = None
    stations: Stations = {}
    parameters: Values = {}
    initial_state: Values = {}


class Output(Section):
    variables: Annotated[list[str], Field(min_length=1), BeforeValidator(_as_list)] | None = None


class Change(Section):
    """Something dated. Its other keys, which name variables, are gathered under `values`."""

    date: Time
    until: Moment = None
    subbasin: Annotated[list[Id], Field(min_length=1), BeforeValidator(_as_list)] | None = None
    values: Values

    @classmethod
    def _arranged(cls, data: dict[str, Any]) -> dict[str, Any]:
        if "values" in data:
            return data
        own: dict[str, Any] = {
            key: data.pop(key) for key in ("date", "until", "subbasin") if key in data
        }
        return {**own, "values": data}


class SpinUp(Section):
    repeats: Annotated[int, Field(ge=0, le=10_000)] = 1
    period: tuple[Time, Time] | None = None


class SaveState(Section):
    path: File
    every: Annotated[str | None, BeforeValidator(_duration)] = None
    at: Annotated[list[Time], BeforeValidator(_as_list)] = []


class Config(Section):
    version: int = FORMAT_VERSION
    name: str | None = None
    structure: str = DEFAULT
    start: Moment = None
    end: Moment = None
    time_step: Annotated[str, BeforeValidator(_step)] = "1d"
    warmup: Annotated[float, Field(ge=0, le=1e6)] = 20.0
    forcing: Annotated[list[str], Field(min_length=1), BeforeValidator(_as_list)]
    monthly_pet: (
        Annotated[list[Annotated[float, Field(ge=0, le=30)]], Field(min_length=12, max_length=12)]
        | None
    ) = None
    stations: Stations = {}
    parameters: Values = {}
    initial_state: Annotated[Values, BeforeValidator(_short_for(CONTINUE))] = {}
    spin_up: Annotated[SpinUp | None, BeforeValidator(_short_for("repeats"))] = None
    changes: Annotated[list[Change], Field(max_length=LIMIT_CHANGES)] = []
    save_state: Annotated[SaveState | None, BeforeValidator(_short_for("path"))] = None
    output: Output = Output()
    subbasins: Annotated[list[Subbasin], Field(min_length=1, max_length=LIMIT_SUBBASINS)]
