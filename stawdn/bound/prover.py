"""Puts the steps together: from a problem and a time limit to a lower bound."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from stawdn import clock
from stawdn.bound.bracket import Bracket, TimeIsUp
from stawdn.bound.branch_and_bound import BranchAndBound
from stawdn.bound.model import Model
from stawdn.bound.result import DEFAULT_SECONDS, LowerBound, why_no_bound
from stawdn.bound.trees import by_fronts, by_integer_programmes
from stawdn.bound.trees.fronts import is_plain_tree
from stawdn.errors import InputError, check_range
from stawdn.hydraulics import Evaluator, HeadLoss, make_evaluator
from stawdn.network import Ints, Problem
from stawdn.network.statement import load_problem
from stawdn.search.context import Search
from stawdn.search.guided import Guided
from stawdn.search.supervision.supervisor import run_on_active_cases

_REPORT_EVERY = 1.0  # seconds
_SEARCH_SHARE = 0.1  # of the time left, for a first design where none is given
_SEARCH_ITERATIONS = 5


def lower_bound(
    problem: Problem | str | Path,
    time_limit: float = DEFAULT_SECONDS,
    *,
    headloss: str | HeadLoss = "epanet",
    design: np.typing.ArrayLike | None = None,
    on_progress: Callable[[LowerBound], None] | None = None,
) -> LowerBound:
    """Prove a cost below which a gravity network has no feasible design. Nothing is stored.

    Args:
        problem: A `Problem`, or what `load_problem` takes: a name or a YAML file.
        time_limit: The most seconds to spend. The bound is valid whenever it ends.
        headloss: "epanet", "hw_10_6744", "hw_10_5088" or a `HeadLoss`.
        design: A good design, such as a run's, which makes a proof quicker. It is checked first.
        on_progress: Is given the bound so far, about once a second.

    Returns:
        The bound's `cost`, whether it is `proven` to be the least, and the best `design` seen.

    Raises:
        InputError: If the network has pumps, valves or the like, or an argument is not valid.

    Example:
        >>> bound = lower_bound("two_loop")
        >>> bound.cost, bound.proven
        (419000.0, True)
    """
    check_range("time_limit", time_limit, 0)
    problem = problem if isinstance(problem, Problem) else load_problem(problem)
    if reason := why_no_bound(problem):
        raise InputError(reason)
    designs = () if design is None else problem.check_designs(design)
    return Prover(make_evaluator(problem, headloss), time_limit, on_progress).run(designs)


class Prover:
    """Works on the bound of one problem. `so_far` is valid at any time, also after Ctrl-C.

    The bound is on the designs that meet the guards too, once one such design is known. Where there
    may be none, sizing eases the guards, so the bound is then on the stated limits alone.

    Args:
        evaluator: Of a gravity network.
        on_progress: Is given the bound so far, about once a second.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        time_limit: float,
        on_progress: Callable[[LowerBound], None] | None = None,
    ) -> None:
        self._evaluator, self._time_limit, self._on_progress = evaluator, time_limit, on_progress
        self._started = self._reported = clock.now()
        self._guarded = Bracket(evaluator, self._guarded_deadline, self._report)
        self._unguarded: Bracket | None = None

    def run(self, known: np.typing.ArrayLike = ()) -> LowerBound:
        """Work until the time is up or nothing is left to do, from any `known` designs."""
        decisions = len(self._evaluator.problem.option_counts)
        designs = np.array(known, dtype=np.int64).reshape(-1, decisions)
        _narrow(self._guarded, designs)
        if self._guards_are_in_doubt():
            guards = self._evaluator.verdict.guards
            unguarded = self._evaluator.eased({kind.name: np.inf for kind in guards})
            end = self._started + self._time_limit
            self._unguarded = Bracket(unguarded, lambda: end, self._report)
            _narrow(self._unguarded, designs)
        return self.so_far()

    def so_far(self) -> LowerBound:
        """The bound as it stands."""
        found = self._guarded.result()
        if self._guards_are_in_doubt():
            least = LowerBound(self._evaluator.problem.least_cost, proven=False)
            stated = self._unguarded.result() if self._unguarded else least
            is_final = stated.cost == math.inf or (stated.is_final and found.is_final)
            found = LowerBound(stated.cost, stated.cost == math.inf, is_final=is_final)
        return replace(found, seconds=clock.now() - self._started)

    def _guards_are_in_doubt(self) -> bool:
        """Whether there are guards, and no design is known to meet them."""
        return bool(self._evaluator.verdict.guards) and self._guarded.design is None

    def _guarded_deadline(self) -> float:
        """The end of the time; while the guards are in doubt, of its first half."""
        return self._started + self._time_limit * (0.5 if self._guards_are_in_doubt() else 1.0)

    def _report(self) -> None:
        """Tell the caller of the bound, unless that was done a moment ago."""
        if self._on_progress and clock.now() - self._reported >= _REPORT_EVERY:
            self._reported = clock.now()
            self._on_progress(self.so_far())


def _narrow(bracket: Bracket, designs: Ints) -> None:
    """Bring the ends of a bracket together, until they meet or its time is up.

    The quick steps come first. Branch and bound is last, since it alone always reaches the end.
    """
    with suppress(TimeIsUp):
        bracket.offer(designs)
        has_good_design = bracket.design is not None
        cheapest, largest = bracket.problem.cheapest_design, bracket.problem.largest_design
        bracket.offer(np.array([cheapest, largest]))
        if bracket.design is not None and (bracket.design == cheapest).all():
            bracket.raise_floor(bracket.cutoff)
            return
        bracket.check()
        model = Model.at_peak(bracket.evaluator)
        regions = BranchAndBound(bracket, model)
        regions.explore(most=1)  # which is enough for a small problem
        if not bracket.is_final and is_plain_tree(model):
            by_fronts(bracket, model)
        if not bracket.is_final and not has_good_design:
            _search(bracket)
        if not bracket.is_final and model.branches.is_branched:
            by_integer_programmes(bracket, model)
        regions.explore()


def _search(bracket: Bracket) -> None:
    """Offer the bracket the best design of a short guided search. A low cutoff saves much work."""
    bracket.check()
    seconds = max(_SEARCH_SHARE * bracket.seconds_left, 1e-3)
    search = Search(bracket.evaluator, seed=0, time_limit=seconds)
    with search.stage(interrupt=bracket.report):
        run_on_active_cases(Guided(iterations=_SEARCH_ITERATIONS), search)
    if search.earlier:
        bracket.offer(np.array(search.earlier))
