"""Teaches Numba the operations of `lanes`, as instructions on LLVM vectors.

Every operation is so SIMD by construction, on whatever registers the processor has. What each
one means is in `lanes`; nothing here needs to change when the hydraulics do.
"""

import inspect
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from stawdn.hydraulics.kernel import checks, lanes
from stawdn.hydraulics.kernel.lanes import EXPONENT_BIAS, WIDTH

Generator = Callable[..., Any]  # writes instructions

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_INT32 = ir.IntType(32)
_FRACTION_BITS = 52
_SHIFT = _DOUBLES([2.0**_FRACTION_BITS + EXPONENT_BIAS] * WIDTH)  # puts n + bias in the low bits


class _LanesType(types.Type):
    """Numba's type for `Lanes`."""

    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    """Holds `Lanes` as a vector of doubles."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)


def intrinsic(function: Callable[..., Any], result: Any = _LANES) -> Callable[[Generator], None]:
    """Register a generator of instructions as the code of a function that returns `result`."""

    def result_type(*_: Any) -> Any:
        return result

    def register(emit: Generator) -> None:
        vars(result_type)["pysig"] = inspect.signature(function)
        type_callable(function)(lambda _: result_type)
        lower_builtin(function, types.VarArg(types.Any))(emit)

    return register


def _on_arrays(emit: Generator) -> Generator:
    """Wrap `emit(builder, array, *others)`, for which whole numbers become 64-bit indices."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        others = (
            context.cast(builder, value, kind, types.intp)
            if isinstance(kind, types.Integer)
            else value
            for value, kind in zip(values[1:], signature.args[1:], strict=True)
        )
        array = context.make_array(signature.args[0])(context, builder, values[0])
        return emit(builder, array, *others) or context.get_dummy_value()

    return generate


def _on_vectors(emit: Generator) -> Generator:
    """Wrap `emit(builder, *vectors)` so that a plain number stands for itself in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = (
            value
            if kind == _LANES
            else _splat(builder, context.cast(builder, value, kind, types.float64))
            for value, kind in zip(values, signature.args, strict=True)
        )
        return emit(builder, *vectors)

    return generate


def _splat(builder: Any, number: Any) -> Any:
    """A vector with one number in every lane."""
    first = builder.insert_element(_DOUBLES(None), number, _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, WIDTH)(None))


def _define_arithmetic(operation: Any, instruction: str) -> None:
    """Give one of Python's operators an instruction for lanes."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(a, b, flags=("contract",))  # allows fused a * b + c

    type_callable(operation)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
    for kinds in ((_LanesType,) * 2, (_LanesType, types.Float), (types.Float, _LanesType)):
        lower_builtin(operation, *kinds)(_on_vectors(emit))


for _name in ("add", "iadd", "sub", "isub", "mul", "imul", "truediv"):
    _define_arithmetic(getattr(operator, _name), f"f{_name[-3:]}")  # LLVM's fadd, fsub and so on


def _address(builder: Any, array: Any, row: Any) -> Any:
    """A pointer to one row of lanes."""
    # Loops over lanes make a few turns each. Unrolled, they are slower to run and to compile.
    builder.function.attributes.add("optsize")
    return builder.gep(builder.bitcast(array.data, _DOUBLES.as_pointer()), [row])


def _gather(builder: Any, data: Any, places: list[Any]) -> Any:
    """data[places[i]] in lane i, by one plain load each, which beats the processor's gather."""
    found = _DOUBLES(None)
    for lane, place in enumerate(places):
        found = builder.insert_element(
            found, builder.load(builder.gep(data, [place])), _INT32(lane)
        )
    return found


@intrinsic(lanes.load)
@_on_arrays
def _load(builder: Any, array: Any, row: Any) -> Any:
    return builder.load(_address(builder, array, row), align=8)


@intrinsic(lanes.store, types.none)
@_on_arrays
def _store(builder: Any, array: Any, row: Any, vector: Any) -> None:
    builder.store(vector, _address(builder, array, row), align=8)


@intrinsic(lanes.down_column, types.UniTuple(types.intp, WIDTH))
@_on_arrays
def _down_column(builder: Any, matrix: Any, column: Any) -> Any:
    rows, length = cgutils.unpack_tuple(builder, matrix.shape)
    last, found = builder.sub(rows, rows.type(1)), []
    for lane in map(rows.type, range(WIDTH)):
        row = builder.select(builder.icmp_signed("<", lane, last), lane, last)
        start = builder.gep(matrix.data, [builder.mul(row, length)])
        found.append(builder.load(builder.gep(start, [column])))
    return cgutils.pack_array(builder, found)


