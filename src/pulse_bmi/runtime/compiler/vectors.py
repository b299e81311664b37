"""Vectors for stages that have loops inside, which LLVM does not vectorise across members.

In an ensemble such a stage is given a column that stands for `WIDTH` lanes. What it reads there is
a vector of numbers, and so is all that it computes from them. A single run gets plain numbers from
the same functions, by the same operations.
"""

import math
import operator
from collections.abc import Callable

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import lower_builtin, lower_cast, models, register_model

from pulse_bmi.processes import lanewise
from pulse_bmi.structure.stages import Step, UpstreamFirst, VectorZones
from .jit import IN_PYTHON
from .tiles import OneVector, Tile, column_below, subbasins_of, width_of, zones_of
from .views import Context, Signature, Typed, Values, check_index, members_of

WIDTH = 1 if IN_PYTHON else OneVector.width
_INDEX = ir.IntType(32)
Generate = Callable[..., ir.Value]  # from a builder and the arguments, to the result


class _Vector(types.Type):  # type: ignore[misc]
    """The type of `WIDTH` numbers side by side."""

    def __init__(self, number: types.Type) -> None:
        self.number = number
        super().__init__(f"Vector({number})")

    def can_convert_from(self, context: Context, other: types.Type) -> object:
        """Let what `_fits` be converted, as safely as a small integer is to a large one."""
        return context.can_convert(types.int32, types.int64) if _fits(other, self) else None

    def unify(self, context: Context, other: types.Type) -> types.Type | None:
        return self if self.can_convert_from(context, other) else None


_FLOATS, _INTS, _TRUTHS = map(_Vector, (types.float64, types.int64, types.boolean))


class _Column(types.Type):  # type: ignore[misc]
    """The type of a column's number, which says whether a table holds vectors or numbers there."""

    def __init__(self, holds: types.Type) -> None:
        self.holds = holds
        super().__init__(f"Column({holds})")


@register_model(_Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Context, kind: _Vector) -> None:
        number = manager.lookup(kind.number).get_value_type()
        super().__init__(manager, kind, ir.VectorType(number, WIDTH))


register_model(_Column)(lambda manager, kind: models.PrimitiveModel(manager, kind, ir.IntType(64)))


@lower_cast(types.Number, _Vector)  # type: ignore[untyped-decorator]
def _spread(
    context: Context, builder: ir.IRBuilder, given: types.Type, kind: _Vector, value: ir.Value
) -> ir.Value:
    vector = context.get_value_type(kind)(ir.Undefined)
    vector = builder.insert_element(
        vector, context.cast(builder, value, given, kind.number), _INDEX(0)
    )
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, WIDTH)(None))


lower_cast(types.IntegerLiteral, _Vector)(_spread)
lower_cast(_INTS, _FLOATS)(
    lambda context, builder, _, kind, value: builder.sitofp(value, context.get_value_type(kind))
)


def _fits(given: types.Type, wanted: types.Type) -> bool:
    """Tell whether a type may stand for another: an integer for a float, a number for a vector."""
    if isinstance(given, _Vector):
        return bool(given == wanted or (given, wanted) == (_INTS, _FLOATS))
    if isinstance(given, types.Integer):
        return wanted in (types.int64, types.float64, _INTS, _FLOATS)
    return types.unliteral(given) in (wanted, getattr(wanted, "number", None))


def _type(function: object, choose: Callable[..., Signature], arity: int) -> None:
    """Let `choose` give the signature of a call. numba needs to see how many arguments it has."""
    typers = lambda a: choose(a), lambda a, b: choose(a, b), lambda a, b, c: choose(a, b, c)
    extending.type_callable(function)(lambda context: typers[arity - 1])


def _define(function: object, *forms: tuple[Signature, Generate]) -> None:
    """Define a function for vectors. A call takes the first form whose signature fits."""
    is_ours = "built_in" in getattr(function, "hints", {})

    def choose(*given: types.Type) -> Signature:
        if is_ours or _Vector in map(type, given):
            same = (s for s, _ in forms if len(s.args) == len(given))
            return next((s for s in same if all(map(_fits, given, s.args))), None)
        return None

    _type(function, choose, len(forms[0][0].args))
    for signature, generate in forms:
        lower_builtin(function, *signature.args)(
            lambda context, builder, _, arguments, generate=generate: generate(builder, *arguments)
        )


