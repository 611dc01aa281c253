"""Rounding in a network with tanks, where one whole design says little about the next."""

from stawdn.network import Ints
from stawdn.search.context import State
from stawdn.search.defaults import default_pc
from stawdn.search.guided.period.programme import PeriodProgramme
from stawdn.search.guided.period.relaxation import MILD
from stawdn.search.guided.relaxation import Relaxed
from stawdn.search.guided.rounding import Rounder

_ATTEMPTS = 6
_PROMISING = 1.04  # times the best design's cost, beyond which one is not worth polishing
_NEAR = 1.05  # times the start's objective, within which a design is a better point to go on from


class PeriodRounder(Rounder):
    """Makes whole designs by a `PeriodProgramme`, and learns from those that fail."""

    _programme: PeriodProgramme

    def _solve_whole(
        self, state: Relaxed, free: Ints, cutoff: float, reach: int = 1
    ) -> State | None:
        """The best design of a few integer programmes, each around the best one so far.

        One that is worse only adds the rows that it breaks, as it may be far from all the others.
        """
        self._programme.remember(state.basis or ())
        pc, point = MILD * default_pc(self._search.problem), self._relaxer.linearise(state)
        found: list[State] = []
        while point and len(found) < _ATTEMPTS:
            latest = self._next_whole(point, free, cutoff, reach)
            if latest is None or any((latest.design == each.design).all() for each in found):
                break
            beside = self._relaxer.linearise(Relaxed.of(latest.design, self._branches))
            is_best = all(latest.objective(pc) < each.objective(pc) for each in found)
            if is_best and latest.objective(pc) < _NEAR * state.objective:
                point = beside
            elif beside:
                self._programme.learn_from(beside)
            found.append(latest)
        best = min(found, key=lambda each: each.objective(pc), default=None)
        return best if best and best.objective(pc) < _PROMISING * self._search.cheapest else None
