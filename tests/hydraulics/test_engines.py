"""Which engine a network gets, and what all three must do alike."""

import itertools

import pytest

import stawdn
from stawdn.hydraulics.engines import engine_and_reason
from stawdn.network.inp.writer import design_text

from engines import TO_ENGINE, assert_agrees_with_epanet, engine_of
from support import TOWN, adding, epanet_values, town

PUMPED = adding("[RESERVOIRS]", "S 20", "[PUMPS]", "P S C HEAD c", "[CURVES]", "c 20 40")
DAILY = adding("[PATTERNS]", "1 0.5 1 2.5 1", "[TIMES]", "Duration 3:00")


@pytest.mark.parametrize("engine", TO_ENGINE)
def test_the_tests_reach_each_engine(engine, tmp_path):
    assert engine_of(town(tmp_path, adding(*TO_ENGINE[engine]))) == engine


@pytest.mark.parametrize("engine", TO_ENGINE)
def test_a_cut_off_demand_is_infeasible_even_where_no_limit_applies(engine, tmp_path):
    inp = adding(*TO_ENGINE[engine])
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
        (adding("[LEAKAGE]", "2 30 0.5"), "leakage"),
    ],
)
def test_only_what_the_loop_solver_cannot_do_goes_to_epanet(inp, feature, tmp_path):
    problem = town(tmp_path, inp)
    assert problem.network.epanet_features == (feature,)
    lacking = feature in ("pressure-driven demand", "leakage")
    assert engine_of(problem) == ("epanet" if lacking else "pumped")
    assert engine_and_reason(problem.network).startswith("EPANET" if lacking else "compiled")
    assert feature in engine_and_reason(problem.network)
    assert_agrees_with_epanet(problem, tmp_path)


@pytest.mark.parametrize(("time", "steps"), [("all", [0, 1, 2, 3]), ("peak", [2]), ("1:00", [1])])
@pytest.mark.parametrize("engine", TO_ENGINE)
def test_limits_hold_at_every_step_unless_one_is_picked(engine, time, steps, tmp_path):
    problem = town(tmp_path, adding(*TO_ENGINE[engine], to=DAILY), time=time)
    pressures = epanet_values(tmp_path / "town.inp", code=11)
    lowest = [min(pressures[step][node] for step in steps) for node in "ABC"]
    assert stawdn.assess(problem, [3, 2, 2, 0]).pressure[:3] == pytest.approx(lowest, abs=1e-3)

    short = sum(max(30 - pressure, 0) for pressure in lowest)
    found = stawdn.make_evaluator(problem).evaluate([3, 2, 2, 0]).violation
    assert found == pytest.approx([short], abs=1e-3)


@pytest.mark.parametrize(
    ("inp", "reason"),
    [
        (adding("[LEAKAGE]", "2 80 0", "3 80 0"), "leakage"),
        (
            adding(
                *("[JUNCTIONS]", "V 10 0", "[VALVES]", "P V A 200 PCV 15 2"),
                to=TOWN.replace("1 R A", "1 R V"),
            ),
            "positional valves",
        ),
    ],
    ids=["leakage", "positional valve"],
)
def test_what_only_epanet_models_shapes_the_design(inp, reason, tmp_path):
    """The optimum is enumerated on the bare toolkit, and is dearer than without the feature."""

    def optimum(problem):
        for design in sorted(itertools.product(range(4), repeat=4), key=problem.cost):
            (tmp_path / "d.inp").write_bytes(design_text(problem, design).encode())
            (pressure,) = epanet_values(tmp_path / "d.inp", code=11)
            if min(pressure[node] for node in "ABC") >= 30:
                return problem.cost(design)

    plain, problem = optimum(town(tmp_path)), town(tmp_path, inp)
    assert engine_and_reason(problem.network) == f"EPANET engine, for its {reason}"
    result = stawdn.solve(problem, stawdn.Guided(iterations=2))
    assert (result.engine, result.assessment.verdict) == ("epanet", "confirmed")
    assert result.cost == optimum(problem) > plain