def _llvm(builder: ir.IRBuilder, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    vector = arguments[0].type
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    name = f"llvm.{name}.v{WIDTH}{vector.element.intrinsic_name}"
    return builder.call(
        builder.module.globals.get(name) or ir.Function(builder.module, kind, name), arguments
    )


def _math(name: str) -> Generate:
    return lambda builder, *arguments: _llvm(builder, name, arguments[0].type, *arguments)


def _comparisons(sign: str) -> list[tuple[Signature, Generate]]:
    build = ir.IRBuilder.fcmp_unordered if sign == "!=" else ir.IRBuilder.fcmp_ordered
    return [
        (_TRUTHS(_INTS, _INTS), lambda builder, a, b: builder.icmp_signed(sign, a, b)),
        (_TRUTHS(_FLOATS, _FLOATS), lambda builder, a, b: build(builder, sign, a, b)),
    ]


def _extreme(sign: str) -> Generate:
    """Generate `min` or `max`, which treat NaN as Python's do."""
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, b, a), b, a)


def _like(value: ir.Value, number: ir.Type) -> ir.Type:
    return ir.VectorType(number, WIDTH) if isinstance(value.type, ir.VectorType) else number


def _as(number: ir.Type) -> Generate:
    return lambda builder, x: builder.bitcast(x, _like(x, number))


def _reduction(name: str) -> Generate:
    """Generate the least or the greatest of some integers, in 32 bits, which is fastest."""
    return lambda builder, x: builder.sext(
        _llvm(builder, f"vector.reduce.{name}", _INDEX, builder.trunc(x, _like(x, _INDEX))),
        x.type.element,
    )


def _define_all() -> None:
    build, double, long = ir.IRBuilder, ir.DoubleType(), ir.IntType(64)
    unary, binary, whole = _FLOATS(_FLOATS), _FLOATS(_FLOATS, _FLOATS), _INTS(_INTS, _INTS)
    for name, forms in {
        "add": [(whole, build.add), (binary, build.fadd)],
        "sub": [(whole, build.sub), (binary, build.fsub)],
        "mul": [(binary, build.fmul)],
        "truediv": [(binary, build.fdiv)],
        "pow": [(binary, _math("pow"))],
        "lshift": [(whole, build.shl)],
        "rshift": [(whole, build.ashr)],
    }.items():
        _define(getattr(operator, name), *forms)
        _define(getattr(operator, f"i{name}"), *forms)
    for name, sign in {
        "lt": "<",
        "le": "<=",
        "gt": ">",
        "ge": ">=",
        "eq": "==",
        "ne": "!=",
    }.items():
        _define(getattr(operator, name), *_comparisons(sign))
    for name in "and_", "or_":
        _define(
            getattr(operator, name), *((n(n, n), getattr(build, name)) for n in (_TRUTHS, _INTS))
        )
    _define(operator.neg, (unary, build.fneg))
    _define(abs, (unary, _math("fabs")))
    _define(min, (binary, _extreme("<")))
    _define(max, (binary, _extreme(">")))
    _define(float, (unary, lambda _, x: x))
    _define(
        int, (_INTS(_FLOATS), lambda b, x: b.sext(b.fptosi(x, _like(x, _INDEX)), _like(x, long)))
    )
    _define(math.sqrt, (unary, _math("sqrt")))
    _define(math.isnan, (_TRUTHS(_FLOATS), lambda b, x: b.fcmp_unordered("uno", x, x)))

    truth, real, integer = types.boolean, types.float64, types.int64
    choices = [n(truth, n, n) for n in (integer, real)]
    choices += [n(condition, n, n) for condition in (truth, _TRUTHS) for n in (_INTS, _FLOATS)]
    _define(lanewise.where, *((signature, build.select) for signature in choices))
    _define(
        lanewise.anywhere,
        (truth(truth), lambda _, x: x),
        (truth(_TRUTHS), lambda b, x: _llvm(b, "vector.reduce.or", x.type.element, x)),
    )
    for function, name in (lanewise.lowest, "smin"), (lanewise.highest, "smax"):
        _define(function, (integer(integer), lambda _, x: x), (integer(_INTS), _reduction(name)))
    _define(lanewise.bits_of, *((s, _as(long)) for s in (integer(real), _INTS(_FLOATS))))
    _define(lanewise.from_bits, *((s, _as(double)) for s in (real(integer), _FLOATS(_INTS))))


