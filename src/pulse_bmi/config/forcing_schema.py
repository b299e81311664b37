"""The keys of `forcing`: which files, which series in them, and how to read them."""

import codecs
import os
from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, WithJsonSchema, model_serializer
from pydantic.json_schema import JsonSchemaValue

from pulse_bmi.clock import calendar_name
from pulse_bmi.origins import InMemory
from .editor import Also, OrOneItem, one_of
from .fields import AnyCase, Duration, File, Files, Id, OneOrMore, Section, about, as_list

EXTERNAL = "external"
STATION_KEYS = ("all", "pr", "tas", "pet")
_FILE_ENDINGS = (".nc", ".nc4", ".csv", ".tsv", ".txt", ".dat", ".xlsx")
# The options that decide how a file is taken apart, as against what is done with a series.
_FILE_OPTIONS = {
    "encoding",
    "decimal",
    "sheet",
    "columns",
    "date_format",
    "time_units",
    "calendar",
    "ignore",
}


def _fill(value: object) -> object:
    """Return "auto", "interpolate", the number to fill gaps with, or None to refuse them."""
    word = str(value).strip().lower()
    choices = {"auto": "auto", "true": "auto", "yes": "auto", "interpolate": "interpolate"}
    if word in ("none", "false", "no", "error"):
        return None
    try:
        return choices.get(word) or (0.0 if word == "zero" else float(word))
    except ValueError:
        raise ValueError(
            f"{word[:40]!r} is no way to fill. Use auto, interpolate, zero or a number"
        ) from None


def _encoding(name: str) -> str:
    try:
        "".encode(codecs.lookup(name).name)
    except (LookupError, ValueError):
        raise ValueError(
            f"{name[:40]!r} is not an encoding. Use one such as utf-8 or cp1250"
        ) from None
    return name


def _calendar(name: str) -> str:
    try:
        return calendar_name(name.lower())
    except ValueError:
        raise ValueError(f"{name[:40]!r} is no calendar. Use standard, noleap or 360_day") from None


def _names(value: object) -> object:
    return [] if value is None else as_list(value)


def is_external(files: Sequence[object]) -> bool:
    """Return whether a coupler sets the forcing, so that no file is read."""
    return [str(entry).lower() for entry in files] == [EXTERNAL]


Headings = Annotated[list[str], BeforeValidator(_names), OrOneItem(), Also(None)]
_FILL_WORDS = one_of(["auto", "interpolate", "zero", "none", "error", "yes", "no"])
Fill = Annotated[
    str | float | None,
    BeforeValidator(_fill),
    WithJsonSchema({"anyOf": [_FILL_WORDS, {"type": ["number", "boolean", "null"]}]}),
]


class Reading(Section):
    """The options for reading all of the forcing, or one variable."""

    encoding: Annotated[str, AfterValidator(_encoding)] | None = about(
        "Encoding of a table, such as cp1250."
    )
    decimal: Literal[".", ","] | None = about("Decimal sign of a table.")
    sheet: Headings = about("The sheets of a workbook that are read.", [])
    ignore: Headings = about("Columns, variables, sheets or files to leave aside.", [])
    columns: list[str] = about("Headings for a table that has none, or in place of its own.", [])
    date_format: str | None = about("Such as %d/%m/%y, or `excel` for day numbers.")
    time_units: str | None = about("In place of a NetCDF file's, such as days since 1970-01-01.")
    calendar: Annotated[str, AfterValidator(_calendar)] | None = about(
        "Of a table, or in place of a NetCDF file's, such as noleap."
    )
    stamps: AnyCase[Literal["start", "middle", "end"] | None] = about(
        "Which part of its step a time stamp marks."
    )
    accumulated: bool | None = about("Whether amounts run on over several steps.")
    missing: OneOrMore[float] = about("Further codes for a missing value.", [])
    fill: Fill = about("How gaps are filled: auto, interpolate, zero or a number.")
    longest_gap: Duration = about("The longest gap that is filled.", "31d")
    basin: Id | None = about("The id to take from a file that has several.")
    grid: AnyCase[Literal["mean", "centroid"] | None] = about(
        "Takes the mean of all cells, or the cell at a subbasin's centroid."
    )


class Source(Reading):
    """Where one variable comes from."""

    file: Files = about("Its files; by default those of the forcing.", [])
    variable: str | None = about("Its name in the file.")
    units: str | None = about("Its unit; wins over the file's.")

    @model_serializer
    def _as_given(self) -> dict[str, object]:
        """Dump each key that was given. Even a default overrides the general option."""
        return {key: value for key, value in self if key in self.model_fields_set}

    @property
    def reads_apart(self) -> bool:
        """Whether it has files or file options of its own, and so needs its own reading."""
        return bool(self.file or self.model_fields_set & _FILE_OPTIONS)


def _source(value: object) -> object:
    """Expand a source that is given by its file or its variable's name alone."""
    if isinstance(value, Mapping):
        return value
    is_file = isinstance(value, list | os.PathLike | InMemory) or str(value).lower().endswith(
        _FILE_ENDINGS
    )
    return {"file" if is_file else "variable": value}


Sources = dict[str, Annotated[Source, BeforeValidator(_source), Also(Files)]]


def _allow_shorthands(schema: JsonSchemaValue) -> None:
    """Tell editors that `file` means `files`, and that sources may stand beside the options."""
    keys = schema["properties"]
    keys["file"] = keys["files"]
    schema.update(additionalProperties=keys["series"]["additionalProperties"], minProperties=1)


class ForcingSettings(Reading):
    """The `forcing` section. A key that is no option names a variable, and moves under `series`."""

    model_config = ConfigDict(json_schema_extra=_allow_shorthands)

    files: Files = about("A file, a folder, a pattern, or a list of these.", [])
    shapes: File | None = about("GeoJSON or shapefile with the subbasins' polygons, for a grid.")
    series: Sources = about("Sources by variable; these keys may also stand beside `files`.", {})

    @classmethod
    def _expand_shorthands(cls, data: dict[str, object]) -> dict[str, object]:
        if "file" in data and "files" not in data:
            data["files"] = data.pop("file")
        named = {key: data.pop(key) for key in list(data) if key not in cls.model_fields}
        return {**data, "series": named} if named else data

    def source(self, name: str) -> Source:
        return self.series.get(name, _NO_SOURCE)

    def options(self, name: str) -> Reading:
        """Return the general options, with a variable's own in place of them."""
        source = self.source(name)
        stated = source.model_fields_set & set(Reading.model_fields)
        return self.model_copy(update={key: getattr(source, key) for key in stated})


_NO_SOURCE = Source.model_construct()
