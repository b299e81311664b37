"""The rows in which the chemistry's kernels find their numbers.

`B`, `Z` and `P` number the rows of a subbasin, a zone and a pulse, `S` and `SZ` those of one solute
in a subbasin and in a zone, and `Q` the arrays that have slots.

The rows of the solutes follow all others, in blocks of one size: alkalinity, the tracers, and then
the ages, which have no rows on land. So a table's height tells how many solutes there are.
"""

from pulse_bmi.hints import bands
from pulse_bmi.models.pulse.variables import VARIABLES
from pulse_bmi.structure.rows import Rows, on_grid, slotted
from pulse_bmi.structure.shared import SUBBASIN, ZONE
from pulse_bmi.variables import Floats, Grid
from . import solute_variables
from .variables import COMMON

FIXED = (*VARIABLES, *COMMON)
_BLOCK = solute_variables.alkalinity().rows


def _block(grid: Grid) -> list[str]:
    """Return the keys of the rows that one solute has on a grid."""
    return [key for key, row in _BLOCK.items() if row.grid is grid]


B, Z, P = (Rows(v.name for v in on_grid(FIXED, grid)) for grid in (SUBBASIN, ZONE, Grid.STACK))
S, SZ = Rows(_block(SUBBASIN)), Rows(_block(ZONE))
Q = Rows(slotted((*FIXED, *_BLOCK.values())))
ALKALINITY = 0  # the first solute
ALL = 0  # the column to read for a value that is the same in all columns
FIRST_IN_PULSE = len(on_grid(FIXED, Grid.STACK))  # the first solute's part of the stack

_FIRST, _SIZE = len(on_grid(FIXED, SUBBASIN)), len(_block(SUBBASIN))
_ZONE_FIRST, _ZONE_SIZE = len(on_grid(FIXED, ZONE)), len(_block(ZONE))


def solute_count(basin: Floats) -> int:
    """Return the number of solutes, the ages included."""
    return (len(basin) - _FIRST) // _SIZE


def followed_count(basin: Floats) -> int:
    """Return the number of solutes that the run is asked for."""
    return 1 if basin[B.only_acidity, ALL] else solute_count(basin)


def needs_pulses(basin: Floats) -> bool:
    """Return whether the run needs the pulses. The depth law's alkalinity alone does not."""
    return not (basin[B.only_acidity, ALL] and basin[B.by_depth, ALL])


def lost_to_acid(basin: Floats, b: int) -> float:
    """Return the alkalinity that the soil's acid takes from the humus's water and both laws."""
    return basin[B.acidfac, b] * basin[B.soil_acid, b]


def is_salt(solute: Floats) -> bool:
    """Return whether a solute stays behind when water evaporates."""
    return solute[S.kind, ALL] == solute_variables.SALT


def slots_of(basin: Floats) -> int:
    """Return the most pulses that the stack can hold."""
    return int(basin[B.stack_slots, ALL])


def carried_count(zone: Floats) -> int:
    """Return the number of solutes that pass the land: alkalinity and the tracers."""
    return (len(zone) - _ZONE_FIRST) // _ZONE_SIZE


solute_of = bands(_FIRST, _SIZE)  # of (basin, s): the rows of solute number s
zone_solute_of = bands(_ZONE_FIRST, _ZONE_SIZE)  # of (zone, s): its rows in the zones
part_of = bands(0)  # of (array, part, slots): one variable's slots
