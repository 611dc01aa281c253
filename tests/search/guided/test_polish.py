"""Annealing, and the last steps down, with no programme to help them."""

import numpy as np
import pytest

import stawdn
from stawdn import clock
from stawdn.search.context import BudgetSpent, Search
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.exhaustion import step_down
from stawdn.search.guided.polish import Polisher

from engines import TO_ENGINE
from support import adding, town


def from_the_largest(problem, **budget):
    search = Search(stawdn.make_evaluator(problem), seed=0, **budget)
    search.evaluate(problem.option_counts - 1)
    return search


@pytest.mark.parametrize("engine", TO_ENGINE)
def test_annealing_finds_the_optimum_that_enumeration_finds(engine, tmp_path):
    search = from_the_largest(town(tmp_path, adding(*TO_ENGINE[engine])))
    cost, violation = search.evaluator.evaluate(list(np.ndindex(4, 4, 4, 4)))
    Polisher(search, Branches(search.evaluator)).anneal(search.best, heat=1.0, candidates=1500)
    assert search.cheapest == search.problem.cost(search.best.design) == cost[violation == 0].min()
    assert search.solves < search.evaluations == 1 + 1500


def test_an_endless_anneal_stops_at_the_time_limit(monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: 0.0)
    search = from_the_largest(stawdn.load_problem("hanoi"), time_limit=1, max_evaluations=10**6)
    monkeypatch.setattr(clock, "now", lambda: search.evaluations / 20_000)
    with pytest.raises(BudgetSpent):
        Polisher(search, Branches(search.evaluator)).anneal(search.best, 1.0, 10**12)
    assert 20_000 <= search.evaluations < 60_000  # a stretch is about 37,000 candidates here


def test_after_stepping_down_no_single_pipe_can_be_smaller():
    search = from_the_largest(problem := stawdn.load_problem("two_loop"))
    step_down(search)
    smaller = [d for d in search.best.design - np.eye(8, dtype=int) if d.min() >= 0]
    assert stawdn.assess(problem, search.best.design).feasible
    assert not any(stawdn.assess(problem, design).feasible for design in smaller)
