"""Where the nodes and links of a network go on a map, if its file does not place them all."""

from typing import Any

import numpy as np
import scipy  # which loads scipy.sparse only for a network that lacks coordinates

from stawdn.tracking import DesignRecord

_PIVOTS = 50  # nodes from which distances are measured in a large network
_REFINED_NODES, _REFINEMENTS = 300, 200  # the largest network that is refined, and how often


def geometry(design: DesignRecord) -> tuple[np.ndarray, list[np.ndarray]]:
    """Each node's place, and each link's path through its vertices."""
    nodes, links = design["nodes"], design["links"]
    xy = positions(nodes["xy"], links["start"], links["end"])
    has_coordinates = any(point is not None for point in nodes["xy"])
    paths = [
        np.array([xy[start], *(bends if has_coordinates else ()), xy[end]])
        for start, bends, end in zip(links["start"], links["vertices"], links["end"], strict=True)
    ]
    return xy, paths


def positions(given: list[Any], start: list[int], end: list[int]) -> np.ndarray:
    """Each node's (x, y): as given, or else between its neighbours.

    If most are missing, or all are one point, the whole network is laid out afresh.

    Args:
        given: Each node's coordinates in the file, or None.
        start: The index of the node at which each link starts.
        end: That at which it ends.
    """
    xy = np.array([(np.nan, np.nan) if point is None else point for point in given], dtype=float)
    missing = np.isnan(xy[:, 0])
    if not missing.any() and np.ptp(xy, axis=0).any():
        return xy
    sparse = scipy.sparse
    ends = np.array([start, end], np.int32)  # older SciPys take no wider index
    graph = sparse.coo_array((np.ones(len(start)), tuple(ends)), shape=(len(xy),) * 2).tocsr()
    graph = graph + graph.T
    if missing.mean() > 0.5 or not np.ptp(xy[~missing], axis=0).any():
        return _layout(graph)
    laplacian = (sparse.csgraph.laplacian(graph) + 1e-9 * sparse.identity(len(xy))).tocsr()[missing]
    centre = xy[~missing].mean(axis=0)
    pull = -laplacian[:, ~missing] @ (xy[~missing] - centre)
    nudge = np.random.default_rng(0).normal(0, 0.01, pull.shape) * np.ptp(xy[~missing], axis=0)
    xy[missing] = centre + sparse.linalg.splu(laplacian[:, missing].tocsc()).solve(pull) + nudge
    return xy


def _layout(graph: Any) -> np.ndarray:
    """Places whose distances follow those in links, by pivot MDS and then stress majorisation."""
    count = graph.shape[0]
    refine = count <= _REFINED_NODES
    pivots = np.arange(count) if refine else np.linspace(0, count - 1, _PIVOTS).astype(int)
    hops = scipy.sparse.csgraph.shortest_path(graph, unweighted=True, indices=pivots).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 2
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    xy = vectors[:, :2] * np.sqrt(values[:2] / 2)
    xy += np.random.default_rng(0).normal(0, 0.01, xy.shape)
    weights = np.divide(1, squares, out=np.zeros_like(squares), where=hops > 0)
    for _ in range(_REFINEMENTS if refine else 0):
        apart = xy[:, None] - xy
        wanted = xy + apart * (hops / (np.linalg.norm(apart, axis=2) + 1e-9))[..., None]
        xy = (xy + (weights[..., None] * wanted).sum(axis=1) / weights.sum(axis=1)[:, None]) / 2
    return xy
