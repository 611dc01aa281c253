"""The search for a front: seed an archive, then anneal and transform in rounds that grow longer.

Every design goes through `search.objectives`, which keeps the archive.
"""

import numpy as np

from stawdn import clock
from stawdn.network import Floats, Ints
from stawdn.search.archive import Archive
from stawdn.search.context import BudgetSpent, Search
from stawdn.search.defaults import check_effort, default_pc, front_effort
from stawdn.search.guided import Guided
from stawdn.search.neighbourhood import every_design
from stawdn.search.pareto.moves import Moves
from stawdn.search.supervision.supervisor import run_on_active_cases

_SEEDING = 0.15  # of the budget, at most
_ENUMERATING_SECONDS, _MOST_ENUMERATED = 5.0, 200_000
_BATCH_VALUES, _MOST_A_BATCH = 600_000, 4096  # candidates times decisions; candidates
_FIRST_STEPS, _GROWTH, _MOST_STEPS = 4, 1.4, 300  # of a chain in a round, for each decision
_LONGEST_ROUND = 0.6  # of what is left of the budget
_HEAT = (0.01, 0.4)  # the range of a chain's first temperature, in typical changes of its objective
_COLD = 0.03  # its last temperature, as a share of the first
_WINDOW = 0.04  # of the front's length, either way, over which a slope is taken
_PC_STEP = 1.02  # a step; pc rises while a chain is infeasible, and falls slowly while it is not
_SCOUTS = 0.15  # of the chains
_KINDS = ("step", "transfer", "cross")


def find_front(search: Search, annealing: float, chains: int, *, guided: bool) -> None:
    """Fill `search.front` until the budget ends, or at once by enumeration if that is affordable.

    The other arguments are `Pareto`'s settings.
    """
    with clock.paused():
        import moocore  # noqa: F401

    counts = search.problem.option_counts
    search.objectives(_one_size_designs(search))
    affordable = min(int(_ENUMERATING_SECONDS / front_effort(search.problem)), _MOST_ENUMERATED)
    designs = every_design(search.problem, min(affordable, search.evaluations_left))
    if designs is not None:
        search.objectives(designs)
        return
    if guided:
        _seed_cheap_end(search)
    front, moves = search.front, Moves(search.problem, search.rng)
    assert front is not None
    steps, success = float(_FIRST_STEPS * len(counts)), np.ones(len(_KINDS))
    while True:
        spent = search.spent
        if annealing or not len(front):
            _anneal(search, front, moves, chains, int(steps))
        _transform(
            search,
            front,
            moves,
            success,
            candidates=chains * int(steps) * (1 - annealing) / (annealing or 1),
        )
        room = _LONGEST_ROUND * (1 - search.spent) / (search.spent - spent or 1e-9)
        steps = min(max(steps * min(_GROWTH, room), len(counts)), _MOST_STEPS * len(counts))


def _one_size_designs(search: Search) -> Ints:
    """The designs in which all pipes have the same option, or their last; the largest first."""
    largest = search.problem.largest_design
    return np.minimum.outer(np.arange(largest.max() + 1)[::-1], largest)


def _seed_cheap_end(search: Search) -> None:
    """Run the guided STA for a share of the budget, and put its best designs in the archive."""
    end = search.spent + _SEEDING
    with search.stage(until=lambda: search.spent > end and bool(search.improvements)):
        run_on_active_cases(Guided().for_problem(search.problem, None, None), search)
    if search.earlier:
        search.objectives(np.array(search.earlier))


def _along(front: Archive) -> Floats:
    """How far along the front each point lies, from 0 to 1, with both axes scaled alike."""
    sides = (np.diff(values) / (np.ptp(values) or 1.0) for values in (front.cost, front.resilience))
    length = np.append(0.0, np.hypot(*sides).cumsum())
    return length / (length[-1] or 1.0)


def _leave_time_to_check(search: Search, front: Archive) -> None:
    """End the run early enough for EPANET to check the front within the time limit."""
    needed = len(front) * check_effort(search.problem)
    if search.seconds_left < min(needed, _SEEDING * (search.time_limit or 0)):
        raise BudgetSpent


