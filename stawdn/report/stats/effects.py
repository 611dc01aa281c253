"""Which settings of a full grid matter, alone or in pairs."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, Literal, NamedTuple

import numpy as np

from stawdn.intervals import Interval, skewed_interval
from stawdn.report.stats.significance import contrast_p, holm


class Effect(NamedTuple):
    """The effect of one setting on cost, or the interaction of two, which has only a `p`.

    Attributes:
        keys: The one or two settings.
        p: After Holm's correction over all the effects of the grid.
        best: The setting's value with the lowest mean cost.
        worst: That with the highest.
        size: The best value's mean less the worst's, as a share of the worst's.
        edge: Whether the best is the lowest or the highest of the numbers that were tried.
    """

    keys: tuple[str, ...]
    p: float
    best: Any = None
    worst: Any = None
    size: Interval | None = None
    edge: Literal["lowest", "highest"] | None = None


def grid_effects(costs: np.ndarray, values: Mapping[str, Sequence[Any]]) -> list[Effect]:
    """The effect of each setting, and then of each pair, with the other settings averaged out.

    Args:
        costs: With a first axis for two or more seeds, and then an axis for each setting.
        values: The two or more values of each setting, in the order of those axes.
    """
    effects = []
    for keys in (*combinations(values, 1), *combinations(values, 2)):
        others = tuple(axis for axis, key in enumerate(values, start=1) if key not in keys)
        means = contrasts = costs.mean(axis=others) / (costs.mean() or 1.0)
        for axis in range(1, means.ndim):
            contrasts = contrasts - contrasts.mean(axis=axis, keepdims=True)
        # Rounding keeps the noise of the arithmetic from counting as an effect.
        effect = Effect(keys, contrast_p(contrasts.reshape(len(costs), -1).round(12)))
        effects.append(_with_size(effect, means, values[keys[0]]) if len(keys) == 1 else effect)
    adjusted = holm([effect.p for effect in effects])
    return [effect._replace(p=p) for effect, p in zip(effects, adjusted, strict=True)]


def _with_size(effect: Effect, means: np.ndarray, values: Sequence[Any]) -> Effect:
    """Fill in the effect of one setting, from its mean costs by seed and by value."""
    best, *_, worst = np.argsort(means.mean(axis=0), kind="stable")
    size = skewed_interval((means[:, best] - means[:, worst]) / (means[:, worst].mean() or 1.0))
    are_numbers = all(type(value) in (int, float) for value in values)
    edges: dict[Any, Any] = {min(values): "lowest", max(values): "highest"} if are_numbers else {}
    return Effect(effect.keys, effect.p, values[best], values[worst], size, edges.get(values[best]))
