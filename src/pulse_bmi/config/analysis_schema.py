"""The keys of `calibration` and `sensitivity`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from pulse_bmi.criteria import OBJECTIVES
from pulse_bmi.errors import suggestion
from .fields import Id, Section, Time, as_list, by_name, lower_keys, lower_text

LIMIT_RUNS = 10_000_000
EXTENDED = "extended"  # among `parameters`: the usual ones, and the model's additions
SENSITIVITY_METHODS = ("sweep", "morris", "sobol")

Ids = Annotated[list[Id], Field(min_length=1), BeforeValidator(as_list)]
Name = Annotated[str, BeforeValidator(lower_text)]
Method = Literal["search", "by_gauge", "water_first", "gml", "univariate", "monte_carlo"]
Cover = Annotated[Literal["forest", "open"], BeforeValidator(lower_text)]


def _criterion(name: str) -> str:
    if name not in OBJECTIVES:
        hint = suggestion(name, OBJECTIVES)[:-1]
        raise ValueError(f"{name[:40]!r} is no criterion of fit. {hint}")
    return name


class Term(Section):
    """One part of an objective."""

    criterion: Annotated[Name, AfterValidator(_criterion)]
    variable: Name = "qcom"
    subbasin: Ids | None = None  # by default all that have observations
    weight: Annotated[float, Field(gt=0)] = 1.0

    @classmethod
    def _arranged(cls, data: dict[str, Any]) -> dict[str, Any]:
        return {"criterion": "nse", **data}


def _terms(value: Any) -> Any:
    """A criterion's name, a mapping of criteria to weights, a term, or a list of these."""
    if isinstance(value, list | tuple):
        return [
            term for entry in value for term in ([entry] if _is_nested(entry) else _terms(entry))
        ]
    if isinstance(value, Mapping) and not set(lower_keys(value)) & set(Term.model_fields):
        return [_terms(str(name))[0] | {"weight": weight} for name, weight in value.items()]
    if isinstance(value, str):  # as in nse, or ph:nse
        variable, _, criterion = value.rpartition(":")
        return [{"criterion": criterion} | ({"variable": variable} if variable else {})]
    return [value]


def _is_nested(entry: Any) -> bool:
    return isinstance(entry, list | tuple)


Objective = Annotated[list[Term], Field(min_length=1, max_length=10_000), BeforeValidator(_terms)]


class Variation(Section):
    """How a parameter may vary."""

    bounds: tuple[float, float] | None = None
    factor: bool | None = None  # whether it is a factor on the configured values
    each: bool = False  # whether every subbasin gets a value of its own
    subbasin: Ids | None = None
    cover: Cover | None = None


def _freedoms(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return value if all(isinstance(entry, Mapping) for entry in value) else [{"bounds": value}]
    return [value]


Freedoms = Annotated[list[Variation], Field(min_length=1), BeforeValidator(_freedoms)]


class Calibration(Section):
    period: tuple[Time, Time] | None = None
    validation: tuple[Time, Time] | None = None
    objective: Objective = [Term(criterion="nse")]
    parameters: Annotated[dict[str, Freedoms], BeforeValidator(by_name)] = {}
    fixed: Annotated[list[Name], BeforeValidator(as_list)] = []
    method: Annotated[Method, BeforeValidator(lower_text)] = "search"
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 1
    runs: Annotated[int, Field(ge=1, le=LIMIT_RUNS)] | None = None
    regularisation: Annotated[float, Field(ge=0)] = 0.0
    truncation: Annotated[float, Field(gt=0, lt=1)] = 1e-6
    keep: Annotated[float, Field(gt=0, le=1)] = 0.01


class Sweep(Section):
    parameter: Name
    cover: Cover | None = None
    start: float
    step: float
    steps: Annotated[int, Field(ge=0)]
    subbasin: Annotated[list[Id], BeforeValidator(as_list)] | None = None


class Sensitivity(Section):
    criterion: Literal["discharge", "ph", "concentration", "transport"] = "discharge"
    sweep: Annotated[list[Sweep], Field(min_length=1, max_length=3)]
