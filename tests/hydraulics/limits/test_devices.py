"""How far pumps and valves are from what they are set to, against EPANET's toolkit alone."""

import numpy as np
import pytest

import stawdn
from stawdn.hydraulics.assessment import check_file
from stawdn.hydraulics.limits.devices import ValveFlow

from support import adding, epanet_values, town

DEMAND = 9  # EPANET's code; a reservoir's is its net inflow
METERED = adding(
    *("[JUNCTIONS]", "V 10 0", "[RESERVOIRS]", "S 50", "[PIPES]", "5 V S 900 150 130"),
    *("[VALVES]", "F C V 200 FCV 40", "[PATTERNS]", "1 1 1.3 0.8", "[TIMES]", "Duration 2"),
)


def test_a_pump_past_its_curve_is_told_with_its_flow(tmp_path):
    inp = adding("[RESERVOIRS]", "S 90", "[PUMPS]", "P S C HEAD c", "[CURVES]", "c 20 40")
    (warning,) = check_file(town(tmp_path, inp)).warnings
    flow = -epanet_values(tmp_path / "town.inp", DEMAND)[0]["S"]
    assert warning.startswith(f"pump P carries {flow:.4g} L/s")


def test_a_starved_valve_is_told_with_the_share_that_it_lacks_at_its_worst(tmp_path):
    (warning,) = check_file(town(tmp_path, METERED)).warnings
    passed = [step["S"] for step in epanet_values(tmp_path / "town.inp", DEMAND)]
    assert warning.startswith(f"valve F passes {100 * (1 - passed[1] / 40):.4g}% less")
    assert "(at 1:00)" in warning


def test_a_programme_is_asked_for_the_flow_that_a_starved_valve_lacks(tmp_path):
    problem = town(tmp_path, METERED)
    passed = [step["S"] / 1000 for step in epanet_values(tmp_path / "town.inp", DEMAND)]
    solution, guard = (
        stawdn.make_evaluator(problem).solve(problem.as_filed()),
        ValveFlow(problem, 1),
    )
    for case, row in enumerate(guard.rows(solution, np.array([0, 1]))):
        assert np.argwhere(row.weights).tolist() == [[case, 5]]
        # A leeway of 1 is a tenth of the setting.
        assert row.least / row.weights[case, 5] == pytest.approx(0.036 - passed[case], abs=1e-5)


def test_a_programme_takes_the_time_at_which_a_valve_has_least_head_to_spare(tmp_path):
    problem = town(tmp_path, METERED.replace("FCV 40", "FCV 2"))
    solution = stawdn.make_evaluator(problem).solve(problem.as_filed())
    assert ValveFlow(problem).cases(solution) == [1]  # the peak
