"""Branched networks, whose flows are the same in every design.

Fronts settle most of them. An integer programme takes over where several cases bind, pipes are
sized in groups, or a limit that the fronts leave out fails.
"""

from contextlib import suppress

import numpy as np

from stawdn.bound.bracket import Bracket
from stawdn.bound.model import Model
from stawdn.bound.model.cases import worst_case
from stawdn.bound.pricing import Polygons
from stawdn.bound.regions import Region
from stawdn.bound.relaxation import Relaxation
from stawdn.bound.trees.fronts import TooManyPoints, TreeFronts, is_plain_tree
from stawdn.bound.trees.programme import solve_programme
from stawdn.network import Ints

_MOST_REJECTED = 20  # designs that fail a limit which the programme lacks
_MOST_CHOICES = 200_000  # of a model, beyond which it gains no case


def size_tree(bracket: Bracket, model: Model) -> None:
    """Narrow the bracket of a branched network, as far as known flows allow."""
    if is_plain_tree(model):
        with suppress(TooManyPoints):
            by_fronts(bracket, model)
    if not bracket.is_final:
        by_integer_programmes(bracket, model)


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
        bracket.raise_floor(np.inf if is_bound else 0.0)
        return None
    polygons = Polygons(model, region)
    relaxed = Relaxation(model).relax(polygons, None, bracket.cutoff, bracket.deadline(), close=0)
    fronts = TreeFronts(polygons, relaxed.proof.prices, bracket.check)
    try:
        return fronts.cheapest(bracket.cutoff)
    finally:
        if is_bound:
            bracket.raise_floor(fronts.floor)


def by_integer_programmes(bracket: Bracket, model: Model) -> None:
    """Narrow the bracket by integer programmes, each with what the last one's design failed."""
    rejected: list[Ints] = []
    while len(rejected) < _MOST_REJECTED:
        bracket.check()
        design, bound = solve_programme(bracket, model, rejected)
        if design is not None:
            bracket.offer(design[None])
        bracket.raise_floor(bound)
        if bracket.is_final or design is None or bound < model.problem.cost(design):
            return
        case = worst_case(model.evaluator, design, model.cases)
        if case and len(model.branch) < _MOST_CHOICES:
            model = model.with_case(case)
        else:
            rejected.append(design)
