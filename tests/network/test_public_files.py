"""Other people's files, read in place."""

import numpy as np
import pytest

import stawdn
from stawdn.hydraulics.assessment import assess_pipes, check_file
from stawdn.hydraulics.epanet.engine import EpanetEvaluator
from stawdn.network.designs.filed import price_as_filed
from stawdn.network.designs.reader import read_design
from stawdn.network.inp.writer import design_text
from stawdn.network.statement import Statement

from support import ROOT, SHARED, epanet_values, shared

FILES = sorted(p for p in SHARED.glob("*/**/*") if p.suffix.lower() == ".inp" and p.stem != "GOY")


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_a_file_loads_and_its_written_design_solves_alike(path, tmp_path):
    (tmp_path / "sizes.csv").write_text("diameter_mm,cost_per_m\n800,1\n1000,2\n")
    problem = stawdn.load_problem(
        inp=path, costs=tmp_path / "sizes.csv", min_pressure=0, time="0:00"
    )
    design = np.random.default_rng(0).integers(problem.option_counts)
    (tmp_path / "design.inp").write_bytes(design_text(problem, design).encode())
    keys = {"inp": tmp_path / "design.inp", "min_pressure": 0, "time": "0:00"}
    written = check_file(Statement.read(**keys).problem(to_check=True))
    assert written.balanced
    unwritten = assess_pipes(stawdn.make_evaluator(problem), problem.pipework(design))
    # The relative part is for cut-off nodes, whose heads run to millions.
    assert unwritten.head == pytest.approx(written.head, abs=1e-3, rel=2e-6)


def test_a_pump_in_epanet_1_syntax_is_read_and_can_be_edited_away():
    files = {"inp": "GOY.inp", "costs": "costs.csv"}
    files = {key: shared("networks", "goyang", name) for key, name in files.items()}
    as_filed = check_file(stawdn.load_problem(**files, min_pressure=15))
    assert as_filed.head[0] == pytest.approx(86.61, abs=0.02)  # the published head at node 1
    problem = stawdn.load_problem("goyang", data=shared("networks"))
    assert check_file(problem).head[-1] == 86.61


@pytest.mark.parametrize(
    ("name", "pipes"),
    [
        *(("hanoi_epanet", 34), ("new_york_tunnels", 21), ("two_reservoir", 8), ("bakryan", 9)),
        *(("fossolo", 58), ("pescara", 99), ("modena", 317), ("balerma", 454), ("exnet", 567)),
        ("goyang", 30),
    ],
)
def test_a_benchmark_is_stated_and_its_engine_agrees_with_epanet(name, pipes, tmp_path):
    problem = stawdn.load_problem(name, data=shared("networks"))
    assert len(problem.pipes) == pipes
    large = problem.pipework(problem.largest_design)
    ours = stawdn.make_evaluator(problem).solve(large).head
    if problem.network.epanet_features:  # its engine is EPANET's, so the peer is the bare toolkit
        path = tmp_path / "large.inp"
        path.write_bytes(design_text(problem, problem.largest_design).encode())
        (heads,) = epanet_values(path)
        theirs = np.array([[heads[node] for node in problem.network.node_ids]])
    else:
        theirs = EpanetEvaluator(problem).solve(large).head
    assert ours == pytest.approx(theirs, abs=1e-3)


@pytest.mark.parametrize(("name", "cost"), [("balerma", 1_923_426), ("fossolo", 29_203)])
def test_a_files_own_design_has_its_published_cost_and_holds(name, cost):
    problem = stawdn.load_problem(name, data=shared("networks"))
    assert price_as_filed(problem) == (pytest.approx(cost, abs=1), [])
    assert check_file(problem).feasible


def test_the_hanoi_record():
    problem = stawdn.load_problem("hanoi_epanet", data=shared("networks"))
    design = read_design(shared("networks", "hanoi", "best_design.csv"), problem)
    assert problem.cost(design) == pytest.approx(6_081_151, abs=1)
    assert stawdn.assess(problem, design).feasible


def test_a_day_with_tanks_and_controls_is_sized_in_the_compiled_solver():
    prices = ROOT / "scripts/benchmarks/prices.csv"
    keys = {"min_pressure": 30, "demand_nodes_only": True}
    problem = stawdn.load_problem(inp=shared("inp/Net3.inp"), costs=prices, **keys)
    result = stawdn.solve(
        problem, stawdn.Guided(iterations=3, round=False, refine=False, polish=False)
    )
    assert (result.engine, result.feasible) == ("compiled", True)
    assert result.cost < 0.4 * problem.cost(problem.largest_design)