def _cell(table: types.Type, index: types.Type, *value: types.Type) -> Signature:
    """Return the signature of reading `table[row, column]`, or of writing a value there."""
    if not (isinstance(index, types.Tuple) and len(index) == 2 and type(index[1]) is _Column):
        return None
    cell, holds = (
        types.Tuple((_INTS if index[0] == _INTS else types.int64, index[1])),
        index[1].holds,
    )
    return types.none(table, cell, holds) if value else holds(table, cell)


def _addresses(
    context: Context, builder: ir.IRBuilder, signature: Signature, table: ir.Value, index: ir.Value
) -> Values:
    """Return the address of a cell, or that of each lane if they have rows of their own."""
    if "alwaysinline" not in builder.function.attributes:  # it is `called`
        builder.function.attributes.add("optsize")  # unrolling is slow, and would gain nothing
    array = context.make_array(signature.args[0])(context, builder, table)
    data, shape = array.data, array.shape
    rows, first = members_of(builder, index, 2)
    across = builder.extract_value(shape, 1)

    def at(row: ir.Value, column: ir.Value) -> ir.Value:
        if numba.config.BOUNDSCHECK:
            check_index(context, builder, row, builder.extract_value(shape, 0))
            check_index(context, builder, column, across)
        return builder.gep(builder.gep(data, [column], True), [builder.mul(row, across)], True)

    if signature.args[1][0] == _INTS:
        own = (builder.extract_element(rows, _INDEX(lane)) for lane in range(WIDTH))
        return [at(row, builder.add(first, first.type(lane))) for lane, row in enumerate(own)]
    holds = context.get_value_type(signature.args[1][1].holds)
    return [builder.bitcast(at(rows, first), holds.as_pointer())]


def _read(
    context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
) -> ir.Value:
    parts = [
        builder.load(at, align=8) for at in _addresses(context, builder, signature, *arguments)
    ]
    if len(parts) == 1:
        return parts[0]
    vector = context.get_value_type(_FLOATS)(ir.Undefined)
    for lane, part in enumerate(parts):
        vector = builder.insert_element(vector, part, _INDEX(lane))
    return vector


def _write(
    context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
) -> ir.Value:
    addresses, value = _addresses(context, builder, signature, *arguments[:2]), arguments[2]
    for lane, at in enumerate(addresses):
        part = value if len(addresses) == 1 else builder.extract_element(value, _INDEX(lane))
        builder.store(part, at, align=8)
    return context.get_dummy_value()


_define_all()
_type(operator.getitem, _cell, 2)
_type(operator.setitem, _cell, 3)
for _row, _holds in (types.int64, types.float64), (types.int64, _FLOATS), (_INTS, _FLOATS):
    _index = types.Tuple((_row, _Column(_holds)))
    lower_builtin(operator.getitem, types.Array, _index)(_read)
    lower_builtin(operator.setitem, types.Array, _index, _holds)(_write)


def _typed_column(typing_context: Context, tile: types.NamedTuple, first: types.Integer) -> Typed:
    assert tile.instance_class.width == 1 or tile.instance_class.width % WIDTH == 0
    kind = _Column(_FLOATS if tile.instance_class.width > 1 else types.float64)
    return kind(tile, types.uintp), lambda context, builder, signature, arguments: arguments[1]


_column = (lambda tile, first: first) if IN_PYTHON else extending.intrinsic(_typed_column)


def in_vectors(stage: VectorZones | UpstreamFirst) -> Callable[[Tile, Step], None]:
    """Make the loop of a stage that takes its members as vectors."""
    function: Callable[..., None] = stage.function

    def over_zones(tile: Tile, step: Step) -> None:
        width = width_of(tile)
        for z in range(zones_of(tile)):
            for lane in range(0, width, WIDTH):
                b = _column(tile, tile.zone_basin[z] * width + lane)
                function(tile.basin, b, tile.zone, _column(tile, z * width + lane), step)

    def upstream_first(tile: Tile, step: Step) -> None:
        width = width_of(tile)
        for position in range(subbasins_of(tile)):
            b = tile.order[position] * width
            below = column_below(tile, b)
            for lane in range(0, width, WIDTH):
                columns = _column(tile, b + lane), _column(tile, below + lane)
                function(tile.basin, columns[0], columns[1], tile.slotted, step)

    loop = over_zones if isinstance(stage, VectorZones) else upstream_first
    # What `where` does not choose may be 0 / 0.
    return np.errstate(all="ignore")(loop) if IN_PYTHON else loop
