"""Which of a standard's cases a search solves, against arithmetic on a star of mains."""

import numpy as np
import pytest

import stawdn
from stawdn.search.supervision import active_cases
from stawdn.search.supervision.active_cases import ActiveCases

from support import town

# Each hydrant has a main of its own, which fails its fire at 100 mm; the longer, the worse.
STAR = "\n".join(
    [
        *("[JUNCTIONS]", *(f"H{k} 0 1" for k in range(5)), "[RESERVOIRS]", "R 50", "[PIPES]"),
        *(f"P{k} R H{k} {500 + 100 * k} 300 130" for k in range(5)),
        *("[OPTIONS]", "Units LPS", "[END]"),
    ]
)


@pytest.fixture
def problem(tmp_path):
    return town(tmp_path, STAR, fire={"flow": 25, "min_pressure": 20})


def with_thin_mains(*mains):
    return np.array([0 if k in mains else 3 for k in range(5)])


def active(cases):
    return [cases.evaluator.problem.loadings[at].fire.node for at in cases.evaluator.loadings[1:]]


def test_the_two_worst_cases_of_a_design_join_and_stay(problem):
    cases = ActiveCases(stawdn.make_evaluator(problem))
    first = cases.evaluator
    assert cases.violation(with_thin_mains()) == 0 and cases.evaluator is first
    loss = 10.667 * 800 * 0.026**1.852 / (130**1.852 * 0.1**4.871)
    assert cases.violation(with_thin_mains(0, 1, 3)) == pytest.approx(loss - 30, abs=0.05)
    assert active(cases) == [1, 3] and first.loadings == [0]
    assert cases.evaluator.evaluate([with_thin_mains(k) for k in (0, 1)]).violation.astype(
        bool
    ).tolist() == [False, True]
    assert cases.violation(with_thin_mains(0)) > 0
    assert active(cases) == [0, 1, 3]


def test_the_case_that_failed_longest_ago_makes_room(problem, monkeypatch):
    monkeypatch.setattr(active_cases, "MOST_CASES", 2)
    cases = ActiveCases(stawdn.make_evaluator(problem))
    for main in (4, 0, 4, 2):
        cases.violation(with_thin_mains(main))
    assert active(cases) == [2, 4]


def test_a_search_takes_no_design_that_fails_an_inactive_case(problem):
    whole = stawdn.make_evaluator(problem)
    search = stawdn.Search(whole, seed=0)
    with search.stage(cases=ActiveCases(whole)):
        search.evaluate(with_thin_mains())
        assert search.evaluate(with_thin_mains(2)).violation == [0]
        assert search.best.design.tolist() == [3] * 5
        assert search.evaluate(with_thin_mains(2)).violation > 0
    assert search.evaluator is whole
