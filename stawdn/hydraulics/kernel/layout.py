"""The order in which the Newton kernel takes a network's links and loops.

A chain is the links that lie in the same loops, in the same directions. A step changes all their
flows alike, so they enter the loop equations as one. Chains of one shape are kept together, so
that the processor can predict the kernel's short loops, and links follow one another in memory.
"""

from collections import defaultdict
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.kernel import cholesky
from stawdn.hydraulics.kernel.arrays import Indices, indices, matrix, starts
from stawdn.hydraulics.kernel.loops import Loop, Tree, short_loops, spanning_tree
from stawdn.network import Bools, Floats, Ints

Crossings = tuple[tuple[int, int], ...]  # (loop, +1 along it or -1 against it)


class SignedSums(NamedTuple):
    """A sparse matrix by rows: row i has `sign` at column `term`, from start[i] to start[i + 1]."""

    start: Indices
    term: Indices
    sign: Floats


class Topology(NamedTuple):
    """A network's loops and tree as a kernel reads them.

    Links are numbered chain by chain, with those in no loop last.

    Attributes:
        chain_start: Each chain's first link, and at the end the first link in no loop.
        loops: For each chain, the loops through it.
        jacobian: For each chain, the entries of `pattern` that its slope adds to.
        sources: The nodes whose head is given.
        tree_node: The junctions, each after its parent. The other `tree_` arrays are as in `Tree`.
    """

    chain_start: Indices
    loops: SignedSums
    jacobian: SignedSums
    pattern: cholesky.Sparsity
    sources: Indices
    tree_node: Indices
    tree_parent: Indices
    tree_link: Indices
    tree_sign: Floats


class Layout(NamedTuple):
    """A `Topology`, and the way between its links and the problem's.

    Attributes:
        link: The problem's link at each of the kernel's places.
        sign: By place, -1 where the kernel has turned the link round.
        place: The inverse of `link`.
        loops: For each loop, the problem's links in it.
        tree: Of the problem's links.
    """

    topology: Topology
    link: Ints
    sign: Floats
    place: Ints
    loops: SignedSums
    tree: Tree

    def around_loops(self, values: Floats) -> Floats:
        """The signed sums (row, loop) of `values` (row, link)."""
        terms = values[:, self.loops.term] * self.loops.sign
        return np.add.reduceat(terms, self.loops.start[:-1].astype(int), axis=1)

    def tree_flows(self, demand: Floats) -> Floats:
        """The flows (row, place) that meet `demand` (row, node) through the tree alone."""
        return matrix(self.tree.flows(demand, len(self.link))[:, self.link] * self.sign)

    def in_every_lane(self, table: Floats) -> Floats:
        """Coefficients (link, column) as (column, place, 1), which fills a kernel's `pipes`."""
        return table[self.link].T[:, :, None]


def lay_out(start: Ints, end: Ints, is_junction: Bools, optional: Bools | Ints) -> Layout:
    """Find a network's tree and loops, and order them for a kernel.

    Args:
        start: Each link's first node.
        end: Its second.
        is_junction: By node.
        optional: By link: the higher, the more it is kept out of the tree.
    """
    links, tree = len(start), spanning_tree(start, end, is_junction, optional)
    loops = short_loops(start, end, is_junction, optional, tree)
    loops = [loops[index] for index in cholesky.fill_reducing_order(_neighbours(loops, links))]
    pattern = cholesky.analyse(_neighbours(loops, links))
    chains = chains_of(loops, links)
    branches = chains.pop((), [])
    link, sign = np.array([member for chain in (*chains.values(), branches) for member in chain]).T
    place = np.argsort(link)
    columns = np.repeat(np.arange(len(loops)), np.diff(pattern.column_start))
    entry = {at: k for k, at in enumerate(zip(columns.tolist(), pattern.row.tolist(), strict=True))}
    pairs = (combinations_with_replacement(through, 2) for through in chains)
    topology = Topology(
        chain_start=starts(list(chains.values())),
        loops=signed_sums([list(through) for through in chains]),
        jacobian=signed_sums([[(entry[i, j], a * b) for (i, a), (j, b) in each] for each in pairs]),
        pattern=pattern,
        sources=indices(np.flatnonzero(~is_junction)),
        tree_node=indices(tree.node),
        tree_parent=indices(tree.parent),
        tree_link=indices(place[tree.link]),
        tree_sign=tree.sign * sign[place[tree.link]],
    )
    return Layout(topology, link, sign.astype(float), place, signed_sums(loops), tree)


def _crossings(loops: list[Loop], links: int) -> list[Loop]:
    """The loops through each link, with their directions."""
    crossings: list[Loop] = [[] for _ in range(links)]
    for index, loop in enumerate(loops):
        for link, sign in loop:
            crossings[link].append((index, sign))
    return crossings


def _neighbours(loops: list[Loop], links: int) -> list[set[int]]:
    """For each loop, the loops that share a link with it, itself included."""
    crossings = _crossings(loops, links)
    return [{other for link, _ in loop for other, _ in crossings[link]} for loop in loops]


def chains_of(loops: list[Loop], links: int) -> dict[Crossings, Loop]:
    """Each chain's links, turned along its first loop. Links in no loop are under ()."""
    chains: dict[Crossings, Loop] = defaultdict(list)
    for link, through in enumerate(_crossings(loops, links)):
        turn = through[0][1] if through else 1
        chains[tuple((loop, sign * turn) for loop, sign in through)].append((link, turn))
    by_shape = sorted(chains, key=lambda through: (len(through), len(chains[through]), through))
    return {through: chains[through] for through in by_shape}


def signed_sums(rows: list[Loop]) -> SignedSums:
    """Rows of (column, sign) pairs as `SignedSums`."""
    terms = np.array([term for row in rows for term in row]).reshape(-1, 2)
    return SignedSums(starts(rows), indices(terms[:, 0]), terms[:, 1].astype(float))
