"""A network, linearised at several instants, which stand side by side in one sparse matrix.

Each instant has an unknown dq for each branch and dH for each node, and an equation for each:

    a branch that carries freely     dH(start) - dH(end) - h'(q) dq = the head loss added to it
    one that is shut, or metered     dq = 0
    a valve that holds a head        dH(held node) = 0
    a junction                       Σ dq = 0
    a reservoir or a tank            dH = the rise of its level

Vectors run over the branches and then the nodes, both for the unknowns and for the equations.
"""

import numpy as np
from scipy.sparse import coo_array, linalg

from stawdn.hydraulics import Solution
from stawdn.network import Floats, Ints
from stawdn.search.guided.branches import Branches, Flows

_SLOPES = 1e-3, 1e9  # s/m²; the range of dh/dq that keeps the matrix well conditioned
_SEEPAGE = 1e-11  # m²/s; gives a head to a junction that is cut off
_SOFTNESS = 1e-9  # s/m²; shares a flow among valves that hold the same head


class LinearInstants:
    """The linearised network at some `cases` of a solution, factorised once.

    Attributes:
        slope: By case and branch, h'(q) in s/m².
        carries: By case and branch, whether its head loss has a say in the flows.
        shape: Of a vector: (case, branch or node).
    """

    def __init__(
        self, branches: Branches, solution: Solution, mix: Floats, cases: Ints, flows: Flows
    ) -> None:
        is_junction, count = branches.problem.network.is_junction, len(branches.start)
        is_fixed, metering = branches.is_shut(flows.flow), branches.is_metering(solution, cases)
        is_fixed |= False if metering is None else metering
        holds = branches.is_holding(flows.flow, flows.loss)
        self.slope = branches.blend(mix, flows.slope).clip(*_SLOPES)
        self.carries = carries = ~is_fixed & ~holds
        self.shape = len(cases), count + len(is_junction)

        branch, node = np.arange(count), count + np.arange(len(is_junction))
        start, end = node[branches.start], node[branches.end]
        blocks = [  # each an equation, an unknown and a coefficient
            (branch, start, 1.0 * carries),
            (branch, end, -1.0 * carries),
            (branch, branch, np.select([carries, is_fixed], [-self.slope, 1.0], -_SOFTNESS)),
            (branch, node[branches.held_node], 1.0 * holds),
            (start, branch, -1.0 * is_junction[branches.start]),
            (end, branch, 1.0 * is_junction[branches.end]),
            (node, node, np.where(is_junction, -_SEEPAGE, 1.0)),
        ]
        first = self.shape[1] * np.arange(len(cases))[:, None]
        entries = [np.broadcast_arrays(first + a, first + b, value) for a, b, value in blocks]
        rows, columns, values = (np.hstack(part).ravel() for part in zip(*entries, strict=True))
        places = np.array([rows, columns], np.int32)[:, values != 0]  # as older SciPys need
        matrix = coo_array((values[values != 0], tuple(places)), (first.size * self.shape[1],) * 2)
        self._factors = linalg.splu(matrix.tocsc())

    def changes(self, causes: Floats) -> Floats:
        """The dq and dH that follow from some added losses and risen levels."""
        return self._factors.solve(causes.ravel()).reshape(self.shape)

    def influences(self, weights: Floats) -> Floats:
        """What each added loss and risen level adds to some weighted sums of dq and dH.

        Args:
            weights: By case, unknown and sum. The result is shaped alike.
        """
        sums = weights.reshape(self.shape[0] * self.shape[1], -1)
        return self._factors.solve(sums, "T").reshape(weights.shape)
