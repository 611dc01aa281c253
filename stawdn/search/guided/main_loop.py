"""The guided STA's main loop, and how it shares its effort among the moves."""

from collections.abc import Collection, Mapping
from itertools import count
from operator import attrgetter

import numpy as np

from stawdn.search.context import Search, State
from stawdn.search.defaults import solve_effort
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.escapes import Escapes
from stawdn.search.guided.exhaustion import step_down, try_every_cheaper
from stawdn.search.guided.period.programme import PeriodProgramme
from stawdn.search.guided.period.relaxation import PeriodRelaxer
from stawdn.search.guided.period.rounding import PeriodRounder
from stawdn.search.guided.polish import Polisher
from stawdn.search.guided.programme import Programme
from stawdn.search.guided.relaxation import Relaxed, Relaxer, is_slow_to_relax, sketch
from stawdn.search.guided.relocation import Relocator
from stawdn.search.guided.rounding import Rounder

# Seconds of effort that each move may have beyond its share. Polishing spends solves freely.
_HEAD_START = {"round": 2.0, "refine": 0.0, "relocate": 2.0, "polish": -0.5}
_LAST_TURNS = 10  # at making whole designs, after the last iteration
_FIRST_ROUNDING = 5  # the iteration from which whole designs are made
_FEWEST_ANNEALS = 4  # that a budget of evaluations is shared among
_ALIKE = 1e-4  # relaxed optima whose objectives are this close count as one
_SHORTLIST = 20  # relaxed optima that may wait to be rounded
_TOLERATED_CHARGE = 0.002  # of the first objective; if broken limits cost more, the penalty rises
_PENALTY_GROWTH, _MOST_RAISES = 4.0, 5
_OBJECTIVE = attrgetter("objective")


