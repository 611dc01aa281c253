import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as limits
from hypothesis import strategies as st

import stawdn
from stawdn.search import operators

from support import EXAMPLE, TOWN, adding, town

TWO_LOOP = stawdn.load_problem("two_loop")
HILLSIDE = stawdn.load_problem(EXAMPLE / "hillside.yaml")


def pseudocode(problem, sta, seed):
    """The paper's loop with no shortcut, on the same random numbers."""
    evaluator, rng, counts = (
        stawdn.make_evaluator(problem),
        np.random.default_rng(seed),
        problem.option_counts,
    )
    seen = []

    def fittest(designs, pc):
        states = list(zip(designs, *evaluator.evaluate(designs, sta.rho), strict=True))
        seen.extend(cost for _, cost, violation in states if violation == 0)
        return min(states, key=lambda state: f(state, pc))

    def f(state, pc):
        return state[1] + pc * state[2]

    best = star = fittest(rng.integers(counts, size=(sta.se, len(counts))), sta.pc)
    stream, places = rng.integers(2**64, size=1, dtype=np.uint64), np.arange(len(counts))
    moves = (
        lambda x: operators.swap(x, sta.ma, stream, places),
        lambda x: operators.shift(x, sta.mb, stream),
        lambda x: operators.symmetry(x, sta.mc, stream),
        lambda x: operators.substitute(x, sta.md, stream, places, counts),
    )
    for pc in np.linspace(sta.pc, sta.pc_end or sta.pc, sta.iterations):
        for move in moves:
            risk, designs = operators.uniform(stream) < sta.p2, np.tile(best[0], (sta.se, 1))
            for design in designs:
                move(design)
            new = fittest(np.minimum(designs, counts - 1), pc)
            best = new if f(new, pc) < f(best, pc) or risk else best
        star = best if f(best, pc) < f(star, pc) else star
        best = star if operators.uniform(stream) < sta.p1 else best
    return min(seen, default=None), tuple(star[0]), f(star, pc)


@limits(max_examples=25)
@given(
    st.sampled_from([TWO_LOOP, HILLSIDE]),
    st.builds(
        stawdn.STA,
        se=st.integers(1, 20),
        iterations=st.just(25),
        p1=st.floats(0, 1),
        p2=st.floats(0, 1),
        pc=st.sampled_from([1e2, 2e4]),
        rho=st.sampled_from([1.0, 2.0]),
        **dict.fromkeys(("ma", "mb", "mc", "md"), st.integers(2, 3)),
    ),
    st.booleans(),
    st.integers(0, 2**32),
)
def test_the_shortcuts_leave_the_pseudocodes_result_unchanged(problem, sta, linear, seed):
    sta = replace(sta, penalty="linear", pc_end=1e5) if linear else sta
    with np.errstate(over="ignore"):
        cost, final, objective = pseudocode(problem, sta, seed)
    result = stawdn.solve(problem, sta, seed)
    assert (result.cost, result.final_design) == (cost, final)
    assert result.final_objective == pytest.approx(objective, rel=1e-12)
    assert result.solves <= result.evaluations == sta.se * 101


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
    runs = [stawdn.solve(TWO_LOOP, sta, seed, headloss="hw_10_6744") for seed in range(200)]
    errors = 3 * np.sqrt(2 / 200)  # three standard errors of a difference between two such samples
    assert np.mean([run.final_objective for run in runs]) == pytest.approx(mean, abs=errors * sd)
    share = np.mean([run.final_feasible for run in runs])
    assert share == pytest.approx(feasible, abs=errors * np.sqrt(feasible * (1 - feasible)))
    assert min(run.cost or np.inf for run in runs) == 419_000


@pytest.mark.parametrize("inp", [TOWN, adding("[EMITTERS]", "B 0.5")], ids=["compiled", "epanet"])
def test_it_finds_the_optimum_that_enumeration_finds(inp, tmp_path):
    problem = town(tmp_path, inp)
    cost, violation = stawdn.make_evaluator(problem).evaluate(list(np.ndindex(4, 4, 4, 4)))
    result = stawdn.solve(problem, stawdn.STA(iterations=60))
    assert result.cost == cost[violation == 0].min()
    assert result.epanet_feasible


@pytest.mark.parametrize("budget", [1, 7, 8, 9, 1001])
def test_max_evaluations_is_obeyed_exactly(budget):
    assert stawdn.solve(TWO_LOOP, stawdn.STA(se=8), max_evaluations=budget).evaluations == budget


@pytest.mark.parametrize("inp", [TOWN, adding("[EMITTERS]", "B 0.5")], ids=["compiled", "epanet"])
def test_a_time_limit_ends_an_endless_run(inp, tmp_path):
    result = stawdn.solve(town(tmp_path, inp), stawdn.STA(iterations=10**12), time_limit=0.2)
    assert result.seconds >= 0.2
    assert result.history[-1][0] <= result.evaluations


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
