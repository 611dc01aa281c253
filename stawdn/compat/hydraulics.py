"""Released names of the hydraulics, in terms of today's."""

import numpy as np

from stawdn import compat
from stawdn.hydraulics.gates import Gates
from stawdn.hydraulics.pipe_rules import Closures
from stawdn.hydraulics.tables import closure_rows, zone_gates
from stawdn.network.model import Bools, Ints
from stawdn.network.problem import Problem

MOVED = compat.table("modules")
NOTHING, PRESSURE, DEMAND, NOW = 0, 1, 2, 4  # codes that the kernels had


def closures(problem: Problem, place: Ints) -> Closures:
    return closure_rows([list(case.closed) for case in problem.loadings], place)


def gates(problem: Problem, place: Ints, draws: Bools) -> Gates:
    return zone_gates(problem, place, np.ones(len(place)))
