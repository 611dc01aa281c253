"""Which nodes are connected, and which of them water can reach through one-way links.

SciPy is imported on first use, since it is slow to load and most problems never need it.
"""

from typing import Any

import numpy as np

from stawdn.network.model import Bools, Ints
from stawdn.network.problem import Links


def reached(links: Links, forwards: Bools, backwards: Bools, origins: Bools) -> Bools:
    """By node, whether water can get there from any of the nodes `origins`.

    Args:
        forwards: By link, whether water may pass from its start to its end.
        backwards: Likewise, the other way.
    """
    from scipy.sparse.csgraph import breadth_first_order

    root, first = len(origins), np.flatnonzero(origins)  # a made-up node feeds all the origins
    tails = np.concatenate([links.start[forwards], links.end[backwards], np.full(len(first), root)])
    heads = np.concatenate([links.end[forwards], links.start[backwards], first])
    graph, found = _graph(tails, heads, root + 1), np.zeros(root + 1, dtype=bool)
    found[breadth_first_order(graph, root, return_predecessors=False)] = True
    return found[:root]


def components(links: Links, joined: Bools, nodes: int) -> Ints:
    """By node, the number of the group that the `joined` links connect it to."""
    from scipy.sparse.csgraph import connected_components

    graph = _graph(links.start[joined], links.end[joined], nodes)
    return connected_components(graph, directed=False)[1].astype(np.int64)


def _graph(tails: Ints, heads: Ints, nodes: int) -> Any:
    """The sparse matrix of a graph with an edge from each tail to its head."""
    from scipy.sparse import coo_array

    edges = tuple(np.array([tails, heads], np.int32))
    return coo_array((np.ones(len(tails)), edges), (nodes, nodes)).tocsr()
