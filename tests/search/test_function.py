"""Plain functions as algorithms, and the objective that other libraries minimise."""

import re
from functools import partial

import numpy as np
import pytest
import scipy.optimize

import stawdn
from stawdn import InputError

BEST = [10, 6, 9, 3, 9, 6, 6, 0]  # of the two-loop network, as published


@pytest.fixture
def search():
    return stawdn.Search(stawdn.make_evaluator(stawdn.load_problem("two_loop")), 0)


def sample(search, count=5):
    search.evaluate(search.random_designs(count))


def test_a_vector_is_rounded_counted_and_kept(search):
    value = search.objective(np.add(BEST, [0.49, -0.49] * 4))
    assert (value, type(value), search.evaluations) == (419_000, float, 1)
    assert search.best.design.tolist() == BEST


def test_each_row_pays_for_its_violation(search):
    thinner = np.subtract(BEST, np.eye(8)[0]).astype(int)
    (cost,), (violation,) = search.evaluator.evaluate(thinner)
    average = 8 * 1000 * np.mean([2, 5, 8, 11, 16, 23, 32, 50, 60, 90, 130, 170, 300, 550])
    assert violation > 0 and search.pc == pytest.approx(average / 5, rel=0.05)
    values = search.objective([BEST, thinner], 2)
    assert values.tolist() == [419_000, cost + 2 * search.pc * violation]
    assert search.evaluations == 2


def test_the_bounds_give_every_option_an_equal_share(search):
    assert search.bounds == [(-0.5, 13.5)] * 8
    assert search.objective([13.5] * 8) == search.objective([np.inf] * 8) == 8 * 1000 * 550


@pytest.mark.parametrize(
    ("x", "message"),
    [(np.zeros((8, 3)), "give x.T"), (3.0, "takes 8 numbers"), ([np.nan] * 8, "got NaN")],
)
def test_what_is_no_design_is_refused(x, message, search):
    with pytest.raises(InputError, match=message):
        search.objective(x)


def test_scipy_is_stopped_at_the_budget():
    def annealing(search):
        scipy.optimize.dual_annealing(search.objective, search.bounds, seed=search.rng)

    first, again = (stawdn.solve("two_loop", annealing, max_evaluations=1500) for _ in range(2))
    assert first.evaluations == 1500 and first.design == again.design
    assert 419_000 <= first.cost < 600_000 and first.epanet_feasible


@pytest.mark.parametrize(
    ("function", "count"),
    [(sample, 5), (partial(sample, count=7), 7), (lambda s: sample(s, 2), 2)],
)
def test_a_function_has_its_defaults_or_what_is_bound(function, count):
    assert stawdn.solve("two_loop", function).evaluations == count


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda: None, "Write it as f(search)"),
        (lambda search, steps: None, "missing a required argument: 'steps'"),
        (partial(sample, cont=1), "Did you mean 'count'?"),
        (lambda search: None, "evaluated no design"),
    ],
)
def test_a_function_that_cannot_work_is_refused(function, message):
    with pytest.raises(InputError, match=re.escape(message)):
        stawdn.solve("two_loop", function)
