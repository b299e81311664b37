"""The keys of `calibration` and `sensitivity`."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import BeforeValidator, ConfigDict, Field, WithJsonSchema

from pulse_bmi.covers import COVERS
from pulse_bmi.criteria import OBJECTIVES
from pulse_bmi.rivers.variables import SHARED
from .editor import Also, OrOneItem, any_case, one_of
from .fields import (
    AnyCase,
    Id,
    Ids,
    Name,
    Names,
    OneOrMore,
    Period,
    Section,
    about,
    among,
    by_name,
    lower_keys,
)

LIMIT_RUNS = 10_000_000
EXTENDED = "extended"  # among `parameters`: the usual ones, and the model's additions
SENSITIVITY_METHODS = ("sweep", "morris", "sobol")
_GAUGED = next(v.observes for v in SHARED if v.is_discharge and v.observes)

Method = Literal["search", "by_gauge", "water_first", "gml", "univariate", "monte_carlo"]
Cover = Annotated[Name, among(COVERS, "{name} is no cover"), WithJsonSchema(one_of(COVERS))]
Criterion = Annotated[
    Name, among(OBJECTIVES, "{name} is no criterion of fit"), WithJsonSchema(one_of(OBJECTIVES))
]


class Term(Section):
    """One part of an objective."""

    model_config = ConfigDict(json_schema_extra={"required": []})

    criterion: Criterion = about("The criterion of fit; by default nse.", ...)
    variable: Name = about("What is compared with its observations.", _GAUGED)
    subbasin: Ids | None = about("The gauges' ids; by default all that have observations.")
    weight: float = about("Its weight in the objective.", 1.0, gt=0)

    @classmethod
    def _expand_shorthands(cls, data: dict[str, object]) -> dict[str, object]:
        return {"criterion": "nse", **data}  # a field's default would be left out of written files


def _terms(value: object) -> list[object]:
    """Expand a criterion's name, a mapping of criteria to weights, a term, or a list of these."""
    terms: list[object] = []
    for entry in value if isinstance(value, list | tuple) else [value]:
        if isinstance(entry, str):
            terms.append(_named_term(entry))
        elif isinstance(entry, Mapping) and Term.model_fields.keys().isdisjoint(lower_keys(entry)):
            terms += [_named_term(str(name)) | {"weight": weight} for name, weight in entry.items()]
        else:
            terms.append(entry)
    return terms


def _named_term(name: str) -> dict[str, object]:
    """Return the keys of a term that is written as nse, or as ph:nse."""
    variable, _, criterion = name.rpartition(":")
    return {"criterion": criterion, "variable": variable} if variable else {"criterion": criterion}


_TERM_NAME = {"type": "string", "pattern": f"(^|:){any_case(*OBJECTIVES)}$", "examples": OBJECTIVES}
_TERM_WEIGHTS = {
    "type": "object",
    "propertyNames": _TERM_NAME,
    "additionalProperties": {"type": "number", "exclusiveMinimum": 0},
}
Objective = Annotated[
    list[Term],
    Field(min_length=1, max_length=10_000),
    BeforeValidator(_terms),
    OrOneItem({"anyOf": [_TERM_NAME, _TERM_WEIGHTS]}),
]


class Variation(Section):
    """How a parameter may vary."""

    bounds: tuple[float, float] | None = about("Lowest and highest; by default the usual range.")
    factor: bool | None = about("Whether it is a factor on the configured values.")
    each: bool = about("Whether every subbasin gets a value of its own.", False)
    subbasin: Ids | None = about("The ids it is for; by default all.")
    cover: Cover | None = about("The land cover it is for; by default all.")


def _variations(value: object) -> object:
    """Expand a pair of bounds, or one variation, to a list of variations."""
    if isinstance(value, list | tuple):
        return value if all(isinstance(entry, Mapping) for entry in value) else [{"bounds": value}]
    return [value]


_Variations = Annotated[
    list[Variation],
    Field(min_length=1),
    BeforeValidator(_variations),
    OrOneItem(),
    Also(tuple[float, float]),
]
FreeParameters = Annotated[dict[str, _Variations], BeforeValidator(by_name), Also(Names | None)]


class Calibration(Section):
    """The `calibration` section: the parameters to vary, the objective, and the search method."""

    period: Period | None = about(
        "First and last day to fit; by default all after the warm-up that is not validation."
    )
    validation: Period | None = about(
        "First and last day to test the result on, which take no part in the fit."
    )
    objective: Objective = about(
        "What is made best: `balanced`, a criterion such as `kge` or `ph:nse`, criteria with "
        "weights, or a list of terms; by default `nse`.",
        [Term.model_construct(criterion="nse")],
    )
    parameters: FreeParameters = about(
        "What varies: a list of names, `extended` for the additions too, or bounds by name as in "
        "`{fc: [80, 300]}`; by default the usual ones.",
        {},
    )
    fixed: Names = about("Parameters to leave as configured.", [])
    method: AnyCase[Method] = about("How the best values are sought.", "search")
    seed: int = about("The same seed gives the same result.", 1, ge=0, lt=2**32)
    runs: int | None = about("The most model runs to make, all told.", ge=1, le=LIMIT_RUNS)
    regularisation: float = about(
        "For gml: weight of the squared distance from the start.", 0.0, ge=0
    )
    truncation: float = about(
        "For gml: singular values below this share of the largest are dropped.", 1e-6, gt=0, lt=1
    )
    keep: float = about("The share of Monte Carlo runs that makes the band.", 0.01, gt=0, le=1)


class Sweep(Section):
    """The evenly spaced values that one parameter takes in a sensitivity analysis."""

    parameter: Name = about("The parameter to vary.", ...)
    cover: Cover | None = about("The land cover it is for; by default all.")
    start: float = about("Its first value.", ...)
    step: float = about("What each step adds.", ...)
    steps: int = about("How many steps follow the first value.", ..., ge=0)
    subbasin: OneOrMore[Id] | None = about("The ids it is for; by default all.")


class Sensitivity(Section):
    """The original program's sensitivity analysis, which scores a grid of parameter values."""

    criterion: AnyCase[Literal["discharge", "ph", "concentration", "transport"]] = about(
        "What is scored.", "discharge"
    )
    sweep: list[Sweep] = about(
        "One to three parameters, in all combinations.", ..., min_length=1, max_length=3
    )
