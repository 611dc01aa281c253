"""Network resilience inside the gravity kernel, for eight designs at once; see `resilience`."""

from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.jit import helper
from stawdn.hydraulics.simd import (
    WIDTH,
    down_column,
    if_less,
    load,
    magnitude,
    maximum,
    pick,
    spread,
    store,
)
from stawdn.network.model import Floats, Ints

UNDEFINED = 1e300


class Reserve(NamedTuple):
    """It is empty unless a search asks for it."""

    demand: Floats  # by case of the statement's own loadings, and node
    required: Floats
    pipes: Ints  # rows of a start, an end, a decision or -1, and a first place in `diameter`
    diameter: Floats  # 0 where no pipe is laid
    sums: Floats  # scratch by node: the diameters' sum, their count and their largest
    lowest: Floats  # one row of lanes


NO_RESERVE = Reserve._make(
    [*np.empty((2, 0, 0)), np.empty((0, 4), np.int64), np.empty(0), *np.empty((2, 0, WIDTH))]
)


@helper
def weigh(reserve: Reserve, designs: Ints, first: int, used: int) -> None:
    """Leave each node's uniformity in the first of its sums."""
    sums = reserve.sums
    for row in range(len(sums)):
        store(sums, row, spread(-0.0))
    for at in range(len(reserve.pipes)):
        decision, place = reserve.pipes[at, 2], reserve.pipes[at, 3]
        if decision < 0:
            diameter = spread(reserve.diameter[place])
        else:
            diameter = pick(reserve.diameter, place, down_column(designs, first, used, decision))
        for end in range(2):
            row = 3 * reserve.pipes[at, end]
            store(sums, row, load(sums, row) + diameter)
            store(sums, row + 1, load(sums, row + 1) + if_less(0.0, diameter, 1.0, 0.0))
            store(sums, row + 2, maximum(load(sums, row + 2), diameter))
    for row in range(0, len(sums), 3):
        whole = load(sums, row + 1) * load(sums, row + 2)
        store(sums, row, if_less(0.0, whole, load(sums, row) / whole, 1.0))
    store(reserve.lowest, 0, spread(UNDEFINED))


@helper
def measure(reserve: Reserve, case: int, head: Floats, flow: Floats, loss: Floats) -> None:
    weighted, available = spread(0.0), spread(0.0)
    for node in range(len(head)):
        surplus = (load(head, node) - reserve.required[case, node]) * reserve.demand[case, node]
        weighted, available = weighted + surplus * load(reserve.sums, 3 * node), available + surplus
    drawn = magnitude(available)
    for link in range(len(flow)):
        available += load(loss, link) * load(flow, link)
    index = if_less(0.0, available * drawn, weighted / available, UNDEFINED)
    store(
        reserve.lowest, 0, if_less(index, load(reserve.lowest, 0), index, load(reserve.lowest, 0))
    )
