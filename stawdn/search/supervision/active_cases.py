"""Lets a search solve only the few cases of a standard that bind, while it must meet them all."""

import numpy as np

from stawdn.hydraulics import Evaluator
from stawdn.network import Ints

MOST_CASES = 32  # active at once; the one that failed longest ago leaves
_AT_A_TIME = 2  # the worst cases of a design, which join


class ActiveCases:
    """The fire and outage cases that a search solves for every candidate.

    There are none at first. A case joins when an improved design fails it.

    Attributes:
        evaluator: On the statement's own loadings and the active cases. It is replaced by another
            whenever a design fails some case.
    """

    def __init__(self, whole: Evaluator) -> None:
        self._whole, self._own = whole, range(whole.problem.own_loadings)
        self._cases: list[int] = []  # the latest to fail first
        self._last = b"", 0.0  # a design, and its violation
        self.evaluator = whole.with_loadings(self._own)

    def violation(self, design: Ints) -> float:
        """A design's greatest excess in any loading, or 0. The cases that it fails worst join."""
        if design.tobytes() != self._last[0]:
            excess, first = self._whole.by_loading(design), len(self._own)
            worst = first + np.argsort(-excess[first:], kind="stable")[:_AT_A_TIME]
            if failing := worst[excess[worst] > 0].tolist():
                self._cases = list(dict.fromkeys([*failing, *self._cases]))[:MOST_CASES]
                self.evaluator = self.evaluator.with_loadings([*self._own, *sorted(self._cases)])
            self._last = design.tobytes(), max(float(excess.max()), 0.0)
        return self._last[1]
