"""The moves of the search for a front. Each changes a batch (design, decision) in place."""

import numpy as np

from stawdn.network import Floats, Ints, Problem
from stawdn.search.neighbourhood import adjacent_decisions

_MOST_STEPS = 6  # in one candidate
_ANOTHER = 0.55  # the chance of each further step
_ANYWHERE = 0.25  # the chance that it is at any pipe, and not at a neighbour of the last
_FOLLOW, _LEAP = 0.3, 0.08  # the chances that a step takes a neighbour's size, or any size


class Moves:
    """Step, transfer and cross, for the designs of one problem."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._rng, self._counts = rng, problem.option_counts
        self._start, self._neighbours = adjacent_decisions(problem, lone_gets_next=False)

    def step(self, designs: Ints) -> None:
        """Change a pipe by one size, or to a neighbour's or any size; then perhaps others nearby.

        Resilience rewards equal sizes at a node, so a run of pipes often has to move together.
        """
        rng, rows = self._rng, np.arange(len(designs))  # of the designs that are still moving
        place = rng.integers(len(self._counts), size=len(rows))
        way = 2 * rng.integers(2, size=len(rows)) - 1  # up or down
        together = rng.random(len(rows)) < 0.5  # or else each step goes the other way
        previous = self._beside(place, rng.random(len(rows)))
        for _ in range(_MOST_STEPS):
            kind, size, onward, far, which = rng.random((5, len(rows)))
            counts, old = self._counts[place], designs[rows, place]
            new = np.where(kind < _FOLLOW, designs[rows, previous], old)
            new = np.where(new == old, old + way, new)
            new = np.where(kind > 1 - _LEAP, (size * counts).astype(np.int64), new)
            designs[rows, place] = np.minimum(np.abs(new), counts - 1)
            on = onward < _ANOTHER
            rows, previous, together, which = rows[on], place[on], together[on], which[on]
            anywhere = (which * len(self._counts)).astype(np.int64)
            place = np.where(far[on] < _ANYWHERE, anywhere, self._beside(previous, which))
            way = np.where(together, way[on], -way[on])

    def transfer(self, designs: Ints, source: Ints, target: Ints) -> None:
        """Make in each design the change that leads from a `source` to its `target`."""
        np.copyto(designs, target, where=source != target)

    def cross(self, designs: Ints, others: Ints) -> None:
        """Give each design a random stretch of the decisions of its one of `others`."""
        ends = np.sort(self._rng.integers(len(self._counts) + 1, size=(2, len(designs), 1)), axis=0)
        places = np.arange(len(self._counts))
        np.copyto(designs, others, where=(ends[0] <= places) & (places < ends[1]))

    def _beside(self, place: Ints, draw: Floats) -> Ints:
        """A neighbour of each decision in `place`, chosen by its `draw` from [0, 1)."""
        first, end = self._start[place], self._start[place + 1]
        return self._neighbours[first + (draw * (end - first)).astype(np.int64)]
