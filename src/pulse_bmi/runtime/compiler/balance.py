"""The running water balance of every subbasin, built from the variables' declarations."""

import math
from collections.abc import Sequence

import numpy as np

from pulse_bmi.structure.rows import Rows, on_grid
from pulse_bmi.structure.shared import B, C
from pulse_bmi.structure.stages import Step, Subbasins, Zones
from pulse_bmi.variables import STORE, Floats, Grid, Ints, Variable
from .lanes import each_lane
from .stages import Loop, loop_of
from .tiles import Tile, columns_of, subbasins_of, width_of

MONTHLY_LIMIT = 0.05  # mm, as in the original program
_WHOLE = -1  # in place of a share's row: the depth covers the whole subbasin


def balance_loops(variables: Sequence[Variable]) -> tuple[list[Loop], list[Loop]]:
    """Those that book changes from outside, and those that book a step."""
    in_basin, in_zone = _stores(variables, Grid.SUBBASIN), _stores(variables, Grid.ZONE)
    rows = vars(Rows(on_grid(variables, Grid.SUBBASIN)))
    fluxes = np.array([(rows[v.name], rows[v.sum_name], v.sign) for v in variables if v.is_flux])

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
    """Each store's row, and that of the share of the subbasin that it covers."""
    table = on_grid(variables, grid)
    rows = vars(Rows(table))
    pairs = [(rows[v.name], rows.get(v.over or "", _WHOLE)) for v in table if v.balance == STORE]
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)


def _book_changes(basin: Floats, b: int, step: Step) -> None:
    """Whatever changed in the stores since the last step came from outside."""
    basin[B.updates, b] += basin[B.counted, b] - basin[B.storage, b]
    basin[B.storage, b] = basin[B.counted, b]


def begin_month(tile: Tile, month: int) -> None:
    if month != tile.catchment[C.month, 0]:
        for lane in range(width_of(tile)):
            tile.catchment[C.month, lane] = month
        for b in range(columns_of(tile)):
            tile.basin[B.month_error, b] = 0.0


def closes(tile: Tile) -> bool:
    """Whether the month's error is within the limit everywhere."""
    within = True
    for b in range(columns_of(tile)):
        within &= abs(tile.basin[B.month_error, b]) <= MONTHLY_LIMIT  # NaN fails too
    return within


def sum_catchment(tile: Tile, step: Step) -> None:
    width = width_of(tile)
    each_lane(_clear_totals, tile, tile.catchment)
    for position in range(subbasins_of(tile)):
        each_lane(_add_to_totals, tile, tile.catchment, tile.basin, tile.order[position] * width)


def _clear_totals(lane: int, catchment: Floats) -> None:
    catchment[C.total_prec, lane] = catchment[C.total_evp, lane] = 0.0
    catchment[C.total_storage, lane] = catchment[C.total_discharge, lane] = 0.0


def _add_to_totals(lane: int, catchment: Floats, basin: Floats, first: int) -> None:
    b = first + lane
    weight, leaving = basin[B.weight, b], basin[B.discharge, b] * (basin[B.downstream, b] < 0)
    catchment[C.total_prec, lane] += basin[B.prec, b] * weight
    catchment[C.total_evp, lane] += basin[B.evp, b] * weight
    catchment[C.total_storage, lane] += basin[B.storage, b] * weight
    catchment[C.total_discharge, lane] += leaving
