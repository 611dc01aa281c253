"""`Lanes`: eight doubles that kernels compute with as if they were one number.

Each lane holds one design. The type maps to an LLVM vector, so every operation is SIMD by
construction, on whatever registers the processor has. These functions exist only inside kernels.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from stawdn.hydraulics.jit import inlined

WIDTH = 8
Lanes: TypeAlias = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_INT32 = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)


def _lower(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap `emit(builder, *vectors)` so that a plain number stands for itself in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = []
        for value, kind in zip(values, signature.args, strict=True):
            if kind != _LANES:
                number = context.cast(builder, value, kind, types.float64)
                first = builder.insert_element(_DOUBLES(None), number, _INT32(0))
                value = builder.shuffle_vector(first, first, ir.VectorType(_INT32, WIDTH)(None))
            vectors.append(value)
        return emit(builder, *vectors)

    return generate


def _define(operations: tuple[Any, ...], instruction: str) -> None:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(a, b, flags=("contract",))  # allows fused a * b + c

    for operation in operations:
        type_callable(operation)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
        for kinds in ((_LanesType,) * 2, (_LanesType, types.Float), (types.Float, _LanesType)):
            lower_builtin(operation, *kinds)(_lower(emit))


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")


def _first_array(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.make_array(signature.args[0])(context, builder, values[0])


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    # Loops over lanes make a few turns each. Unrolled, they are slower to run and to compile.
    builder.function.attributes.add("optsize")
    data = _first_array(context, builder, signature, values).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, _DOUBLES.as_pointer()), [row])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Row `row` of a contiguous array shaped (..., WIDTH), counting over its leading axes."""
    return _LANES(array, row), lambda c, b, s, v: b.load(_address(c, b, s, v), align=8)


@intrinsic
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    """The inverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, row, _LANES), generate


def _gather(builder: Any, data: Any, places: list[Any]) -> Any:
    """One plain load for each lane, which beats the processor's own gather."""
    found = _DOUBLES(None)
    for index, place in enumerate(places):
        number = builder.load(builder.gep(data, [place]))
        found = builder.insert_element(found, number, _INT32(index))
    return found


@intrinsic
def down_column(_: Any, matrix: Any, first: Any, count: Any, column: Any) -> Any:
    """A tuple of matrix[first + i, column] for each lane i; any past `count` repeat the last."""
    kind = types.UniTuple(matrix.dtype, WIDTH)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, (first, count, column) = (
            _first_array(context, builder, signature, values),
            values[1:],
        )
        last, length = builder.sub(count, count.type(1)), builder.extract_value(array.shape, 1)
        found = []
        for index in map(count.type, range(WIDTH)):
            row = builder.select(builder.icmp_signed("<", index, last), index, last)
            start = builder.gep(array.data, [builder.mul(builder.add(first, row), length)])
            found.append(builder.load(builder.gep(start, [column])))
        return context.make_tuple(builder, kind, found)

    return kind(matrix, types.intp, types.intp, types.intp), generate


@intrinsic
def pick(_: Any, array: Any, start: Any, offsets: Any) -> Any:
    """array.flat[start + offsets[i]] in lane i, from a contiguous array and a tuple."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = builder.gep(_first_array(context, builder, signature, values).data, [values[1]])
        return _gather(builder, data, cgutils.unpack_tuple(builder, values[2]))

    return _LANES(array, types.intp, offsets), generate


@intrinsic
def _by_rows(_: Any, matrix: Any, rows: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = _first_array(context, builder, signature, values)
        length = builder.extract_value(array.shape, 1)
        places = [builder.mul(row, length) for row in cgutils.unpack_tuple(builder, values[1])]
        return _gather(builder, builder.gep(array.data, [values[2]]), places)

    return _LANES(matrix, rows, types.intp), generate


@inlined
def own_rows(matrix: Any, rows: Any, column: int) -> Lanes:
    """matrix[rows[i], column] in lane i, from a contiguous matrix and a tuple."""
    return _by_rows(matrix, rows, column)


@inlined
def one_row(matrix: Any, row: int, column: int) -> Lanes:
    """matrix[row, column] in every lane."""
    return spread(matrix[row, column])


@intrinsic
def lane(_: Any, lanes: Any, index: Any) -> Any:
    """The number in one lane."""
    return types.float64(lanes, types.intp), lambda c, b, s, v: b.extract_element(*v)


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """`number` in every lane."""
    return _LANES(number), _lower(lambda builder, vector: vector)


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` where a < b; `otherwise` elsewhere, and where either is NaN."""

    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)

    return _LANES(a, b, then, otherwise), _lower(emit)


