"""The gravity kernel is plain Python too, so that it can be stepped through in a debugger."""

import numpy as np
import pytest

import stawdn
from stawdn.hydraulics.gravity.solver import score

from support import EXAMPLE


def test_the_kernel_gives_the_same_violations_as_python():
    problem = stawdn.load_problem(EXAMPLE / "hillside.yaml", min_velocity=0.5, taper=True)
    evaluator, violation = stawdn.make_evaluator(problem), np.empty(5)
    designs = np.random.default_rng(0).integers(problem.option_counts, size=(5, 9))
    score(evaluator.system, designs, len(designs), 1.5, violation)
    assert violation.all()
    assert violation == pytest.approx(evaluator.evaluate(designs, 1.5).violation, rel=1e-6)
