"""The JSON Schema (draft-07) of the configuration, with which editors complete and check it."""

import json

from pydantic.json_schema import JsonSchemaValue

from pulse_bmi._version import SOFTWARE
from ..editor import EditorSchema
from ..schema import Config
from .variables import by_structure, under


def schema_text() -> str:
    """Return the schema, with one definition on each line."""
    top = Config.model_json_schema(
        ref_template="#/definitions/{model}", schema_generator=EditorSchema
    )
    sections = {"Config": top, **top.pop("$defs")}
    definitions = {name: _as_loaded(name, section) for name, section in sections.items()}
    head = {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "$comment": f"The set-up of {SOFTWARE}, as `pulse-bmi schema` writes it.",
        "allOf": [{"$ref": "#/definitions/Config"}, by_structure(definitions)],
    }
    lines = ",\n".join(f'"{name}":{_compact(part)}' for name, part in definitions.items())
    return f'{_compact(head)[:-1]},"definitions":{{\n{lines}\n}}}}\n'


def _as_loaded(name: str, section: JsonSchemaValue) -> JsonSchemaValue:
    """Add what holds for each section: keys count in any case, and it may be left empty."""
    del section["title"], section["description"]  # an editor would show them in place of the key's
    keys = section["properties"]
    for key in keys.values():
        if "$ref" in key:  # draft-07 ignores the description beside it
            key["allOf"] = [{"$ref": key.pop("$ref")}]
    section |= under(**{key: {"$ref": f"#/definitions/{name}/properties/{key}"} for key in keys})
    section.setdefault("additionalProperties", False)
    if required := section.pop("required", None):  # which knows only one spelling of a key
        section |= {
            "if": {"propertyNames": {"pattern": "^[^A-Z]*$"}},
            "then": {"required": required},
        }
    elif "minProperties" not in section:
        section["type"] = ["object", "null"]
    return section


def _compact(schema: object) -> str:
    return json.dumps(schema, separators=(",", ":"), allow_nan=False)
