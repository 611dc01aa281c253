"""The compiled solver with devices, against EPANET. NETWORKS=2000 tries that many random ones."""

import os

import numpy as np
import pytest

import stawdn
from stawdn.hydraulics.pumped.engine import PumpedEvaluator

from support import TOWN, adding, random_network, town

NETWORKS = int(os.environ.get("NETWORKS", 60))
CURVES = ["[CURVES]", "one 8 30", "three 0 45", "three 8 35", "three 15 12", "loss 0 0", "loss 5 2"]
CURVES += ["loss 30 40", "many 0 44", "many 4 41", "many 9 33", "many 16 9"]
DEVICES = [
    *(
        f"[PUMPS]\nU{{k}} Low {{b}} {law}"
        for law in ("HEAD one", "HEAD three SPEED 1.1", "HEAD many SPEED 0.9", "POWER 2")
    ),
    *(
        f"[JUNCTIONS]\nI{{k}} 3\nO{{k}} 3 0.5\n[PIPES]\nA{{k}} {{a}} I{{k}} 90 200 {{c}}\n"
        f"B{{k}} O{{k}} {{b}} 90 200 {{c}}\n[VALVES]\nV{{k}} I{{k}} O{{k}} 100 {valve} 2"
        for valve in ("PRV {p}", "PSV {p}", "FCV 1.5", "TCV 40", "PBV 0.5", "GPV loss")
    ),
    "[PIPES]\nC{k} {a} {b} 300 200 {c} 0 CV",
    "[EMITTERS]\n{a} 0.2",
    *(
        f"[TANKS]\nT{{k}} 66 {level} 0 5 6\n[PIPES]\nF{{k}} {{a}} T{{k}} 99 200 {{c}}"
        for level in (0, 2, 5)
    ),
]
DAY = """[RESERVOIRS]
S 20
[TANKS]
T 58 2 0.5 4 5 0 {curve}
[PIPES]
5 T C 200 150 120
[PUMPS]
U S B HEAD c {pattern}
[CURVES]
c 25 45
volume 0 0
volume 2 30
volume 4 90
[PATTERNS]
1 0.4 1 2.5 1.2 0.3 2
speed 1 0.9 0 1.05
[TIMES]
Duration 20:00
Start Clocktime 3 am
[CONTROLS]
LINK 1 CLOSED AT TIME 2.5
LINK 1 OPEN AT CLOCKTIME 11:20 am"""
RUNNING = {
    "levels": "LINK U OPEN IF NODE T BELOW 1\nLINK U CLOSED IF NODE T ABOVE 3.5",
    "pressures": "LINK U 1.1 IF NODE C BELOW 48",
    "rules": "[RULES]\nRULE a\nIF TANK T LEVEL ABOVE 3\nOR SYSTEM CLOCKTIME >= 9 pm\n"
    "THEN PUMP U STATUS IS CLOSED\nELSE PUMP U STATUS IS OPEN\nRULE b\nIF SYSTEM TIME = 5\n"
    "AND LINK 5 FLOW > 0.1\nTHEN PUMP U SETTING IS 0.95\nPRIORITY 2",
    "nothing": "",
}


def with_devices(seed):
    rng = np.random.default_rng(seed)
    formula, roughness = [("H-W", 120), ("D-W", 0.1), ("C-M", 0.011)][seed % 3]
    text = random_network(seed, formula)
    nodes = text.split("[RESERVOIRS]")[0].count("\n") - 1
    lines = ["[RESERVOIRS]", "Low 38", "[PIPES]", f"Idle Low 0 9 200 {roughness} 0 Closed", *CURVES]
    parts = [
        DEVICES[kind].format(k=k, a=a, b=b, c=roughness, p=rng.uniform(55, 70))
        for k, kind in enumerate([seed % len(DEVICES), 0, *rng.integers(len(DEVICES), size=3)])
        for a, b in [rng.choice(nodes, 2, replace=False)]
    ]
    sections = "\n".join([text.removesuffix("[END]\n"), *lines, *parts]).split("[")[1:]
    order = ("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES")
    sections.sort(key=lambda s: order.index(name) if (name := s.partition("]")[0]) in order else 9)
    return "".join(f"[{section}\n" for section in sections)


