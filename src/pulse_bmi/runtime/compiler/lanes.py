"""How a kernel repeats a call: over lanes, and over stages."""

from collections.abc import Callable, Mapping

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .jit import IN_PYTHON
from .tiles import TOGETHER, Bundle, Tile, columns_of, width_of
from .views import Context, Signature, Typed, Types, Values, members_of

_INTERLEAVED = 2  # vectors at work together, which hides the latency of the soil's power


class _Distinct(ir.MDValue):  # type: ignore[misc]
    """Metadata that is known by its identity."""

    __hash__, __eq__ = object.__hash__, object.__eq__

    def __init__(self, module: ir.Module) -> None:
        super().__init__(module, [], name=str(len(module.metadata)))

    def descr(self, text: list[str]) -> None:
        text.append("distinct ")
        super().descr(text)


def _lanes_in_python(function: Callable[..., None], tile: Tile, *rest: object) -> None:
    for lane in range(width_of(tile)):
        function(lane, *rest)


def _columns_in_python(function: Callable[..., None], tile: Tile, *rest: object) -> None:
    for column in range(columns_of(tile)):
        function(column, *rest)


def _some_in_python(function: Callable[..., None], tile: Tile, count: int, *rest: object) -> None:
    for lane in range(count):
        function(lane, *rest)


def _lanes(
    typing_context: Context, function: types.Type, tile: types.NamedTuple, *rest: types.Type
) -> Typed:
    return _repeated(typing_context, function, (tile,), rest, tile.instance_class.width)


def _some(
    typing_context: Context,
    function: types.Type,
    tile: types.NamedTuple,
    count: types.Integer,
    *rest: types.Type,
) -> Typed:
    kind = tile.instance_class
    stop = (lambda context, builder, given: given[2]) if kind is Bundle else kind.width
    shape = {"vectorize.width": TOGETHER, "interleave.count": 1 if kind is Bundle else _INTERLEAVED}
    return _repeated(typing_context, function, (tile, types.uintp), rest, stop, shape)


def _columns(
    typing_context: Context, function: types.Type, tile: types.NamedTuple, *rest: types.Type
) -> Typed:
    kind, at = tile.instance_class, tile.fields.index("order")

    def columns(context: Context, builder: ir.IRBuilder, given: Values) -> ir.Value:
        order = context.make_array(tile[at])(context, builder, builder.extract_value(given[1], at))
        return builder.mul(order.nitems, order.nitems.type(kind.width))

    stop = kind.subbasins * kind.width or columns
    return _repeated(typing_context, function, (tile,), rest, stop)


def _repeated(
    typing_context: Context,
    function: types.Type,
    leading: Types,
    rest: Types,
    stop: int | Callable[..., ir.Value],
    shape: Mapping[str, int] | None = None,
) -> Typed:
    """Type and generate a loop of calls. `stop` is a number, or makes one from the arguments."""
    call = typing_context.resolve_function_type(function, (types.uintp, *rest), {})

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        index, callee = context.get_value_type(types.uintp), context.get_function(function, call)
        others = _cast(context, builder, arguments[-1], rest, call.args[1:])
        # Never a loop of one pass: LLVM may hand the hints of a loop that it removes to the loop
        # around it, whose passes do depend on each other.
        if stop == 1:
            callee(builder, (index(0), *others))
        else:
            end = stop(context, builder, arguments) if callable(stop) else index(stop)
            _vector_loop(builder, end, shape, lambda lane: callee(builder, (lane, *others)))
        return context.get_dummy_value()

    return types.none(function, *leading, types.StarArgTuple.from_types(rest)), generate


def _vector_loop(
    builder: ir.IRBuilder,
    stop: ir.Value,
    shape: Mapping[str, int] | None,
    call: Callable[[ir.Value], object],
) -> None:
    """Generate a loop whose passes LLVM may take as independent, as with OpenMP's `simd`.

    A plain `for` is not vectorised: LLVM cannot prove that two rows do not overlap, and it unrolls
    short loops into scalar code before its vectoriser sees them.
    """
    module, before, body = builder.module, builder.block, builder.append_basic_block("lanes")
    builder.branch(body)
    builder.position_at_end(body)
    lane = builder.phi(stop.type)
    call(lane)
    accesses, loop = _Distinct(module), _Distinct(module)
    for instruction in body.instructions:
        if instruction.opname == "call":  # inlining hands this on to every load and store
            instruction.set_metadata("llvm.access.group", accesses)
    shape = shape or {"interleave.count": _INTERLEAVED}
    hints = (
        ["llvm.loop.parallel_accesses", accesses],
        *([f"llvm.loop.{name}", ir.IntType(32)(size)] for name, size in shape.items()),
        ["llvm.loop.unroll.disable"],
    )
    loop.operands = (loop, *map(module.add_metadata, hints))
    following, after = builder.add(lane, stop.type(1)), builder.append_basic_block("lanes.done")
    lane.add_incoming(stop.type(0), before)
    lane.add_incoming(following, builder.block)
    again = builder.cbranch(builder.icmp_unsigned("<", following, stop), body, after)
    again.set_metadata("llvm.loop", loop)
    builder.position_at_end(after)


# Each takes (function, tile, *rest) and calls function(lane, *rest): for the lanes of one node, or
# for all the columns of the subbasins. No call may touch what another writes.
each_lane: Callable[..., None] = _lanes_in_python if IN_PYTHON else intrinsic(_lanes)
each_column: Callable[..., None] = _columns_in_python if IN_PYTHON else intrinsic(_columns)
# This takes the number of lanes before the rest. Only in a bundle can it be less than all.
some_lanes: Callable[..., None] = _some_in_python if IN_PYTHON else intrinsic(_some)


def in_turn(*functions: Callable[..., None]) -> Callable[..., None]:
    """Make one function that hands its arguments to each of several."""

    def in_python(*arguments: object) -> None:
        for function in functions:
            function(*arguments)

    def typed(typing_context: Context, *given: types.Type) -> Typed:
        kinds = [typing_context.resolve_value_type(function) for function in functions]
        calls = [typing_context.resolve_function_type(kind, given, {}) for kind in kinds]

        def generate(
            context: Context, builder: ir.IRBuilder, _: object, packed: Values
        ) -> ir.Value:
            for kind, call in zip(kinds, calls, strict=True):
                arguments = _cast(context, builder, packed[0], given, call.args)
                context.get_function(kind, call)(builder, arguments)
            return context.get_dummy_value()

        return types.none(types.StarArgTuple.from_types(given)), generate

    return in_python if IN_PYTHON else intrinsic(typed)


def _cast(
    context: Context, builder: ir.IRBuilder, packed: ir.Value, given: Types, wanted: Types
) -> Values:
    """Unpack a tuple of arguments, and convert them to the types that a function takes."""
    arguments = zip(members_of(builder, packed, len(given)), given, wanted, strict=True)
    return [context.cast(builder, *argument) for argument in arguments]
