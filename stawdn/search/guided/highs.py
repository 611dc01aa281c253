"""A sparse programme gathered block by block, and HiGHS to solve it: silent, and on one core."""

import threading
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np
from scipy.sparse import coo_array

from stawdn.network.model import Floats, Ints
from stawdn.search.context import Search

Answer = tuple[Floats, float, Any]  # the values, the objective, and a basis to start again from

_OPTIONS = {
    "threads": 1,
    "simplex_dual_edge_weight_strategy": 1,  # Devex, whose weights cost nothing to set up again
    "mip_rel_gap": 1e-4,
    "mip_heuristic_run_feasibility_jump": False,  # elastic limits leave nothing infeasible
}
# The root's heuristics find a good design soon. A run that goes on can afford better ones.
_HASTY = {
    "mip_max_nodes": 1,
    "mip_allow_restart": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
_THOROUGH = dict.fromkeys(_HASTY, True) | {"mip_max_nodes": 50}
_HASTY_EFFORT = 5.0  # s
_QUICK_ROWS = 5000
_SPARE = 0.95  # of the time left, so that some remains to check the answer


class Model:
    """`penalty` is the cost of overstepping one of its elastic limits by one unit."""

    def __init__(self, penalty: float) -> None:
        self.penalty = penalty
        self._blocks: tuple[list[Any], ...] = ([], [], [])  # of columns, rows and entries
        self.width = self.height = 0

    def columns(self, costs: Floats, lower: Any, upper: Any) -> Ints:
        self._blocks[0].append(
            (costs, np.full(len(costs), lower, float), np.full(len(costs), upper, float))
        )
        self.width += len(costs)
        return np.arange(self.width - len(costs), self.width)

    def rows(self, lower: Floats, upper: Any) -> Ints:
        self._blocks[1].append((lower, np.full(len(lower), upper, float)))
        self.height += len(lower)
        return np.arange(self.height - len(lower), self.height)

    def add(self, rows: Ints, columns: Ints, values: Any) -> None:
        self._blocks[2].append((rows, columns, np.full(len(rows), values, float)))

    @property
    def first_costs(self) -> Floats:
        return self._blocks[0][0][0]

    def load(self, highs: Any, scale: float, integers: int) -> bool:
        (costs, *bounds), limits, (rows, columns, values) = (
            [np.concatenate(part) for part in zip(*blocks, strict=True)] for blocks in self._blocks
        )
        matrix = coo_array((values, (rows, columns)), shape=(self.height, self.width)).tocsc()
        status = highs.passModel(
            *(self.width, self.height, matrix.nnz),
            *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(costs / scale, *bounds, *limits, matrix.indptr, matrix.indices, matrix.data),
            (np.arange(self.width) < integers).astype(np.int32),
        )
        return status != highspy.HighsStatus.kError


class Solver:
    """Counts each programme in the search. `effort` estimates its seconds from HiGHS's counts."""

    def __init__(self, search: Search, scale: float) -> None:
        self._search, self._scale, self.effort = search, scale, 0.0
        highspy.Highs.resetGlobalScheduler(True)  # or an earlier user's thread count would clash
        self._highs = highspy.Highs()
        self._highs.silent()
        self._set(_OPTIONS)

    def linear(self, model: Model, basis: Any) -> Answer | None:
        highs = self._highs
        if not self._prepare(model, integers=0, cutoff=np.inf):
            return None
        if basis is not None:
            highs.setBasis(basis)
        # The simplex method's clock runs on from one programme to the next.
        highs.setOptionValue("time_limit", highs.getRunTime() + max(self._search.seconds_left, 0))
        _run(highs, at_once=model.height < _QUICK_ROWS)
        self.effort += 1e-3 + model.height * (4e-6 + 2e-8 * self._pivots())
        return self._answer()

    def integer(self, model: Model, integers: int, cutoff: float) -> Answer | None:
        highs = self._highs
        if not self._prepare(model, integers, cutoff):
            return None
        self._set(_HASTY if self.effort < _HASTY_EFFORT else _THOROUGH)
        highs.setOptionValue("random_seed", int(self._search.rng.integers(2**31)))
        highs.setOptionValue("time_limit", _SPARE * max(self._search.seconds_left, 0))
        _run(highs, at_once=False)
        self.effort += 0.01 + self._pivots() * (4e-4 + 6e-7 * model.height)
        return self._answer()

    def _set(self, options: Mapping[str, Any]) -> None:
        for option, value in options.items():
            self._highs.setOptionValue(option, value)

    def _prepare(self, model: Model, integers: int, cutoff: float) -> bool:
        self._search.check()
        self._search.programmes += 1
        self._highs.setOptionValue("objective_bound", cutoff / self._scale)
        return model.load(self._highs, self._scale, integers)

    def _pivots(self) -> int:
        return max(self._highs.getInfo().simplex_iteration_count, 0)

    def _answer(self) -> Answer | None:
        highs, info = self._highs, self._highs.getInfo()
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        values = np.array(highs.getSolution().col_value)
        return values, info.objective_function_value * self._scale, highs.getBasis()


def _run(highs: Any, *, at_once: bool) -> None:
    """A long solve gets a thread, so that this one hears Ctrl-C and can tell it to stop."""
    if at_once:
        highs.run()
        return
    solving = threading.Thread(target=highs.run)
    solving.start()
    try:
        while solving.is_alive():
            solving.join(0.1)
    except KeyboardInterrupt:
        highs.setOptionValue("time_limit", 0.0)
        raise
