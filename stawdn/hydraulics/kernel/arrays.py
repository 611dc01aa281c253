"""The forms of array that kernels take. A kernel is compiled for one form of each argument."""

from collections.abc import Iterable, Sequence, Sized
from functools import cache
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np

from stawdn.hydraulics.kernel.lanes import WIDTH
from stawdn.network import Floats

Index: TypeAlias = np.uint32  # unsigned, so that kernels skip the test for a negative index
Indices = np.typing.NDArray[Index]
Records: TypeAlias = Any  # an array whose rows have named fields; see `records`


def indices(values: object) -> Indices:
    """Whole numbers from 0, as indices."""
    return np.array(values, dtype=Index)


def starts(groups: Sequence[Sized]) -> Indices:
    """Where each group begins once they are joined, and where the last one ends."""
    return indices([0, *accumulate(map(len, groups))])


def matrix(values: np.typing.ArrayLike) -> Floats:
    """A copy in doubles, with its rows contiguous."""
    return np.array(values, dtype=float, order="C")


def lane_rows(*shape: int) -> Floats:
    """Zeros shaped (*shape, lane). Each row fills one cache line, instead of straddling two."""
    size = int(np.prod(shape)) * WIDTH
    memory = np.zeros(size + WIDTH)
    skip = -memory.ctypes.data % (WIDTH * memory.itemsize) // memory.itemsize
    return memory[skip : skip + size].reshape(*shape, WIDTH)


def records(kind: type, rows: Iterable[tuple[Any, ...]]) -> Records:
    """Rows of a NamedTuple's fields as one array, which a kernel reads as `array[k].field`."""
    return np.array(list(rows), _record_type(kind))


def records_of(kind: type, *columns: Iterable[Any]) -> Records:
    """As `records`, from the values of each field."""
    return records(kind, zip(*columns, strict=True))


@cache
def _record_type(kind: type) -> np.dtype:
    """NumPy's type for the fields that a class declares."""
    return np.dtype((np.record, np.dtype([*kind.__annotations__.items()], align=True)), align=True)
