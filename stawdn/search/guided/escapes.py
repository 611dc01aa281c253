"""Moves from one relaxed optimum towards another."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from stawdn.network.model import Floats, Ints
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.relaxation import Relaxed

_SCATTERED = 0.15  # of the decisions
_SMALL = 0.3  # of a catalogue
_NEARBY = 0.4  # the chance of stopping at each further pipe round a loop


class Escapes:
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
        """Random small sizes: in these, demands shape the flows, and not the sources' levels."""
        design = self._rng.integers(np.ceil(self._counts * _SMALL).astype(np.int64))
        return Relaxed.of(design, self._branches)

    def scatter(self, state: Relaxed) -> Relaxed:
        """Give a share of the pipes random sizes, up to the largest in use."""
        count, level = len(self._counts), self._branches.level(state.mix)
        chosen = self._rng.choice(
            count, min(count, max(2, round(_SCATTERED * count))), replace=False
        )
        sizes = self._rng.integers(np.minimum(self._counts[chosen], int(level.max()) + 2))
        return self._with(state, chosen, sizes)

    def reroute(self, state: Relaxed) -> Relaxed:
        """Open the pipe at which a loop is as good as cut, and cut the loop at another."""
        branches, loop = self._branches, self._random_loop(state.flow)
        decisions = branches.decision[loop]
        decisions = decisions[decisions >= 0]
        if len(decisions) < 2:  # the loop has no other pipe to cut
            return self.scatter(state) if self._may_scatter else state
        decisions = decisions if self._rng.random() < 0.5 else np.roll(decisions[::-1], 1)
        cut = 1 + (self._rng.geometric(_NEARBY) - 1) % (len(decisions) - 1)
        level = branches.ceiling(state.mix)[decisions]
        sizes = np.minimum(np.maximum(level, level[: cut + 1].max()), self._counts[decisions] - 1)
        sizes[cut] = 0
        return self._with(state, decisions, sizes)

    def _with(self, state: Relaxed, decisions: Ints, options: Ints) -> Relaxed:
        changed = np.zeros(len(self._counts), dtype=bool)
        changed[decisions] = True
        mix = np.where(np.repeat(changed, self._counts), 0.0, state.mix)
        once = np.unique(decisions, return_index=True)[1]
        mix[self._branches.first[decisions[once]] + options[once]] = 1.0
        return state._replace(mix=mix)

    def _random_loop(self, flow: Floats) -> Ints:
        """A branch outside the tree of the largest flows, then the tree's way back round to it."""
        order = np.argsort(-np.abs(flow), kind="stable")
        firsts = np.sort(np.unique(self._ends[:, order], axis=1, return_index=True)[1])
        a, b = self._ends[:, order[firsts]].astype(np.int32)  # older SciPys take no wider index
        tree = minimum_spanning_tree(coo_array((firsts + 1.0, (a, b)), shape=(self._root + 1,) * 2))
        tree = (tree + tree.T).tocsr()
        chords = np.setdiff1d(order, order[tree.data.astype(np.int64) - 1])
        if not len(chords):
            return chords
        loop = [self._rng.choice(chords)]
        node, goal = self._ends[:, loop[0]]
        towards = breadth_first_order(tree, goal, directed=False)[1]
        while node != goal and towards[node] >= 0:
            loop.append(order[int(tree[node, towards[node]]) - 1])
            node = towards[node]
        return np.array(loop)
