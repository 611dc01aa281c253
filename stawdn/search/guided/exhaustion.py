"""The end of a guided search: try every design that is cheaper than the best, or those near it."""

import numpy as np

from stawdn.search.context import Search
from stawdn.search.defaults import solve_effort
from stawdn.search.neighbourhood import every_design, one_size_down

_SECONDS = 10.0  # estimated from the problem's size
_MOST_DESIGNS = 200_000
_MOST_DECISIONS = 1000  # for stepping down, whose batch grows with their square
_BLOCKS = 32  # of the designs that an engine solves at once, in one batch


def try_every_cheaper(search: Search) -> bool:
    """Evaluate the designs that cost less than the best, from the cheapest up, until one holds.

    Returns:
        Whether it did so. If they are too many to afford, it evaluates none.
    """
    if (designs := every_design(search.problem, _MOST_DESIGNS)) is None:
        return False
    costs = search.evaluator.costs(designs)
    order = costs.argsort(kind="stable")[: (costs < search.cheapest).sum()]
    if len(order) * solve_effort(search.problem) > _SECONDS:
        return False
    batch = 1 if search.evaluator.width == 1 else _BLOCKS * search.evaluator.width
    for first in range(0, len(order), batch):
        if costs[order[first]] >= search.cheapest:
            break
        search.evaluate(designs[order[first : first + batch]])
    return True


def step_down(search: Search) -> None:
    """Make one pipe at a time a size smaller, while that improves the best and is affordable.

    Where energy is priced, a size larger may be the cheaper, and is tried too.
    """
    if len(search.problem.option_counts) > _MOST_DECISIONS:
        return
    affordable, tried = int(_SECONDS / solve_effort(search.problem)), None
    while (best := search.best) is not None and best is not tried and affordable > 0:
        tried, near = best, one_size_down(best.design, affordable)
        if search.problem.energy:
            largest = search.problem.largest_design
            larger = largest - one_size_down(largest - best.design, affordable)
            near = np.vstack([near, larger])
        affordable -= len(near)
        search.evaluate(near)
