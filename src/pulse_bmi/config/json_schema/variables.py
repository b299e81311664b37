"""The part of the schema that pydantic cannot know: the variables of each structure."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from pydantic.json_schema import JsonSchemaValue

from pulse_bmi.covers import COVERS
from pulse_bmi.models import DEFAULT, all_structures, settings_of
from pulse_bmi.structure.base import Structure
from pulse_bmi.structure.solutes import OPTIONS
from pulse_bmi.variables import Grid, Role, ShareOf, Variable
from ..analysis_schema import EXTENDED
from ..chemistry_schema import TRACER_PATTERN
from ..editor import any_case, one_of
from ..forcing_schema import ForcingSettings
from ..load import structure_of
from ..schema import CONTINUE, WATER_FROM, Change

# Stand-ins for the tracers and ages that a user chooses. Their variables are matched by patterns.
_TRACER, _AGE = "a_tracer", "12345"
_UNKNOWN = "Unknown name. It may need another structure, a chemistry section or a tracer."
_RESTART = {
    CONTINUE: "A restart file to go on from, with its clock and its balance.",
    WATER_FROM: "A restart file to take only the stores and the memory from.",
}


def under(**schemas: JsonSchemaValue) -> JsonSchemaValue:
    """Return a schema for the values of some keys, in any case, where a mapping has them."""
    return {"patternProperties": {_pattern([key]): schema for key, schema in schemas.items()}}


def by_structure(definitions: dict[str, JsonSchemaValue]) -> JsonSchemaValue:
    """Return a chain of cases, of which the first that fits holds, and add to `definitions`.

    A condition also holds where its key is absent, so the default model comes first. No case
    fits a model from another package, and its names and values are then not checked.
    """
    chemistry = {"age_distribution": [_AGE], **dict.fromkeys(OPTIONS, True)}
    traced = chemistry | {"tracers": {_TRACER: {"kind": "isotope"}}}  # which has the widest range
    salted = {"tracers": {_TRACER: {"kind": "salt"}}}
    models: dict[str, list[Structure]] = {DEFAULT: []}
    for structure in all_structures():
        models.setdefault(structure.name.partition("/")[0], []).append(structure)
    names = [*models, *(structure.name for structure in all_structures())]
    definitions["Config"]["properties"]["structure"]["examples"] = list(dict.fromkeys(names))
    cases: list[tuple[str, list[JsonSchemaValue], list[Structure]]] = []
    for model, variants in models.items():
        chosen = under(structure={"pattern": f"^{any_case(model)}(/|$)"})
        if not variants[0].chemistry:
            cases.append((model, [chosen], variants))
            continue
        chemical, *with_tracers = (
            structure_of({"structure": model, "chemistry": x}) for x in (chemistry, salted, traced)
        )
        no_tracers = under(chemistry=under(tracers={"type": "null"}))
        cases += [
            (model, [chosen, under(chemistry={"type": "null"})], variants),
            (f"{model}.chemistry", [chosen, no_tracers], [*variants, chemical]),
            (f"{model}.tracers", [chosen], [*variants, *with_tracers]),
        ]
    schema: JsonSchemaValue = {}
    for name, conditions, structures in reversed(cases):
        then = _Case(name, structures, definitions).config()
        schema = {"if": {"allOf": conditions}, "then": then, "else": schema}
    return schema


class _Settings(NamedTuple):
    """The schemas of the keys, and of the values, that set one kind of variable."""

    names: JsonSchemaValue
    values: JsonSchemaValue


class _Case:
    """Writes the schema of the names and values of one model, with or without its chemistry."""

    def __init__(
        self, name: str, structures: list[Structure], definitions: dict[str, JsonSchemaValue]
    ) -> None:
        self._name, self._structures, self._definitions = name, structures, definitions
        self._public = {v.name: v for s in structures for v in s.variables if v.public}

    def config(self) -> JsonSchemaValue:
        """Return the schema of the keys under which a set-up names variables."""
        public = self._public.values()
        readable = {v.name: v for s in self._structures for v in s.readable}.values()
        free = [v for v in public if v.role is Role.PARAMETER]
        computed = [v for v in public if v.role in (Role.STATE, Role.OUTPUT) and not v.observes]
        recordable = [v for v in public if not v.grid.slotted or v.grid is Grid.STACK]
        parameter, observed = self._names("parameter", free), self._names("computed", computed)
        store = self._names("store", [v for v in public if v.role in (Role.STATE, Role.MEMORY)])
        source = self._names("source", readable, also=["file", *ForcingSettings.model_fields])
        series = self._define("series", _one_or_listed(_name_of(recordable)))
        term = under(variable=series)

        parameters = self._settings("parameters", lambda v: v.role is Role.PARAMETER)
        states = self._settings("states", lambda v: v.role is Role.STATE)
        additions = self._settings("additions", lambda v: v.takes_additions)
        change = _mapping_of([parameters, states, additions], also=Change.model_fields)
        restart = {key: {"description": text, "type": "string"} for key, text in _RESTART.items()}
        subbasin = under(
            parameters=_mapping_of([parameters]),
            initial_state=_mapping_of([states]),
            lag={"anyOf": [self._range(self._public["lag"]), {"type": "null"}]},
        )
        discharge = [v.name for v in computed if v.is_discharge]  # which goes under forcing
        model = self._name.partition(".")[0]
        config = under(
            structure=one_of(dict.fromkeys([model, *(s.name for s in self._structures)])),
            parameters=_mapping_of([parameters]),
            initial_state=_mapping_of([states], also=restart) | {"properties": restart},
            subbasins={"items": subbasin},
            changes={"items": change | under(values=change)},
            forcing={"if": {"type": "object"}, "then": {"allOf": [source, under(series=source)]}},
            observations={"allOf": [observed, {"patternProperties": {_pattern(discharge): False}}]},
            output=under(variables=series),
            calibration=under(
                parameters=self._names("calibrated", free, also=[EXTENDED]),
                fixed=parameter,
                objective=term | {"items": term},
            ),
            sensitivity=under(sweep={"items": under(parameter=parameter)}),
            assimilation=under(
                parameters=parameter, observations=observed, states=store, noise=under(states=store)
            ),
        )
        return self._define("config", config)

    def _define(self, label: str, schema: JsonSchemaValue, owner: str = "") -> JsonSchemaValue:
        """Store a schema unless an equal one is stored, and return a reference to it."""
        equal = (name for name, stored in self._definitions.items() if stored == schema)
        name = next(equal, f"{owner or self._name}.{label}")
        self._definitions[name] = schema
        return {"$ref": f"#/definitions/{name}"}

    def _names(
        self, label: str, variables: Collection[Variable], also: Iterable[str] = ()
    ) -> JsonSchemaValue:
        """Return the schema of a name, a list of names, or a mapping that has them as keys."""
        name = self._define(f"{label}.name", _name_of(variables, also))
        keys = {v.name: {"description": _description(v)} for v in variables if _is_fixed(v)}
        offered = self._define(f"{label}.keys", {"properties": keys})
        return self._define(
            label, {"propertyNames": name, "allOf": [offered, _one_or_listed(name)]}
        )

    def _settings(self, label: str, belongs: Callable[[Variable], bool]) -> _Settings:
        """Return the names and ranges of some variables that a set-up gives values to.

        The loader leaves aside a value that only another structure can take, so that passes too.
        """
        own = list(filter(belongs, self._public.values()))
        keys: dict[str, JsonSchemaValue] = {}
        for variable in filter(_is_fixed, own):
            described = {"description": _description(variable)}
            # A value that is out of range under a synonym may be meant for another structure.
            keys |= dict.fromkeys(variable.synonyms, described)
            keys[variable.name] = described | {"allOf": [self._range(variable)]}
            if isinstance(variable.default, int | float):
                keys[variable.name]["default"] = variable.default
        other_ranges = {}
        for name, variables in settings_of(all_structures()).items():
            if "__" not in name and (ranges := [self._range(v) for v in variables if belongs(v)]):
                other_ranges[name] = {"anyOf": list({x["$ref"]: x for x in ranges}.values())}
        values = {
            "properties": keys,
            "allOf": [self._define(label, under(**other_ranges), owner="any")],
            **under(**{variable.name: self._range(variable) for variable in own}),
        }
        names = _name_of(own, also=other_ranges)
        return _Settings(self._define(f"{label}.name", names), self._define(label, values))

    def _range(self, variable: Variable) -> JsonSchemaValue:
        """Return the schema of a variable's value: a number, or on zones one for each cover."""
        types = ["number"] if variable.null is None else ["number", "null"]
        low, high = map(float, variable.valid)
        limits = {word: x for word, x in (("minimum", low), ("maximum", high)) if math.isfinite(x)}
        label = f"{low}..{high}.{types[-1]}".replace("+", "")
        number = self._define(label, {"type": types, **limits}, owner="range")
        if variable.grid is not Grid.ZONE:
            return number
        by_cover = {
            "type": [*types, "object"],
            "properties": {
                cover: {"description": f"The value in the {cover} zones.", "allOf": [number]}
                for cover in COVERS
            },
            "propertyNames": one_of(COVERS),
            "additionalProperties": number,
        }
        return self._define(label, by_cover | limits, owner="by_cover")


