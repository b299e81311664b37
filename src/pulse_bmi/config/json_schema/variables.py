"""The schema of the names and values of variables, which depend on the structure."""

import math
from collections.abc import Callable, Iterable

from pulse_bmi.covers import COVERS
from pulse_bmi.models import DEFAULT, all_structures, folders
from pulse_bmi.structure.base import Structure
from pulse_bmi.structure.solutes import OPTIONS
from pulse_bmi.variables import FromPrecipitation, Grid, Role, ShareOf, Variable
from ..analysis_schema import EXTENDED
from ..forcing_schema import Forcing
from ..load import structure_of
from ..schema import CONTINUE, WATER_FROM, Change
from .descriptions import describe
from .parts import NULL, Definitions, Schema, annotated, any_case, either, keys, under, words
from .sections import TRACER

# Stand-ins for what the user chooses. Their variables get patterns in place of names.
_TRACER, _AGE = "a_tracer", "12345"
_UNKNOWN = "Unknown name. It may need another structure, a chemistry section or a tracer."

_KINDS: dict[str, Callable[[Variable], bool]] = {
    "parameter": lambda v: v.role is Role.PARAMETER,
    "state": lambda v: v.role is Role.STATE,
    "dated": lambda v: v.takes_additions,
    "readable": lambda v: v.role is Role.FORCING or v.name == "qobs",
    "store": lambda v: v.role in (Role.STATE, Role.MEMORY),
    "computed": lambda v: v.role in (Role.STATE, Role.OUTPUT) and not v.observes,
    "series": lambda v: not v.grid.slotted or v.grid is Grid.STACK,
}


