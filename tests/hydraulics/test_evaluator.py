"""An evaluator is a value: what is derived from it, or searched with it, leaves it as it was."""

import numpy as np
import pytest

import stawdn
from stawdn.search.supervision.supervisor import supervise

from engines import TO_ENGINE
from support import TOWN, adding, town

RIDGE = TOWN.replace(" 1 R A 800", " 0 R Top 400 300 130\n 1 Top A 400")
RIDGE = RIDGE.replace(" A 10", " Top 63 0\n A 10")  # 3.6 m below the floor, at any size
FIRE = {"hydrants": "B, C", "flow": 40, "min_pressure": 20}
WEAK = [3, 3, 1, 1, 0]  # it serves the demands, and neither fire


@pytest.fixture(params=TO_ENGINE)
def evaluator(request, tmp_path):
    inp = adding(*TO_ENGINE[request.param], to=RIDGE)
    return stawdn.make_evaluator(town(tmp_path, inp, exempt="Top", fire=FIRE))


def test_fewer_loadings_and_eased_guards_give_new_evaluators(evaluator):
    before = evaluator.evaluate(WEAK).violation
    own = evaluator.with_loadings([0])
    assert own.evaluate(WEAK).violation == pytest.approx([3.6], abs=0.05)
    assert own.eased({"pressure_floor": 3.0}).evaluate(WEAK).violation == pytest.approx(
        [0.6], abs=0.05
    )
    unguarded = evaluator.eased({"pressure_floor": np.inf})
    assert unguarded.with_loadings([0]).evaluate(WEAK).violation == [0]
    assert (unguarded.by_loading(np.array(WEAK)) > 0).tolist() == [False, True, True]
    assert evaluator.evaluate(WEAK).violation == before > 10


def test_a_search_that_adds_cases_and_eases_a_guard_leaves_its_evaluator_alone(evaluator):
    before, search = dict(vars(evaluator)), stawdn.Search(evaluator, seed=0, max_evaluations=600)
    supervise(stawdn.Guided(iterations=2), search)
    assert search.evaluator.verdict.leeway and search.best.violation == 0
    assert vars(evaluator).keys() == before.keys()
    assert all(vars(evaluator)[name] is value for name, value in before.items())
