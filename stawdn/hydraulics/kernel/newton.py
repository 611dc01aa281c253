"""The loop equations of Newton's method, as both solvers fill them.

Flows start on a spanning tree, where they meet every demand. Adding a flow x around a loop keeps
them so. With B the signed loop-by-link matrix, h the head losses and E the head difference that
drives a path between sources, the energy equations and the Newton step are

    F = B h(Q) - E = 0,    (B diag(h') Bᵀ) x = F,    Q <- Q - Bᵀ x.

The first step takes h as linear in Q and the second as a square. They cost little, and gain as much
as steps under the true law do so far from the answer.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.headloss import COLUMNS
from stawdn.hydraulics.kernel.arrays import Indices, indices, lane_rows
from stawdn.hydraulics.kernel.friction import Law, full_loss
from stawdn.hydraulics.kernel.jit import inlined
from stawdn.hydraulics.kernel.lanes import WIDTH, Lanes, load, magnitude, spread, store
from stawdn.hydraulics.kernel.layout import SignedSums, Topology
from stawdn.network import Floats

RELATIVE_TOLERANCE = 1e-11  # of the head lost, which only counts in absurd designs
_SMALLEST_SLOPE = 1e-9  # s/m²; a pipe without flow has none


class Work(NamedTuple):
    """The scratch arrays of a solve. Links are in the order of the `Layout`.

    Attributes:
        pipes: (column, link, lane): the coefficients of `HeadLoss.coefficients`.
        flow: (link, lane): Q, in m³/s.
        loss: (link, lane): h, in m.
        head: (node, lane), in m.
        imbalance: (loop, lane): F, in m.
        step: (loop, lane): x, in m³/s.
        matrix: (entry of the `Sparsity`, lane): B diag(h') Bᵀ, and then its factors.
        worst: (row, lane): the greatest excess over a limit; see `checks.Placing`.
        entry_of: (loop,): scratch for `cholesky.eliminate`.
    """

    pipes: Floats
    flow: Floats
    loss: Floats
    head: Floats
    imbalance: Floats
    step: Floats
    matrix: Floats
    worst: Floats
    entry_of: Indices


def work_arrays(topology: Topology, links: int, nodes: int, worst_rows: int) -> Work:
    """Allocate a `Work` in one piece, as arrays placed apart can evict one another from cache."""
    loops, entries = len(topology.pattern.column_start) - 1, len(topology.pattern.row)
    ends = np.cumsum([links, links, nodes, loops, loops, entries, worst_rows])
    *arrays, pipes = np.split(lane_rows(ends[-1] + COLUMNS * links), ends)
    return Work._make([pipes.reshape(COLUMNS, links, WIDTH), *arrays, indices(range(loops))])


@inlined
def advance(topology: Topology, work: Work, law: Law, loss_of: Callable) -> Lanes:
    """Take the step Q <- Q - Bᵀ x, and add B h and B diag(h') Bᵀ at the new flows to the equations.

    Args:
        loss_of: One of the laws in `friction`, which gives h and h'.

    Returns:
        The sum of |h| over the links that lie in loops, in m.
    """
    loops, lost = topology.loops, spread(0.0)
    for chain in range(len(topology.chain_start) - 1):
        change, loss, slope = spread(0.0), spread(0.0), spread(_SMALLEST_SLOPE)
        for at in range(loops.start[chain], loops.start[chain + 1]):
            change += load(work.step, loops.term[at]) * loops.sign[at]
        for link in range(topology.chain_start[chain], topology.chain_start[chain + 1]):
            flow = load(work.flow, link) - change
            own_loss, own_slope = loss_of(law, work.pipes, link, flow)
            store(work.flow, link, flow)
            store(work.loss, link, own_loss)
            loss, slope, lost = loss + own_loss, slope + own_slope, lost + magnitude(own_loss)
        scatter(loops, chain, loss, work.imbalance)
        scatter(topology.jacobian, chain, slope, work.matrix)
    return lost


@inlined
def scatter(sums: SignedSums, row: int, value: Lanes, totals: Floats) -> None:
    """Add a value, with its sign, to each of the `totals` that one row of `sums` names."""
    for at in range(sums.start[row], sums.start[row + 1]):
        store(totals, sums.term[at], load(totals, sums.term[at]) + value * sums.sign[at])


@inlined
def total_imbalance(work: Work) -> Lanes:
    """The sum of |F| over the loops, in m."""
    total = spread(0.0)
    for loop in range(len(work.imbalance)):
        total += magnitude(load(work.imbalance, loop))
    return total


@inlined
def find_branch_losses(topology: Topology, work: Work, law: Law) -> None:
    """Fill h for the links in no loop, which keep the tree's flows."""
    for link in range(topology.chain_start[-1], len(work.flow)):
        store(work.loss, link, full_loss(law, work.pipes, link, load(work.flow, link))[0])


@inlined
def find_head(topology: Topology, work: Work, step: int) -> None:
    """Fill the head at one step of the tree: its parent's, less the loss between them."""
    lost = load(work.loss, topology.tree_link[step]) * topology.tree_sign[step]
    store(work.head, topology.tree_node[step], load(work.head, topology.tree_parent[step]) - lost)


@inlined
def find_heads(topology: Topology, work: Work) -> None:
    """Fill every junction's head, down the tree from the sources."""
    for step in range(len(topology.tree_node)):
        find_head(topology, work, step)
