"""How values look to an editor, which checks a set-up against the JSON Schema that pydantic makes.

An editor reads YAML 1.2, where 2044 is a number and `yes` is text. The loader reads both as text.
"""

from collections.abc import Iterable
from typing import Any

from pydantic import GetJsonSchemaHandler, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema


def any_case(*names: str) -> str:
    """Return a pattern that matches any of the names. JSON Schema has no flag to ignore case.

    >>> any_case("k0", "fc")
    '([kK]0|[fF][cC])'
    """
    spelled = "".join(f"[{c}{c.upper()}]" if c.islower() else c for c in "|".join(names))
    return f"({spelled})"


def one_of(words: Iterable[str]) -> JsonSchemaValue:
    """Return the schema of one of some words, in any case. An editor offers them as they are."""
    listed = list(words)
    return {"anyOf": [{"enum": listed}, {"type": "string", "pattern": f"^{any_case(*listed)}$"}]}


class EditorSchema(GenerateJsonSchema):
    """Pydantic's generator, adapted to the loader's leniency and to the draft that editors read."""

    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def bool_schema(self, schema: core_schema.BoolSchema) -> JsonSchemaValue:
        return {
            "anyOf": [{"type": "boolean"}, {"enum": [0, 1]}, one_of(["yes", "no", "on", "off"])]
        }

    def literal_schema(self, schema: core_schema.LiteralSchema) -> JsonSchemaValue:
        words = schema["expected"]
        return one_of(words) if all(word[0].isalpha() for word in words) else {"enum": words}

    def tuple_schema(self, schema: core_schema.TupleSchema) -> JsonSchemaValue:
        array = super().tuple_schema(schema)
        array["items"] = array.pop("prefixItems")
        return array

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        """State only a default that is a plain value, since an editor inserts it with the key."""
        if isinstance(schema.get("default"), str | int | float):
            return super().default_schema(schema)
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: object) -> bool:
        return False


class Also:
    """An annotation that names a further type which a key takes, as a shorthand.

    Unlike `json_schema_input_type`, it keeps the key's own type and costs nothing on import.
    The further type cannot hold a section.
    """

    def __init__(self, shorthand: Any) -> None:
        self._shorthand = shorthand

    def __get_pydantic_json_schema__(
        self, schema: core_schema.CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        short = TypeAdapter(self._shorthand).json_schema(schema_generator=EditorSchema)
        return {"anyOf": [short, handler(schema)]}


class OrOneItem:
    """An annotation for a list that may be given by its one item, or an item by a `shorthand`."""

    def __init__(self, shorthand: JsonSchemaValue | None = None) -> None:
        self._shorthand = shorthand

    def __get_pydantic_json_schema__(
        self, schema: core_schema.CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        array = handler(schema)
        if self._shorthand:
            array["items"] = {"anyOf": [self._shorthand, array["items"]]}
        return {"anyOf": [array["items"], array]}
