"""What every baseline must do, against enumeration and arithmetic."""

import numpy as np
import pytest

import stawdn
from stawdn.search.baselines.dds import DDS
from stawdn.search.baselines.evolution import DifferentialEvolution
from stawdn.search.baselines.sizing import population_size
from stawdn.search.baselines.swarm import ParticleSwarm
from stawdn.search.genetic import GeneticAlgorithm

from support import town

NEW = [DifferentialEvolution(), ParticleSwarm(), DDS(), DDS(passes=3)]
ALL = [*NEW, GeneticAlgorithm(population=30)]
# Each hydrant has a main of its own, which fails its fire at 100 mm and holds at 150 mm.
STAR = "\n".join(
    [
        *("[JUNCTIONS]", *(f"H{k} 0 1" for k in range(8)), "[RESERVOIRS]", "R 50", "[PIPES]"),
        *(f"P{k} R H{k} {500 + 100 * k} 300 130" for k in range(8)),
        *("[OPTIONS]", "Units LPS", "[END]"),
    ]
)


def named(algorithm):
    return type(algorithm).__name__


def batches(monkeypatch):
    """Gives a list that gains each batch which a search evaluates, with its number of loadings."""
    seen, evaluate = [], stawdn.Search.evaluate

    def spy(search, designs, rho=1.0):
        seen.append((np.atleast_2d(designs).copy(), len(search.evaluator.loadings)))
        return evaluate(search, designs, rho)

    monkeypatch.setattr(stawdn.Search, "evaluate", spy)
    return seen


@pytest.mark.parametrize("algorithm", NEW, ids=named)
def test_it_finds_the_optimum_that_enumeration_finds(algorithm, tmp_path):
    problem = town(tmp_path)
    cost, violation = stawdn.make_evaluator(problem).evaluate(list(np.ndindex(4, 4, 4, 4)))
    result = stawdn.solve(problem, algorithm, max_evaluations=2000)
    assert (result.cost, result.evaluations) == (cost[violation == 0].min(), 2000)


@pytest.mark.parametrize("algorithm", NEW, ids=named)
def test_a_seed_fixes_the_result(algorithm):
    first, other, again = (
        stawdn.solve("hanoi", algorithm, seed, max_evaluations=500).design for seed in (3, 4, 3)
    )
    assert first == again != other


@pytest.mark.parametrize("algorithm", NEW, ids=named)
@pytest.mark.parametrize("budget", [{"max_evaluations": 1}, {"time_limit": 0.05}, {}], ids=str)
def test_it_ends_under_any_budget_even_where_a_pipe_has_one_size(algorithm, budget, tmp_path):
    problem = town(tmp_path, decisions=[{"pipes": [1], "min_diameter": 300}, {"pipes": [2]}])
    assert problem.option_counts.tolist() == [1, 4]
    assert 1 <= stawdn.solve(problem, algorithm, **budget).evaluations <= 10**7


@pytest.mark.parametrize("algorithm", ALL, ids=named)
def test_it_meets_a_standard_on_the_active_cases(algorithm, tmp_path, monkeypatch):
    problem, seen = (
        town(tmp_path, STAR, fire={"flow": 25, "min_pressure": 20}),
        batches(monkeypatch),
    )
    result = stawdn.solve(problem, algorithm, max_evaluations=4000)
    assert result.design == (1,) * 8 and result.epanet_feasible
    assert seen[0][1] == 1 < seen[-1][1]


def test_differential_evolution_is_strong_on_hanoi():
    """It reaches the best known cost in four runs of five, so five misses would be no chance."""
    runs = (
        stawdn.solve("hanoi", DifferentialEvolution(), seed, max_evaluations=100_000)
        for seed in range(5)
    )
    assert any(run.cost < 6_081_120 for run in runs)


def test_dds_changes_each_pipe_by_its_chance_and_always_one():
    search, steps = stawdn.Search(stawdn.make_evaluator(stawdn.load_problem("hanoi")), 0), []
    for number in (10, 100, 1000):
        chance, design = 1 - np.log(number) / np.log(1000), np.arange(34) % 6
        candidates = DDS()._neighbours(search, design, np.full(4000, chance))
        assert candidates.min() == 0 and candidates.max() == 5
        steps.append((candidates != design).sum(axis=1))
    assert [own.mean() for own in steps] == pytest.approx([34 * 2 / 3, 34 / 3, 1], rel=0.02)


def test_a_population_grows_with_the_budget_unless_it_is_given():
    hanoi = stawdn.make_evaluator(stawdn.load_problem("hanoi"))
    searches = [stawdn.Search(hanoi, 0, budget) for budget in (100, 34 * 60**2, 10**9)]
    assert [population_size(search, None, 1) for search in searches] == [30, 90, 200]
    assert population_size(searches[1], 20, 1.5) == 30


@pytest.mark.parametrize(
    ("kind", "setting"),
    [
        (DifferentialEvolution, {"population": 4}),
        (DifferentialEvolution, {"crossover": 1.1}),
        (ParticleSwarm, {"neighbours": 0}),
        (DDS, {"passes": 1.5}),
    ],
)
def test_a_setting_out_of_range_is_refused(kind, setting):
    with pytest.raises(stawdn.InputError, match=f"algorithm.{next(iter(setting))}="):
        kind(**setting)