@intrinsic(lanes.pick)
@_on_arrays
def _pick(builder: Any, array: Any, start: Any, offsets: Any) -> Any:
    return _gather(
        builder, builder.gep(array.data, [start]), cgutils.unpack_tuple(builder, offsets)
    )


@intrinsic(lanes.from_rows)
@_on_arrays
def _from_rows(builder: Any, matrix: Any, rows: Any, column: Any) -> Any:
    data, length = builder.gep(matrix.data, [column]), builder.extract_value(matrix.shape, 1)
    if isinstance(rows.type, ir.IntType):
        return _splat(builder, builder.load(builder.gep(data, [builder.mul(rows, length)])))
    places = [builder.mul(row, length) for row in cgutils.unpack_tuple(builder, rows)]
    return _gather(builder, data, places)


@intrinsic(lanes.if_less)
@_on_vectors
def _if_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


@intrinsic(lanes.any_less, types.boolean)
@_on_vectors
def _any_less(builder: Any, a: Any, b: Any) -> Any:
    mask = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", mask, mask.type(0))


def _llvm_function(name: str) -> Generator:
    """A call of one of LLVM's own functions of a vector."""

    def emit(builder: Any, x: Any) -> Any:
        kind, symbol = ir.FunctionType(_DOUBLES, [_DOUBLES]), f"llvm.{name}.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), [x])

    return _on_vectors(emit)


intrinsic(lanes.in_lane, types.float64)(lambda _, builder, __, pair: builder.extract_element(*pair))
intrinsic(lanes.spread)(_on_vectors(lambda _, vector: vector))
intrinsic(lanes.magnitude)(_llvm_function("fabs"))
intrinsic(lanes.nearest_whole)(_llvm_function("rint"))


def _bits(number: int) -> Any:
    """A whole number in every lane."""
    return _BITS([number] * WIDTH)


def _high_bits(builder: Any, x: Any) -> Any:
    """The sign and exponent bits of each lane."""
    return builder.lshr(builder.bitcast(x, _BITS), _bits(_FRACTION_BITS))


@intrinsic(lanes.mantissa)
@_on_vectors
def _mantissa(builder: Any, x: Any) -> Any:
    fraction = builder.and_(builder.bitcast(x, _BITS), _bits(2**_FRACTION_BITS - 1))
    return builder.bitcast(builder.or_(fraction, _bits(EXPONENT_BIAS << _FRACTION_BITS)), _DOUBLES)


@intrinsic(lanes.by_exponent)
@_on_arrays
def _by_exponent(builder: Any, table: Any, x: Any) -> Any:
    bits = builder.and_(_high_bits(builder, x), _bits(2047))
    places = [builder.extract_element(bits, _INT32(lane)) for lane in range(WIDTH)]
    return _gather(builder, table.data, places)


@intrinsic(lanes.binary_exponent)
@_on_vectors
def _binary_exponent(builder: Any, x: Any) -> Any:
    two_to_the_52 = _bits(EXPONENT_BIAS + _FRACTION_BITS << _FRACTION_BITS)
    shifted = builder.bitcast(builder.or_(_high_bits(builder, x), two_to_the_52), _DOUBLES)
    return builder.fsub(shifted, _SHIFT)


@intrinsic(lanes.power_of_two)
@_on_vectors
def _power_of_two(builder: Any, n: Any) -> Any:
    biased = builder.bitcast(builder.fadd(n, _SHIFT), _BITS)
    return builder.bitcast(builder.shl(biased, _bits(_FRACTION_BITS)), _DOUBLES)


def _call_on_each_check(method: str) -> Generator:
    """The loop of `checks.check_instant`, written out, as each check has a type of its own."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (kinds, *other_kinds), (every, *others) = signature.args, values
        for kind, check in zip(kinds, cgutils.unpack_tuple(builder, every), strict=True):
            if function := getattr(kind.instance_class, method, None):
                callee = context.typing_context.resolve_value_type(function)
                call = callee.get_call_type(context.typing_context, (kind, *other_kinds), {})
                places = context.make_array(kind[0])(
                    context, builder, builder.extract_value(check, 0)
                )
                with builder.if_then(cgutils.is_not_null(builder, places.nitems)):
                    context.get_function(callee, call)(builder, (check, *others))
        return context.get_dummy_value()

    return generate


intrinsic(checks.check_instant, types.none)(_call_on_each_check("at_instant"))
intrinsic(checks.check_end, types.none)(_call_on_each_check("at_end"))
