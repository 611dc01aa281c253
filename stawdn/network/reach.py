"""Which nodes water can reach along the links that pass it."""

import numpy as np

from stawdn.network.model import Bools, Ints
from stawdn.network.problem import Links


def reached(links: Links, forwards: Bools, backwards: Bools, origins: Bools) -> Bools:
    """By node, from the nodes `origins`, through the links that pass each way."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order

    root, first = len(origins), np.flatnonzero(origins)
    tails = np.concatenate([links.start[forwards], links.end[backwards], np.full(len(first), root)])
    heads = np.concatenate([links.end[forwards], links.start[backwards], first])
    edges = tuple(np.array([tails, heads], np.int32))
    graph = coo_array((np.ones(len(tails)), edges), (root + 1, root + 1)).tocsr()
    found = np.zeros(root + 1, dtype=bool)
    found[breadth_first_order(graph, root, return_predecessors=False)] = True
    return found[:root]


def components(links: Links, joined: Bools, nodes: int) -> Ints:
    """By node, a number that those share which the `joined` links connect."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    edges = tuple(np.array([links.start[joined], links.end[joined]], np.int32))
    graph = coo_array((np.ones(len(edges[0])), edges), (nodes, nodes))
    return connected_components(graph, directed=False)[1].astype(np.int64)
