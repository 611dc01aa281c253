import numpy as np
import pytest
from scipy.optimize import approx_fprime

from stawdn.study.surrogate import Shape, Surrogate


@pytest.mark.parametrize("log_noise", [-9.0, -7.0, -1.0, 2.0])
def test_the_gradient_is_that_of_finite_differences(log_noise):
    rng = np.random.default_rng(0)
    x, logs = rng.random((12, 3)), np.append(rng.normal(0, 0.5, 4), log_noise)
    model = Surrogate(x, np.sin(4 * x).sum(axis=1), rng.integers(1, 5, 12), Shape(logs))
    expected = approx_fprime(logs, lambda at: model._loss(at)[0], 1e-6)
    assert model._loss(logs)[1] == pytest.approx(expected, rel=1e-3, abs=1e-7)
