"""Gives EPANET's check of the written file the last word on a run's design.

A design that fails there is repaired, by the cheapest change that makes its file hold.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from stawdn.hydraulics import Assessment, Confirmation, Evaluator, assess_file, confirm
from stawdn.network import Ints
from stawdn.search.context import Search, State
from stawdn.search.defaults import confirmation_effort, solve_effort
from stawdn.search.neighbourhood import every_design, one_size_down

_SECONDS = 10.0  # estimated, for solves and again for confirmations
_FEWEST, _MOST = 4, 200_000  # designs to solve
_ROUNDS = 4
_BATCH = 256  # designs

Repaired = tuple[Ints, Confirmation]


def confirmed(search: Search, best: State, notes: list[str]) -> tuple[State, Assessment]:
    """The run's design and its assessment. One whose file fails is repaired, with a note."""
    verdict = search.evaluator.verdict
    confirmation = confirm(search.problem, search.problem.pipework(best.design))
    if best.violation == 0 and (left := confirmation.violation(verdict)):
        best, confirmation = _repaired(search, best, left, notes) or (best, confirmation)
    assessment = assess_file(confirmation)
    if best.violation == 0 and not assessment.feasible:
        best = best._replace(violation=confirmation.violation(verdict))
        search.improvements.clear()
    elif best.violation > 0 and assessment.feasible:  # it fails by less than EPANET can tell
        best = best._replace(violation=0.0)
        search.offer(best, search.evaluations, search.solves)
    if best.violation == 0 and assessment.energy_cost is not None:  # EPANET's figure stands
        best = best._replace(cost=search.problem.cost(best.design) + assessment.energy_cost)
        _end_improvements_at(search, best.cost)
    return best, assessment


def _end_improvements_at(search: Search, cost: float) -> None:
    """Give the last improvement another cost, and drop those before it that are no dearer."""
    dearer = [step for step in search.improvements[:-1] if step.cost > cost]
    search.improvements[:] = dearer + [
        step._replace(cost=cost) for step in search.improvements[-1:]
    ]


def _cost(evaluator: Evaluator, found: Repaired) -> float:
    """The whole cost of a design, with the energy that EPANET found for its file."""
    design, confirmation = found
    bill = confirmation.energy
    return evaluator.problem.cost(design) + (bill.present_value if bill else 0.0)


def _repaired(
    search: Search, best: State, left: float, notes: list[str]
) -> tuple[State, Confirmation] | None:
    """Repair a design whose file has the violation `left`, and drop the cheaper improvements."""
    evaluator = search.evaluator
    earlier = {design.tobytes(): design for design in search.earlier}
    del earlier[best.design.tobytes()]
    fallbacks = [*earlier.values(), search.problem.largest_design]
    if not (found := repair(evaluator, best.design, left, fallbacks)):
        return None
    design, confirmation = found
    cost = _cost(evaluator, found)
    _end_improvements_at(search, cost)
    notes.append(
        f"The search's best design failed when EPANET solved its file, and was repaired: its "
        f"cost went from {best.cost:,.0f} to {cost:,.0f}."
    )
    return State(design, cost, 0.0), confirmation


def repair(
    evaluator: Evaluator, design: Ints, violation: float, earlier: Sequence[Ints]
) -> Repaired | None:
    """A design that holds in its written file, with that check; None if none is found.

    It tries those near `design` from the cheapest up. If none holds, it goes on from the one
    that gains most for its cost.

    Args:
        violation: That of the design's own file.
        earlier: Dearer designs to fall back on.
    """
    problem, verdict = evaluator.problem, evaluator.verdict
    solves = min(max(int(_SECONDS / solve_effort(problem)), _FEWEST), _MOST)
    confirmations = max(int(_SECONDS / confirmation_effort(problem)), _FEWEST)
    fallback = _first_that_holds(evaluator, earlier[:confirmations])
    ceiling = _cost(evaluator, fallback) if fallback else np.inf
    for _ in range(_ROUNDS):
        cost, best_gain, onward = problem.cost(design), 0.0, None
        candidates = _feasible(evaluator, _nearby(evaluator, design, ceiling, solves))
        for candidate in islice(candidates, confirmations):
            confirmation = confirm(problem, problem.pipework(candidate))
            if not (left := confirmation.violation(verdict)):
                found = _trimmed(evaluator, (candidate, confirmation), solves, confirmations)
                return fallback if ceiling < _cost(evaluator, found) else found
            gain = (violation - left) / (problem.cost(candidate) - cost + 1e-9)
            if gain > best_gain:
                best_gain, onward = gain, (candidate, left)
        if onward is None:
            break
        design, violation = onward
    return fallback


