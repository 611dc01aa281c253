"""EPANET's simulations are finished, keep their water, and leave no trace in one another."""

import numpy as np
import pytest

import stawdn
from stawdn.hydraulics.assessment import check_file
from stawdn.hydraulics.epanet import trials
from stawdn.hydraulics.epanet.engine import EpanetEvaluator
from stawdn.hydraulics.epanet.tank_keeper import TankKeeper
from stawdn.network.inp.toolkit import Project
from stawdn.network.static_heads import static_heads

from support import ROOT, TOWN, adding, case, epanet_values, town

TOWER = case("networks/full_tower.inp").read_text()
DRAINING = TOWER.replace("R   100", "R   84").replace("T  80  3  1  5  6", "T  84  3  1  5  {}")


def test_a_full_tank_is_shut_as_in_epanet_2_2(tmp_path):
    """EPANET 2.2 gives 46.8 m at node 4 once the tower is full."""
    problem = town(tmp_path, TOWER, min_pressure=20)
    assert max(step["4"] for step in epanet_values(tmp_path / "town.inp", 11)) < 44
    for engine in (stawdn.make_evaluator(problem), EpanetEvaluator(problem)):
        assert engine.solve(problem.as_filed()).head[:, 2].max() - 48 == pytest.approx(
            46.8, abs=0.05
        )
    assert "Tank T was shut" in check_file(problem).notes[1]


@pytest.mark.parametrize("diameter", np.arange(4, 8, 0.5))
def test_a_tank_gives_no_more_water_than_it_holds(diameter, tmp_path):
    problem = town(tmp_path, DRAINING.format(diameter), min_pressure=0)
    for engine in (stawdn.make_evaluator(problem), EpanetEvaluator(problem)):
        found = engine.solve(problem.as_filed())
        given = -found.demand[:-1, -1] @ np.diff(found.time)
        assert given == pytest.approx(np.pi / 4 * diameter**2 * 2, abs=0.05)


def test_a_simulation_that_loses_water_is_never_confirmed(tmp_path, monkeypatch):
    problem = town(tmp_path, TOWER, min_pressure=20)
    assert check_file(problem).verdict == "confirmed"
    monkeypatch.setattr(TankKeeper, "_round_off", lambda *_: False)
    (warning,) = check_file(problem).warnings
    assert warning.startswith("tank T gains or loses 713")


STALLING = adding(
    *("[RESERVOIRS]", "S 20", "Low -20", "[PUMPS]", "P S C HEAD c", "Idle Low C HEAD c"),
    *("[CURVES]", "c 20 40", "[CONTROLS]", "LINK 4 CLOSED IF NODE C ABOVE 1"),
)


def test_a_solve_that_stops_at_a_switch_is_not_taken_for_finished(tmp_path):
    """The idle pump's warning hides that of instability, so every limit on trials is tried."""
    network = town(tmp_path, STALLING).network
    heads = set()
    for most in range(1, 20):
        with Project(network.file) as project:
            project("openH")
            project("initH", 10)
            if trials.Balancer(network, project).balance(1e-3, most).is_finished:
                heads.add(round(project("getnodevalue", 3, 10), 2))
    assert heads == {round(epanet_values(tmp_path / "town.inp")[0]["C"], 2)}


def test_an_accuracy_out_of_reach_is_only_told_where_it_could_change_the_verdict(
    tmp_path, monkeypatch
):
    """The tight solve is given a millimetre of doubt."""
    margin = check_file(town(tmp_path, min_pressure=0)).tightest_margin
    balance = trials.Balancer.balance

    def doubtful(balancer, accuracy, most):
        ending = balance(balancer, accuracy, most)
        return ending._replace(doubt=(np.full(4, 1e-3), np.zeros(4)) if accuracy < 1e-3 else None)

    monkeypatch.setattr(trials.Balancer, "balance", doubtful)
    for spare, told in ((0.01, False), (0.001, True), (-0.001, True), (-0.01, False)):
        found = check_file(town(tmp_path, min_pressure=margin - spare))
        assert ("not reach an accuracy" in str(found)) == told


DEVICES = adding(
    *("[JUNCTIONS]", "G 12 0", "H 12 0", "[RESERVOIRS]", "S 25", "[TANKS]", "T 52 2 0 4 6"),
    *("[PIPES]", "5 T C 99 150 130", "6 G B 99 99 130 0 CV", "7 H C 99 99 130"),
    *("[PUMPS]", "U S A HEAD c", "[CURVES]", "c 20 36", "loss 0 0", "loss 30 4"),
    *("[VALVES]", "M A G 99 GPV loss", "F A H 99 FCV 2", "[STATUS]", "U Closed"),
    *(
        "[CONTROLS]",
        "LINK U OPEN IF NODE B BELOW 43",
        "LINK M CLOSED AT TIME 1",
        "LINK F 3 AT TIME 2",
    ),
    *("[RULES]", "RULE 1", "IF LINK 4 STATUS IS CLOSED", "THEN LINK F SETTING IS 1.5"),
    *("[PATTERNS]", "1 0.6 1 1.7", "[TIMES]", "Duration 3"),
)
DEVICES = DEVICES.replace("[RESERVOIRS]\n R 60\n", "").replace("S 25", "R 60\nS 25")
LOADINGS = [
    *({"settings": {name: value}} for name, value in (("U", 1), ("U", 0), ("F", 4))),
    *({"closed": links} for links in ("U", "M", "F", "4", "6", "5", "F, 7")),
    {"levels": {"T": 4}},
    {"demand_multiplier": 1.3},
]


