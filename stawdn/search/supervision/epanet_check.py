"""Has EPANET check each improvement that the compiled solver finds in a network with devices."""

from collections.abc import Callable

from stawdn.hydraulics import Evaluator
from stawdn.network import Ints


class EpanetCheck:
    """EPANET's word on the designs that a search is about to take as its best.

    Args:
        is_late: Whether a check should be given up, and its design dropped.
    """

    def __init__(self, is_late: Callable[[], bool]) -> None:
        self._is_late = is_late
        self._asked: tuple[Evaluator, bytes] | None = None  # a design is often offered twice
        self._answer = 0.0

    def violation(self, evaluator: Evaluator, design: Ints) -> float:
        """0 if EPANET agrees that a design holds, or if this evaluator needs no such check."""
        if evaluator.epanet is None:
            return 0.0
        if (question := (evaluator.epanet, design.tobytes())) != self._asked:
            self._asked, self._answer = question, evaluator.epanet.confirm(design, self._is_late)
        return self._answer
