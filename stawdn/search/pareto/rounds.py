"""The search for a front: seed it, then anneal and transform in rounds that grow longer."""

import math

import numpy as np

from stawdn import clock
from stawdn.network.model import Floats, Ints
from stawdn.search.archive import Archive
from stawdn.search.context import BudgetSpent, Search
from stawdn.search.defaults import check_effort, default_pc, front_effort
from stawdn.search.guarding import run_focused
from stawdn.search.guided import Guided
from stawdn.search.pareto.moves import Moves

_SEEDING = 0.15  # of the budget, at most
_ENUMERATING, _MOST_ENUMERATED = 5.0, 200_000  # estimated seconds; designs
_BATCH_VALUES, _MOST_A_BATCH = 600_000, 4096  # candidates times decisions; candidates
_FIRST_STEPS, _GROWTH, _MOST_STEPS = 4, 1.4, 300  # of a chain, for each decision
_LONGEST_ROUND = 0.6  # of what is left of the budget
_HEAT, _COLD = (0.01, 0.4), 0.03  # in typical changes of a chain's objective; of the first heat
_WINDOW, _PC_STEP = 0.04, 1.02  # of the front's length, for a slope
_KINDS = ("step", "transfer", "cross")


def find_front(search: Search, annealing: float, chains: int, *, guided: bool) -> None:
    with clock.paused():
        import moocore  # noqa: F401

    counts, moves = search.problem.option_counts, Moves(search.problem, search.rng)
    search.objectives(np.minimum.outer(np.arange(counts.max())[::-1], counts - 1))
    affordable = min(search.evaluations_left, _ENUMERATING / front_effort(search.problem))
    if math.prod(counts.tolist()) <= min(affordable, _MOST_ENUMERATED):
        search.objectives(np.indices(counts.tolist()).reshape(len(counts), -1).T)
        return
    if guided:
        _seed_cheap_end(search)
    front, steps = search.front, float(_FIRST_STEPS * len(counts))
    assert front is not None
    shares = np.ones(len(_KINDS))
    while True:
        spent, candidates = search.spent, chains * int(steps)
        if annealing or not len(front):
            _anneal(search, front, moves, chains, int(steps))
        _transform(search, front, moves, shares, candidates * (1 - annealing) / (annealing or 1))
        room = _LONGEST_ROUND * (1 - search.spent) / (search.spent - spent or 1e-9)
        steps = min(max(steps * min(_GROWTH, room), len(counts)), _MOST_STEPS * len(counts))


def _seed_cheap_end(search: Search) -> None:
    outer, until = search.gives_up, search.spent + _SEEDING
    search.gives_up = lambda: search.spent > until and bool(search.improvements)
    try:
        run_focused(Guided().for_problem(search.problem, None, None), search)
    finally:
        search.gives_up = outer
    if search.earlier:
        search.objectives(np.array(search.earlier))


def _along(front: Archive) -> Floats:
    """How far along the front each point lies, from 0 to 1, with both axes scaled alike."""
    sides = (np.diff(values) / (np.ptp(values) or 1.0) for values in (front.cost, front.resilience))
    length = np.append(0.0, np.hypot(*sides).cumsum())
    return length / (length[-1] or 1.0)


def _leave_time_to_check(search: Search, front: Archive) -> None:
    needed = len(front) * check_effort(search.problem)
    if search.seconds_left < min(needed, _SEEDING * (search.time_limit or 0)):
        raise BudgetSpent


def _transform(
    search: Search, front: Archive, moves: Moves, shares: Floats, candidates: float
) -> None:
    """Each kind of move gets candidates in proportion to its recent success."""
    rng, end = search.rng, search.evaluations + candidates
    most = min(_BATCH_VALUES // len(search.problem.option_counts), _MOST_A_BATCH)
    size = int(max(min(most, candidates / 8), 16))
    while search.evaluations < end and len(front):
        _leave_time_to_check(search, front)
        last, kind = (
            len(front) - 1,
            rng.choice(len(_KINDS), p=(floor := shares + shares.mean() / 3) / floor.sum()),
        )
        evenly = np.searchsorted(_along(front), rng.random(size // 2)).clip(max=last)
        parent = np.append(evenly, rng.integers(last + 1, size=size // 2))
        reach = np.exp(rng.uniform(0, np.log(last / 8 + 2), len(parent)))
        other = (parent + (reach * rng.choice([-1, 1], len(parent))).astype(np.int64)).clip(0, last)
        designs = front.designs[parent]
        if _KINDS[kind] == "step":
            moves.step(designs)
        elif _KINDS[kind] == "transfer":
            onward = (other + rng.choice([-3, -2, -1, 1, 2, 3], len(other))).clip(0, last)
            moves.transfer(designs, front.designs[other], front.designs[onward])
        else:
            moves.cross(designs, front.designs[other])
        before = front.resilience
        search.objectives(designs)
        gained = len(np.setdiff1d(front.resilience, before, assume_unique=True))
        search.successes[_KINDS[kind]] += gained
        shares[kind] = 0.8 * shares[kind] + 0.2 * gained + 1e-3


def _starts(search: Search, front: Archive, chains: int) -> tuple[Ints, Floats]:
    """Designs spread along the front, each with the resilience that a unit of cost buys there."""
    rng = search.rng
    if len(front) < 3:
        assert search.best is not None
        price = np.geomspace(1e-3, 10, chains) / (search.best.cost or 1.0)
        return np.tile(search.best.design, (chains, 1)), price
    along, at = _along(front), (np.arange(chains) + rng.random(chains)) / chains
    cost, index = (
        np.interp(at + _WINDOW, along, values) - np.interp(at - _WINDOW, along, values)
        for values in (front.cost, front.resilience)
    )
    price = index / cost * np.exp(rng.normal(0, 0.4, chains))
    price[-1] *= 1e-2  # towards the most resilient
    price[0] *= 1e2
    return front.designs[np.searchsorted(along, at).clip(max=len(front) - 1)], price


def _anneal(search: Search, front: Archive, moves: Moves, chains: int, steps: int) -> None:
    """Each chain lowers price · (cost + pc · violation) - resilience, and feeds the archive."""
    rng, (designs, price) = search.rng, _starts(search, front, chains)
    pc, typical = np.full(chains, default_pc(search.problem)), np.zeros(chains)
    cost, index, violation = search.objectives(designs)
    value, heat = (
        price * cost - index.clip(-1, 1),
        np.exp(rng.uniform(np.log(_HEAT[0]), np.log(_HEAT[1]), chains)),
    )
    for step in range(steps):
        _leave_time_to_check(search, front)
        moves.step(candidates := designs.copy())
        cost, index, broken = search.objectives(candidates)
        found = price * cost - index.clip(-1, 1)
        holds, change = broken == 0, np.abs(found - value)
        typical += holds * np.where(
            typical > 0, 0.02 * (np.minimum(change, 3 * typical) - typical), change
        )
        allowed = heat * _COLD ** (step / steps) * typical * rng.exponential(size=chains)
        taken = found - value + price * pc * (broken - violation) <= allowed
        designs[taken], value[taken], violation[taken] = (
            candidates[taken],
            found[taken],
            broken[taken],
        )
        pc = (pc * np.where(violation > 0, _PC_STEP, 1 / _PC_STEP**0.25)).clip(1e-9, 1e30)
