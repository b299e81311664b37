"""The schema of the sections, from their fields and the shorthands of their validators."""

from collections.abc import Callable, Iterable
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import PlainSerializer
from pydantic.fields import FieldInfo

from pulse_bmi.clock import STEP_UNITS, Moment
from pulse_bmi.criteria import OBJECTIVES
from pulse_bmi.models import all_structures, folders
from ..analysis_schema import Term
from ..chemistry_schema import SUBSTANCES
from ..fields import Section
from ..forcing_schema import STATION_KEYS, Forcing
from ..schema import FORMAT_VERSION, Change
from .descriptions import describe
from .parts import (
    NULL,
    TEXT,
    Definitions,
    Schema,
    annotated,
    any_case,
    either,
    keys,
    reference,
    value_of,
    words,
)

TRACER = "[a-zA-Z][a-zA-Z0-9]*(_[a-zA-Z0-9]+)*"
_DATE = {"type": ["string", "integer"], "pattern": "[0-9]{4}"}  # 19830401 is a number to YAML
_DURATION = {
    "type": "string",
    "pattern": rf"^[0-9]+(\.[0-9]+)? *{any_case(*STEP_UNITS)[1:]}",
    "patternErrorMessage": "Write a length of time as 1d, 1h or 15min.",
}
_SWITCH = either({"type": "boolean"}, {"enum": [0, 1]}, words(["yes", "no", "on", "off"]))
_PLAIN: dict[Any, Schema] = {
    Any: {},
    NoneType: NULL,
    str: TEXT,
    int: {"type": "integer"},
    float: {"type": "number"},
    Moment: _DATE,
}
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_LENGTHS = {"array": "Items", "object": "Properties"}


