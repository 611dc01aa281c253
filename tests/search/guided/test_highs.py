"""HiGHS behind the search, on programmes small enough to solve by hand."""

import numpy as np
import pytest

import stawdn
from stawdn.search.context import Search
from stawdn.search.guided.highs import HighsSolver, ProgrammeMatrix


@pytest.fixture
def search():
    return Search(stawdn.make_evaluator(stawdn.load_problem("two_loop")), seed=0)


def covering(least, weights=(2, 5), penalty=None):
    """Minimise 3 x + 6 y, with both from 0 to 1, and weights · (x, y) >= least."""
    matrix = ProgrammeMatrix(penalty)
    row = matrix.rows(np.array([least]), np.inf)
    matrix.add(row.repeat(2), matrix.columns(np.array([3.0, 6.0]), 0, 1), weights)
    if penalty:
        matrix.make_elastic(row, 1.0)
    return matrix


def test_linear_and_integer_optima_come_back_unscaled_and_are_counted(search):
    solver = HighsSolver(search, scale=100.0)
    values, objective, _ = solver.linear(covering(2), basis=None)
    assert (*values, objective) == pytest.approx((0, 0.4, 2.4))
    values, objective, _ = solver.integer(covering(2), integers=2, cutoff=np.inf)
    assert (*values, objective) == pytest.approx((1, 0, 3))
    assert search.programmes == 2


def test_an_elastic_row_is_broken_at_the_penalty(search):
    values, objective, _ = HighsSolver(search, 1.0).linear(covering(9, penalty=10), None)
    assert (*values, objective) == pytest.approx((1, 1, 2, 29))


@pytest.mark.parametrize("matrix", [covering(9), covering(2, (1e30, 1))], ids=["none", "refused"])
def test_a_programme_that_cannot_be_solved_has_no_answer_and_not_the_last_one(matrix, search):
    solver = HighsSolver(search, 1.0)
    assert solver.linear(covering(2), None)
    assert solver.linear(matrix, None) is None
    assert solver.integer(matrix, 2, np.inf) is None
