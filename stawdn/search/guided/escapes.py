"""Escapes: changes to a relaxed optimum, from which it may relax to a different one."""

import numpy as np
from scipy.sparse import coo_array, csgraph

from stawdn.network import Floats, Ints
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.relaxation import Relaxed

_SCATTERED = 0.15  # of the decisions
_SMALL = 0.3  # of a catalogue
_NEARBY = 0.4  # the chance of stopping at each further pipe round a loop


class Escapes:
    """Makes the starting points of relaxations.

    Args:
        branches: The network.
        rng: The run's random numbers.
        may_scatter: Whether `reroute` may scatter instead, where it finds no loop to change.
    """

    def __init__(
        self, branches: Branches, rng: np.random.Generator, may_scatter: bool = True
    ) -> None:
        self._branches, self._rng, self._may_scatter = branches, rng, may_scatter
        self._counts = branches.problem.option_counts
        junction = branches.problem.network.is_junction
        self._root = len(junction)  # all the sources as one node, so paths between them are loops
        merged = np.where(junction, np.arange(len(junction)), self._root)
        self._ends = np.sort([merged[branches.start], merged[branches.end]], axis=0)

    def start(self) -> Relaxed:
        """Random small sizes, in which the demands shape the flows, and not the sources' levels."""
        small = np.ceil(self._counts * _SMALL).astype(np.int64)
        return Relaxed.of(self._rng.integers(small), self._branches)

    def scatter(self, state: Relaxed) -> Relaxed:
        """Give a share of the pipes random sizes, up to about the largest in use."""
        count = min(len(self._counts), max(2, round(_SCATTERED * len(self._counts))))
        chosen = self._rng.choice(len(self._counts), count, replace=False)
        offered = np.minimum(self._counts[chosen], int(self._branches.level(state.mix).max()) + 2)
        sizes = self._rng.integers(offered)
        if self._branches.tactics.follows_period:  # a main that is too small would drain the tanks
            sizes = np.maximum(sizes, self._branches.ceiling(state.mix)[chosen])
        return self._with(state, chosen, sizes)

    def reroute(self, state: Relaxed) -> Relaxed:
        """Open the pipe at which a loop is as good as cut, and cut the loop at another.

        The other gets the smallest size. No pipe of the loop stays smaller than the largest on the
        way from the old cut to the new, so that water can go round the other way.
        """
        decisions = self._branches.decision[self._random_loop(state.flow)]
        decisions = decisions[decisions >= 0]
        if len(decisions) < 2:  # the loop has no other pipe to cut
            return self.scatter(state) if self._may_scatter else state
        decisions = decisions if self._rng.random() < 0.5 else np.roll(decisions[::-1], 1)
        cut = 1 + (self._rng.geometric(_NEARBY) - 1) % (len(decisions) - 1)
        level = self._branches.ceiling(state.mix)[decisions]
        sizes = np.minimum(np.maximum(level, level[: cut + 1].max()), self._counts[decisions] - 1)
        sizes[cut] = 0
        return self._with(state, decisions, sizes)

    def _with(self, state: Relaxed, decisions: Ints, options: Ints) -> Relaxed:
        """`state`, with each of `decisions` wholly at its one of `options`."""
        mix = np.where(np.isin(self._branches.decision_at, decisions), 0.0, state.mix)
        _, once = np.unique(decisions, return_index=True)  # a group may lie in a loop twice
        mix[self._branches.first[decisions[once]] + options[once]] = 1.0
        return state._replace(mix=mix)

    def _random_loop(self, flow: Floats) -> Ints:
        """The branches round a random loop; none if the network has no loop.

        The first is one outside the spanning tree of the largest flows. The tree's way from one of
        its ends to the other follows.
        """
        order = np.argsort(-np.abs(flow), kind="stable")
        # An edge's weight is 1 + its branch's rank by flow. Of parallel branches, the first counts.
        ranks = np.sort(np.unique(self._ends[:, order], axis=1, return_index=True)[1])
        a, b = self._ends[:, order[ranks]].astype(np.int32)  # older SciPys take no wider index
        tree = csgraph.minimum_spanning_tree(
            coo_array((ranks + 1.0, (a, b)), shape=(self._root + 1,) * 2)
        )
        tree = (tree + tree.T).tocsr()
        chords = np.setdiff1d(order, order[tree.data.astype(np.int64) - 1])
        if not len(chords):
            return chords
        loop = [self._rng.choice(chords)]
        node, goal = self._ends[:, loop[0]]
        towards = csgraph.breadth_first_order(tree, goal, directed=False)[1]
        while node != goal and towards[node] >= 0:
            loop.append(order[int(tree[node, towards[node]]) - 1])
            node = towards[node]
        return np.array(loop)
