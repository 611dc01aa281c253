"""Searching against the few cases of a standard that bind, and checking against them all."""

import copy
from collections.abc import Callable

import numpy as np

from stawdn.hydraulics.evaluator import Evaluator
from stawdn.network.model import Ints

MOST_CASES = 32  # in focus at once; the one that failed longest ago leaves
_AT_A_TIME = 2


def focused(whole: Evaluator) -> Evaluator:
    """An evaluator on the statement's own loadings, whose referee adds the cases that fail."""
    problem = whole.problem
    if problem.own_loadings == len(problem.loadings):
        return whole
    narrow = copy.copy(whole)
    narrow.attend(list(range(problem.own_loadings)))
    narrow.referee = _Referee(whole, narrow)
    return narrow


class _Referee:
    def __init__(self, whole: Evaluator, narrow: Evaluator) -> None:
        self._whole, self._narrow, self._cases = whole, narrow, list[int]()

    def confirm(self, design: Ints, is_late: Callable[[], bool] = lambda: False) -> float:
        own, beyond = self._whole.problem.own_loadings, self._whole.by_loading(design)
        worst = np.argsort(-beyond[own:], kind="stable")[:_AT_A_TIME] + own
        if failing := worst[beyond[worst] > 0].tolist():
            self._cases = list(dict.fromkeys([*failing, *self._cases]))[:MOST_CASES]
            self._narrow.attend([*range(own), *sorted(self._cases)])
        if beyond.max() > 0 or self._whole.referee is None:
            return max(float(beyond.max()), 0.0)
        further = copy.copy(self._whole.referee)
        assert isinstance(further, Evaluator)
        further.attend(self._narrow.loadings)
        return further.confirm(design, is_late)
