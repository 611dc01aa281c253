import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stawdn
from stawdn.hydraulics.compiled_engine import CompiledEvaluator
from stawdn.hydraulics.epanet_engine import EpanetEvaluator
from stawdn.hydraulics.evaluator import UNSOLVED
from stawdn.hydraulics.friction import losses
from stawdn.hydraulics.headloss import COLUMNS, FORMULAS, RESISTANCE
from stawdn.hydraulics.screening import check_possible
from stawdn.network.writer import design_text

from support import EXAMPLE, TOWN, adding, epanet_values, random_network, town

PUMPED = adding("[RESERVOIRS]", "S 20", "[PUMPS]", "P S C HEAD c", "[CURVES]", "c 20 40")
DAILY = adding("[PATTERNS]", "1 0.5 1 2.5 1", "[TIMES]", "Duration 3:00")


def assert_agrees_with_epanet(problem, folder, seed=0):
    design = np.random.default_rng(seed).integers(problem.option_counts)
    (folder / "design.inp").write_bytes(design_text(problem, design).encode())
    theirs = [
        [step[n] for n in problem.network.node_ids] for step in epanet_values(folder / "design.inp")
    ]
    ours = stawdn.make_evaluator(problem).solve(problem.pipework(design))
    assert ours.balanced
    assert ours.head[0] == pytest.approx(
        np.array(theirs[0]) * problem.network.units.length.si, abs=1e-3
    )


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


@given(st.floats(1e-9, 1e3), st.floats(1.0, 3.0))
def test_the_simd_power_law_matches_numpy(flow, exponent):
    table = np.zeros((1, COLUMNS))
    table[0, RESISTANCE] = 3.0
    loss, slope = losses(table, np.array([-flow]), exponent)
    assert loss[0] == pytest.approx(-3 * flow**exponent, rel=1e-10, abs=0)
    assert slope[0] == pytest.approx(3 * exponent * flow ** (exponent - 1), rel=1e-10, abs=0)


def test_the_power_law_has_no_step_at_a_power_of_two_and_no_loss_without_flow():
    table = np.zeros((3, COLUMNS))
    table[:, RESISTANCE] = 1.0
    loss, slope = losses(table, np.array([np.nextafter(0.25, 0), 0.25, 0.0]), 1.852)
    assert loss == pytest.approx([0.25**1.852, 0.25**1.852, 0], rel=1e-14, abs=0)
    assert slope[2] == pytest.approx(0)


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
    hurried = CompiledEvaluator(problem, FORMULAS["epanet"], max_iterations=1)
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


@pytest.mark.parametrize("inp", [TOWN, PUMPED])
def test_a_cut_off_demand_is_infeasible_even_where_no_limit_applies(inp, tmp_path):
    problem = town(tmp_path, inp, pipes=[2, 4], actions=["none", "new"], exempt=["B"])
    assessment = stawdn.assess(problem, [0, 0])
    assert [(v.limit, v.id) for v in assessment.violations] == [("cut_off", "B")]
    assert stawdn.make_evaluator(problem).evaluate([[0, 0], [4, 4]]).violation.astype(
        bool
    ).tolist() == [True, False]


@pytest.mark.parametrize(
    ("inp", "feature"),
    [
        (PUMPED, "pumps"),
        (adding("[VALVES]", "V B C 100 TCV 5"), "valves"),
        (TOWN.replace("100 130 0 Open", "100 130 0 CV"), "check valves"),
        (
            adding("[TANKS]", "T 50 2 0 5 9", "[PIPES]", "5 T C 9 99 99", to=DAILY),
            "tanks over time",
        ),
        (adding("[CONTROLS]", "LINK 4 CLOSED AT TIME 0"), "controls"),
        (adding("[EMITTERS]", "B 0.5"), "emitters"),
        (adding("[OPTIONS]", "Demand Model PDA", "Required Pressure 60"), "pressure-driven demand"),
    ],
)
def test_only_what_the_loop_solver_cannot_do_goes_to_epanet(inp, feature, tmp_path):
    problem = town(tmp_path, inp)
    assert problem.network.epanet_features == (feature,)
    assert stawdn.make_evaluator(problem).engine == (
        "epanet" if "driven" in feature else "compiled"
    )
    assert_agrees_with_epanet(problem, tmp_path)


@pytest.mark.parametrize(("time", "steps"), [("all", [0, 1, 2, 3]), ("peak", [2]), ("1:00", [1])])
@pytest.mark.parametrize("inp", [DAILY, adding("[EMITTERS]", "B 0.5", to=DAILY)])
def test_limits_hold_at_every_step_unless_one_is_picked(inp, time, steps, tmp_path):
    problem = town(tmp_path, inp, time=time)
    pressures = epanet_values(tmp_path / "town.inp", code=11)
    lowest = [min(pressures[step][node] for step in steps) for node in "ABC"]
    assert stawdn.assess(problem, [3, 2, 2, 0]).pressure[:3] == pytest.approx(lowest, abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"min_pressure": 47}, "node C needs a head of up to 61.00 m"),
        ({"max_velocity": 0.5}, "pipe 1 runs"),
    ],
)
def test_an_impossible_limit_is_named_before_any_search(keys, message, tmp_path):
    check_possible(town(tmp_path, min_pressure=45.9, max_velocity=0.7))
    with pytest.raises(stawdn.InputError, match=message):
        check_possible(town(tmp_path, **keys))
