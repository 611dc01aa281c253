"""A Gaussian process that predicts the score of any settings from the noisy scores of others."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from stawdn.network import Floats

_PRIOR_LENGTH, _PRIOR_SD = 0.8, 1.0  # a length scale's median, and the sd of its logarithm
_LEAST_NOISE = 1e-4  # added to the noise's variance, so that the covariance can be factorised


class Shape(NamedTuple):
    """The process's hyperparameters.

    Attributes:
        logs: The logarithms of a length scale for each input, of the signal's variance, and of
            the variance of one run's noise. The variances are those of standardised scores.
    """

    logs: Floats

    @classmethod
    def first(cls, inputs: int) -> "Shape":
        """The shape from which the first fit starts."""
        return cls(np.log([*[_PRIOR_LENGTH] * inputs, 1.0, 0.3]))

    def parts(self) -> tuple[Floats, float, float]:
        """The length scales, the signal's variance, and the variance of one run's noise."""
        *lengths, signal, noise = np.exp(self.logs)
        return np.array(lengths), signal, noise + _LEAST_NOISE


def _matern(a: Floats, b: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    """Matérn's 5/2 correlation of each row of `a` with each of `b`, and a slope of it.

    With r the distance in length scales and d = r √5, the correlation is (1 + d + d²/3) exp(-d).
    The slope is minus its derivative by r²/2.
    """
    a, b = a / lengths, b / lengths
    distance = np.sqrt(5 * ((a**2).sum(1)[:, None] + (b**2).sum(1) - 2 * a @ b.T).clip(min=0))
    decay = np.exp(-distance)
    return (1 + distance + distance**2 / 3) * decay, 5 / 3 * (1 + distance) * decay


class Surrogate:
    """A Gaussian process, conditioned on the trials so far.

    The scores are standardised, and have the covariance
    K = signal · Matérn(x, x) + diag(noise / runs).

    Args:
        x: (trials, inputs). Each trial's settings, scaled to [0, 1].
        y: (trials,). The mean score of each trial's runs.
        runs: (trials,). How many runs each mean is of.
        shape: The hyperparameters.
    """

    def __init__(self, x: Floats, y: Floats, runs: Floats, shape: Shape) -> None:
        self.shape, self._x, self._runs = shape, x, runs
        self._centre, self._scale = y.mean(), y.std() or 1.0
        self._y = (y - self._centre) / self._scale
        lengths, signal, noise = shape.parts()
        self._factor = cho_factor(signal * _matern(x, x, lengths)[0] + np.diag(noise / runs))
        self._weights = cho_solve(self._factor, self._y)

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean score that each row of settings would have, and its standard error.

        With k a row's covariance with the trials, they are kᵀK⁻¹y and √(signal - kᵀK⁻¹k).
        """
        lengths, signal, _ = self.shape.parts()
        cross = signal * _matern(x, self._x, lengths)[0]
        variance = (signal - (cross * cho_solve(self._factor, cross.T).T).sum(axis=1)).clip(min=0)
        return self._centre + self._scale * cross @ self._weights, self._scale * variance**0.5

    def fitted_shape(self) -> Shape:
        """The most probable shape for these trials, searched for from the present one.

        It is rounded, so that a job takes one path on any processor.
        """
        bounds = [(-3.0, 3.5)] * self._x.shape[1] + [(-4.0, 4.0), (-9.0, 3.0)]
        found = minimize(
            self._loss, self.shape.logs, jac=True, bounds=bounds, options={"maxiter": 25}
        )
        return Shape(found.x.round(2))

    def _loss(self, logs: Floats) -> tuple[float, Floats]:
        """Minus the log of a shape's posterior, but for a constant, and its gradient in `logs`.

        The loss is yᵀK⁻¹y/2 + log|K|/2 + |z|²/2, where z has the standard scores of the log length
        scales under their prior. With w = K⁻¹y, the first two terms change by tr((K⁻¹ - wwᵀ) dK)/2.
        """
        x, (lengths, signal, noise) = self._x, Shape(logs).parts()
        correlation, slope = _matern(x, x, lengths)
        factor = cho_factor(signal * correlation + np.diag(noise / self._runs))
        inverse = cho_solve(factor, np.eye(len(x)))
        weights = inverse @ self._y
        by_covariance = inverse - np.outer(weights, weights)
        pull = by_covariance * slope * signal
        by_lengths = ((x**2).T @ pull.sum(axis=1) - (x * (pull @ x)).sum(axis=0)) / lengths**2
        by_variances = (
            signal * (by_covariance * correlation).sum() / 2,
            (noise - _LEAST_NOISE) * (np.diag(by_covariance) / self._runs).sum() / 2,
        )
        z = (logs[:-2] - np.log(_PRIOR_LENGTH)) / _PRIOR_SD
        loss = self._y @ weights / 2 + np.log(np.diag(factor[0])).sum() + z @ z / 2
        return float(loss), np.append(by_lengths + z / _PRIOR_SD, by_variances)