def test_a_loading_gives_the_same_heads_alone_and_after_any_other(tmp_path):
    def heads(loadings):
        problem = town(tmp_path, DEVICES, loadings=loadings, pipes=[2, 3])
        found = []
        for engine in (EpanetEvaluator(problem), stawdn.make_evaluator(problem)):
            engine.solve(problem.pipework([0, 3]))
            solution = engine.solve(problem.pipework([2, 1]))
            found.append([solution.head[solution.loading == at, :3] for at in range(len(loadings))])
            assert not engine.counts["unsettled"]
        return found

    alone = [heads([loading])[0][0] for loading in LOADINGS]
    for seed in range(4):
        order = np.random.default_rng(seed).permutation(len(LOADINGS))
        for by_engine, tolerance in zip(
            heads([LOADINGS[at] for at in order]), (1e-8, 5e-3), strict=True
        ):
            for at, found in zip(order, by_engine, strict=True):
                assert found == pytest.approx(alone[at], abs=tolerance), LOADINGS[at]


@pytest.mark.parametrize("device", [(), ("[EMITTERS]", "A 0.01")], ids=["gravity", "devices"])
@pytest.mark.parametrize("demand", [0, 1e-7])
def test_both_compiled_solvers_know_what_a_closure_cuts_off(device, demand, tmp_path):
    """Behind the closed pipe, the hill would be in a vacuum and the hollow would seem supplied."""
    inp = adding(
        "[JUNCTIONS]", f"D {0 if demand else 90} {demand}", "[PIPES]", "5 C D 99 100 130", *device
    )
    problem = town(tmp_path, inp, loadings=[{"closed": 5}], demand_nodes_only=True)
    largest = problem.option_counts - 1
    assert stawdn.make_evaluator(problem).evaluate(largest).violation == [1e4 * bool(demand)]
    assert stawdn.assess(problem, largest).verdict == ("not feasible" if demand else "confirmed")


def test_a_disabled_control_that_epanet_still_obeys_is_warned_of(tmp_path):
    problem = town(tmp_path, adding("[CONTROLS]", "LINK 3 CLOSED IF NODE A ABOVE 1 DISABLED"))
    expected = epanet_values(tmp_path / "town.inp")[0]["C"]
    ours = stawdn.make_evaluator(problem).solve(problem.as_filed()).head[0, 2]
    assert ours == pytest.approx(expected, abs=1e-3) and expected < 45
    assert "DISABLED" in problem.warnings[0]


ZONE = ["[JUNCTIONS]", "D 5 0", "E 0 1", "[PIPES]", "5 D E 99 100 130", "[CURVES]", "c 4 15"]


@pytest.mark.parametrize(
    "link",
    [
        *(("[VALVES]", f"V C D 100 {valve}") for valve in ("PRV 25", "PRV 80", "PBV 7", "TCV 9")),
        ("[VALVES]", "V C D 100 PRV 25", "[STATUS]", "V Open"),
        ("[PUMPS]", "U C D HEAD c SPEED 1.1"),
    ],
)
def test_heads_at_rest_are_epanets_with_next_to_no_demand(link, tmp_path):
    problem = town(tmp_path, adding(*ZONE, *link, to=TOWN))
    (tmp_path / "rest.inp").write_text(adding(*ZONE, *link, "[OPTIONS]", "Demand Multiplier 1e-3"))
    (expected,) = epanet_values(tmp_path / "rest.inp")
    assert static_heads(problem) == pytest.approx([*expected.values()], abs=0.01)


def test_a_sound_design_is_not_rejected_for_a_guess_that_shuts_the_only_pump():
    """In one fire, EPANET stops the pump in its second trial, and then finds no solution."""
    problem = stawdn.load_problem(ROOT / "tests/hydraulics/epanet/ill_conditioned/town.yaml")
    found = stawdn.assess(problem, [7, 6, 6])
    per_metre = 1 / problem.network.units.pressure.si
    assert found.feasible  # the judge's plain files converge, and leave 0.2396 m
    assert found.tightest_margin == pytest.approx(0.2396 * per_metre, rel=0.01)
