"""The baselines from pymoo."""

import numpy as np

import stawdn
from stawdn.search.genetic import GeneticAlgorithm

from support import town


def test_it_finds_the_optimum_that_enumeration_finds(tmp_path):
    problem = town(tmp_path)
    cost, violation = stawdn.make_evaluator(problem).evaluate(list(np.ndindex(4, 4, 4, 4)))
    result = stawdn.solve(problem, GeneticAlgorithm(population=20), max_evaluations=200)
    assert result.cost == cost[violation == 0].min()


def test_a_seed_fixes_the_result():
    first, other, again = (
        stawdn.solve("two_loop", GeneticAlgorithm(population=20), seed, max_evaluations=60).design
        for seed in (3, 4, 3)
    )
    assert first == again != other


def test_without_a_budget_it_ends_once_it_can_breed_nothing_new(tmp_path):
    assert stawdn.solve(town(tmp_path, pipes=[2]), GeneticAlgorithm(population=20)).evaluations == 4
