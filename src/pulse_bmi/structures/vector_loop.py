"""A loop over the members of a tile that LLVM is told to vectorise, like OpenMP's `simd`.

A plain `for` is not vectorised: LLVM cannot prove that two tables do not overlap, and it unrolls
short loops into scalar code before its vectoriser sees them.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 64
_INTERLEAVED = 2  # vectors at work together, which hides the latency of the soil's power


class _Distinct(ir.MDValue):  # type: ignore[misc]
    """Metadata that is known by its identity."""

    __hash__, __eq__ = object.__hash__, object.__eq__

    def __init__(self, module: ir.Module) -> None:
        super().__init__(module, [], name=str(len(module.metadata)))

    def descr(self, text: list[str]) -> None:
        text.append("distinct ")
        super().descr(text)


@intrinsic  # type: ignore[untyped-decorator]
def each_lane(typing_context: Any, function: Any, table: Any, *rest: Any) -> Any:
    """Call `function(table, lane, *rest)` for every lane. No lane may touch another's column."""
    call = typing_context.resolve_function_type(function, (table, types.intp, *rest), {})

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        module, index = builder.module, context.get_value_type(types.intp)
        others = [builder.extract_value(arguments[2], i) for i in range(len(rest))]
        before, body = builder.block, builder.append_basic_block("lanes")
        builder.branch(body)
        builder.position_at_end(body)
        lane = builder.phi(index)
        context.get_function(function, call)(builder, (arguments[1], lane, *others))
        accesses, loop = _Distinct(module), _Distinct(module)
        for instruction in body.instructions:
            if instruction.opname == "call":  # inlining hands this on to every load and store
                instruction.set_metadata("llvm.access.group", accesses)
        hints = (
            ["llvm.loop.parallel_accesses", accesses],
            ["llvm.loop.interleave.count", ir.IntType(32)(_INTERLEAVED)],
            ["llvm.loop.unroll.disable"],
        )
        loop.operands = (loop, *map(module.add_metadata, hints))
        following, after = builder.add(lane, index(1)), builder.append_basic_block("lanes.done")
        lane.add_incoming(index(0), before)
        lane.add_incoming(following, builder.block)
        again = builder.cbranch(builder.icmp_signed("<", following, index(LANES)), body, after)
        again.set_metadata("llvm.loop", loop)
        builder.position_at_end(after)
        return context.get_dummy_value()

    return types.none(function, table, types.StarArgTuple.from_types(rest)), generate
