"""The paper's STA as a user runs it: its settings, and what it finds."""

import json
import pickle

import numpy as np
import pytest

import stawdn

from engines import TO_ENGINE
from support import adding, town

TWO_LOOP = stawdn.load_problem("two_loop")


@pytest.mark.parametrize(
    ("se", "pc", "mean", "sd", "feasible"),
    [
        (4, 1e4, 434_300, 11_500, 0.45),
        (8, 1e4, 428_400, 10_500, 0.69),
        (8, 2e4, 433_600, 11_700, 0.90),
        (8, 1e5, 439_200, 13_800, 0.94),
    ],
)
def test_two_loop_statistics_agree_with_an_independent_implementation(se, pc, mean, sd, feasible):
    sta = stawdn.STA(se=se, iterations=200, pc=pc)
    runs = [stawdn.solve(TWO_LOOP, sta, seed, headloss="hw_10_6744") for seed in range(100)]
    errors = 3 * np.sqrt(1 / 100 + 1 / 200)  # three standard errors, against its 200 runs
    assert np.mean([run.final_objective for run in runs]) == pytest.approx(mean, abs=errors * sd)
    share = np.mean([run.final_feasible for run in runs])
    assert share == pytest.approx(feasible, abs=errors * np.sqrt(feasible * (1 - feasible)))
    assert min(run.cost or np.inf for run in runs) == 419_000


@pytest.mark.parametrize("engine", TO_ENGINE)
def test_it_finds_the_optimum_that_enumeration_finds(engine, tmp_path):
    problem = town(tmp_path, adding(*TO_ENGINE[engine]))
    cost, violation = stawdn.make_evaluator(problem).evaluate(list(np.ndindex(4, 4, 4, 4)))
    result = stawdn.solve(problem, stawdn.STA(iterations=60))
    assert result.cost == cost[violation == 0].min()
    assert result.epanet_feasible


def test_a_result_is_plain_repeatable_and_consistent():
    first, again = (stawdn.solve("hanoi", stawdn.STA(iterations=300, pc=1e5), seed=0) for _ in "12")
    assert (first.design, first.history, first.solves) == (
        again.design,
        again.history,
        again.solves,
    )
    assert stawdn.RunResult.from_dict(json.loads(json.dumps(first.to_dict()))) == first
    assert pickle.loads(pickle.dumps(first)) == first
    assert first.history[-1] == (first.evaluations, first.final_objective)
    assert (
        first.improvements[-1].cost == first.cost == stawdn.load_problem("hanoi").cost(first.design)
    )
    assert list(first.successes) == ["swap", "shift", "symmetry", "substitute"]


def test_a_run_with_no_feasible_design_has_no_cost(tmp_path):
    result = stawdn.solve(town(tmp_path, min_pressure=45.9), stawdn.STA(iterations=20))
    assert (result.feasible, result.cost, result.evaluations_to_best) == (False, None, None)
    assert result.assessment.violations[0].id == "C"


def test_it_goes_on_improving_once_a_fire_has_failed_its_best_design(tmp_path):
    """With one candidate at a time, it learns of the fires only after its start."""
    problem = town(tmp_path, fire={"hydrants": "all", "flow": 40, "min_pressure": 25})
    cost, violation = stawdn.make_evaluator(problem).evaluate(list(np.ndindex(4, 4, 4, 4)))
    sta, least = stawdn.STA(se=1, iterations=150, pc_scale=100), cost[violation == 0].min()
    assert all(least <= stawdn.solve(problem, sta, seed).cost < 1.1 * least for seed in range(5))


@pytest.mark.parametrize(
    ("settings", "pc", "pc_end"),
    [
        ({"pc": 100, "pc_end": 500, "penalty": "fixed"}, 100, None),
        ({"pc": 100}, 100, 1000),
        ({"pc": 100, "pc_end": 500, "pc_scale": 0.1}, 10, 50),
        ({"pc": 100, "pc_end": 500, "pc_rise": 3}, 100, 300),
        ({"pc": 100, "pc_end": 50, "pc_rise": 3}, 100, 300),
        ({"pc_end": 50}, 50, 50),
    ],
)
def test_the_penalty_follows_from_its_settings(settings, pc, pc_end):
    sta = stawdn.STA(**{"penalty": "linear"} | settings).for_problem(TWO_LOOP, None, None)
    assert (sta.pc, sta.pc_end) == (pc, pc_end)


@pytest.mark.parametrize(
    ("iterations", "max_evaluations", "time_limit", "expected"),
    [
        (7, None, None, 7),
        (7, 10_000, None, 7),
        (7, 10 + 3 * 40, None, 3),
        (None, 10 + 3 * 40 + 1, None, 4),
        (None, None, 5.0, None),
        (None, None, None, 480),  # 2,400 evaluations for each of 8 pipes
    ],
)
def test_the_iterations_fit_the_budget(iterations, max_evaluations, time_limit, expected):
    sta = stawdn.STA(se=10, iterations=iterations)
    assert sta.for_problem(TWO_LOOP, max_evaluations, time_limit).iterations == expected


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"se": 0}, "se=0 is not valid: give a whole number from 1 to 10,000"),
        ({"se": None}, "se=None is not valid"),
        ({"p2": 1.5}, "p2=1.5 is not valid: give a finite number from 0 to 1"),
        ({"ma": 1}, "ma=1 is not valid: give a whole number from 2"),
        ({"iterations": 2.5}, "iterations=2.5 is not valid"),
        ({"pc_rise": 0.5}, "pc_rise=0.5 is not valid: give a finite number of at least 1"),
        ({"penalty": "liner"}, "Did you mean 'linear'"),
        ({"penalty": "linear", "pc": 100, "pc_end": 50}, "would fall from pc=100 to pc_end=50"),
    ],
)
def test_a_bad_setting_is_refused(settings, message):
    with pytest.raises(stawdn.InputError, match=message):
        stawdn.STA(**settings)