@intrinsic
def any_less(_: Any, a: Any, b: Any) -> Any:
    """Whether a < b in some lane."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(a, b), _lower(emit)


def _llvm(builder: Any, name: str, vector: Any) -> Any:
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, [vector])


@intrinsic
def magnitude(_: Any, lanes: Any) -> Any:
    return _LANES(lanes), _lower(lambda builder, x: _llvm(builder, "fabs", x))


@intrinsic
def nearest_whole(_: Any, lanes: Any) -> Any:
    return _LANES(lanes), _lower(lambda builder, x: _llvm(builder, "rint", x))


def _bits(number: int) -> Any:
    return _BITS([number] * WIDTH)


@intrinsic
def mantissa(_: Any, lanes: Any) -> Any:
    """m in [1, 2), where |x| = m 2^e."""

    def emit(builder: Any, x: Any) -> Any:
        fraction = builder.and_(builder.bitcast(x, _BITS), _bits(2**52 - 1))
        return builder.bitcast(builder.or_(fraction, _bits(1023 << 52)), _DOUBLES)

    return _LANES(lanes), _lower(emit)


@intrinsic
def by_exponent(_: Any, table: Any, lanes: Any) -> Any:
    """The entry of `table`, which has 2,048, at each lane's exponent bits."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.and_(builder.lshr(builder.bitcast(values[1], _BITS), _bits(52)), _bits(2047))
        places = [builder.extract_element(bits, _INT32(index)) for index in range(WIDTH)]
        return _gather(builder, _first_array(context, builder, signature, values).data, places)

    return _LANES(table, lanes), generate


@intrinsic
def _exponent(_: Any, lanes: Any) -> Any:
    """floor(log2(x)) of positive x, read from its exponent bits."""

    def emit(builder: Any, x: Any) -> Any:
        biased = builder.lshr(builder.bitcast(x, _BITS), _bits(52))
        shifted = builder.bitcast(builder.or_(biased, _bits(0x433 << 52)), _DOUBLES)  # 2^52 + it
        return builder.fsub(shifted, _DOUBLES([2.0**52 + 1023] * WIDTH))

    return _LANES(lanes), _lower(emit)


@intrinsic
def _power_of_two(_: Any, lanes: Any) -> Any:
    """2^n of whole n, written into the exponent bits."""

    def emit(builder: Any, n: Any) -> Any:
        shifted = builder.fadd(n, _DOUBLES([2.0**52 + 1023] * WIDTH))
        return builder.bitcast(builder.shl(builder.bitcast(shifted, _BITS), _bits(52)), _DOUBLES)

    return _LANES(lanes), _lower(emit)


@inlined
def maximum(a: Lanes, b: Lanes) -> Lanes:
    return if_less(b, a, a, b)


_L = tuple(2 / math.log(2) / (2 * k + 1) for k in range(7))
_E = tuple(math.log(2) ** k / math.factorial(k) for k in range(11))


@inlined
def log2(x: Lanes) -> Lanes:
    """log2(x) to 1e-12. With x = m 2^e and m near 1, ln m = 2 artanh((m - 1) / (m + 1))."""
    e = _exponent(x * math.sqrt(2.0))
    scale = _power_of_two(e)
    s = (x - scale) / (x + scale)
    z = s * s
    z2 = z * z
    low = (_L[0] + z * _L[1]) + z2 * (_L[2] + z * _L[3])
    return e + s * (low + z2 * z2 * ((_L[4] + z * _L[5]) + z2 * _L[6]))


@inlined
def exp2(x: Lanes) -> Lanes:
    """2^x to a relative 1e-12: the series of 2^f for |f| <= 1/2, in pairs to shorten the chain."""
    whole = nearest_whole(x)
    f = x - whole
    f2 = f * f
    f4 = f2 * f2
    low = (_E[0] + f * _E[1]) + f2 * (_E[2] + f * _E[3])
    middle = (_E[4] + f * _E[5]) + f2 * (_E[6] + f * _E[7])
    high = (_E[8] + f * _E[9]) + f2 * _E[10]
    return (low + f4 * (middle + f4 * high)) * _power_of_two(whole)


@inlined
def power(x: Lanes, exponent: float) -> Lanes:
    """x^exponent for x >= 0; libm's `pow` would take the lanes one at a time."""
    return exp2(log2(x + 1e-100) * exponent)
