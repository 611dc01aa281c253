"""How the guided STA goes about a network: settings that are chosen once, from what it has."""

from typing import NamedTuple

from stawdn.network import Problem
from stawdn.search.defaults import solve_effort

_QUICK_SOLVE = 2e-3  # s for a whole period, below which annealing pays better than programmes


class Tactics(NamedTuple):
    """The settings that differ on a network with tanks. The defaults are for all other networks.

    No programme foresees where each tank's cycle will stand at the end of the period, so true
    solves do more of the work there. They are slow, and so anneals are short.

    Attributes:
        shares: The effort for each move on whole designs, as multiples of that for relaxing.
        polish_length: The length of an anneal, as a share of the effort so far.
        least_polish: The fewest candidates of an anneal, unless they take over `least_seconds`.
        heat: The range of an anneal's first temperature, in typical steps.
        pc_step: The factor by which an anneal's penalty rises or falls, for each block.
        takes_fittest: Whether an anneal takes a block's best acceptable candidate, not its first.
        opening_turns: The extra turns at making whole designs that each iteration starts with.
        follows_period: Whether the programmes are those of `period/`.
    """

    shares: dict[str, float]
    polish_length: float = 0.05
    least_polish: int = 100
    least_seconds: float = 1.0
    heat: tuple[float, float] = (0.05, 2.0)
    pc_step: float = 1.002
    takes_fittest: bool = False
    opening_turns: int = 0
    follows_period: bool = False


def choose_tactics(problem: Problem) -> Tactics:
    """The tactics for a problem."""
    if not len(problem.network.tanks.node):
        return Tactics(shares={"round": 1.0, "refine": 0.4, "relocate": 0.2, "polish": 0.5})
    is_quick = solve_effort(problem) < _QUICK_SOLVE
    return Tactics(
        shares={"round": 1.0, "refine": 0.2, "relocate": 0.1, "polish": 4.0 if is_quick else 1.5},
        polish_length=0.05 if is_quick else 0.03,
        least_polish=3000,
        least_seconds=7.0,
        heat=(0.05, 0.5),
        pc_step=1.03,
        takes_fittest=True,
        opening_turns=1,
        follows_period=True,
    )