def _list_of(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def _lower_text(schema: Schema) -> Schema:
    return either(*(words(o["enum"]) if "enum" in o else o for o in schema.get("anyOf", [schema])))


def _by_name(schema: Schema) -> Schema:
    name = schema.get("propertyNames", {"type": "string"})
    return either(schema, name, _list_of(name), NULL)


def _stations(schema: Schema) -> Schema:
    weights = schema["additionalProperties"]
    named = {key: annotated(weights, description=describe("Stations", key)) for key in STATION_KEYS}
    by_variable = schema | {"properties": named, "propertyNames": words(STATION_KEYS)}
    return either(weights, by_variable, NULL)


def _terms(schema: Schema) -> Schema:
    short = either(
        {"enum": OBJECTIVES}, {"type": "string", "pattern": "(^|:)" + any_case(*OBJECTIVES)[1:]}
    )
    weights = {"propertyNames": short, "additionalProperties": value_of("Term", "weight")}
    term = either(short, schema["items"], {"type": "object", **weights})
    return either(term, schema | {"items": term})


# By a validator's name: from the schema of what it gives, that of what it takes.
_VALIDATORS: dict[str, Callable[[Schema], Schema]] = {
    **dict.fromkeys(("as_moment", "_path_text", "_encoding", "_unit"), lambda s: s),
    **dict.fromkeys(("_calendar", "_or_in_memory"), lambda s: s),
    **dict.fromkeys(("_step", "_duration"), lambda _: _DURATION),
    "as_list": lambda s: either(s, s["items"]),
    "by_name": _by_name,
    "lower_keys": lambda s: either(s, NULL),
    "lower_text": _lower_text,
    "_ages": lambda s: either(s, {"type": ["boolean", "null"]}),
    "_criterion": lambda _: words(OBJECTIVES),
    "_degrees": lambda s: either(words(["north", "east", "south", "west"]), s),
    "_fill": lambda _: either(
        words(["auto", "interpolate", "zero", "none", "error", "yes", "no"]),
        {"type": ["number", "boolean", "null"]},
    ),
    "_freedoms": lambda s: either(value_of("Variation", "bounds"), s["items"], s),
    "_names": lambda s: either(s, s["items"], NULL),
    "_relative": lambda s: either(value_of("Spread", "relative"), s),
    "_source": lambda s: either(s, value_of("Source", "file")),
    "_stations": _stations,
    "_substance": lambda _: words(SUBSTANCES),
    "_terms": _terms,
    "_tracer_name": lambda _: {"type": "string", "pattern": f"^{TRACER}$", "maxLength": 30},
    "_weights": lambda s: either(s, TEXT),
}
# The same for the keys that the loader reads before it validates the sections.
_LOADED: dict[str, Callable[[Schema], Schema]] = {
    **dict.fromkeys(("subbasins", "changes", "bands"), lambda s: either(s, {"type": "string"})),
    "version": lambda _: {"enum": [FORMAT_VERSION]},
    "structure": lambda _: words(dict.fromkeys(folders() + [s.name for s in all_structures()])),
}


class Sections:
    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions

    def section(self, section: type[Section]) -> Schema:
        name, fields = section.__name__, section.model_fields
        if name in self._definitions:
            return reference(name)
        properties = {key: self._field(section, key) for key in fields}
        required = {key for key in fields if fields[key].is_required()}
        others: Schema | bool = False
        if section is Forcing:
            properties["file"] = reference(name, "files")
            others = properties["series"]["allOf"][0]["additionalProperties"]
        elif section is Change:
            required, others = required - {"values"}, True
        elif section is Term:
            required -= {"criterion"}
        elif "_arranged" in vars(section):
            raise NotImplementedError(f"Tell {__name__} what {name}._arranged accepts.")
        schema = keys(name, properties) | {"additionalProperties": others}
        schema["type"] = "object" if required or section is Forcing else ["object", "null"]
        if required:  # which knows only one spelling
            schema["if"] = {"propertyNames": {"pattern": "^[^A-Z]*$"}}
            schema["then"] = {"required": sorted(required)}
        self._definitions[name] = schema
        return reference(name)

    def _field(self, section: type[Section], key: str) -> Schema:
        field = section.model_fields[key]
        schema = self._type(field.annotation, field.metadata)
        if key in _LOADED:
            schema = _LOADED[key](schema)
        owner = next(c for c in reversed(section.mro()) if key in getattr(c, "model_fields", ()))
        default = {"default": field.default} if isinstance(field.default, str | int | float) else {}
        return {"description": describe(owner.__name__, key), **default, "allOf": [schema]}

    def _type(self, kind: Any, metadata: Iterable[Any] = ()) -> Schema:
        if get_origin(kind) is Annotated:
            return self._type(kind.__origin__, (*kind.__metadata__, *metadata))
        schema = self._bare(kind)
        for entry in metadata:
            for rule in entry.metadata if isinstance(entry, FieldInfo) else [entry]:
                if isinstance(rule, PlainSerializer):
                    continue
                if hasattr(rule, "func"):
                    schema = self._widened(schema, rule.func, kind)
                else:
                    schema = schema | _limits(rule, schema)
        return schema

    def _bare(self, kind: Any) -> Schema:
        origin, arguments = get_origin(kind), get_args(kind)
        if origin is Literal:
            return {"enum": list(arguments)}
        parts = [self._type(argument) for argument in arguments]
        if origin in (Union, UnionType):
            return either(*parts)
        if origin is list:
            return _list_of(parts[0])
        if origin is tuple:
            return {"type": "array", "items": parts, "minItems": len(parts), "maxItems": len(parts)}
        if origin is dict:
            names = {} if arguments[0] is str else {"propertyNames": parts[0]}
            return {"type": "object", "additionalProperties": parts[1], **names}
        if kind is bool:
            return self._definitions.add("switch", _SWITCH)
        return self.section(kind) if _is_section(kind) else _PLAIN[kind]

    def _widened(self, schema: Schema, validator: Callable[[Any], Any], kind: Any) -> Schema:
        name = validator.__qualname__.partition(".")[0]
        if name == "short_for":
            (key,) = validator("")
            section = next(filter(_is_section, (kind, *get_args(kind))), None)
            return either(
                value_of(section.__name__, key) if section else {"type": "string"}, schema
            )
        if name not in _VALIDATORS:
            raise NotImplementedError(f"Tell {__name__} what the validator {name} accepts.")
        schema = _VALIDATORS[name](schema)
        is_long = len(str(schema)) > 200
        return self._definitions.add(name.strip("_"), schema) if is_long else schema


def _is_section(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Section)


def _limits(rule: Any, schema: Schema) -> Schema:
    """The keywords for a bound or a length."""
    unit = _LENGTHS.get(str(schema.get("type")), "Length")
    names = _BOUNDS | {"min_length": f"min{unit}", "max_length": f"max{unit}"}
    return {word: getattr(rule, name) for name, word in names.items() if hasattr(rule, name)}
