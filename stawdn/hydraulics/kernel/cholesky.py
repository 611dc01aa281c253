"""Sparse LDLᵀ factorisation of the loop Jacobian, for eight designs at once.

Every design has the same sparsity pattern, so it is analysed once. A matrix is shaped (entry of
that pattern, lane), and a vector (unknown, lane).
"""

from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.kernel.arrays import Indices, indices, starts
from stawdn.hydraulics.kernel.jit import helper, inlined
from stawdn.hydraulics.kernel.lanes import Lanes, load, maximum, spread, store
from stawdn.network import Floats

_ONE = np.uint32(1)  # keeps an index unsigned
_DENSE = 8  # no ordering is worth finding for a matrix this small
_SMALLEST_PIVOT = 1e-14  # as a share of the diagonal, below which rounding has eaten it


class Sparsity(NamedTuple):
    """Where the lower triangle L has entries, its fill-in included.

    Attributes:
        column_start: Column j has the entries from column_start[j], its diagonal, to the next.
        row: Each entry's row.
        row_start: Row i has the items of the next two arrays from row_start[i] to the next.
        row_entry: The entries left of the diagonal, row by row.
        row_column: Their columns.
    """

    column_start: Indices
    row: Indices
    row_start: Indices
    row_entry: Indices
    row_column: Indices


def fill_reducing_order(neighbours: list[set[int]]) -> list[int]:
    """The unknowns in minimum-degree order, given the rows that each column has entries in."""
    size = len(neighbours)
    if size <= _DENSE:
        return list(range(size))
    from scipy.sparse import csc_array, identity
    from scipy.sparse.linalg import splu

    rows = [row for column in neighbours for row in sorted(column)]
    graph = csc_array((np.ones(len(rows)), rows, starts(neighbours).astype(int)), (size, size))
    # SciPy offers SuperLU's ordering only as part of a factorisation.
    dominant = csc_array(graph + identity(size) * size)
    factors = splu(dominant, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    return np.argsort(factors.perm_c).tolist()


def analyse(neighbours: list[set[int]]) -> Sparsity:
    """The pattern of L for a symmetric matrix with these entries in each column."""
    below = [{row for row in rows if row > column} for column, rows in enumerate(neighbours)]
    for rows in below:
        if rows:
            parent = min(rows)
            below[parent] |= rows - {parent}
    columns = [[column, *sorted(rows)] for column, rows in enumerate(below)]
    column_start = starts(columns)
    row = indices([row for rows in columns for row in rows])
    column = np.repeat(np.arange(len(columns)), np.diff(column_start))
    left = np.flatnonzero(row != column)
    left = left[np.argsort(row[left], kind="stable")]
    row_start = np.searchsorted(row[left], np.arange(len(columns) + 1))
    return Sparsity(column_start, row, indices(row_start), indices(left), indices(column[left]))


@inlined
def eliminate(pattern: Sparsity, matrix: Floats, vector: Floats, entry_of: Indices) -> None:
    """Overwrite `matrix` with L D, holding 1/D on the diagonal, and `vector` with L⁻¹ vector.

    Left-looking, by column. `entry_of` is scratch: where each row is in the present column.
    """
    column_start, row = pattern.column_start, pattern.row
    for j in range(len(column_start) - 1):
        first = column_start[j]
        for entry in range(first + _ONE, column_start[j + 1]):
            entry_of[row[entry]] = entry
        pivot, value = load(matrix, first), load(vector, j)
        floor = pivot * _SMALLEST_PIVOT
        for at in range(pattern.row_start[j], pattern.row_start[j + 1]):
            left, k = pattern.row_entry[at], pattern.row_column[at]
            weight = load(matrix, left) * load(matrix, column_start[k])
            pivot -= load(matrix, left) * weight
            value -= load(vector, k) * weight
            for entry in range(left + _ONE, column_start[k + _ONE]):
                target = entry_of[row[entry]]
                store(matrix, target, load(matrix, target) - load(matrix, entry) * weight)
        store(matrix, first, 1.0 / maximum(pivot, floor))
        store(vector, j, value)


@inlined
def back_substitute(
    pattern: Sparsity, matrix: Floats, vector: Floats, share: Lanes, solution: Floats
) -> None:
    """Finish solving L D Lᵀ x = share · vector, after `eliminate`."""
    column_start, row = pattern.column_start, pattern.row
    for j in range(len(column_start) - 2, -1, -1):
        total = load(vector, j) * share
        for entry in range(column_start[j] + _ONE, column_start[j + 1]):
            total -= load(matrix, entry) * load(solution, row[entry])
        store(solution, j, total * load(matrix, column_start[j]))


def reached_from(pattern: Sparsity, unknowns: set[int]) -> list[int]:
    """Where L⁻¹ b has entries, in rising order, if b has them at some `unknowns`."""
    reached = set(unknowns)
    for j in range(len(pattern.column_start) - 1):
        if j in reached:
            reached.update(
                pattern.row[pattern.column_start[j] : pattern.column_start[j + 1]].tolist()
            )
    return sorted(reached)


@helper
def substitute(pattern: Sparsity, matrix: Floats, vector: Floats) -> None:
    """Overwrite `vector` with the solution of L D Lᵀ x = vector, for a factorised matrix."""
    for j in range(len(pattern.column_start) - 1):
        eliminate_below(pattern, matrix, vector, j)
    back_substitute(pattern, matrix, vector, spread(1.0), vector)


@inlined
def eliminate_below(pattern: Sparsity, matrix: Floats, vector: Floats, j: int) -> None:
    """One step of a forward substitution: take unknown j out of the rows below it."""
    column_start, row = pattern.column_start, pattern.row
    scaled = load(vector, j) * load(matrix, column_start[j])
    for entry in range(column_start[j] + _ONE, column_start[j + 1]):
        store(vector, row[entry], load(vector, row[entry]) - load(matrix, entry) * scaled)
