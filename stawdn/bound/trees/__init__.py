"""Branched networks, whose flows are the same in every design.

Fronts settle most of them. An integer programme takes over where several cases bind, pipes are
sized in groups, or a limit that the fronts leave out fails.
"""

import numpy as np

from stawdn.bound.bracket import Bracket
from stawdn.bound.model import Model
from stawdn.bound.model.cases import failed_cases
from stawdn.bound.pricing import Polygons
from stawdn.bound.regions import Region
from stawdn.bound.relaxation import Relaxation
from stawdn.bound.trees.fronts import TooManyPoints, TreeFronts
from stawdn.bound.trees.programme import TreeProgramme
from stawdn.network import Ints

_MOST_REJECTED = 20  # designs that fail a limit which the programme lacks
_FIRST_CASES = 8  # that a programme gains in its first round; in each later one, twice as many
_MOST_CHOICES = 3_000_000  # of all a programme's cases, at 32 bytes each


def by_fronts(bracket: Bracket, model: Model) -> None:
    """Narrow the bracket by the fronts of a plain tree.

    The cheapest design of a large tree uses up the allowance on its heads. One that needs none
    costs next to nothing more, and is preferred.
    """
    design = _cheapest_by_fronts(bracket, model, is_bound=True)
    if design is None:
        return
    if bracket.evaluator.evaluate(design).violation[0] > 0:
        exact = _cheapest_by_fronts(bracket, Model.at_peak(model.evaluator, 0.0), is_bound=False)
        if exact is not None:
            bracket.offer(exact[None])
    if not bracket.is_tight:
        bracket.offer(design[None])
    bracket.is_final |= bracket.is_tight


def _cheapest_by_fronts(bracket: Bracket, model: Model, *, is_bound: bool) -> Ints | None:
    """A model's cheapest design below the cutoff. If it `is_bound`, the floor rises on the way."""
    if (region := Region.whole(model).narrowed(model)) is None:
        if is_bound:
            bracket.raise_floor(np.inf)
        return None
    polygons = Polygons(model, region)
    relaxation = Relaxation(model, bracket.report)
    relaxed = relaxation.relax(polygons, None, bracket.cutoff, bracket.deadline(), close=0)
    fronts = TreeFronts(polygons, relaxed.proof.prices, bracket.check)
    try:
        return fronts.cheapest(bracket.cutoff)
    except TooManyPoints:
        return None
    finally:
        if is_bound:
            bracket.raise_floor(fronts.floor)


def by_integer_programmes(bracket: Bracket, model: Model) -> None:
    """Narrow the bracket by programmes, each with the limits that the last one's answer broke.

    Linear ones come first, since they find most of the limits that bind in a moment.
    """
    programme, whole, rejected = TreeProgramme(model), False, 0
    while not bracket.is_final and rejected < _MOST_REJECTED and not programme.is_too_large:
        bracket.check()
        mix, bound, is_optimal = programme.solve(bracket, whole=whole)
        if mix is None:
            bracket.raise_floor(bound)
            return
        design = model.mean_options(mix).round().astype(np.int64)
        bracket.offer(np.array([design] if whole else [design, model.rounded_up(mix)]))
        bracket.raise_floor(bound)
        if not is_optimal:
            return
        known = len(programme.cases)
        room = np.clip(_MOST_CHOICES // len(model.branch) - known, 0, known + _FIRST_CASES)
        for case in failed_cases(model.evaluator, design, programme.cases)[:room]:
            bracket.check()
            programme.add_case(case)
        breaks_a_row = programme.add_rows(mix)
        if breaks_a_row or not programme.allows(mix) or len(programme.cases) > known:
            continue
        if whole:  # it fails a limit that no row states
            programme.reject(design)
            rejected += 1
        whole = True
