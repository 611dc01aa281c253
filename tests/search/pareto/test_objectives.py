"""The network resilience by which a front is judged."""

import numpy as np
import pytest

import stawdn
from stawdn.hydraulics.epanet.engine import EpanetEvaluator

from support import EXAMPLE

HILLSIDE = EXAMPLE / "hillside.yaml"


def test_the_index_has_its_published_values():
    for name, design, published in (
        ("two_loop", [10, 6, 9, 3, 9, 6, 6, 0], 0.153468),
        ("hanoi", [5] * 34, 0.353786),
    ):
        problem = stawdn.load_problem(name)
        assert stawdn.assess(problem, design).network_resilience == pytest.approx(
            published, abs=1e-5
        )
        assert stawdn.make_evaluator(problem).objectives(design).resilience == pytest.approx(
            [published], abs=1e-5
        )


def test_the_solver_gives_epanets_index_under_loadings_and_every_action():
    problem = stawdn.load_problem(HILLSIDE)
    counts = problem.option_counts
    designs = np.random.default_rng(0).integers(counts // 3, counts, size=(60, len(counts)))
    ours, theirs = (
        e.objectives(designs) for e in (stawdn.make_evaluator(problem), EpanetEvaluator(problem))
    )
    holds = theirs.violation == 0
    assert holds.sum() > 10 and ours.resilience[holds] == pytest.approx(
        theirs.resilience[holds], abs=1e-5
    )
