"""A section's keys in words, for the manual and for functions that take them as keywords."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Literal, TypeVar, cast, get_args, get_origin

from pydantic import BaseModel

Documented = TypeVar("Documented")


def explained(section: type[BaseModel], key: str) -> str:
    """Return a key's description, with its choices and a default that is a plain value."""
    field = section.model_fields[key]
    text, default = field.description or "", field.default
    if get_origin(field.annotation) is Literal:
        text += f" One of {', '.join(f'`{choice}`' for choice in get_args(field.annotation))}."
    if isinstance(default, str | int | float):
        text += f" By default `{str(default).lower().removesuffix('.0')}`."
    extra = section.model_config.get("json_schema_extra")
    is_implied = isinstance(extra, dict) and key not in cast(list[str], extra["required"])
    return f"{text} Required." if field.is_required() and not is_implied else text


def with_keywords(section: type[BaseModel], *keys: str) -> Callable[[Documented], Documented]:
    """Return a decorator that adds these keys, or all, to a docstring, before any examples."""
    lines = ["", "", "Other Parameters", "----------------"]
    for key in keys or section.model_fields:
        text = explained(section, key).replace("`", "``")
        lines += [key, textwrap.indent(textwrap.fill(text), "    ")]

    def add(function: Documented) -> Documented:
        text = inspect.cleandoc(function.__doc__ or "")
        head, heading, tail = text.partition("\n\nExamples\n")
        function.__doc__ = head + "\n".join(lines) + heading + tail
        return function

    return add
