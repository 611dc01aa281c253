"""The linear response of a period, against EPANET's solves of slightly stretched pipes."""

import numpy as np
import pytest

from stawdn.hydraulics import EpanetEvaluator, energy_cost, make_evaluator
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.period.response import PeriodResponse

from pumping import ENERGY, TOWER
from support import SIZES, adding, town

# A loop, a second tank, and a reducing valve that feeds a lower zone; the pump never stops.
STEADY = adding(
    *(
        "[JUNCTIONS]",
        "V 0 0",
        "C 0 3 day",
        "[TANKS]",
        "U 49 2 0 9 15 0",
        "[VALVES]",
        "W B V 150 PRV 30",
    ),
    *("[PIPES]", "3 O B 2500 100 130", "4 B U 900 100 130", "5 V C 500 100 130"),
    *("[TIMES]", "Hydraulic Timestep 0:10"),
    to=TOWER.replace("LINK P", ";").replace("0.5 5 12", "0.5 9 25"),
)
SMALL = 0.02


def linearised(folder, inp, design, **keys):
    """The response, and a function that has EPANET solve with each branch stretched in turn."""
    problem = town(folder, inp, **keys)
    evaluator, epanet, pipes = (
        make_evaluator(problem),
        EpanetEvaluator(problem),
        problem.pipework(design),
    )
    branches = Branches(evaluator)
    response = PeriodResponse(
        branches, evaluator.verdict, evaluator.solve(pipes), branches.mix(np.array(design))
    )
    links = np.arange(len(problem.links.start))
    stretched = {
        branch: epanet.solve(pipes, 1 + SMALL * (links == link))
        for branch, link in enumerate(branches.leaders)
        if branches.is_pipe[branch]
    }
    return response, epanet.solve(pipes), stretched


def test_levels_and_heads_move_as_in_epanet(tmp_path):
    response, before, stretched = linearised(tmp_path, STEADY, [2, 1, 1, 0, 0, 0], min_pressure=10)
    (levels,) = response.tanks.gradients([len(before.time) - 1])
    case, junctions = response.steps.cases.argmax(), np.arange(5)
    step = response.steps.cases[case]
    heads = response.gauge_gradients(np.full(5, case), junctions)
    assert np.abs(levels).max() > 0.1
    for branch, after in stretched.items():
        rise = (after.levels.head[-1] - before.levels.head[-1]) / SMALL
        assert levels[:, branch] == pytest.approx(rise, rel=0.1, abs=0.01)
        gain = (after.head - before.head)[step, junctions] / SMALL
        assert heads[:, branch] == pytest.approx(gain, rel=0.1, abs=5e-3)
        margins = response.margin_after(np.eye(levels.shape[1])[branch])[case, junctions]
        assert margins - response.margin[case, junctions] == pytest.approx(
            heads[:, branch], abs=1e-6
        )


def test_a_tank_that_is_held_forgets_what_came_before_but_must_still_fill(tmp_path):
    response, before, _ = linearised(tmp_path, TOWER, [2, 1, 1])
    top = int(np.argmax(before.levels.head[:, 0] > 54.49))
    filling, draining = response.tanks.gradients([top, top + 2])[:, 0, 0]
    assert filling < -0.1 and draining == 0
    assert (top, 0, pytest.approx(-0.8 * 2.5, abs=0.01)) in list(response.tanks.fill_rows())


def test_a_wider_rising_main_saves_what_epanet_finds_over_many_cycles(tmp_path):
    """The pump takes more power, and stops sooner. The last cycle's end blurs EPANET's figure."""
    inp = TOWER.replace("Duration 24", "Duration 2400")
    response, before, _ = linearised(
        tmp_path, inp, [2, 1, 1], costs=SIZES.replace("300,", "215,"), energy=ENERGY
    )
    problem = before.problem
    wider = energy_cost(EpanetEvaluator(problem).solve(problem.pipework([3, 1, 1])))
    by_place = response.energy_by_place()
    assert by_place[3] == pytest.approx(wider - energy_cost(before), rel=0.2)
    assert by_place[1] > 0 and np.abs(by_place[4:]).max() < 1
