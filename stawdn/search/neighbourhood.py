"""Sets of designs to go through in turn: all of a small problem's, or those beside one design."""

import math

import numpy as np

from stawdn.network.model import Ints
from stawdn.network.problem import Problem


def every_design(problem: Problem, most: int) -> Ints | None:
    """All designs, shaped (design, decision); None if there are more than `most`."""
    counts = problem.option_counts
    if math.prod(counts.tolist()) > most:
        return None
    designs = np.zeros((int(counts.prod()), len(counts)), dtype=np.int64)
    if len(free := np.flatnonzero(counts > 1)):  # NumPy limits an array's number of axes
        designs[:, free] = np.indices(counts[free].tolist()).reshape(len(free), -1).T
    return designs


def one_size_down(design: Ints, most: int) -> Ints:
    """The designs in which one decision has the option before its own; the first `most`."""
    places = np.flatnonzero(design)[:most]
    smaller = np.tile(design, (len(places), 1))
    smaller[np.arange(len(places)), places] -= 1
    return smaller
