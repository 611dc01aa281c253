import numpy as np
import pytest
from scipy import special, stats
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist

from stawdn.study.tuning.surrogate import Shape, Surrogate

LENGTHS, SIGNAL, NOISE = np.array([0.3, 0.9, 2.0]), 1.7, 0.2


def shape(lengths=LENGTHS, signal=SIGNAL, noise=NOISE):
    return Shape(np.log([*lengths, signal, noise - 1e-4]))


def matern(a, b, lengths=LENGTHS):
    """The general form, with a Bessel function, at a smoothness of 5/2."""
    d = np.sqrt(2 * 2.5) * cdist(a / lengths, b / lengths).clip(min=1e-12)
    return 2 ** (1 - 2.5) / special.gamma(2.5) * d**2.5 * special.kv(2.5, d)


@pytest.fixture
def trials():
    rng = np.random.default_rng(0)
    x = rng.random((12, 3))
    return x, 50 + 7 * np.sin(4 * x).sum(axis=1), rng.integers(1, 5, 12)


@pytest.mark.parametrize("runs", [1, 4, 100])
def test_a_lone_trial_is_believed_in_proportion_to_its_runs(runs):
    """Trials too far apart to say anything of each other: the normal mean's textbook posterior."""
    x = np.array([[0.0], [1.0]])
    model = Surrogate(x, np.array([8.0, 12.0]), np.full(2, runs), shape([0.001], 3.0, 2.0))
    belief = 3 / (3 + 2 / runs)
    mean, error = model.predict(np.array([[0.0], [0.5], [1.0]]))
    assert mean == pytest.approx([10 - 2 * belief, 10, 10 + 2 * belief])
    assert error == pytest.approx(2 * np.sqrt([3 * (1 - belief), 3, 3 * (1 - belief)]))


def test_predictions_are_the_conditional_of_the_joint_normal(trials):
    x, y, runs = trials
    new = np.random.default_rng(1).random((4, 3))
    every = np.vstack([new, x])
    joint = y.var() * (SIGNAL * matern(every, every) + np.diag([0] * 4 + [*NOISE / runs]))
    precision = np.linalg.inv(joint)
    covariance = np.linalg.inv(precision[:4, :4])
    mean, error = Surrogate(x, y, runs, shape()).predict(new)
    assert mean == pytest.approx(y.mean() - covariance @ precision[:4, 4:] @ (y - y.mean()))
    assert error == pytest.approx(np.sqrt(np.diag(covariance)))


def test_the_loss_is_minus_the_log_posterior_but_for_a_constant(trials):
    x, y, runs = trials
    covariance = SIGNAL * matern(x, x) + np.diag(NOISE / runs)
    likelihood = stats.multivariate_normal(cov=covariance).logpdf(stats.zscore(y))
    prior = stats.norm(np.log(0.8), 1).logpdf(np.log(LENGTHS)).sum()
    loss, _ = Surrogate(x, y, runs, Shape.first(3))._loss(shape().logs)
    assert loss + (12 + 3) / 2 * np.log(2 * np.pi) == pytest.approx(-likelihood - prior)


@pytest.mark.parametrize("log_noise", [-9.0, -7.0, -1.0, 2.0])
def test_the_gradient_is_that_of_finite_differences(trials, log_noise):
    logs = np.append(np.random.default_rng(0).normal(0, 0.5, 4), log_noise)
    model = Surrogate(*trials, Shape(logs))
    expected = approx_fprime(logs, lambda at: model._loss(at)[0], 1e-6)
    assert model._loss(logs)[1] == pytest.approx(expected, rel=1e-3, abs=1e-7)


def test_the_fit_finds_the_noise_of_a_run_and_the_input_that_matters():
    rng = np.random.default_rng(2)
    x, runs = rng.random((120, 2)), rng.choice([1, 9], 120)
    y = np.sin(6 * x[:, 0]) + rng.normal(0, 0.5 / np.sqrt(runs))
    lengths, _, noise = Surrogate(x, y, runs, Shape.first(2)).fitted_shape().parts()
    assert np.sqrt(noise) * y.std() == pytest.approx(0.5, rel=0.15)
    assert lengths[1] > 5 * lengths[0]


def test_equal_scores_at_equal_settings_predict_that_score():
    model = Surrogate(np.zeros((5, 2)), np.full(5, 3.0), np.ones(5), Shape.first(2))
    assert model.predict(np.array([[0.0, 0.0], [1.0, 0.5]]))[0] == pytest.approx([3, 3])
    assert np.isfinite(model.fitted_shape().logs).all()
