"""The cases that a programme has no room for, each as one row on its tightest node.

A loss added to a branch lowers a node's head by the share of one more unit of demand there that
the branch would carry. Flows shift to soften any change, so such a row errs on the safe side.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu

from stawdn.hydraulics.solution import Solution
from stawdn.network.model import Bools, Floats, Ints
from stawdn.search.guided.branches import Branches

REACH = 2.5  # sizes either way, within which the rows are trusted
_MOST, _AFFORDABLE = 120, 60_000  # rows; rows times branches
_FAINT, _HOPELESS = 0.01, 1e3  # a share of the unit of demand; m
_ROOMY = 50  # branches
_SLOPES = 1e-2, 1e9  # s/m²


class Tangents(NamedTuple):
    """Σ loss · mix <= room."""

    loss: Floats  # by row and place in a mix
    room: Floats


def is_crowded(branches: Branches) -> bool:
    """Whether a programme on the several times that tanks ask for would be slow."""
    return len(branches.problem.network.tanks.node) > 0 and len(branches.start) > _ROOMY


def tangents(
    branches: Branches, solution: Solution, min_head: Floats, mix: Floats, taken: Ints
) -> Tangents | None:
    problem = branches.problem
    margin = solution.head - min_head[solution.loading]
    rows = np.flatnonzero(solution.loading >= problem.own_loadings)
    node = margin[rows].argmin(axis=1)
    if is_crowded(branches) and len(margin) > len(taken):  # and each node at its worst time
        rows, node = np.append(rows, margin.argmin(axis=0)), np.append(node, range(margin.shape[1]))
    order = np.argsort(margin[rows, node], kind="stable")
    order = order[np.isfinite(margin[rows, node][order]) & ~np.isin(rows[order], taken)]
    order = order[: min(_MOST, _AFFORDABLE // len(branches.start) + 1)]
    if not len(order):
        return None
    rows, node = rows[order], node[order]
    flows, free = (
        branches.flows(solution, rows),
        np.tile(problem.network.is_junction, (len(rows), 1)),
    )
    holding = np.array([branches.is_holding(*own) for own in zip(*flows[:2], strict=True)])
    free[np.nonzero(holding)[0], branches.held_node[np.nonzero(holding)[1]]] = False
    slope = np.where(
        branches.is_shut(flows.flow) | holding, np.inf, branches.blend(mix, flows.slope)
    )
    share = _shares(branches, 1 / slope.clip(*_SLOPES), free, node)
    share[(np.abs(share) < _FAINT) | branches.is_shut(flows.flow)] = 0
    sized, loss = branches.option >= 0, np.zeros((len(rows), len(mix)))
    np.add.at(loss.T, branches.option[sized], (share[:, branches.branch] * flows.loss)[:, sized].T)
    loss = loss.clip(-_HOPELESS, _HOPELESS)
    return Tangents(loss, margin[rows, node] + loss @ mix)


def _shares(branches: Branches, conductance: Floats, free: Bools, node: Ints) -> Floats:
    """By row and branch, from one factorisation of all the rows' networks side by side."""
    (rows, count), nodes = conductance.shape, free.shape[1]
    ends = np.stack([branches.start, branches.end])[:, None] + nodes * np.arange(rows)[:, None]
    signs = np.array([-1.0, 1.0])[:, None, None] * free.ravel()[ends]
    places = np.tile(np.arange(rows * count), 2).astype(np.int32), ends.ravel().astype(np.int32)
    incidence = coo_array((signs.ravel(), places), (rows * count, rows * nodes)).tocsr()
    weighted = diags_array(conductance.ravel()) @ incidence
    matrix = incidence.T @ weighted + diags_array(np.where(free.ravel(), 1e-12, 1.0))
    unit = np.zeros(rows * nodes)
    unit[node + nodes * np.arange(rows)] = 1
    return (weighted @ splu(matrix.tocsc()).solve(unit)).reshape(rows, count)
