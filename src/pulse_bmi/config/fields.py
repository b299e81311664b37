"""The kinds of value in a configuration, and the base of its sections."""

import os
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    WrapValidator,
    model_validator,
)

from pulse_bmi.clock import AnyDate, Moment, parse_duration, parse_step, step_label
from pulse_bmi.errors import suggestion
from pulse_bmi.origins import InMemory
from pulse_bmi.text.dates import as_moment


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


def _step(value: Any) -> str:
    return step_label(parse_step(str(value)))


def _duration(value: Any) -> str | None:
    return None if value is None else step_label(parse_duration(str(value)))


def short_for(key: str) -> Callable[[Any], Any]:
    """Lets a section be given by the value of its main key alone."""

    def expand(value: Any) -> Any:
        return value if value is None or isinstance(value, Mapping) else {key: _path_text(value)}

    return expand


def _path_text(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _or_in_memory(value: Any, as_path: Callable[[Any], str]) -> str | InMemory:
    return value if isinstance(value, InMemory) else as_path(value)


def as_list(value: Any) -> Any:
    is_one = isinstance(value, str | int | float | AnyDate | os.PathLike | InMemory)
    items = [value] if is_one else value
    return [_path_text(item) for item in items] if isinstance(items, list | tuple) else value


def by_name(value: Any) -> Any:
    """A mapping that may be given by its keys alone."""
    if isinstance(value, str | list | tuple):
        value = dict.fromkeys(map(str, as_list(value)))
    return lower_keys(value)


def lower_text(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Fraction = Annotated[float, Field(ge=0, le=1)]
Area = Annotated[float, Field(ge=1e-6, le=1e7)]
Elevation = Annotated[float, Field(ge=-500, le=9000)]
Id = Annotated[str, Field(min_length=1, max_length=200)]
Time = Annotated[
    Moment, PlainValidator(as_moment), PlainSerializer(Moment.for_yaml, return_type=Any)
]
File = Annotated[str, Field(min_length=1), BeforeValidator(_path_text)]
Data = Annotated[File, WrapValidator(_or_in_memory), PlainSerializer(lambda value: value)]
Values = Annotated[dict[str, Any], BeforeValidator(lower_keys)]  # checked in values.py
Files = Annotated[list[Data], BeforeValidator(as_list)]
Step = Annotated[str, BeforeValidator(_step)]
Duration = Annotated[str, BeforeValidator(_duration)]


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