def _trimmed(evaluator: Evaluator, found: Repaired, solves: int, confirmations: int) -> Repaired:
    """A repaired design with single pipes made smaller, for as long as that holds and pays."""
    for _ in range(_ROUNDS):
        design = found[0]
        smaller = one_size_down(design, solves)
        saving = evaluator.problem.cost(design) - evaluator.costs(smaller)
        cheaper = _feasible(evaluator, [smaller[np.argsort(-saving)[: (saving > 0).sum()]]])
        if not (better := _first_that_holds(evaluator, islice(cheaper, confirmations))):
            break
        if _cost(evaluator, better) >= _cost(evaluator, found):  # its energy takes back the saving
            break
        found = better
    return found


def _first_that_holds(evaluator: Evaluator, designs: Iterable[Ints]) -> Repaired | None:
    """The first of some designs whose written file holds."""
    for design in designs:
        confirmation = confirm(evaluator.problem, evaluator.problem.pipework(design))
        if not confirmation.violation(evaluator.verdict):
            return design, confirmation
    return None


def _feasible(evaluator: Evaluator, batches: Iterable[Ints]) -> Iterator[Ints]:
    """Those of some batches of designs that the evaluator passes, solved as they are needed."""
    for batch in batches:
        for first in range(0, len(batch), step := 1 if evaluator.width == 1 else _BATCH):
            part = batch[first : first + step]
            yield from part[evaluator.evaluate(part).violation == 0]


def _nearby(evaluator: Evaluator, design: Ints, ceiling: float, most: int) -> Iterator[Ints]:
    """Batches from this design's cost up to `ceiling`: all designs if few, or its neighbours."""
    problem, counts = evaluator.problem, evaluator.problem.option_counts
    room = ceiling - problem.cost(design)
    if (every := every_design(problem, most)) is not None:
        yield every[_by_cost(evaluator.costs(every) - problem.cost(design), room, most)]
        return
    place, option = np.nonzero(np.arange(counts.max()) < counts[:, None])
    place, option = (values[option != design[place]] for values in (place, option))
    extra = problem.option_costs[place, option] - problem.option_costs[place, design[place]]
    first = second = np.arange(len(place))
    step = option - design[place]
    up, down = np.flatnonzero(step == 1), np.flatnonzero(step == -1)
    if len(place) + len(up) * len(down) <= most:  # one pipe up a size, and another down
        pairs = np.array(np.meshgrid(up, down)).reshape(2, -1)
        pairs = pairs[:, place[pairs[0]] != place[pairs[1]]]
        first, second = np.append(first, pairs[0]), np.append(second, pairs[1])
    order = _by_cost(extra[first] + extra[second] * (first != second), room, most)
    for start in range(0, len(order), _BATCH):
        chosen = order[start : start + _BATCH]
        batch, rows = np.tile(design, (len(chosen), 1)), np.arange(len(chosen))
        for change in (first[chosen], second[chosen]):
            batch[rows, place[change]] = option[change]
        yield batch


def _by_cost(extra: np.ndarray, room: float, most: int) -> Ints:
    """The places of up to `most` extra costs from 0 up to `room`, the least first."""
    order = np.argsort(extra, kind="stable")
    return order[(extra[order] >= 0) & (extra[order] < room)][:most]
