"""Finds the cheapest change that makes a design hold, where EPANET's check of its file fails it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from stawdn.hydraulics.epanet.confirmation import Confirmation, confirm
from stawdn.hydraulics.evaluator import Evaluator
from stawdn.network.model import Ints
from stawdn.search.defaults import confirmation_effort, solve_effort
from stawdn.search.neighbourhood import every_design, one_size_down

_SECONDS = 10.0  # estimated, for solves and again for confirmations
_FEWEST, _MOST = 4, 200_000  # designs to solve
_ROUNDS = 4
_BATCH = 256  # designs

Repaired = tuple[Ints, Confirmation]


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
    ceiling = problem.cost(fallback[0]) if fallback else math.inf
    for _ in range(_ROUNDS):
        cost, best_gain, onward = problem.cost(design), 0.0, None
        candidates = _feasible(evaluator, _nearby(evaluator, design, ceiling, solves))
        for candidate in islice(candidates, confirmations):
            confirmation = confirm(problem, problem.pipework(candidate))
            if not (left := confirmation.violation(verdict)):
                return _trimmed(evaluator, (candidate, confirmation), solves, confirmations)
            gain = (violation - left) / (problem.cost(candidate) - cost + 1e-9)
            if gain > best_gain:
                best_gain, onward = gain, (candidate, left)
        if onward is None:
            break
        design, violation = onward
    return fallback


def _trimmed(evaluator: Evaluator, found: Repaired, solves: int, confirmations: int) -> Repaired:
    """A repaired design with single pipes made smaller, for as long as its file still holds."""
    for _ in range(_ROUNDS):
        design = found[0]
        smaller = one_size_down(design, solves)
        saving = evaluator.problem.cost(design) - evaluator.costs(smaller)
        cheaper = _feasible(evaluator, iter([smaller[np.argsort(-saving)[: (saving > 0).sum()]]]))
        if not (better := _first_that_holds(evaluator, islice(cheaper, confirmations))):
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


def _feasible(evaluator: Evaluator, batches: Iterator[Ints]) -> Iterator[Ints]:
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
