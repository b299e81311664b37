"""Where the physics finds its numbers.

Each grid has a table with a row per variable. A column is a node of one member, so a function of
`basin[B.lz, b]` serves a single run and an ensemble alike. A variable on a slotted grid has an
array to itself, or with others, that has a row per slot and the columns of the subbasins.
"""

from collections.abc import Iterable
from types import ModuleType

from pulse_bmi.variables import Grid, Variable


class Rows(ModuleType):
    """Row numbers by name, as in `zone[Z.sm, z]`.

    It is a module, because the attributes of a module are compiled to constants.
    """

    def __init__(self, rows: Iterable[Variable | str]) -> None:
        super().__init__("rows")
        names = (row if isinstance(row, str) else row.name for row in rows)
        vars(self).update({name: number for number, name in enumerate(names)})

    def __getattr__(self, name: str) -> int:
        raise AttributeError(f"no row is declared for {name!r}")


def rows(variables: Iterable[Variable], grid: Grid) -> Rows:
    """Return the row numbers of a grid's table, as in `B = rows(VARIABLES, Grid.SUBBASIN)`."""
    return Rows(on_grid(variables, grid))


def on_grid(variables: Iterable[Variable], grid: Grid) -> list[Variable]:
    """Return the variables of a grid's table, in the order of their rows."""
    return [v for v in variables if v.grid is grid]


def slotted(variables: Iterable[Variable]) -> dict[str, list[Variable]]:
    """Return the variables on slotted grids, by the array that holds them."""
    arrays: dict[str, list[Variable]] = {}
    for variable in variables:
        if variable.grid.slotted:
            arrays.setdefault(variable.array or variable.name, []).append(variable)
    return arrays