def _mapping_of(settings: list[_Settings], also: Iterable[str] = ()) -> JsonSchemaValue:
    """Return the schema of a mapping from variables to values, with the keys `also` beside them."""
    names = [part.names for part in settings]
    if also:
        names.append(_name_of([], also))
    return {"propertyNames": {"anyOf": names}, "allOf": [part.values for part in settings]}


def _name_of(variables: Collection[Variable], also: Iterable[str] = ()) -> JsonSchemaValue:
    """Return the schema of a variable's name. Any with a double underscore is a standard name."""
    names = [name for v in variables for name in (v.name, *v.synonyms)]
    return {
        "pattern": f"__|{_pattern(dict.fromkeys([*names, *also]))}",
        "patternErrorMessage": _UNKNOWN,
        "examples": [v.name for v in variables if _is_fixed(v)],
    }


def _one_or_listed(name: JsonSchemaValue) -> JsonSchemaValue:
    return {"allOf": [name], "items": name}


def _is_fixed(variable: Variable) -> bool:
    """Return whether a variable's name has no part that the user chooses."""
    return _TRACER not in variable.name and _AGE not in variable.name


def _pattern(names: Iterable[str]) -> str:
    """Return a pattern for the names in any case, with any tracer or age for its stand-in."""
    pattern = any_case(*names).replace(any_case(_TRACER)[1:-1], TRACER_PATTERN)
    return f"^{pattern.replace(_AGE, '[0-9_]+')}$"


def _description(variable: Variable) -> str:
    """Return what an editor shows for a variable: its meaning, unit, range and default."""
    text = variable.description + ("." if variable.units == "1" else f" [{variable.units}].")
    if variable.settable and math.isfinite(variable.valid[1]):
        text += f" Valid: {variable.range_text()}."
    match variable.default if variable.role in (Role.PARAMETER, Role.STATE) else None:
        case Mapping() as by_cover:
            return f"{text} Default: {', '.join(f'{c} {x:g}' for c, x in by_cover.items())}."
        case ShareOf(name, share):
            return f"{text} Default: {name if share == 1 else f'{share:g} {name}'}."
        case int() | float() as number:
            return f"{text} Default: {number:g}."
    return text
