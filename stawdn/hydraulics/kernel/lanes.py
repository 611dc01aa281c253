"""`Lanes`: eight numbers, one for each design, that kernels compute with as if they were one.

Lanes add, subtract, multiply and divide with one another and with plain numbers. They have no
`if`, since each lane may want another branch: `if_less` chooses lane by lane.

The functions here say in NumPy what each operation means. In a kernel, `intrinsics` puts the
processor's vector instructions in their place.
"""

from typing import Any, TypeAlias

import numpy as np

from stawdn.hydraulics.kernel.jit import inlined
from stawdn.network import Floats, Ints

WIDTH = 8
Lanes: TypeAlias = Any
LaneIndex: TypeAlias = Any  # a whole number for all lanes, or a tuple with one for each

ZERO = -0.0  # a loop that stores +0.0 becomes a call to memset, which empties the registers
EXPONENT_BIAS = 1023  # of a double's exponent bits


def load(array: Floats, row: int) -> Lanes:
    """One row of a contiguous array shaped (..., lane), counting over its leading axes."""
    return array.reshape(-1, WIDTH)[row].copy()


def store(array: Floats, row: int, lanes: Lanes) -> None:
    """Write the row that `load` reads."""
    array.reshape(-1, WIDTH)[row] = lanes


def spread(number: float) -> Lanes:
    """The same number in every lane."""
    return np.full(WIDTH, float(number))


def in_lane(lanes: Lanes, lane: int) -> float:
    """The number in one lane."""
    return lanes[lane]


def down_column(matrix: Ints, column: int) -> LaneIndex:
    """matrix[i, column] of a contiguous matrix, for each lane i. Spare lanes repeat the last."""
    return tuple(matrix[min(lane, len(matrix) - 1), column] for lane in range(WIDTH))


def pick(array: Floats, start: int, offsets: LaneIndex) -> Lanes:
    """array.flat[start + offsets[i]] in lane i, from a contiguous array and a tuple."""
    return array.flat[start + np.array(offsets)]


def from_rows(matrix: Floats, rows: LaneIndex, column: int) -> Lanes:
    """matrix[rows[i], column] in lane i, from a contiguous matrix."""
    return matrix[np.broadcast_to(rows, WIDTH), column]


def if_less(a: Lanes, b: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    """`then` in the lanes where a < b; `otherwise` in the others, and where either is NaN."""
    return np.where(np.broadcast_to(a < b, WIDTH), then, otherwise)


def any_less(a: Lanes, b: Lanes) -> bool:
    """Whether a < b in some lane."""
    return bool(np.any(a < b))


def magnitude(lanes: Lanes) -> Lanes:
    """The absolute value in each lane."""
    return np.abs(lanes)


def nearest_whole(lanes: Lanes) -> Lanes:
    """The nearest whole number in each lane."""
    return np.rint(lanes)


def mantissa(lanes: Lanes) -> Lanes:
    """m in [1, 2), where |x| = m 2^e."""
    return 2 * np.frexp(np.abs(lanes))[0]


def binary_exponent(lanes: Lanes) -> Lanes:
    """e, where x = m 2^e is positive."""
    return np.frexp(lanes)[1] - 1.0


def by_exponent(table: Floats, lanes: Lanes) -> Lanes:
    """table[e + EXPONENT_BIAS], where |x| = m 2^e. The table has 2,048 entries."""
    return table[np.abs(lanes).view(np.int64) >> 52]


def power_of_two(lanes: Lanes) -> Lanes:
    """2^n of whole numbers n."""
    return np.exp2(lanes)


@inlined
def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The greater number in each lane; `b` where `a` is NaN."""
    return if_less(b, a, a, b)


@inlined
def add_to(array: Floats, row: int, lanes: Lanes) -> None:
    """Add to one row of an array shaped (row, lane)."""
    store(array, row, load(array, row) + lanes)


@inlined
def raise_to(array: Floats, row: int, lanes: Lanes) -> None:
    """Keep the greater of `lanes` and one row of an array. A NaN raises nothing."""
    store(array, row, maximum(lanes, load(array, row)))


@inlined
def clear(array: Floats) -> None:
    """Fill an array shaped (row, lane) with zeros."""
    for row in range(len(array)):
        store(array, row, spread(ZERO))
