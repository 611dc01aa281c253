"""The plain designs on which a run can fall back, if they refill the tanks and it finds none."""

import numpy as np

from stawdn.hydraulics import Evaluator
from stawdn.hydraulics.limits.limit import Role
from stawdn.network import Ints, Problem, filed_design
from stawdn.search.context import Search, State
from stawdn.search.supervision.doing_nothing import idle_designs

_BLENDS = 30  # designs, in which each of the file's sizes is rounded up or down at random


def fallbacks(evaluator: Evaluator) -> list[tuple[State, str]]:
    """Those of the largest sizes and the file's own that meet every limit and guard.

    Returns:
        Each with its name in words, the cheapest first. A network without tanks has none.
    """
    problem = evaluator.problem
    if not len(problem.network.tanks.node):
        return []
    named = [(problem.largest_design, "the largest sizes"), *_like_the_file(evaluator)]
    named += [(design, "the pipes as they are") for design in idle_designs(problem)]
    costs, violations = evaluator.evaluate([design for design, _ in named])
    holding = [
        (State(design, cost, 0.0), name)
        for (design, name), cost, violation in zip(named, costs.tolist(), violations, strict=True)
        if violation == 0
    ]
    return sorted(holding, key=lambda each: each[0].cost)


def fall_back(search: Search, candidates: list[tuple[State, str]]) -> None:
    """Give a search with no feasible design the first of some `fallbacks` that EPANET passes."""
    for state, name in candidates:
        if search.improvements:
            return
        search.offer(state, search.evaluations, search.solves)
        if search.improvements:
            search.fallback = state.design, name


def fallback_notes(search: Search, design: Ints) -> list[str]:
    """The note for a run that ends on its fallback. EPANET may have found it a better design."""
    if search.fallback is None or (search.fallback[0] != design).any():
        return []
    return [
        "The search found no design that meets the limits and refills the tanks, so this one has "
        f"{search.fallback[1]}, which do. A longer search may well find a cheaper one."
    ]


def _like_the_file(evaluator: Evaluator) -> list[tuple[Ints, str]]:
    """The file's own sizes; or some near them, if they meet the guards but are not on offer."""
    problem, verdict = evaluator.problem, evaluator.verdict
    if (design := filed_design(problem)) is not None:
        return [(design, "the file's own sizes")]
    if verdict.violation_of(evaluator.solve(problem.as_filed()), Role.GUARD):
        return []
    below, above = _either_side(problem)
    shares = np.linspace(0, 1, _BLENDS)[:, None]
    is_up = np.random.default_rng(0).random((_BLENDS, len(below))) < shares
    blends = np.unique(np.where(is_up, above, below), axis=0)
    return [(design, "sizes next to the file's own") for design in blends]


def _either_side(problem: Problem) -> tuple[Ints, Ints]:
    """By decision, the options whose bores are next below and next above those of the file."""
    below, above = np.zeros((2, len(problem.option_counts)), np.int64)
    for pipe in problem.pipes:
        own = problem.network.diameter[pipe.link] * (not problem.network.is_closed_pipe[pipe.link])
        bores = np.array([option.diameter for option in pipe.options])
        lower, higher = np.flatnonzero(bores <= own * 1.001), np.flatnonzero(bores >= own * 0.999)
        below[pipe.decision] = max(below[pipe.decision], lower.max(initial=0))
        above[pipe.decision] = max(above[pipe.decision], higher.min(initial=len(bores) - 1))
    return below, above
