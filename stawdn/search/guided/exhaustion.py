"""On a small problem, trying every design that is cheaper than the best one found."""

from stawdn.search.context import Search
from stawdn.search.defaults import solve_effort
from stawdn.search.neighbourhood import every_design

_SECONDS = 10.0  # estimated from the problem's size
_MOST_DESIGNS = 200_000
_BLOCKS = 32  # of the designs that an engine solves at once, in one batch


def try_every_cheaper(search: Search) -> bool:
    """Evaluate them from the cheapest up, if that is affordable. Gives whether it was."""
    designs = every_design(search.problem, _MOST_DESIGNS)
    if designs is None:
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
