"""The budget and the population that a baseline gets when the user names none."""

import math

from stawdn.search.context import Search
from stawdn.search.defaults import default_evaluations, solve_effort

_CANDIDATE_SECONDS = 5e-6  # to make one, in a batch
_MEMBERS = 1.5  # times the square root of the evaluations for each decision
_FEWEST, _MOST = 30, 200


def give_budget(search: Search) -> None:
    """Give a search that nothing would end a number of evaluations, by its network's size."""
    if search.max_evaluations is None and search.time_limit is None:
        search.max_evaluations = default_evaluations(search.problem)


def population_size(search: Search, given: int | None, scale: float) -> int:
    """`scale` times the `given` size, or else times one that can converge within the budget."""
    problem = search.problem
    affordable = (search.time_limit or math.inf) / (solve_effort(problem) + _CANDIDATE_SECONDS)
    each = min(search.max_evaluations or math.inf, affordable) / len(problem.option_counts)
    return round(scale * (given or min(max(_MEMBERS * math.sqrt(each), _FEWEST), _MOST)))
