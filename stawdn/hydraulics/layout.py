"""The order in which the Newton kernel takes a network's links and loops.

A chain is the links that lie in the same loops, in the same directions. A step changes all their
flows alike, so they enter the loop equations as one. Chains of one shape are kept together, so
that the processor can predict the kernel's short loops, and links follow one another in memory.
"""

from collections import defaultdict
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from stawdn.hydraulics import cholesky
from stawdn.hydraulics.cholesky import indices, starts
from stawdn.hydraulics.loops import Loop, Tree
from stawdn.hydraulics.newton import Sums, Topology
from stawdn.network.model import Bools, Floats, Ints

Crossings = tuple[tuple[int, int], ...]  # (loop, +1 along it or -1 against it)


class Layout(NamedTuple):
    topology: Topology
    link: Ints  # the problem's link at each of the kernel's places
    sign: Floats  # -1 where the kernel has turned it round
    place: Ints  # the inverse of `link`
    loops: Sums  # of the problem's links

    def around_loops(self, values: Floats) -> Floats:
        """The signed sums (case, loop) of `values` (case, link)."""
        terms = values[:, self.loops.term] * self.loops.sign
        return np.add.reduceat(terms, self.loops.start[:-1].astype(int), axis=1)


def lay_out(is_junction: Bools, links: int, tree: Tree, loops: list[Loop]) -> Layout:
    loops = [loops[index] for index in cholesky.fill_reducing_order(_neighbours(loops, links))]
    pattern = cholesky.analyse(_neighbours(loops, links))
    chains = _chains(loops, links)
    branches = chains.pop((), [])
    link, sign = np.array([member for chain in (*chains.values(), branches) for member in chain]).T
    place = np.argsort(link)
    columns = np.repeat(np.arange(len(loops)), np.diff(pattern.column_start))
    entry = {at: k for k, at in enumerate(zip(columns.tolist(), pattern.row.tolist(), strict=True))}
    pairs = (combinations_with_replacement(through, 2) for through in chains)
    topology = Topology(
        chain_start=starts(list(chains.values())),
        loops=sums([list(through) for through in chains]),
        jacobian=sums([[(entry[i, j], a * b) for (i, a), (j, b) in each] for each in pairs]),
        pattern=pattern,
        sources=indices(np.flatnonzero(~is_junction)),
        tree_node=indices(tree.node),
        tree_parent=indices(tree.parent),
        tree_link=indices(place[tree.link]),
        tree_sign=tree.sign * sign[place[tree.link]],
    )
    return Layout(topology, link, sign.astype(float), place, sums(loops))


def _crossings(loops: list[Loop], links: int) -> list[Loop]:
    """The loops through each link, with their directions."""
    crossings: list[Loop] = [[] for _ in range(links)]
    for index, loop in enumerate(loops):
        for link, sign in loop:
            crossings[link].append((index, sign))
    return crossings


def _neighbours(loops: list[Loop], links: int) -> list[set[int]]:
    crossings = _crossings(loops, links)
    return [{other for link, _ in loop for other, _ in crossings[link]} for loop in loops]


def _chains(loops: list[Loop], links: int) -> dict[Crossings, Loop]:
    """Each chain's links, turned along its first loop. Links in no loop are under ()."""
    chains: dict[Crossings, Loop] = defaultdict(list)
    for link, through in enumerate(_crossings(loops, links)):
        turn = through[0][1] if through else 1
        chains[tuple((loop, sign * turn) for loop, sign in through)].append((link, turn))
    by_shape = sorted(chains, key=lambda through: (len(through), len(chains[through]), through))
    return {through: chains[through] for through in by_shape}


def sums(rows: list[Loop]) -> Sums:
    terms = np.array([term for row in rows for term in row]).reshape(-1, 2)
    return Sums(starts(rows), indices(terms[:, 0]), terms[:, 1].astype(float))
