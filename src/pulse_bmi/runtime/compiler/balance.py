"""The running water balance of every subbasin, built from the variables' declarations."""

import math
from collections.abc import Sequence

import numpy as np

from pulse_bmi.rivers.variables import SHARED, B
from pulse_bmi.structure.rows import on_grid, rows
from pulse_bmi.structure.stages import Step, Subbasins, Zones
from pulse_bmi.variables import STORE, Floats, Grid, Ints, Variable
from .lanes import each_lane
from .stages import Loop, loop_of
from .tiles import Tile, columns_of, subbasins_of, width_of

C = rows(SHARED, Grid.CATCHMENT)
MONTHLY_LIMIT = 0.05  # mm, as in the original program
_WHOLE = -1  # in place of a share's row: the depth covers the whole subbasin


def balance_loops(variables: Sequence[Variable]) -> tuple[list[Loop], list[Loop]]:
    """Return the loops that book changes from outside, and those that book a step."""
    in_basin, in_zone = _stores(variables, Grid.SUBBASIN), _stores(variables, Grid.ZONE)
    row_of = vars(rows(variables, Grid.SUBBASIN))
    fluxes = np.array(
        [(row_of[v.name], row_of[v.sum_name], v.sign) for v in variables if v.is_flux]
    )

    def count_basin(basin: Floats, b: int, step: Step) -> None:
        water = 0.0
        for store in range(len(in_basin)):
            row, share = in_basin[store, 0], in_basin[store, 1]
            water += basin[row, b] * (1.0 if share == _WHOLE else basin[share, b])
        basin[B.counted, b] = water

    def count_zone(basin: Floats, b: int, zone: Floats, z: int, step: Step) -> None:
        water = 0.0
        for store in range(len(in_zone)):
            water += zone[in_zone[store, 0], z] * zone[in_zone[store, 1], z]
        basin[B.counted, b] += water

    def book_step(basin: Floats, b: int, step: Step) -> None:
        error = basin[B.storage, b] - basin[B.counted, b]
        for term in range(len(fluxes)):
            depth = basin[fluxes[term, 0], b] * step.dt
            basin[fluxes[term, 1], b] += depth
            error += fluxes[term, 2] * depth
        basin[B.storage, b] = basin[B.counted, b]
        basin[B.balance_error, b] += error
        basin[B.month_error, b] += error
        difference = basin[B.qcom, b] - basin[B.qobs, b]
        basin[B.acdif, b] += 0.0 if math.isnan(difference) else difference * step.dt

    counting = [loop_of(Subbasins(count_basin)), loop_of(Zones(count_zone))]
    return (
        [*counting, loop_of(Subbasins(_book_changes))],
        [*counting, loop_of(Subbasins(book_step))],
    )


def _stores(variables: Sequence[Variable], grid: Grid) -> Ints:
    """Return each store's row, and that of the share of the subbasin that it covers."""
    table = on_grid(variables, grid)
    row_of = vars(rows(table, grid))
    pairs = [
        (row_of[v.name], row_of.get(v.over or "", _WHOLE)) for v in table if v.balance == STORE
    ]
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)


def _book_changes(basin: Floats, b: int, step: Step) -> None:
    """Book whatever has changed in the stores since the last step as coming from outside."""
    basin[B.updates, b] += basin[B.counted, b] - basin[B.storage, b]
    basin[B.storage, b] = basin[B.counted, b]


def set_clock(tile: Tile, steps_taken: float) -> None:
    for lane in range(width_of(tile)):
        tile.catchment[C.steps_taken, lane] = steps_taken


def begin_month(tile: Tile, month: float) -> None:
    """Start the month's error from zero, if a new month has begun."""
    if month != tile.catchment[C.month, 0]:
        for lane in range(width_of(tile)):
            tile.catchment[C.month, lane] = month
        for b in range(columns_of(tile)):
            tile.basin[B.month_error, b] = 0.0


def closes(tile: Tile) -> bool:
    """Tell whether the month's error is within the limit everywhere."""
    within = True
    for b in range(columns_of(tile)):
        within &= abs(tile.basin[B.month_error, b]) <= MONTHLY_LIMIT  # NaN fails too
    return within


def sum_catchment(tile: Tile, step: Step) -> None:
    """Add up the totals of the whole catchment."""
    width = width_of(tile)
    each_lane(_clear_totals, tile, tile.catchment)
    for position in range(subbasins_of(tile)):
        each_lane(_add_to_totals, tile, tile.catchment, tile.basin, tile.order[position] * width)


def _clear_totals(lane: int, catchment: Floats) -> None:
    catchment[C.total_prec, lane] = catchment[C.total_evp, lane] = 0.0
    catchment[C.total_storage, lane] = catchment[C.total_discharge, lane] = 0.0


def _add_to_totals(lane: int, catchment: Floats, basin: Floats, first: int) -> None:
    b = first + lane
    weight, discharge = basin[B.weight, b], basin[B.discharge, b]
    leaving = discharge if basin[B.downstream, b] < 0 else 0.0
    catchment[C.total_prec, lane] += basin[B.prec, b] * weight
    catchment[C.total_evp, lane] += basin[B.evp, b] * weight
    catchment[C.total_storage, lane] += basin[B.storage, b] * weight
    catchment[C.total_discharge, lane] += leaving
