"""The one place where a run is put together.

From the outside in, an algorithm runs within

1. `CrossCheck`, which moves the run to EPANET if the compiled solver disagrees with it;
2. `GuardEasing`, which starts it again if it cannot meet the guards;
3. `ActiveCases`, which gives it only the fire and outage cases that have failed so far.

The first and the last do nothing without devices and without a standard. Throughout, `Search.offer`
takes no design as its best that the other cases or the `EpanetCheck` reject.
"""

import copy
from contextlib import suppress

from stawdn.search.context import Algorithm, BudgetSpent, Search, state_of
from stawdn.search.supervision.active_cases import ActiveCases
from stawdn.search.supervision.cross_check import CrossCheck
from stawdn.search.supervision.doing_nothing import doing_nothing_is_best
from stawdn.search.supervision.guard_easing import GuardEasing

# Part of the identity of every run on a network with tanks, or with valves that hold a head. Raise
# it with a change that alters results only there, so that other networks keep their stored runs.
PUMPED_REVISION = 1


def supervise(algorithm: Algorithm, search: Search) -> tuple[list[str], list[str]]:
    """Run an algorithm to its end, or to that of the budget.

    Returns:
        Notes and warnings for the run's verdict.
    """
    if search.evaluator.epanet is not None:
        return CrossCheck(search, run_guarded).run(algorithm)
    run_guarded(algorithm, search)
    return [], []


def run_guarded(algorithm: Algorithm, search: Search) -> None:
    """Run an algorithm under the guards, unless there is nothing to gain."""
    if doing_nothing_is_best(search):
        return
    if search.evaluator.verdict.guards:
        GuardEasing(search, run_on_active_cases).run(algorithm)
    else:
        run_on_active_cases(algorithm, search)


def run_on_active_cases(algorithm: Algorithm, search: Search) -> None:
    """Run an algorithm on the active cases of a standard, or else on all loadings.

    Only one that says that it `learns_cases` copes with violations that grow as cases join.
    """
    whole, problem, cases = search.evaluator, search.problem, None
    has_cases = problem.own_loadings < len(whole.loadings)
    if has_cases and getattr(algorithm, "learns_cases", False):
        # What an observer learns of violations in a few cases does not carry over to all of them.
        cases = ActiveCases(whole.with_observer(copy.copy(whole.observer)))
    with search.stage(cases=cases), suppress(BudgetSpent):
        search.check()
        algorithm.run(search)
    if has_cases and search.best and search.best.violation:
        # Failing designs were ranked on the cases known then, so the best may fail others badly.
        own, largest = (state_of(whole, d) for d in (search.best.design, problem.largest_design))
        search.replace_best(largest if 0 < largest.violation < own.violation else own)