def test_heads_and_statuses_are_epanets_on_random_networks(tmp_path):
    compared = differing = unsettled = 0
    for seed in range(NETWORKS):
        problem = town(tmp_path, with_devices(seed))
        engine, rng = stawdn.make_evaluator(problem), np.random.default_rng(seed)
        for design in rng.integers(problem.option_counts, size=(4, len(problem.option_counts))):
            ours, theirs = (e.solve(problem.pipework(design)) for e in (engine, engine.epanet))
            if (
                theirs.balanced
                and not (theirs.difficulties.rough | theirs.difficulties.unstable).any()
            ):
                compared += 1
                a, b = (own.devices.status[:, ours.devices.slopes[0]] for own in (ours, theirs))
                if ((a > 2) == (b > 2)).all() and ((a == 4) == (b == 4)).all():
                    assert ours.head == pytest.approx(theirs.head, abs=1e-3), seed
                else:
                    differing += 1
        unsettled += engine.counts["unsettled"]
    print(f"{compared} compared, {differing} differ, {unsettled} unsettled")
    assert compared > 3 * NETWORKS and differing < 0.02 * compared and unsettled < 0.03 * compared


@pytest.mark.parametrize("running", RUNNING)
@pytest.mark.parametrize(("curve", "pattern"), [("", ""), ("volume", "PATTERN speed")])
def test_a_day_goes_as_in_epanet(running, curve, pattern, tmp_path):
    day = DAY.format(curve=curve, pattern=pattern)
    problem = town(tmp_path, adding(day, RUNNING[running], to=TOWN), min_pressure=20)
    engine, design = stawdn.make_evaluator(problem), problem.option_counts - 1
    ours, theirs = (e.solve(problem.pipework(design)) for e in (engine, engine.epanet))
    assert not engine.counts["unsettled"] and ours.time == pytest.approx(theirs.time, abs=5)
    assert ours.devices.levels.head == pytest.approx(theirs.devices.levels.head, abs=5e-3)
    judged = engine.verdict.total(engine.verdict.excesses(ours))
    assert engine.evaluate(design).violation == pytest.approx([judged], rel=1e-6)


def test_a_result_does_not_depend_on_the_batch_and_what_does_not_settle_goes_to_epanet(tmp_path):
    for inp in (with_devices(4), adding(DAY.format(curve="", pattern=""), RUNNING["levels"])):
        problem = town(tmp_path, inp, min_pressure=65)
        engine, counts = stawdn.make_evaluator(problem), problem.option_counts
        designs = np.random.default_rng(0).integers(counts, size=(21, len(counts)))
        together = engine.evaluate(designs).violation
        assert together.all() and [*together] == [engine.evaluate(d).violation[0] for d in designs]
        hurried = PumpedEvaluator(problem, max_iterations=2)
        assert [*hurried.evaluate(designs).violation] == [
            *engine.epanet.evaluate(designs).violation
        ]
        assert hurried.counts["unsettled"] == 21


@pytest.mark.parametrize(
    "algorithm",
    [stawdn.Guided(iterations=5, exhaust=False), stawdn.STA(se=8, iterations=150, md=4)],
)
def test_a_pumped_day_is_sized_to_the_optimum_that_epanet_enumerates(algorithm, tmp_path):
    day = DAY.format(curve="", pattern="").partition("LINK 1 CLOSED")[0]
    problem = town(tmp_path, adding(day, RUNNING["levels"]), min_pressure=35, refill_tanks=False)
    every = np.indices(problem.option_counts).reshape(len(problem.option_counts), -1).T
    epanet = stawdn.make_evaluator(problem).epanet
    best = next(d for d in sorted(every, key=problem.cost) if not epanet.confirm(d))
    result = stawdn.solve(problem, algorithm)
    assert (result.engine, result.cost) == ("compiled", problem.cost(best))


@pytest.mark.parametrize("outlet", ["Closed", "Open"])
def test_a_constant_power_pump_stops_against_a_closed_pipe(outlet, tmp_path):
    """By its law alone, it would force water through the pipe at kilometres of head."""
    inp = adding(
        *("[JUNCTIONS]", "Outlet 10 0", "[RESERVOIRS]", "S 20"),
        *("[PIPES]", f"Rising Outlet C 300 150 130 0 {outlet}", "[PUMPS]", "U S Outlet POWER 7"),
    )
    problem = town(tmp_path, inp, pipes="1,2,3,4")
    engine, pipes = stawdn.make_evaluator(problem), problem.pipework(problem.option_counts // 2)
    assert engine.solve(pipes).head == pytest.approx(engine.epanet.solve(pipes).head, abs=1e-3)
    assert engine.counts["unsettled"] == (outlet == "Closed")
