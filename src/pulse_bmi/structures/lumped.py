"""A fast path for one subbasin with few zones, from the same source as the general one.

A kernel that gets its arrays through `as_lumped` sees every size and offset as a constant. The
compiler then drops the loops over nodes and keeps values in registers from one process to the
next. The arithmetic stays the same to the bit.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from pulse_bmi.jit import inlined
from pulse_bmi.structures.base import Arrays, on_grid
from pulse_bmi.variables import Grid, Variable

RowCounts = tuple[int, ...]  # of each grid's table
_FIRST = np.zeros(2, dtype=np.uintp)


def row_counts(variables: Sequence[Variable]) -> RowCounts:
    return tuple(len(on_grid(variables, grid)) for grid in Grid if not grid.slotted)


@inlined
def is_lumped(model: Arrays, zones: int) -> bool:
    return len(model.order) == 1 and len(model.zone_basin) == zones


@inlined
def as_lumped(model: Arrays, rows: RowCounts, zones: int) -> Arrays:
    """The same memory, for a model that `is_lumped` with one or two zones."""
    values, zone_start, zone_stop = model.values, rows[0], rows[0] + rows[1] * zones
    return Arrays(
        values,
        _window(values, 0, (rows[0], 1)),
        _window(values, zone_start, (rows[1], zones)),
        _window(values, zone_stop, (rows[2],)),
        model.queues,
        _window(_FIRST, 0, (zones,)),
        model.lake_zone,
        _window(_FIRST, 0, (1,)),
        model.dt,
    )


@intrinsic  # type: ignore[untyped-decorator]
def _window(typing_context: Any, flat: Any, start: Any, shape: Any) -> Any:
    """`flat[start:]` in a shape of rank 1 or 2. numba's `reshape` would hide it from LLVM."""
    result = types.Array(flat.dtype, len(shape), "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = context.make_array(flat)(context, builder, arguments[0])
        sizes = [builder.extract_value(arguments[2], axis) for axis in range(result.ndim)]
        item = context.get_constant(types.intp, flat.dtype.bitwidth // 8)
        view = context.make_array(result)(context, builder)
        context.populate_array(
            view,
            data=builder.gep(source.data, [arguments[1]], inbounds=True),
            shape=sizes,
            strides=[*(builder.mul(size, item) for size in sizes[1:]), item],
            itemsize=item,
            meminfo=None,
        )
        return view._getvalue()

    return result(flat, types.intp, types.UniTuple(types.intp, result.ndim)), generate
