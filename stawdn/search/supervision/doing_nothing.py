"""Tries the network as it stands, before any search pays to change it."""

import numpy as np

from stawdn.network import Action, Ints, Problem
from stawdn.search.context import Search, state_of


def idle_designs(problem: Problem) -> list[Ints]:
    """The designs that do nothing wherever that is an option; none if it is nowhere one.

    Where other pipes must be laid there are two: with their cheapest sizes, and their largest.
    """
    idle = np.full(len(problem.option_counts), -1)
    for action in (Action.NONE, Action.KEEP):
        for pipe in problem.pipes:
            for index, option in enumerate(pipe.options):
                if option.action is action:
                    idle[pipe.decision] = index
    if (idle >= 0).all():
        return [idle]
    others = (problem.cheapest_design, problem.largest_design) if (idle >= 0).any() else ()
    return [np.where(idle < 0, other, idle) for other in others]


def doing_nothing_is_best(search: Search) -> bool:
    """Offer the first idle design that is feasible, and say whether none could be cheaper.

    A try that fails leaves no trace, so that the paper's runs are as published.
    """
    for design in idle_designs(search.problem):
        if (state := state_of(search.evaluator, design)).violation == 0:
            if search.evaluations_left > 0:
                search.evaluations, search.solves = search.evaluations + 1, search.solves + 1
            search.offer(state, search.evaluations, search.solves)
            return state.cost <= search.problem.least_cost
    return False