def _transform(
    search: Search, front: Archive, moves: Moves, success: Floats, candidates: float
) -> None:
    """Try about so many `candidates`, made from the archive's designs, in batches of one move.

    A move is drawn the more often the greater its recent `success`, which this keeps up to date.
    """
    end = search.evaluations + candidates
    most = min(_BATCH_VALUES // len(search.problem.option_counts), _MOST_A_BATCH)
    size = int(max(min(most, candidates / 8), 16))
    while search.evaluations < end and len(front):
        _leave_time_to_check(search, front)
        weights = success + success.mean() / 3
        kind = search.rng.choice(len(_KINDS), p=weights / weights.sum())
        before = front.resilience
        search.objectives(_offspring(front, moves, _KINDS[kind], size, search.rng))
        gained = len(np.setdiff1d(front.resilience, before, assume_unique=True))
        search.successes[_KINDS[kind]] += gained
        success[kind] = 0.8 * success[kind] + 0.2 * gained + 1e-3


def _offspring(
    front: Archive, moves: Moves, kind: str, size: int, rng: np.random.Generator
) -> Ints:
    """A batch of the archive's designs, each changed by one `kind` of move.

    Half are drawn evenly along the front and half by point. Each has a partner, usually nearby.
    """
    last = len(front) - 1
    evenly = np.searchsorted(_along(front), rng.random(size // 2)).clip(max=last)
    parent = np.append(evenly, rng.integers(last + 1, size=size // 2))
    reach = np.exp(rng.uniform(0, np.log(last / 8 + 2), len(parent)))
    partner = (parent + (reach * rng.choice([-1, 1], len(parent))).astype(np.int64)).clip(0, last)
    designs = front.designs[parent]
    if kind == "step":
        moves.step(designs)
    elif kind == "transfer":
        onward = (partner + rng.choice([-3, -2, -1, 1, 2, 3], len(partner))).clip(0, last)
        moves.transfer(designs, front.designs[partner], front.designs[onward])
    else:
        moves.cross(designs, front.designs[partner])
    return designs


def _starts(search: Search, front: Archive, chains: int) -> tuple[Ints, Floats]:
    """Designs spread along the front, each with the resilience that a unit of cost buys there."""
    if len(front) < 3:
        assert search.best is not None
        slope = np.geomspace(1e-3, 10, chains) / (search.best.cost or 1.0)
        return np.tile(search.best.design, (chains, 1)), slope
    along, at = _along(front), (np.arange(chains) + search.rng.random(chains)) / chains
    added_cost, added_resilience = (
        np.interp(at + _WINDOW, along, values) - np.interp(at - _WINDOW, along, values)
        for values in (front.cost, front.resilience)
    )
    slope = added_resilience / added_cost * np.exp(search.rng.normal(0, 0.4, chains))
    slope[-1] *= 1e-2  # towards the most resilient
    slope[0] *= 1e2  # towards the cheapest
    designs = front.designs[np.searchsorted(along, at).clip(max=len(front) - 1)]
    _send_scouts(search, front, designs, slope)
    return designs, slope


def _send_scouts(search: Search, front: Archive, designs: Ints, slope: Floats) -> None:
    """Start some of the chains from designs of one size instead.

    The most resilient designs have nearly one size throughout, and throttle a few pipes. Which
    size, no small change alters: every mixture of two is less uniform, and so less resilient.
    """
    starts = _one_size_designs(search)
    cost = search.evaluator.costs(starts)
    starts, cost = starts[cost >= front.cost[0]], cost[cost >= front.cost[0]]
    if len(starts):
        scouts = search.rng.choice(len(designs), int(_SCOUTS * len(designs)), replace=False)
        chosen = search.rng.integers(len(starts), size=len(scouts))
        # From the slope that would reach a resilience of 1 at twice the cost, down to nearly none.
        room = (1 - np.interp(cost, front.cost, front.resilience)).clip(min=1e-3) / cost.clip(min=1)
        designs[scouts] = starts[chosen]
        slope[scouts] = room[chosen] * 10 ** search.rng.uniform(-2, 0, len(scouts))


def _anneal(search: Search, front: Archive, moves: Moves, chains: int, steps: int) -> None:
    """Anneal chains side by side, each lowering slope · (cost + pc · violation) - resilience."""
    designs, slope = _starts(search, front, chains)
    pc = np.full(chains, default_pc(search.problem))
    typical = np.zeros(chains)  # a running mean of the change that a feasible candidate makes
    cost, resilience, violation = search.objectives(designs)
    value = slope * cost - resilience.clip(-1, 1)
    heat = np.exp(search.rng.uniform(np.log(_HEAT[0]), np.log(_HEAT[1]), chains))
    for step in range(steps):
        _leave_time_to_check(search, front)
        moves.step(candidates := designs.copy())
        new = search.objectives(candidates)
        new_value = slope * new.cost - new.resilience.clip(-1, 1)
        change = np.abs(new_value - value)
        typical += (new.violation == 0) * np.where(
            typical > 0, 0.02 * (np.minimum(change, 3 * typical) - typical), change
        )
        allowed = heat * _COLD ** (step / steps) * typical * search.rng.exponential(size=chains)
        taken = new_value - value + slope * pc * (new.violation - violation) <= allowed
        designs[taken] = candidates[taken]
        value[taken], violation[taken] = new_value[taken], new.violation[taken]
        pc = (pc * np.where(violation > 0, _PC_STEP, 1 / _PC_STEP**0.25)).clip(1e-9, 1e30)
