"""What the limits tell a programme of each option of a pipe, against hand calculation."""

import numpy as np
import pytest

import stawdn
from stawdn.hydraulics.limits.gradient import MaxGradient
from stawdn.hydraulics.limits.rating import Rating
from stawdn.hydraulics.limits.taper import Taper
from stawdn.hydraulics.limits.velocity import MinVelocity

from support import town

FLOW = 0.0475  # m³/s in the town's main, pipe 1, whatever the design
BORES = np.array([0.1, 0.15, 0.2, 0.3])


def solved(problem, design):
    return stawdn.make_evaluator(problem).solve(problem.pipework(design))


def test_each_size_of_a_main_has_its_shortfall_of_velocity(tmp_path):
    problem = town(tmp_path, min_velocity=1.0)
    found = MinVelocity(problem).by_state(solved(problem, [3, 2, 2, 0]))[:4]
    assert found == pytest.approx(1 - FLOW / (np.pi / 4 * BORES**2))


def test_each_size_of_a_main_has_its_gradient_as_a_share_of_the_limit(tmp_path):
    problem = town(tmp_path, max_gradient=8)
    per_km = 10_667 * FLOW**1.852 / (130**1.852 * BORES**4.871)
    found = MaxGradient(problem).by_state(solved(problem, [3, 2, 2, 0]))[:4]
    assert found == pytest.approx((per_km / 8 - 1).clip(max=10), abs=2e-3)


def test_each_pressure_class_has_its_excess_at_the_higher_end(tmp_path):
    prices = "diameter_mm,cost_per_m,pressure_rating_m\n300,100,40\n300,130,60\n"
    problem = town(tmp_path, costs=prices, pipes=[1])
    solution = solved(problem, [1])
    at_a = solution.head[0, 0] - 10
    assert Rating(problem).by_state(solution)[:2] == pytest.approx([at_a - 40, at_a - 60])


@pytest.mark.parametrize(
    ("pipes", "design", "mended"),
    [("1..3", [1, 2, 1], [2, 2, 1]), ("1..3", [2, 2, 1], [2, 2, 1]), ("4", [3], [2])],
    ids=["its feeder grows", "it tapers", "its feeder is not sized"],
)
def test_a_pipe_wider_than_its_feeders_is_mended_by_one_size(pipes, design, mended, tmp_path):
    problem = town(tmp_path, pipes=pipes, taper=True)
    assert Taper(problem).mend(solved(problem, design), np.array(design)).tolist() == mended
