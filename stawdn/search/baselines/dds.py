"""A baseline: discrete dynamically dimensioned search (Tolson and others 2009).

Neither SciPy nor pymoo has it, so it is written from the paper's description.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from stawdn.errors import check_range
from stawdn.network import Floats, Ints
from stawdn.search.baselines.sizing import give_budget
from stawdn.search.context import Search

_FIRST_DESIGNS, _FIRST_SHARE = 5, 0.005  # random ones: at least so many, or so much of the budget
_LARGEST_BATCH = 256
_FAILURES_A_PLACE = 4  # the recent failures for which a batch grows by one candidate


@dataclass(frozen=True, kw_only=True)
class DDS:
    """A greedy search that disturbs all of the best design's pipes at first, and ever fewer.

    Candidate i of m changes each pipe with probability 1 - ln i / ln m, and at least one pipe.
    While few candidates succeed, several are made from one design and solved together.

    Args:
        radius: The standard deviation r of a change, as a share of the pipe's sizes.
        passes: The searches, each from new random designs, that share the budget equally.
        pc_scale: A factor on the penalty of `search.objective`.

    Raises:
        InputError: If a setting is out of its range.
    """

    revision: ClassVar[int] = 1
    learns_cases: ClassVar[bool] = True

    radius: float = 0.2
    passes: int = 1
    pc_scale: float = 1.0

    def __post_init__(self) -> None:
        check_range("algorithm.radius", self.radius, 0.001, 1)
        check_range("algorithm.passes", self.passes, 1, 1000, whole=True)
        check_range("pc_scale", self.pc_scale, 0, 1e9)

    def run(self, search: Search) -> None:
        """Search until the budget ends; a search that has none gets one by the network's size."""
        give_budget(search)
        for left in range(self.passes, 0, -1):
            self._descend(search, share=(1 - search.spent) / left)

    def _descend(self, search: Search, share: float) -> None:
        """One search from random designs, which spends this `share` of the whole budget."""
        spent_before, evaluations_before = search.spent, search.evaluations
        first = max(_FIRST_DESIGNS, int(_FIRST_SHARE * share * (search.max_evaluations or 0)))
        candidates = search.random_designs(first)
        best, best_score, failures = candidates[0], np.inf, 0
        while True:
            scores = search.objective(candidates, self.pc_scale)
            failures = failures // 2 if scores.min() < best_score else failures + len(scores)
            if scores.min() <= best_score:
                best, best_score = candidates[scores.argmin()], scores.min()
            if search.cases_have_changed():
                best_score = search.objective(best, self.pc_scale)
            if (used := search.spent - spent_before) >= share:
                return
            # Under a time limit, m is what the pace so far will come to.
            done = search.evaluations - evaluations_before
            numbers = done + np.arange(min(1 + failures // _FAILURES_A_PLACE, _LARGEST_BATCH))
            chance = 1 - np.log(numbers) / np.log(done * share / max(used, 1e-12))
            candidates = self._neighbours(search, best, chance)

    def _neighbours(self, search: Search, design: Ints, chance: Floats) -> Ints:
        """A candidate for each `chance`, which is that of each of the design's pipes to change."""
        rng, rows = search.rng, np.arange(len(chance))
        is_changed = rng.random((len(rows), len(design))) < chance[:, None]
        is_changed[rows, rng.integers(len(design), size=len(rows))] |= ~is_changed.any(axis=1)
        row, decision = np.nonzero(is_changed)
        old, largest = design[decision], search.problem.largest_design[decision]
        new = old + self.radius * largest * rng.standard_normal(len(old))
        # Half of the steps beyond an end are reflected, and the others stop at it.
        reflected = np.where(new < -0.5, -1 - new, np.minimum(new, 2 * largest + 1 - new))
        new = np.rint(np.where(rng.random(len(old)) < 0.5, reflected, new)).clip(0, largest)
        any_other = (old + 1 + np.floor(rng.random(len(old)) * largest)) % (largest + 1)
        candidates = np.tile(design, (len(rows), 1))
        candidates[row, decision] = np.where(new == old, any_other, new)
        return candidates
