"""Declaring hidden rows, and variables made from others, so that a quantity has one name."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pulse_bmi.variables import STORE, Grid, Role, Uncertainty, Variable

Fields = Mapping[str, Any]  # new values for some fields of a `Variable`


def internal(name: str, grid: Grid, description: str) -> Variable:
    """Declare a row that only the kernels use."""
    return Variable(name, "", "", grid, Role.INTERNAL, description)


def ledger(name: str, grid: Grid, units: str, description: str, addition: bool = False) -> Variable:
    """Declare a row that the balance keeps from step to step."""
    return Variable(
        name, "", units, grid, Role.LEDGER, description, addition=addition, cumulative=True
    )


def observer(variable: Variable, name: str) -> Variable:
    """Declare the variable that shows the observations of another."""
    where, quantity = variable.standard_name.split("__")
    return replace(
        variable,
        name=name,
        standard_name=f"{where}~observed__{quantity}",
        role=Role.OUTPUT,
        description=f"Observed `{variable.name}`; NaN where there is none",
        default=np.nan,
        balance=None,
        uncertainty=Uncertainty(),
        decides=None,
        as_input=variable.as_input._replace(aliases=()),
        synonyms=(),
        observes=variable.name,
    )


def queue_variables(
    name: str,
    place: str,
    description: str,
    *,
    over: str | None = "land",
    flux: str = "runoff_volume_flux",
    grid: Grid = Grid.DELAY,
) -> tuple[Variable, ...]:
    """Declare the variables of the `Queue` with this name.

    `place` is the object in their standard names, and `flux` the quantity in that of the queue.
    """
    # fmt: off
    return (
        Variable(name, f"{place}__volume-per-area_storage_density", "mm", Grid.SUBBASIN,
                 Role.OUTPUT, description, balance=STORE, over=over),
        Variable(f"{name}_queue", f"{place}__{flux}", "mm d-1", grid, Role.MEMORY,
                 f"{description}, as the flow that it will give in each coming step",
                 valid=(0, 1e12)),
        internal(f"{name}_weights", grid, "How new water is spread over the queue"),
        internal(f"{name}_slots", Grid.SUBBASIN, "Slots of the queue that may hold water"),
    )
    # fmt: on


def hidden_rows(variables: Iterable[Variable]) -> Iterator[Variable]:
    """Declare the rows that the runtime keeps for some variables, and saves with the state."""
    for variable in variables:
        name = variable.name
        if variable.is_flux:
            description = f"`{name}` since the start"
            yield ledger(variable.sum_name, Grid.SUBBASIN, "mm", description, variable.addition)
        if variable.takes_additions:
            yield held_row(variable)


def held_row(forcing: Variable) -> Variable:
    """Declare the row that keeps a coupler's value apart from the dated additions to it."""
    description = f"`{forcing.name}` as it was last set under external forcing"
    return Variable(
        forcing.held_name, "", forcing.units, forcing.grid, Role.LEDGER, description, addition=True
    )


def borrowed(table: Sequence[Variable], **changes: Fields) -> tuple[Variable, ...]:
    """Return the variables of a table that are named, each with some fields changed."""
    by_name = {variable.name: variable for variable in table}
    return tuple(replace(by_name[name], **fields) for name, fields in changes.items())


def changed(table: Sequence[Variable], **changes: Fields) -> tuple[Variable, ...]:
    """Return a whole table, with some fields of some variables changed."""
    return tuple(replace(variable, **changes.get(variable.name, {})) for variable in table)


def hiding(
    table: Sequence[Variable], names: Iterable[str], **constants: float
) -> tuple[Variable, ...]:
    """Return the table of a variant that shares its kernels with others.

    The variables that it has no use for keep their rows, but stay 0 and out of sight.
    """
    hidden: Fields = {
        "role": Role.INTERNAL,
        "default": 0.0,
        "recorded": False,
        "synonyms": (),
        "observes": None,
    }
    defaults = {name: {"default": value} for name, value in constants.items()}
    return changed(table, **dict.fromkeys(names, hidden) | defaults)
