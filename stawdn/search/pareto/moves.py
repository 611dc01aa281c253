"""Transformations of a batch of designs, in place."""

import numpy as np

from stawdn.network.model import Ints
from stawdn.network.problem import Problem

_ANOTHER, _MOST_STEPS = 0.55, 6  # the chance of each further step
_ANYWHERE, _FOLLOW, _LEAP = 0.25, 0.3, 0.08  # the chances for one step


class Moves:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._rng, self._counts, links = rng, problem.option_counts, problem.links
        at_node: list[set[int]] = [set() for _ in problem.network.node_ids]
        for pipe in problem.pipes:
            for node in (links.start[pipe.link], links.end[pipe.link]):
                at_node[node].add(pipe.decision)
        near: list[set[int]] = [set() for _ in self._counts]
        for decisions in at_node:
            for decision in decisions:
                near[decision] |= decisions - {decision}
        lists = [sorted(own) or [decision] for decision, own in enumerate(near)]
        self._degree, self._near = np.array([*map(len, lists)]), np.concatenate(lists)
        self._first = np.cumsum(self._degree) - self._degree

    def step(self, designs: Ints) -> None:
        """Change a pipe by one size, or to a neighbour's or any size; then perhaps others nearby.

        Resilience rewards equal sizes at a node, so a run of pipes often has to move together.
        """
        rng, rows = self._rng, np.arange(len(designs))
        place = rng.integers(len(self._counts), size=len(rows))
        way, together = 2 * rng.integers(2, size=len(rows)) - 1, rng.random(len(rows)) < 0.5
        previous = self._beside(place, rng.random(len(rows)))
        for _ in range(_MOST_STEPS):
            kind, size, onward, far, which = rng.random((5, len(rows)))
            counts, old = self._counts[place], designs[rows, place]
            new = np.where(kind < _FOLLOW, designs[rows, previous], old)
            new = np.where(new == old, old + way, new)
            new = np.where(kind > 1 - _LEAP, (size * counts).astype(np.int64), new)
            designs[rows, place] = np.minimum(np.abs(new), counts - 1)
            on = onward < _ANOTHER
            if not on.any():
                return
            rows, previous, together, which = rows[on], place[on], together[on], which[on]
            anywhere = (which * len(self._counts)).astype(np.int64)
            place = np.where(far[on] < _ANYWHERE, anywhere, self._beside(previous, which))
            way = np.where(together, way[on], -way[on])

    def transfer(self, designs: Ints, source: Ints, target: Ints) -> None:
        """Make in each design the change that leads from a `source` to its `target`."""
        np.copyto(designs, target, where=source != target)

    def cross(self, designs: Ints, others: Ints) -> None:
        """Take a stretch of another design's decisions."""
        ends = np.sort(self._rng.integers(len(self._counts) + 1, size=(2, len(designs), 1)), axis=0)
        places = np.arange(len(self._counts))
        np.copyto(designs, others, where=(ends[0] <= places) & (places < ends[1]))

    def _beside(self, place: Ints, share: np.ndarray) -> Ints:
        return self._near[self._first[place] + (share * self._degree[place]).astype(np.int64)]