class MainLoop:
    """One run of the guided STA.

    The paper's Best and Best* are relaxed designs here. Whole designs come from rounding and
    polishing those, and the search keeps the cheapest.

    Args:
        search: The run in progress.
        moves: The names of the `Guided` switches that are on.
    """

    def __init__(self, search: Search, moves: Collection[str]) -> None:
        self._search, self._moves = search, moves
        self._branches = branches = Branches(search.evaluator)
        follows = branches.tactics.follows_period
        self._programme = programme = (PeriodProgramme if follows else Programme)(search, branches)
        self._relaxer = (PeriodRelaxer if follows else Relaxer)(search, branches, programme)
        self._rounder = (PeriodRounder if follows else Rounder)(
            search, branches, programme, self._relaxer
        )
        self._escapes = Escapes(branches, search.rng, may_scatter="scatter" in moves)
        self._polisher = Polisher(search, branches)
        self._relocator = Relocator(search)
        self._shortlist: list[Relaxed] = []  # not rounded yet, the best first
        self._met: set[int] = set()  # the objectives that have been on it, in steps of `_ALIKE`
        self._efforts = dict.fromkeys(_HEAD_START, 0.0)  # by move
        self._near_miss: State | None = None  # the latest rounding, until it has been polished

    def run(self, iterations: int | None, p1: float, p2: float) -> None:
        """Escape, relax and make whole designs, for `iterations` or else until the budget ends.

        Best* is restored with probability `p1`, and an optimum that is no better accepted at `p2`.
        """
        search = self._search
        escapes = {
            name: getattr(self._escapes, name)
            for name in ("scatter", "reroute")
            if name in self._moves
        } or {"restart": lambda _: self._escapes.start()}
        best = best_star = self._first_state()
        for iteration in count() if iterations is None else range(iterations):
            self._make_whole(self._branches.tactics.opening_turns, _HEAD_START)
            for name, escape in escapes.items():
                candidate = self._relax(escape(best), best.objective)
                if candidate.objective < best.objective * (1 - _ALIKE):  # greedy criterion
                    best = candidate
                    search.successes[name] += 1
                elif search.rng.random() < p2:  # risk in probability
                    best = candidate
                best_star = min(best_star, best, key=_OBJECTIVE)
            if search.rng.random() < p1:  # restore in probability
                best = best_star
            if iteration >= _FIRST_ROUNDING:
                self._make_whole(1, _HEAD_START)
            if iteration == _FIRST_ROUNDING and self._exhaust() and iterations is not None:
                return
            search.share_done = (iteration + 1) / ((iterations or np.inf) + 1)
        self._make_whole(_LAST_TURNS, _HEAD_START | {"polish": 0.1})
        if not self._exhaust() and "polish" in self._moves:
            step_down(search)  # on a slow engine, annealing tries too few
            self._trace_best()

    def _first_state(self) -> Relaxed:
        """Relax small sizes. While that breaks limits, raise the penalty, and try large ones."""
        largest = self._search.problem.largest_design
        self._search.evaluate(largest)  # often feasible, and so something to return
        start = self._escapes.start()
        if is_slow_to_relax(self._search.problem):
            start = sketch(self._search, self._branches, self._relaxer, start)
        state = self._relax(start)
        for _ in range(_MOST_RAISES):
            if state.charge <= _TOLERATED_CHARGE * state.objective < np.inf:
                break
            self._programme.penalty *= _PENALTY_GROWTH
            self._shortlist, self._met = [], set()
            state = min(
                self._relax(state), self._relax(Relaxed.of(largest, self._branches)), key=_OBJECTIVE
            )
        return state

    def _relax(self, start: Relaxed, rival: float = np.inf) -> Relaxed:
        """Relax a design. Shortlist the optimum if it is new, and round it up if it is a record."""
        state = self._relaxer.relax(start, rival)
        if (
            0 < state.objective < np.inf
            and (mark := round(np.log(state.objective) / _ALIKE)) not in self._met
        ):
            self._met.add(mark)
            self._shortlist = sorted([*self._shortlist, state], key=_OBJECTIVE)[:_SHORTLIST]
        if state.objective < min(rival * (1 - _ALIKE), self._search.cheapest):
            self._rounder.round_up(state)
        return state

    def _make_whole(self, turns: int, head_start: Mapping[str, float]) -> None:
        """In each turn, make each move on whole designs that has had less than its share."""
        moves = {
            "round": self._round,
            "refine": self._refine,
            "relocate": self._relocate,
            "polish": self._polish,
        }
        for _ in range(turns):
            relaxing = self._effort() - sum(self._efforts.values())
            for name, move in moves.items():
                share = self._branches.tactics.shares[name] * relaxing + head_start[name]
                if name in self._moves and self._efforts[name] <= share:
                    effort_before, cost_before = self._effort(), self._search.cheapest
                    move()
                    self._efforts[name] += self._effort() - effort_before
                    if self._search.cheapest < cost_before:
                        self._search.successes[name] += 1
            self._trace_best()

    def _effort(self) -> float:
        """The estimated seconds of all the work so far."""
        return self._relaxer.effort + self._polisher.effort + self._relocator.effort

    def _round(self) -> None:
        """Round the best relaxed optimum that waits, unless it costs more than the best design.

        A relaxed optimum is about a lower bound on the whole designs near it.
        """
        if self._shortlist and self._shortlist[0].objective < self._search.cheapest:
            self._near_miss = self._rounder.round(self._shortlist.pop(0))

    def _refine(self) -> None:
        """Choose afresh in a region of the best design."""
        if self._search.best is not None:
            self._rounder.refine(self._search.best.design)

    def _relocate(self) -> None:
        """Build an optional pipe of the best design elsewhere, and size the others to suit."""
        for design in self._relocator.promising():
            self._rounder.round(Relaxed.of(design, self._branches))

    def _polish(self) -> None:
        """Anneal the latest rounding, once, and otherwise the best design; for ever longer."""
        start, self._near_miss = self._near_miss or self._search.best, None
        if start is not None:
            tactics = self._branches.tactics
            heat = float(np.exp(self._search.rng.uniform(*np.log(tactics.heat))))
            each = solve_effort(self._search.problem)
            least = min(tactics.least_polish, 1 + int(tactics.least_seconds / each))
            seconds = tactics.polish_length * self._effort()
            self._polisher.anneal(
                start, heat, min(int(seconds / each) + least, self._longest_anneal())
            )

    def _longest_anneal(self) -> int:
        """The most candidates for one anneal, so that it has cooled before the budget ends."""
        left, whole = self._search.evaluations_left, self._search.max_evaluations
        return max(min(left, whole // _FEWEST_ANNEALS), 1) if whole else left

    def _exhaust(self) -> bool:
        """Try every design that is cheaper than the best, if possible; gives whether it was."""
        is_exhausted = "exhaust" in self._moves and try_every_cheaper(self._search)
        self._trace_best()
        return is_exhausted

    def _trace_best(self) -> None:
        """Add the cheapest feasible design, if there is one, to the convergence curve."""
        if self._search.best is not None and self._search.improvements:
            self._search.trace(self._search.best, 0.0)
