"""The kinds of value in a configuration, and the base class of its sections.

Beside each validator that expands a shorthand stands what an editor is to accept for it.
"""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)

from pulse_bmi.clock import STEP_UNITS, AnyDate, Moment, parse_duration, parse_step, step_label
from pulse_bmi.errors import suggestion
from pulse_bmi.origins import InMemory
from pulse_bmi.text.dates import as_moment
from .editor import Also, OrOneItem, any_case


class UnknownKey(ValueError):
    """A key that its section does not have."""

    def __init__(self, key: str, known: list[str]) -> None:
        super().__init__(f"unknown key. {suggestion(key, known)}")
        self.key = key


def about(description: str, default: object = None, **options: Any) -> Any:
    """Declare a key by its text for editors and the manual, and its default (`...` for none)."""
    if default == {}:  # pydantic would copy it deeply for each of many subbasins
        return Field(default_factory=dict, description=description, **options)
    return Field(default, description=description, **options)


def lower_keys(data: object) -> Any:
    """Return a mapping with its keys in lower case. A section left empty is an empty mapping."""
    if not isinstance(data, Mapping):
        return {} if data is None else data
    lowered = {str(key).strip().lower(): value for key, value in data.items()}
    if len(lowered) < len(data):
        raise ValueError("a key occurs twice, in different case. Keep one")
    return lowered


def lower_text(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def short_for(key: str) -> BeforeValidator:
    """Return a validator that lets a section be given by the value of its main key alone."""

    def expand(value: object) -> object:
        return value if value is None or isinstance(value, Mapping) else {key: _path_text(value)}

    return BeforeValidator(expand)


def among(names: Iterable[str], complaint: str) -> AfterValidator:
    """Return a validator that refuses any other name. `complaint` may show it as {name}."""

    def check(name: str) -> str:
        if name not in names:
            hint = suggestion(name, names).rstrip(".?")
            raise ValueError(f"{complaint.format(name=repr(name[:40]))}. {hint}")
        return name

    return AfterValidator(check)


def as_list(value: object) -> Any:
    """Put a single value into a list, and turn paths into text. Leave other types as they are."""
    is_date = isinstance(value, AnyDate | np.datetime64 | Moment)
    if is_date or isinstance(value, str | int | float | os.PathLike | InMemory):
        value = [value]
    return [_path_text(item) for item in value] if isinstance(value, list | tuple) else value


def by_name(value: object) -> object:
    """Turn a name or a list of names into a mapping that has them as keys."""
    if isinstance(value, str | list | tuple):
        value = dict.fromkeys(map(str, as_list(value)))
    return lower_keys(value)


def _step(value: object) -> str:
    return step_label(parse_step(str(value)))


def _duration(value: object) -> str | None:
    return None if value is None else step_label(parse_duration(str(value)))


def _path_text(value: object) -> object:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _or_in_memory(value: object, as_path: Callable[[object], str]) -> str | InMemory:
    return value if isinstance(value, InMemory) else as_path(value)


_LENGTH_OF_TIME = WithJsonSchema(
    {
        "type": "string",
        "pattern": rf"^[0-9]+(\.[0-9]+)? *{any_case(*STEP_UNITS)}$",
        "patternErrorMessage": "Write a length of time as 1d, 1h or 15min.",
    }
)
Step = Annotated[str, BeforeValidator(_step), _LENGTH_OF_TIME]
Duration = Annotated[str, BeforeValidator(_duration), _LENGTH_OF_TIME]
# A date may be an integer to an editor, as 19830401 is.
Time = Annotated[
    Moment,
    PlainValidator(as_moment),
    PlainSerializer(Moment.for_yaml, return_type=Any),
    WithJsonSchema({"type": ["string", "integer"], "pattern": "[0-9]{4}"}),
]
Period = tuple[Time, Time]
_Item = TypeVar("_Item")
AnyCase = Annotated[_Item, BeforeValidator(lower_text)]
OneOrMore = Annotated[list[_Item], BeforeValidator(as_list), OrOneItem()]
AtLeastOne = Annotated[list[_Item], Field(min_length=1), BeforeValidator(as_list), OrOneItem()]
Monthly = Annotated[list[_Item], Field(min_length=12, max_length=12)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Elevation = Annotated[float, Field(ge=-500, le=9000)]
Name = AnyCase[str]
Names = OneOrMore[Name]
Id = Annotated[str, Field(min_length=1, max_length=200)]
Ids = AtLeastOne[Id]
File = Annotated[str, Field(min_length=1), BeforeValidator(_path_text)]
Data = Annotated[File, WrapValidator(_or_in_memory), PlainSerializer(lambda value: value)]
Files = OneOrMore[Data]
Values = Annotated[dict[str, Any], BeforeValidator(lower_keys), Also(None)]  # checked in values.py


class Section(BaseModel):
    """A mapping in a configuration. Its keys count in any case, and an unknown one is refused."""

    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
        # Most sections are only checked as a part of `Config`, so building a validator for each
        # would slow the import. For the same reason, defaults are made with `model_construct`.
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: object) -> object:
        data = lower_keys(data)
        if isinstance(data, dict):
            data, known = cls._expand_shorthands(data), cls.model_fields
            for key in data:
                if key not in known:
                    raise UnknownKey(key, list(known))
        return data

    @classmethod
    def _expand_shorthands(cls, data: dict[str, object]) -> dict[str, object]:
        """Move or add keys before they are checked. Tell editors so in `json_schema_extra`."""
        return data
