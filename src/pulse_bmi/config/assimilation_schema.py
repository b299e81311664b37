"""The keys of `assimilation`."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from .analysis_schema import FreeParameters
from .editor import Also
from .fields import AnyCase, Duration, Fraction, Id, Names, Period, Section, about, by_name

LIMIT_MEMBERS, LIMIT_LEAD, LIMIT_WINDOW = 100_000, 1000, 366
Method = Literal["enkf", "particle", "input"]
Level = Annotated[float, Field(gt=0, le=1e9)]
Relative = Annotated[float, Field(ge=0, le=10)]


class Spread(Section):
    """A standard deviation: `absolute` plus `relative` times the value."""

    absolute: Annotated[float, Field(ge=0, le=1e9)] | None = about(
        "The constant part of the standard deviation, in the variable's unit."
    )
    relative: Relative | None = about("The part that is a share of the value.")

    def over(self, declared: tuple[float, float] | None) -> tuple[float, float]:
        """Return (absolute, relative), with the declared value for a part that is not given."""
        absolute, relative = declared or (0.0, 0.0)
        return (
            absolute if self.absolute is None else self.absolute,
            relative if self.relative is None else self.relative,
        )


def _relative(value: object) -> object:
    return value if value is None or isinstance(value, Mapping) else {"relative": value}


Spreads = Annotated[
    dict[str, Annotated[Spread, BeforeValidator(_relative), Also(Relative)]],
    BeforeValidator(by_name),
    Also(Names | None),
]


class NoiseSettings(Section):
    """The random errors that spread the members of an ensemble."""

    pr: float = about(
        "Standard deviation of the log of a factor on precipitation.", 0.2, ge=0, le=3
    )
    pet: float = about("Standard deviation of the log of a factor on PET.", 0.2, ge=0, le=3)
    tas: float = about("Standard deviation of temperature, in K.", 1.0, ge=0, le=20)
    memory: Duration = about("Correlation time of the weather's noise.", "2d")
    shared: Fraction = about("Correlation of the weather's noise between subbasins.", 0.7)
    states: Spreads = about("By store: what a day gets wrong.", {})
    parameters: Fraction = about("A day's random walk, as a share of the range.", 0.005)


class Assimilation(Section):
    """How observations update a run."""

    method: AnyCase[Method] = about(
        "Ensemble Kalman filter, particle filter, or input updating.", "enkf"
    )
    period: Period | None = about("First and last day to assimilate and score.")
    members: int | None = about(
        "Size of the ensemble; by default 100, or 500 particles.", ge=4, le=LIMIT_MEMBERS
    )
    seed: int = about("The same seed gives the same result.", 1, ge=0, lt=2**32)
    observations: Spreads | None = about(
        "Which to use, each with its error as in `{qcom: 0.15}`; by default all that have a "
        "usual error."
    )
    states: Names | None = about("The stores that the Kalman filter changes; by default all.")
    parameters: FreeParameters = about("Estimated with the states; given as in `calibration`.", {})
    noise: NoiseSettings = about(
        "What spreads the members, as in `{pr: 0.3, states: {sm: 0.02}}`.",
        NoiseSettings.model_construct(),
    )
    timing: float = about("Steps by which the flow may be early or late.", 2.0, ge=0, le=100)
    adaptive: bool = about("Whether forecasts and their errors are learnt from past misses.", True)
    inflation: float = about(
        "Factor on the spread of a reading before its Kalman update.", 1.0, ge=1, le=1.5
    )
    outliers: float | None = about(
        "Standard deviations at which a lone reading is left out; null for never.", 10.0, gt=0
    )
    lead: int | None = about(
        "Steps ahead that are forecast and scored; by default 5, or a day.", ge=1, le=LIMIT_LEAD
    )
    warning_level: Level | dict[Id, Level] | None = about(
        "Discharge in m3/s whose chance is wanted: at the outlet, or by id."
    )
    window: int = about("For input updating: the days to correct.", 10, ge=1, le=LIMIT_WINDOW)
    tolerance: float = about(
        "For input updating: the misfit to reach, in errors of the gauge.", 0.25, gt=0, le=100
    )