class Variables:
    """They come in groups: of all models, of each one, of the chemistry, and of a tracer."""

    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        structures = all_structures()
        self._only_read = {v.name for s in structures for v in s.readable if v not in s.variables}
        first, *others = map(_public, structures)
        self._groups = {
            "all": {n: v for n, v in first.items() if all(o.get(n) == v for o in others)}
        }
        for folder in folders():
            self._group(folder, [s for s in structures if s.name.split("/")[0] == folder], "all")
        aged = structure_of(
            {"chemistry": {"age_distribution": [_AGE], **dict.fromkeys(OPTIONS, True)}}
        )
        self._group("chemistry", [aged], "all", DEFAULT)
        traced = [
            structure_of({"chemistry": {"tracers": {_TRACER: {"kind": kind}}}})
            for kind in ("salt", "isotope")  # the last has the widest range
        ]
        self._group("tracer", traced, "all", DEFAULT, "chemistry")

    def _group(self, name: str, structures: list[Structure], *bases: str) -> None:
        taken = {known for base in bases for known in self._groups[base]}
        found = {n: v for s in structures for n, v in _public(s).items() if n not in taken}
        self._groups[name] = found

    def config(self) -> Schema:
        """The first case that fits. A condition also holds where its key is absent."""
        cases: list[tuple[Schema, list[str]]] = []
        for folder in folders():
            chosen = under(structure={"pattern": any_case(folder)[:-1] + "(/|$)"})
            if folder == DEFAULT:
                untraced = under(chemistry=under(tracers=NULL))
                cases += [
                    ({"allOf": [chosen, under(chemistry=NULL)]}, [folder]),
                    ({"allOf": [chosen, untraced]}, [folder, "chemistry"]),
                    (chosen, [folder, "chemistry", "tracer"]),
                ]
            else:
                cases.append((chosen, [folder]))
        schema: Schema = {}
        for condition, groups in reversed(cases):
            then = self._definitions.add(groups[-1], self._config(["all", *groups]))
            schema = {"if": condition, "then": then, "else": schema}
        return self._definitions.add("by_structure", schema)

    def _config(self, groups: list[str]) -> Schema:
        def name(kind: str) -> Schema:
            return self._name(groups, kind)

        def named(kind: str, *also: str) -> Schema:
            """A name, a list of names, or a mapping that has them as keys."""
            one = self._name(groups, kind, *also)
            offered = [self._offered(group, kind) for group in groups]
            schema = {"items": one, "propertyNames": one, "allOf": [one, *offered]}
            return self._definitions.add(".".join([groups[-1], kind, *also[:1], "named"]), schema)

        def listed(kind: str) -> Schema:
            return {"items": name(kind), "allOf": [name(kind)]}

        parameters = self._values(groups, ["parameter"])
        restart = {
            key: {"description": describe("initial_state", key), "type": "string"}
            for key in (CONTINUE, WATER_FROM)
        }
        change = self._values(groups, ["parameter", "state", "dated"], *Change.model_fields)
        series = named("readable", "file", *Forcing.model_fields)
        lag = next(self._groups[group]["lag"] for group in groups if "lag" in self._groups[group])
        no_discharge = under(qcom={"not": {}}, discharge={"not": {}})  # it is the forcing's qobs
        term = under(variable=name("series"))
        return under(
            parameters=parameters,
            initial_state=annotated(self._values(groups, ["state"], *restart), properties=restart),
            subbasins={
                "items": under(
                    parameters=parameters,
                    initial_state=self._values(groups, ["state"]),
                    lag=either(self._range(lag), NULL),
                )
            },
            changes={"items": annotated(change, **under(values=change))},
            forcing={"if": {"type": "object"}, "then": annotated(series, **under(series=series))},
            observations=annotated(named("computed"), **no_discharge),
            output=under(variables=listed("series")),
            calibration=under(
                parameters=named("parameter", EXTENDED),
                fixed=listed("parameter"),
                objective=term | {"items": term},
            ),
            sensitivity=under(sweep={"items": under(parameter=name("parameter"))}),
            assimilation=under(
                parameters=named("parameter"),
                observations=named("computed"),
                states=listed("store"),
                noise=under(states=named("store")),
            ),
        )

    def _of(self, group: str, kind: str) -> list[Variable]:
        variables = filter(_KINDS[kind], self._groups[group].values())
        return [v for v in variables if kind == "readable" or v.name not in self._only_read]

    def _name(self, groups: list[str], kind: str, *also: str) -> Schema:
        names = [self._names(group, kind) for group in groups if self._of(group, kind)]
        return self._definitions.add(
            ".".join([groups[-1], kind, *also[:1], "name"]), _one_of(names, also)
        )

    def _names(self, group: str, kind: str) -> Schema:
        variables = self._of(group, kind)
        schema = _matching(_pattern(variables))
        if fixed := list(filter(_is_fixed, variables)):
            schema["examples"] = [v.name for v in fixed]
        return self._definitions.add(f"{group}.{kind}.names", schema)

    def _offered(self, group: str, kind: str) -> Schema:
        """Keys for an editor to offer and explain."""
        variables = filter(_is_fixed, self._of(group, kind))
        properties = {v.name: {"description": _description(v)} for v in variables}
        return self._definitions.add(f"{group}.{kind}.keys", {"properties": properties})

    def _values(self, groups: list[str], kinds: list[str], *also: str) -> Schema:
        """The loader leaves aside a value that only another structure can take."""
        known = [group for group in self._groups if group != "tracer" or group in groups]
        names = [self._names(g, kind) for g in known for kind in kinds if self._of(g, kind)]
        parts = [self._settings(g, kind) for g in groups for kind in kinds if self._of(g, kind)]
        schema = {
            "propertyNames": self._definitions.add("settable", _one_of(names, also)),
            "allOf": [*parts, *map(self._anywhere, kinds)],
        }
        return self._definitions.add(f"{groups[-1]}.{kinds[-1]}.values", schema)

    def _settings(self, group: str, kind: str) -> Schema:
        name, properties = f"{group}.{kind}", {}
        for v in filter(_is_fixed, self._of(group, kind)):
            notes: Schema = {"description": _description(v)}
            if v.default is not None and not isinstance(v.default, ShareOf | FromPrecipitation):
                notes["default"] = v.default
            properties[v.name] = annotated(self._range(v), **notes)
            # A value that is out of range under a synonym may be meant for another structure.
            properties |= {other: {"description": notes["description"]} for other in v.synonyms}
        return self._definitions.add(name, keys(name, properties))

    def _anywhere(self, kind: str) -> Schema:
        """The values that each name can take in some structure."""
        ranges: dict[str, list[Schema]] = {}
        for v in (v for group in self._groups for v in self._of(group, kind)):
            for name in (v.name, *v.synonyms):
                ranges.setdefault(_spelled(name), []).append(self._range(v))
        patterns = {pattern: either(*found) for pattern, found in ranges.items()}
        return self._definitions.add(f"any.{kind}", {"patternProperties": patterns})

    def _range(self, variable: Variable) -> Schema:
        bounds = zip(("minimum", "maximum"), variable.valid, strict=True)
        types = ["number", *["null"] * (variable.null is not None)]
        schema: Schema = {"type": types} | {word: x for word, x in bounds if math.isfinite(x)}
        name = "{:g}..{:g}".format(*variable.valid).replace("+", "")
        number = self._definitions.add(name, schema)
        if variable.grid is not Grid.ZONE:
            return number
        covers = {key: {"description": describe("Pair", key)} for key in COVERS}
        pair = {"properties": covers, "propertyNames": words(covers)}
        schema = schema | {"type": [*types, "object"], "additionalProperties": number}
        return self._definitions.add(
            f"{name}.pair", schema | {"allOf": [self._definitions.add("Pair", pair)]}
        )


def _public(structure: Structure) -> dict[str, Variable]:
    return {v.name: v for v in (*structure.variables, *structure.readable) if v.public}


def _is_fixed(variable: Variable) -> bool:
    return _TRACER not in variable.name and _AGE not in variable.name


def _spelled(*names: str) -> str:
    return any_case(*names).replace(any_case(_TRACER)[2:-2], TRACER).replace(_AGE, "[0-9_]+")


def _pattern(variables: list[Variable]) -> str:
    return _spelled(*(name for v in variables for name in (v.name, *v.synonyms)))


def _matching(pattern: str) -> Schema:
    return {"pattern": pattern, "patternErrorMessage": _UNKNOWN}


def _one_of(names: list[Schema], also: Iterable[str]) -> Schema:
    """Or a standard name, which is known by its double underscore."""
    return either(*names, _matching("|".join(["__", *map(any_case, also)])))


def _description(v: Variable) -> str:
    text = v.description + ("." if v.units == "1" else f" [{v.units}].")
    if v.settable and math.isfinite(v.valid[1]):
        text += f" Valid: {v.range_text()}."
    if (
        v.role not in (Role.PARAMETER, Role.STATE)
        or v.default is None
        or isinstance(v.default, FromPrecipitation)
    ):
        return text
    if isinstance(v.default, dict):
        return text + " Default: forest {:g}, open {:g}.".format(*v.default.values())
    return (
        text
        + f" Default: {v.default.variable if isinstance(v.default, ShareOf) else f'{v.default:g}'}."
    )
