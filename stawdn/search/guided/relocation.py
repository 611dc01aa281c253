"""Relocating: spend what one optional pipe costs on another, where pipes need not be built.

Even the smallest pipe costs much more than none, and a new one draws flow that a linearisation
does not foresee. So neither small steps nor programmes get from one choice of pipes to the other.
"""

import numpy as np

from stawdn.network import Action, Ints
from stawdn.search.context import Search
from stawdn.search.defaults import solve_effort

_MOST_TRIED = 256  # pairs of pipes, for one design
_SECONDS = 0.1  # estimated, that their solves may take
_PROMISING = 3  # the designs that are worth a programme


class Relocator:
    """Tries the best design with one of its optional pipes built elsewhere.

    Attributes:
        effort: The estimated seconds of its solves so far.
    """

    def __init__(self, search: Search) -> None:
        self._search, self.effort = search, 0.0
        self._is_optional = np.zeros(len(search.problem.option_counts), dtype=bool)
        for pipe in search.problem.pipes:
            self._is_optional[pipe.decision] = pipe.options[0].action in (Action.NONE, Action.KEEP)
        self._tried_at = np.inf  # the cost of the last design that it has tried

    def promising(self) -> list[Ints]:
        """The least infeasible relocations of the best design; none if that has had its turn.

        It first tries moving single sizes, which the search keeps if they hold.
        """
        search, each = self._search, solve_effort(self._search.problem)
        if search.best is None or not search.cheapest < self._tried_at:
            return []
        self._tried_at = search.cheapest
        best, most = search.best.design, min(_MOST_TRIED, int(_SECONDS / each))
        if len(shifted := self._shifts(best, most)):
            self.effort += len(shifted) * each
            search.evaluate(shifted)
        designs = self._relocations(best, most)
        if not len(designs):
            return []
        self.effort += len(designs) * each
        cost, violation = search.evaluate(designs)
        return list(designs[np.lexsort((cost, violation))[:_PROMISING]])

    def _shifts(self, design: Ints, most: int) -> Ints:
        """Up to `most` cheaper designs that move one size from a built optional pipe to another."""
        problem, built = self._search.problem, np.flatnonzero(self._is_optional & (design > 0))
        growing = built[design[built] < problem.largest_design[built]]
        if not (pairs := len(built) * len(growing)):
            return np.empty((0, len(design)), dtype=np.int64)
        chosen = self._search.rng.choice(pairs, min(most, pairs), replace=False)
        designs, rows = np.tile(design, (len(chosen), 1)), np.arange(len(chosen))
        designs[rows, built[chosen // len(growing)]] -= 1
        designs[rows, growing[chosen % len(growing)]] += 1
        return designs[self._search.evaluator.costs(designs) < self._search.cheapest]

    def _relocations(self, design: Ints, most: int) -> Ints:
        """Up to `most` designs that drop a pipe, and build the largest other that it pays for."""
        problem = self._search.problem
        built, unbuilt = (
            np.flatnonzero(self._is_optional & is_so) for is_so in (design > 0, design == 0)
        )
        pairs = len(built) * len(unbuilt)
        if not pairs:
            return np.empty((0, len(design)), dtype=np.int64)
        chosen = self._search.rng.choice(pairs, min(most, pairs), replace=False)
        old, new = built[chosen // len(unbuilt)], unbuilt[chosen % len(unbuilt)]
        added = problem.option_costs - problem.option_costs[:, :1]  # over building nothing
        options = np.arange(added.shape[1])
        is_affordable = added[new] <= added[old, design[old], None]
        size = (options * is_affordable * (options < problem.option_counts[new, None])).max(axis=1)
        designs, rows = np.tile(design, (len(chosen), 1)), np.arange(len(chosen))
        designs[rows, old], designs[rows, new] = 0, size
        return designs[size > 0]
