"""Tangents: one row of a programme for each case that it has no room to state in full.

The row keeps that case's tightest node above its least head, to first order in the mix.
A loss added to a branch lowers a node's head by the share of one more unit of demand there that
the branch would carry. Flows shift to soften any change, so such a row errs on the safe side.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, diags_array, linalg

from stawdn.hydraulics import Solution
from stawdn.network import Bools, Floats, Ints
from stawdn.search.guided.branches import Branches, Flows

REACH = 2.5  # sizes either way, within which the rows are trusted
_MOST_ROWS = 120
_AFFORDABLE = 60_000  # rows times branches
_FAINT = 0.01  # a share of the unit of demand that counts as none
_HOPELESS = 1e3  # m; larger coefficients are cut to this
_SLOPES = 1e-2, 1e9  # s/m²; the range of dh/dq that keeps the matrix well conditioned


class Tangents(NamedTuple):
    """Rows `loss @ mix <= room`. What is left of `room` is the head to spare at a row's node."""

    loss: Floats  # (row, place); m of head that the option costs the node
    room: Floats  # (row,); m


def tangents(
    branches: Branches, solution: Solution, min_head: Floats, mix: Floats, taken: Ints
) -> Tangents | None:
    """The rows for the fires and outages that a programme leaves out, the tightest first.

    Args:
        branches: The network.
        solution: The hydraulics of `mix`, in every case.
        min_head: The least head (m), by loading and node.
        mix: The design about which the rows are tangent.
        taken: The cases that the programme states in full.

    Returns:
        None if no row is needed.
    """
    margin = solution.head - min_head[solution.loading]
    cases = np.flatnonzero(solution.loading >= branches.problem.own_loadings)
    nodes = margin[cases].argmin(axis=1)
    order = np.argsort(margin[cases, nodes], kind="stable")
    is_wanted = np.isfinite(margin[cases, nodes]) & ~np.isin(cases, taken)
    order = order[is_wanted[order]][: min(_MOST_ROWS, _AFFORDABLE // len(branches.start) + 1)]
    if not len(order):
        return None
    loss = _head_lost(branches, branches.flows(solution, cases[order]), mix, nodes[order])
    return Tangents(loss, margin[cases, nodes][order] + loss @ mix)


def _head_lost(branches: Branches, flows: Flows, mix: Floats, nodes: Ints) -> Floats:
    """By case and place: the head (m) that the option's loss takes from that case's node."""
    shut, holding = branches.is_shut(flows.flow), branches.is_holding(flows.flow, flows.loss)
    free = np.tile(branches.problem.network.is_junction, (len(nodes), 1))
    case, valve = np.nonzero(holding)
    free[case, branches.held_node[valve]] = False
    slope = np.where(shut | holding, np.inf, branches.blend(mix, flows.slope))
    share = _demand_shares(branches, 1 / slope.clip(*_SLOPES), free, nodes)
    share[(np.abs(share) < _FAINT) | shut] = 0
    by_case = share[:, branches.branch] * flows.loss
    return np.array([branches.by_place(own) for own in by_case]).clip(-_HOPELESS, _HOPELESS)


def _demand_shares(branches: Branches, conductance: Floats, free: Bools, nodes: Ints) -> Floats:
    """By case and branch: the share that it would carry of one more unit of demand at a node.

    With A the incidence of branches on free nodes and G their conductances, that is G A (AᵀGA)⁻¹ e.
    The cases' networks stand side by side in one matrix, which is factorised once.

    Args:
        branches: The network.
        conductance: dq/dh (m²/s), by case and branch.
        free: By case and node, whether its head can change.
        nodes: By case, the node of the demand.
    """
    offset = free.shape[1] * np.arange(len(nodes))  # where each case's nodes start
    ends = np.stack([branches.start, branches.end])[:, None] + offset[:, None]
    signs = np.array([-1.0, 1.0])[:, None, None] * free.ravel()[ends]
    entries = np.array([np.tile(np.arange(conductance.size), 2), ends.ravel()], np.int32)
    incidence = coo_array((signs.ravel(), tuple(entries)), (conductance.size, free.size)).tocsr()
    weighted = diags_array(conductance.ravel()) @ incidence
    matrix = incidence.T @ weighted + diags_array(np.where(free.ravel(), 1e-12, 1.0))
    demand = np.isin(np.arange(free.size), nodes + offset).astype(float)
    return (weighted @ linalg.splu(matrix.tocsc()).solve(demand)).reshape(conductance.shape)
