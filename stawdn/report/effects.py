"""Which settings of a full grid matter, alone or in pairs."""

import math
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from stawdn.intervals import Interval, skewed_interval
from stawdn.report.groups import Group
from stawdn.report.statistics import contrast_p, holm


class Effect(NamedTuple):
    """Of one key or two. `size` is its best level's mean less its worst's, as a share of that."""

    keys: tuple[str, ...]
    p: float  # after Holm's correction
    best: Any = None
    worst: Any = None
    size: Interval | None = None
    edge: str | None = None  # "lowest" or "highest", where the best is that


def effects(group: Group) -> list[Effect]:
    """Each with the other settings averaged out. There are none unless the grid is full."""
    entries, axes = group.ranking, group.axes
    levels = [list(dict.fromkeys(entry.setting(key) for entry in entries)) for key in axes]
    scores = [group.scores(entry) for entry in entries]
    if not axes or math.prod(map(len, levels)) != len(entries) or not entries[0].costs:
        return []
    seeds = sorted(set(scores[0]).intersection(*scores))
    if len(seeds) < 2:
        return []
    costs = np.empty((len(seeds), *map(len, levels)))
    for entry, own in zip(entries, scores, strict=True):
        cell = [values.index(entry.setting(key)) for key, values in zip(axes, levels, strict=True)]
        np.moveaxis(costs, 0, -1)[tuple(cell)] = [own[seed] for seed in seeds]
    found = []
    for chosen in (*combinations(range(len(axes)), 1), *combinations(range(len(axes)), 2)):
        others = tuple(1 + axis for axis in range(len(axes)) if axis not in chosen)
        table = contrasts = costs.mean(axis=others) / (costs.mean() or 1.0)
        for axis in range(1, table.ndim):
            contrasts = contrasts - contrasts.mean(axis=axis, keepdims=True)
        p = contrast_p(contrasts.reshape(len(seeds), -1).round(12))
        effect = Effect(tuple(axes[axis] for axis in chosen), p)
        found.append(_sized(effect, table, levels[chosen[0]]) if len(chosen) == 1 else effect)
    return [e._replace(p=p) for e, p in zip(found, holm([e.p for e in found]), strict=True)]


def _sized(effect: Effect, table: Any, values: list[Any]) -> Effect:
    best, *_, worst = np.argsort(table.mean(axis=0), kind="stable")
    size = skewed_interval((table[:, best] - table[:, worst]) / (table[:, worst].mean() or 1.0))
    edge = None
    if all(type(value) in (int, float) for value in values):
        edge = {min(values): "lowest", max(values): "highest"}.get(values[best])
    return effect._replace(best=values[best], worst=values[worst], size=size, edge=edge)
