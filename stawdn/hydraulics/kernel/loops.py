"""A spanning tree of the network, and one short loop for each link outside it.

All sources count as one node, so a path between two of them is a loop like any other.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from stawdn.network import Bools, Floats, Ints

Loop = list[tuple[int, int]]  # (link, +1 along it or -1 against it)


class Tree(NamedTuple):
    """A spanning tree: the junctions, each after its parent, with the link between them."""

    node: Ints
    parent: Ints
    link: Ints
    sign: Floats  # +1 where the link points from the parent to the node

    def flows(self, demand: Floats, links: int) -> Floats:
        """Flows (row, link) that meet `demand` (row, node) through the tree alone."""
        carried, flow = demand.T.copy(), np.zeros((links, len(demand)))
        for node, parent, link, sign in reversed(list(zip(*self, strict=True))):
            flow[link] = sign * carried[node]
            carried[parent] += carried[node]
        return flow.T.copy()


def spanning_tree(start: Ints, end: Ints, is_junction: Bools, optional: Bools | Ints) -> Tree:
    """A tree that reaches every junction, grown breadth first from the sources.

    It takes a link that is more `optional` only where no other will do.
    """
    exits: list[list[tuple[int, int, int, int]]] = [[] for _ in is_junction]
    for link, (a, b) in enumerate(zip(start.tolist(), end.tolist(), strict=True)):
        exits[a].append((b, a, link, 1))
        exits[b].append((a, b, link, -1))
    reached = (~is_junction).tolist()
    queues: list[deque[tuple[int, int, int, int]]] = [
        deque() for _ in range(int(optional.max()) + 1)
    ]

    def leave(node: int) -> None:
        for step in exits[node]:
            queues[int(optional[step[2]])].append(step)

    for source in np.flatnonzero(~is_junction).tolist():
        leave(source)
    steps = []
    while queue := next(filter(None, queues), None):
        step = queue.popleft()
        if not reached[step[0]]:
            reached[step[0]] = True
            steps.append(step)
            leave(step[0])
    node, parent, links, sign = np.array(steps, dtype=np.int64).reshape(-1, 4).T.copy()
    return Tree(node, parent, links, sign.astype(float))


def short_loops(
    start: Ints, end: Ints, is_junction: Bools, optional: Bools | Ints, tree: Tree
) -> list[Loop]:
    """A loop for each link outside the tree: the shortest way round, nearest the sources first.

    The way may use links closed before, which keeps loops short; each loop still has a link that
    no earlier one has, which keeps them independent.
    """
    merged = np.where(is_junction, np.arange(len(is_junction)), len(is_junction))
    tail, head = merged[start].tolist(), merged[end].tolist()
    rank = np.zeros(len(is_junction), dtype=np.int64)
    rank[tree.node] = np.arange(len(tree.node)) + 1
    exits: list[list[tuple[int, int, int]]] = [[] for _ in range(len(is_junction) + 1)]

    def connect(link: int) -> None:
        exits[tail[link]].append((head[link], link, 1))
        exits[head[link]].append((tail[link], link, -1))

    for link in tree.link.tolist():
        connect(link)
    chords = np.setdiff1d(np.arange(len(start)), tree.link)
    order = np.lexsort((np.maximum(rank[start], rank[end])[chords], optional[chords]))
    loops = []
    for link in chords[order].tolist():
        loops.append([(link, 1), *_shortest_way(exits, head[link], tail[link])])
        connect(link)
    return loops


def _shortest_way(exits: list[list[tuple[int, int, int]]], origin: int, goal: int) -> Loop:
    """The path with the fewest links, given each node's (neighbour, link, sign) triples."""
    came_by = {origin: (origin, 0, 0)}
    queue = deque([origin])
    while goal not in came_by:
        node = queue.popleft()
        for neighbour, link, sign in exits[node]:
            if neighbour not in came_by:
                came_by[neighbour] = (node, link, sign)
                queue.append(neighbour)
    way = []
    while goal != origin:
        goal, link, sign = came_by[goal]
        way.append((link, sign))
    return way
