"""Whole designs from relaxed ones."""

import numpy as np

import stawdn
from stawdn.search.context import Search
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.programme import Programme
from stawdn.search.guided.relaxation import Relaxed, Relaxer
from stawdn.search.guided.rounding import Rounder


def test_where_programmes_see_too_little_it_tries_designs_between_its_own_and_the_best():
    """At a penalty of 0 no programme enlarges a pipe, so only those designs can hold."""
    problem = stawdn.load_problem("two_loop")
    search = Search(stawdn.make_evaluator(problem), seed=0)
    search.evaluate(largest := problem.option_counts - 1)
    branches = Branches(search.evaluator)
    branches.tactics = branches.tactics._replace(relinks=True)
    programme = Programme(search, branches)
    programme.penalty = 0.0
    rounder = Rounder(search, branches, programme, Relaxer(search, branches, programme))
    rounder.round_up(Relaxed.of(np.full(8, 7), branches))
    assert set(search.best.design) == {7, 13}
    assert search.cheapest < problem.cost(largest) / 2
    assert stawdn.assess(problem, search.best.design).feasible
