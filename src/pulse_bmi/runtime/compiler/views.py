"""Parts of arrays as arrays. numba's slices and `reshape` would hide their offsets from LLVM."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, type_callable

# numba hands these to an extension, and has no public names for their classes.
Context: TypeAlias = Any
Signature: TypeAlias = Any
Types = Sequence[types.Type]
Values = Sequence[ir.Value]
Typed = tuple[Signature, Callable[..., ir.Value]]  # a call's signature, and what generates its code


@intrinsic  # type: ignore[untyped-decorator]
def window(
    typing_context: Context, flat: types.Array, start: types.Integer, shape: types.Tuple
) -> Typed:
    """Return `flat[start:]` in a shape of rank 1 or 2."""
    result = types.Array(flat.dtype, len(shape), "C")

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        sizes = members_of(builder, arguments[2], result.ndim)
        return _view(context, builder, (flat, arguments[0]), result, arguments[1], sizes)

    return result(flat, types.intp, types.UniTuple(types.intp, result.ndim)), generate


def lower_band(band: Callable[..., object], first: int, height: int) -> None:
    """Tell numba what a function from `hints.bands` does."""
    type_callable(band)(lambda context: lambda table, n, rows=None: table)

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        table, (source, n, *given) = signature.return_type, arguments
        rows = given[0] if given else n.type(height)
        columns = builder.extract_value(
            context.make_array(table)(context, builder, source).shape, 1
        )
        start = builder.mul(builder.add(n.type(first), builder.mul(n, rows)), columns)
        return _view(context, builder, (table, source), table, start, [rows, columns])

    lower_builtin(band, types.Array, types.VarArg(types.Integer))(generate)


def members_of(builder: ir.IRBuilder, packed: ir.Value, count: int) -> Values:
    """Return the members of a tuple."""
    return [builder.extract_value(packed, index) for index in range(count)]


def check_index(context: Context, builder: ir.IRBuilder, index: ir.Value, size: ir.Value) -> None:
    """Generate the check that NUMBA_BOUNDSCHECK asks for."""
    context.compile_internal(builder, _within, types.none(types.intp, types.intp), (index, size))


def _within(index: int, size: int) -> None:
    if not 0 <= index < size:
        raise IndexError("index is out of bounds")


def _view(
    context: Context,
    builder: ir.IRBuilder,
    source: tuple[types.Array, ir.Value],
    kind: types.Array,
    start: ir.Value,
    sizes: Values,
) -> ir.Value:
    whole = context.make_array(source[0])(context, builder, source[1])
    item = context.get_constant(types.intp, kind.dtype.bitwidth // 8)
    view = context.make_array(kind)(context, builder)
    context.populate_array(
        view,
        data=builder.gep(whole.data, [start], True),
        shape=sizes,
        strides=[*(builder.mul(size, item) for size in sizes[1:]), item],
        itemsize=item,
        meminfo=None,
    )
    if numba.config.BOUNDSCHECK:
        for end in (start, builder.sub(builder.add(start, view.nitems), start.type(1))):
            check_index(context, builder, end, whole.nitems)
    return view._getvalue()
