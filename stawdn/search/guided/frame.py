"""The guided STA's main loop, and how it shares its effort among the transformations."""

from collections.abc import Callable, Mapping
from itertools import count
from operator import attrgetter
from typing import Protocol

import numpy as np

from stawdn.search.context import Search, State
from stawdn.search.defaults import solve_effort
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.escapes import Escapes
from stawdn.search.guided.exhaustion import step_down, try_every_cheaper
from stawdn.search.guided.polish import Polisher
from stawdn.search.guided.programme import Programme
from stawdn.search.guided.relaxation import Relaxed, Relaxer
from stawdn.search.guided.rounding import Rounder
from stawdn.search.guided.sketch import is_slow_to_relax, sketch
from stawdn.search.guided.tangents import is_crowded

_SHARES = {"round": 1.0, "refine": 0.4, "polish": 0.5}  # of the effort that relaxing has had
_CROWDED_SHARES = {"round": 0.3, "refine": 0.3, "polish": 3.0}  # where programmes see too little
_HEAD_START = {"round": 2.0, "refine": 0.0, "polish": -0.5}  # s; polishing spends solves freely
_AT_THE_END, _LAST_TURNS = _HEAD_START | {"polish": 0.1}, 10
_FIRST_ROUNDING = 5  # iterations
_POLISH_LENGTH = 0.05  # of the effort so far
_QUICK, _LONG_POLISH = 5e-4, 0.3  # s for a period, below which long anneals pay best
_HEAT = (0.05, 2.0)  # in typical steps
_ALIKE = 1e-4  # relaxed optima whose objectives are this close count as one
_SHORTLIST = 20
_TOLERATED_CHARGE, _PENALTY_GROWTH, _MOST_RAISES = 0.002, 4.0, 5
_OBJECTIVE = attrgetter("objective")


class GuidedSettings(Protocol):
    """What the frame reads of a `Guided`, beside a flag for each move."""

    @property
    def iterations(self) -> int | None: ...
    @property
    def p1(self) -> float: ...
    @property
    def p2(self) -> float: ...
    @property
    def scatter(self) -> bool: ...
    @property
    def polish(self) -> bool: ...
    @property
    def exhaust(self) -> bool: ...


class Frame:
    """Best and Best* are relaxed designs; whole designs come from rounding and polishing them."""

    def __init__(self, settings: GuidedSettings, search: Search) -> None:
        self._settings, self._search = settings, search
        self._branches = branches = Branches(search.evaluator)
        self._programme = programme = Programme(search, branches)
        self._relaxer = Relaxer(search, branches, programme)
        self._rounder = Rounder(search, branches, programme, self._relaxer)
        self._escapes = Escapes(branches, search.rng, settings.scatter)
        self._polisher = Polisher(search, branches)
        self._shortlist: list[Relaxed] = []  # not rounded yet, the best first
        self._met: set[int] = set()
        self._efforts = dict.fromkeys(_SHARES, 0.0)
        self._near_miss: State | None = None
        self._shares, self._polish_length = _SHARES, _POLISH_LENGTH
        if is_crowded(branches):
            self._shares = _CROWDED_SHARES
            if solve_effort(search.problem) < _QUICK:
                self._shares, self._polish_length = self._shares | {"polish": 6.0}, _LONG_POLISH

    def run(self) -> None:
        settings, search, escapes = self._settings, self._search, self._escapes
        moves = {
            name: getattr(escapes, name)
            for name in ("scatter", "reroute")
            if getattr(settings, name)
        }
        best = best_star = self._first_state()
        first_turns = _LAST_TURNS * is_crowded(self._branches)
        for iteration in count() if settings.iterations is None else range(settings.iterations):
            for _ in range(first_turns):
                self._make_whole(_HEAD_START)
            for name, move in (moves or {"restart": lambda _: escapes.start()}).items():
                candidate = self._relax(move(best), best.objective)
                if candidate.objective < best.objective * (1 - _ALIKE):  # greedy criterion
                    best = candidate
                    search.successes[name] += 1
                elif search.rng.random() < settings.p2:  # risk in probability
                    best = candidate
                best_star = min(best_star, best, key=_OBJECTIVE)
            if search.rng.random() < settings.p1:  # restore in probability
                best = best_star
            if iteration >= _FIRST_ROUNDING:
                self._make_whole(_HEAD_START)
            is_solved = iteration == _FIRST_ROUNDING and self._exhaust()
            if is_solved and settings.iterations is not None:
                return
            search.share_done = (iteration + 1) / ((settings.iterations or np.inf) + 1)
        for _ in range(_LAST_TURNS):
            self._make_whole(_AT_THE_END)
        if not self._exhaust() and settings.polish:  # on a slow engine, annealing tries too few
            step_down(search)
            self._trace_best()

    def _exhaust(self) -> bool:
        """Whether every design that is cheaper than the best has now been tried."""
        is_exhausted = self._settings.exhaust and try_every_cheaper(self._search)
        self._trace_best()
        return is_exhausted

    def _trace_best(self) -> None:
        if self._search.best is not None and self._search.improvements:
            self._search.trace(self._search.best, 0.0)

    def _first_state(self) -> Relaxed:
        """Relax small sizes. While that breaks limits, raise the penalty, and try large ones."""
        largest = self._search.problem.option_counts - 1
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
            starts = state, Relaxed.of(largest, self._branches)
            state = min(map(self._relax, starts), key=_OBJECTIVE)
        return state

    def _relax(self, start: Relaxed, rival: float = np.inf) -> Relaxed:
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

    def _make_whole(self, head_start: Mapping[str, float]) -> None:
        """Give a turn to each transformation that has had less than its share."""
        search, efforts = self._search, self._efforts
        relaxing = self._effort() - sum(efforts.values())
        turns: dict[str, Callable[[], object]] = {
            "round": self._round,
            "refine": self._refine,
            "polish": self._polish,
        }
        for name, turn in turns.items():
            due = efforts[name] <= self._shares[name] * relaxing + head_start[name]
            if due and getattr(self._settings, name):
                effort, cheapest = self._effort(), search.cheapest
                turn()
                efforts[name] += self._effort() - effort
                if search.cheapest < cheapest:
                    search.successes[name] += 1
        self._trace_best()

    def _effort(self) -> float:
        return self._relaxer.effort + self._polisher.effort

    def _round(self) -> None:
        """A relaxed optimum is about a lower bound on the whole designs near it."""
        if self._shortlist and self._shortlist[0].objective < self._search.cheapest:
            self._near_miss = self._rounder.round(self._shortlist.pop(0))

    def _refine(self) -> None:
        if self._search.best is not None:
            self._rounder.refine(self._search.best.design)

    def _polish(self) -> None:
        """From the latest rounding once, and otherwise from the best design; ever longer."""
        search = self._search
        start, self._near_miss = self._near_miss or search.best, None
        if start is not None:
            heat = float(np.exp(search.rng.uniform(*np.log(_HEAT))))
            each = solve_effort(search.problem)
            least = min(100, 1 + int(1 / each))  # at most a second's worth
            candidates = int(self._polish_length * self._effort() / each) + least
            self._polisher.anneal(start, heat, candidates)
