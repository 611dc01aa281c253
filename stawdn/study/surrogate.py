"""A Gaussian process for noisy scores: what nearby settings gave says more than a few runs do."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from stawdn.network.model import Floats

_LENGTH, _SPREAD = 0.8, 1.0  # the prior on a length scale: its median, and the sd of its log
_LEAST_NOISE = 1e-4


class Shape(NamedTuple):
    """As logarithms: a length scale an input, the signal's variance, and one run's noise."""

    logs: Floats

    @classmethod
    def first(cls, inputs: int) -> "Shape":
        return cls(np.log([*[_LENGTH] * inputs, 1.0, 0.3]))

    def parts(self) -> tuple[Floats, float, float]:
        *lengths, signal, noise = np.exp(self.logs)
        return np.array(lengths), signal, noise + _LEAST_NOISE


def _matern(a: Floats, b: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    """Matérn's 5/2 correlation, and minus its slope in half the squared distance."""
    a, b = a / lengths, b / lengths
    distance = np.sqrt(5 * ((a**2).sum(1)[:, None] + (b**2).sum(1) - 2 * a @ b.T).clip(min=0))
    decay = np.exp(-distance)
    return (1 + distance + distance**2 / 3) * decay, 5 / 3 * (1 + distance) * decay


class Surrogate:
    """`x` has a row for each trial, scaled to [0, 1]; `y` is the mean of its `runs` runs."""

    def __init__(self, x: Floats, y: Floats, runs: Floats, shape: Shape) -> None:
        self.shape, self._x, self._runs = shape, x, runs
        self._centre, self._scale = y.mean(), y.std() or 1.0
        self._y = (y - self._centre) / self._scale
        lengths, signal, noise = shape.parts()
        self._factor = cho_factor(signal * _matern(x, x, lengths)[0] + np.diag(noise / runs))
        self._weights = cho_solve(self._factor, self._y)

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean score that these settings would have, and its standard error."""
        lengths, signal, _ = self.shape.parts()
        cross = signal * _matern(x, self._x, lengths)[0]
        variance = signal - (cross * cho_solve(self._factor, cross.T).T).sum(axis=1)
        return self._centre + self._scale * cross @ self._weights, self._scale * variance.clip(
            min=0
        ) ** 0.5

    def fitted_shape(self) -> Shape:
        """The most probable one. It is rounded, so that a job takes one path on any processor."""
        bounds = [(-3.0, 3.5)] * self._x.shape[1] + [(-4.0, 4.0), (-9.0, 3.0)]
        found = minimize(
            self._loss, self.shape.logs, jac=True, bounds=bounds, options={"maxiter": 25}
        )
        return Shape(found.x.round(2))

    def _loss(self, logs: Floats) -> tuple[float, Floats]:
        """Minus the log of the posterior, and its gradient."""
        x, (lengths, signal, noise) = self._x, Shape(logs).parts()
        correlation, slope = _matern(x, x, lengths)
        factor = cho_factor(signal * correlation + np.diag(noise / self._runs))
        inverse = cho_solve(factor, np.eye(len(x)))
        weights = inverse @ self._y
        outer = inverse - np.outer(weights, weights)
        pull = outer * slope * signal
        by_length = ((x**2).T @ pull.sum(axis=1) - (x * (pull @ x)).sum(axis=0)) / lengths**2
        off = (logs[:-2] - np.log(_LENGTH)) / _SPREAD
        rest = (
            signal * (outer * correlation).sum() / 2,
            (noise - _LEAST_NOISE) * (np.diag(outer) / self._runs).sum() / 2,
        )
        loss = self._y @ weights / 2 + np.log(np.diag(factor[0])).sum() + off @ off / 2
        return float(loss), np.append(by_length + off / _SPREAD, rest)
