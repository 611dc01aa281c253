"""The sizing programme on pipes in series, where it is exact, against SciPy on a hand-made one."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import stawdn
from stawdn.search.context import Search
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.programme import Programme
from stawdn.search.guided.relaxation import Relaxed, Relaxer

from support import TOWN, town

SERIES = TOWN.replace(" 3 A C 700 200 130 0 Open\n", "")  # R - A - B - C
LENGTH, FLOW = np.array([[800], [600], [500]]), np.array([[47.5], [35], [15]]) / 1000
DIAMETER, PRICE = np.array([0.1, 0.15, 0.2, 0.3]), np.array([20, 35, 55, 100])
LOSS = 10.6668 * LENGTH * (FLOW / 130) ** 1.852 / DIAMETER**4.871  # by pipe and size
TO_SPARE = 60 - np.array([10, 12, 14]) - 30  # m, at each node


def least_cost(*, whole, allowed=True):
    on_the_way = np.tril(np.ones((3, 3))).repeat(4, axis=1)
    limits = [
        LinearConstraint(on_the_way * LOSS.ravel(), ub=TO_SPARE),
        LinearConstraint(np.eye(3).repeat(4, axis=1), 1, 1),
    ]
    costs = (LENGTH * PRICE).ravel()
    return milp(costs, constraints=limits, integrality=int(whole), bounds=(0, allowed)).fun


def parts(problem):
    """The programme, and the point of the largest sizes."""
    search = Search(stawdn.make_evaluator(problem), seed=0)
    programme = Programme(search, branches := Branches(search.evaluator))
    largest = Relaxed.of(problem.option_counts - 1, branches)
    return programme, Relaxer(search, branches, programme).linearise(largest)


def test_the_relaxed_optimum_is_that_of_split_pipes(tmp_path):
    programme, point = parts(town(tmp_path, SERIES))
    proposal = programme.relaxed(point, np.array(0.7))
    assert proposal.objective == pytest.approx(least_cost(whole=False), rel=1e-4)
    assert proposal.charge == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("allowed", [[True] * 4, [True, True, False, True]])
def test_the_whole_optimum_takes_one_of_the_allowed_sizes_a_pipe(allowed, tmp_path):
    programme, point = parts(town(tmp_path, SERIES))
    proposal = programme.whole(point, 3.0, np.array(allowed * 3), cutoff=np.inf)
    assert proposal.objective == pytest.approx(least_cost(whole=True, allowed=allowed * 3))
    assert sorted(proposal.mix) == pytest.approx([0] * 9 + [1] * 3)


def test_a_deficit_that_no_size_can_avoid_is_charged_by_the_metre(tmp_path):
    programme, point = parts(town(tmp_path, SERIES, min_pressure={"default": 0, "C": 46}))
    programme.penalty = 1e8
    proposal = programme.relaxed(point, np.array(0.7))
    assert proposal.charge == pytest.approx(1e8 * LOSS[:, -1].sum(), rel=1e-3)
