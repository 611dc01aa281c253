"""Rounding in a network with tanks, where one whole design says little about the next."""

from stawdn.network import Ints
from stawdn.search.context import State
from stawdn.search.defaults import default_pc
from stawdn.search.guided.period.programme import PeriodProgramme
from stawdn.search.guided.period.relaxation import MILD
from stawdn.search.guided.relaxation import Relaxed
from stawdn.search.guided.rounding import Rounder

_ATTEMPTS = 10
_PROMISING = 1.04  # times the best design's cost, beyond which one is not worth polishing


class PeriodRounder(Rounder):
    """Makes whole designs by a `PeriodProgramme`, and learns from those that fail."""

    _programme: PeriodProgramme

    def _solve_whole(
        self, state: Relaxed, free: Ints, cutoff: float, reach: int = 1
    ) -> State | None:
        """The best design of some integer programmes, which are all stated around `state`.

        A whole design switches its pumps at other times, and often fails by far at one of those.
        So it is no point to go on from, but the rows that it breaks join the next programme.
        """
        self._programme.remember(state.basis or ())
        pc, point = MILD * default_pc(self._search.problem), self._relaxer.linearise(state)
        found: list[State] = []
        while point and len(found) < _ATTEMPTS:
            latest = self._next_whole(point, free, cutoff, reach)
            if latest is None or any((latest.design == each.design).all() for each in found):
                break
            found.append(latest)
            if not latest.violation:
                break
            if failed := self._relaxer.linearise(Relaxed.of(latest.design, self._branches)):
                self._programme.learn_from(failed)
        best = min(found, key=lambda each: each.objective(pc), default=None)
        return best if best and best.objective(pc) < _PROMISING * self._search.cheapest else None
