"""What the guard on deliveries asks of a programme."""

import numpy as np
import pytest

from stawdn.hydraulics import EpanetEvaluator
from stawdn.hydraulics.limits.delivery import Delivery

from pumping import ENERGY, TOWER
from support import town

TO_A_LAKE = TOWER.replace("[TANKS]\n T 50 2 0.5 5 12 0", " T 52").replace("LINK P", ";")
MAIN = 0  # the link that fills the lake


def test_each_step_counts_for_the_case_with_the_nearest_flows(tmp_path):
    problem, cases = town(tmp_path, TO_A_LAKE, energy=ENERGY), np.array([1, 5])
    day = EpanetEvaluator(problem).solve(problem.as_filed())
    (row,) = Delivery(problem).rows(day, cases)
    apart = np.linalg.norm(day.flow[:-1, None] - day.flow[cases], axis=2)
    seconds = np.bincount(apart.argmin(axis=1), np.diff(day.time))
    assert seconds.all() and seconds[0] != seconds[1]
    weights = row.weights[:, MAIN]
    assert weights / weights.sum() == pytest.approx(seconds / seconds.sum())
