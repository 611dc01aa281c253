"""How the guided STA goes about a network: settings that are chosen once, from its size."""

from typing import NamedTuple

from stawdn.network import Problem
from stawdn.search.defaults import solve_effort

_CROWDED_FROM = 51  # branches, in a network with tanks
_QUICK_SOLVE = 5e-4  # s for a whole period, below which long anneals pay best


class Tactics(NamedTuple):
    """The settings that differ on a *crowded* network: one with tanks, and many branches.

    A programme on the several times that tanks ask for would be slow there. So it sees little of
    their cycles, and true solves do more of the work. The defaults are for all other networks.

    Attributes:
        shares: The effort for each move on whole designs, as multiples of that for relaxing.
        polish_length: The length of an anneal, as a share of the effort so far.
        opening_turns: The extra turns at making whole designs that each iteration starts with.
        few_cases: Whether a programme takes only one or two cases. It then has a tangent for each
            tight node, and may not narrow a main that is busy at other times.
        relinks: Whether rounding up ends by trying designs between its own and the best.
    """

    shares: dict[str, float]
    polish_length: float = 0.05
    opening_turns: int = 0
    few_cases: bool = False
    relinks: bool = False


def choose_tactics(problem: Problem, branches: int) -> Tactics:
    """The tactics for a problem that has so many branches."""
    if not len(problem.network.tanks.node) or branches < _CROWDED_FROM:
        return Tactics(shares={"round": 1.0, "refine": 0.4, "relocate": 0.2, "polish": 0.5})
    is_quick = solve_effort(problem) < _QUICK_SOLVE
    return Tactics(
        shares={"round": 0.3, "refine": 0.3, "relocate": 0.1, "polish": 6.0 if is_quick else 3.0},
        polish_length=0.3 if is_quick else 0.05,
        opening_turns=10,
        few_cases=True,
        relinks=True,
    )
