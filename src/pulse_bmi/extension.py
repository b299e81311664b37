"""All that a model of the land is written with, in this package or in another.

A package offers its model under the entry-point group ``pulse_bmi.structures``. The page "Add a
model of your own" in the guide explains each of these names.
"""

from collections.abc import Sequence

from pulse_bmi.rivers import RIVER
from pulse_bmi.rivers.variables import SHARED
from pulse_bmi.structure.base import USUALLY_CALIBRATED, Structure
from pulse_bmi.structure.declaring import hidden_rows, internal, queue_variables
from pulse_bmi.structure.rows import rows
from pulse_bmi.structure.shared import DEEPEST
from pulse_bmi.structure.stages import Land, Queue, Stages, Step, Subbasins, ZoneWater
from pulse_bmi.structure.weather import only_rain, zone_weather
from pulse_bmi.variables import (
    STORE,
    BalanceTerm,
    Bounds,
    Floats,
    Grid,
    Role,
    ShareOf,
    Uncertainty,
    Variable,
)

__all__ = [
    "DEEPEST",
    "RIVER",
    "STORE",
    "USUALLY_CALIBRATED",
    "BalanceTerm",
    "Bounds",
    "Floats",
    "Grid",
    "Land",
    "Queue",
    "Role",
    "ShareOf",
    "Stages",
    "Step",
    "Structure",
    "Subbasins",
    "Uncertainty",
    "Variable",
    "ZoneWater",
    "declare",
    "internal",
    "only_rain",
    "queue_variables",
    "rows",
    "zone_weather",
]


def declare(*own: Variable, shared: Sequence[Variable] = SHARED) -> tuple[Variable, ...]:
    """Return all of a model's variables: those that every model has, its own, and hidden sums."""
    return (*shared, *own, *hidden_rows((*shared, *own)))
