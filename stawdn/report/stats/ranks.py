"""The ranks of some algorithms on one network, and how far chance could have moved them."""

from collections.abc import Sequence

import numpy as np

from stawdn.intervals import ALPHA, Interval
from stawdn.report.stats.significance import holm, rank_test

_DIGITS = 10  # to which two costs must agree to tie; sums in another order differ beyond them


def rank_intervals(samples: Sequence[np.typing.ArrayLike]) -> list[Interval]:
    """Each algorithm's rank by mean cost, with a 95% interval. Less work breaks a tie.

    The interval runs from 1 + the number of others that are shown to be better, to the last rank
    less those shown to be worse: by Mann and Whitney's test, with Holm's correction over an
    algorithm's rivals (after Mogstad and others 2024).

    Args:
        samples: For each algorithm, a row for each run: its cost, and the work to reach that.
    """
    runs = [np.asarray(sample, dtype=float) for sample in samples]
    means = _places(np.array([own.mean(axis=0) for own in runs]))
    ends = np.cumsum([len(own) for own in runs])
    places = np.split(_places(np.concatenate(runs)), ends[:-1])
    intervals = []
    for at, mean in enumerate(means):
        rivals = [other for other in range(len(runs)) if other != at]
        tests = [rank_test(places[at], places[other]) for other in rivals]
        better = worse = 0
        for other, (wins, _), p in zip(rivals, tests, holm([p for _, p in tests]), strict=True):
            # A lead counts only if the means show it too.
            better += bool(p < ALPHA and wins < 0.5 and means[other] < mean)
            worse += bool(p < ALPHA and wins > 0.5 and means[other] > mean)
        rank = (means < mean).sum() + ((means == mean).sum() + 1) / 2
        intervals.append(Interval(float(rank), 1 + better, len(runs) - worse))
    return intervals


def _places(pairs: np.ndarray) -> np.ndarray:
    """Each (cost, work) pair's place in their order, from 0. Equal pairs share one."""
    costs = [float(f"{cost:.{_DIGITS}g}") for cost in pairs[:, 0]]
    return np.unique(np.column_stack([costs, pairs[:, 1]]), axis=0, return_inverse=True)[1].ravel()
