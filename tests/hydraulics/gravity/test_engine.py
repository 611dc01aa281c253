"""The gravity solver, against EPANET and against a dense solve in NumPy."""

import numpy as np
import pytest

import stawdn
from stawdn.hydraulics.epanet.engine import EpanetEvaluator
from stawdn.hydraulics.gravity.engine import GravityEvaluator
from stawdn.hydraulics.headloss import FORMULAS
from stawdn.hydraulics.kernel.checks import UNSOLVED

from engines import assert_agrees_with_epanet
from support import EXAMPLE, adding, random_network, town


@pytest.mark.parametrize(("formula", "demand"), [("H-W", 3), ("C-M", 3), ("D-W", 3), ("D-W", 0.05)])
def test_heads_agree_with_epanet_on_random_networks(formula, demand, tmp_path):
    """The small demand makes flows laminar and transitional."""
    for seed in range(25):
        costs = "diameter_mm,cost_per_m\n" + (
            "100,2\n200,3\n" if demand > 1 else "15,1\n25,2\n60,3\n"
        )
        problem = town(tmp_path, random_network(seed, formula, demand=demand), costs)
        assert_agrees_with_epanet(problem, tmp_path, seed)


@pytest.mark.parametrize(
    ("units", "demand"),
    [
        *(("CFS", 0.1), ("GPM", 50), ("MGD", 0.07), ("IMGD", 0.06), ("AFD", 0.2)),
        *(("LPM", 180), ("MLD", 0.3), ("CMH", 10), ("CMD", 260), ("CMS", 0.003)),
    ],
)
def test_every_flow_unit(units, demand, tmp_path):
    assert_agrees_with_epanet(town(tmp_path, random_network(3, "D-W", units, demand)), tmp_path)


def test_demand_categories_and_the_multiplier(tmp_path):
    inp = adding("[DEMANDS]", "B 3", "B 4", "[OPTIONS]", "Demand Multiplier 0.45")
    assert_agrees_with_epanet(town(tmp_path, inp), tmp_path)


def test_flows_agree_with_epanet_whichever_way_pipes_point(tmp_path):
    for seed in range(10):
        problem = town(tmp_path, random_network(seed, "H-W"))
        pipes = problem.pipework(np.random.default_rng(seed).integers(problem.option_counts))
        ours, theirs = (
            e.solve(pipes).flow for e in (stawdn.make_evaluator(problem), EpanetEvaluator(problem))
        )
        assert ours.min() < 0 < ours.max()
        assert ours == pytest.approx(theirs, abs=1e-5)


def test_violations_match_a_dense_numpy_solve():
    """The kernel's plain twin: Newton on all flows and heads at once."""
    problem = stawdn.load_problem("hanoi")
    network, links = problem.network, np.arange(34)
    incidence = np.zeros((34, 32))
    incidence[links, network.start], incidence[links, network.end] = 1, -1
    a, drive = incidence[:, :31], incidence[:, 31] * 100
    designs = np.random.default_rng(1).integers(6, size=(11, 34))
    expected = []
    for design in designs:
        r = 10.5088 * network.length / (130**1.85 * problem.pipework(design).diameter ** 4.87)
        flow, head = np.ones(34), np.zeros(31)
        for _ in range(60):
            jacobian = np.block(
                [[np.diag(1.85 * r * abs(flow) ** 0.85), -a], [a.T, np.zeros((31, 31))]]
            )
            error = np.append(
                r * flow * abs(flow) ** 0.85 - a @ head - drive, a.T @ flow + network.demand[0, :31]
            )
            flow, head = np.split(np.append(flow, head) - np.linalg.solve(jacobian, error), [34])
        expected.append(((30 - head).clip(min=0) ** 2).sum())
    scores = stawdn.make_evaluator(problem, "hw_10_5088").evaluate(designs, rho=2)
    assert scores.violation == pytest.approx(expected, rel=1e-7)


def test_a_result_does_not_depend_on_its_batch():
    evaluator = stawdn.make_evaluator(stawdn.load_problem("new_york"))
    designs = np.random.default_rng(0).integers(16, size=(37, 21)) // 4
    alone = [evaluator.evaluate(design).violation[0] for design in designs]
    assert evaluator.evaluate(designs).violation.tolist() == alone


@pytest.mark.parametrize("option", [-1, 6, 2**40])
def test_an_option_out_of_range_is_refused_anywhere_in_a_batch(option):
    designs = np.zeros((19, 34), dtype=int)
    designs[18, 33] = option
    with pytest.raises(stawdn.InputError, match="out of range"):
        stawdn.make_evaluator(stawdn.load_problem("hanoi")).evaluate(designs)


def test_a_solve_that_does_not_converge_is_infeasible():
    problem, largest = stawdn.load_problem("hanoi"), [5] * 34
    assert stawdn.make_evaluator(problem).evaluate(largest).violation == 0
    hurried = GravityEvaluator(problem, FORMULAS["epanet"], max_iterations=1)
    assert hurried.evaluate(largest).violation == UNSOLVED


def test_both_engines_judge_every_action_and_limit_alike():
    problem = stawdn.load_problem(EXAMPLE / "hillside.yaml", max_pressure=42, max_velocity=1.2)
    designs = np.random.default_rng(0).integers(problem.option_counts, size=(200, 9))
    compiled, toolkit = (
        e.evaluate(designs).violation
        for e in (stawdn.make_evaluator(problem), EpanetEvaluator(problem))
    )
    connected = compiled < 1e3
    assert connected.sum() > 100
    assert compiled[connected] == pytest.approx(toolkit[connected], abs=5e-3)
    assert (toolkit[~connected] > 100).all()
