"""A sparse programme, gathered block by block, and HiGHS to solve it: silent, and on one core."""

import threading
from collections.abc import Callable, Mapping
from typing import Any

import highspy
import numpy as np
from scipy.sparse import coo_array, csr_array

from stawdn.network import Floats, Ints
from stawdn.search.context import Search

Answer = tuple[Floats, float, Any]  # the values, the objective, and a basis to start again from

_OPTIONS = {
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
_HASTY_EFFORT = 5.0  # s of effort, up to which integer programmes are hasty
_QUICK_ROWS = 5000  # a linear programme with fewer is too quick to need interrupting
_SPARE = 0.95  # of the time left, so that some remains to check the answer


def new_highs(options: Mapping[str, Any]) -> Any:
    """A silent HiGHS on one core, with some further options."""
    highspy.Highs.resetGlobalScheduler(True)  # or an earlier user's thread count would clash
    highs = highspy.Highs()
    highs.silent()
    for option, value in {"threads": 1, **options}.items():
        highs.setOptionValue(option, value)
    return highs


def run_interruptibly(highs: Any, meanwhile: Callable[[], None] = lambda: None) -> None:
    """Solve in a thread, so that this one hears Ctrl-C, and can call `meanwhile` now and then."""
    solving = threading.Thread(target=highs.run)
    solving.start()
    try:
        while solving.is_alive():
            solving.join(0.1)
            meanwhile()
    except BaseException:
        highs.setOptionValue("time_limit", 0.0)
        raise


class ProgrammeMatrix:
    """A programme being built: minimise costs · x, within bounds on x and on A x.

    Each bound or value may be one number, or an array with one for each column, row or entry.

    Attributes:
        penalty: The cost of overstepping an elastic row by one unit.
        width, height: The columns and the rows so far.
    """

    def __init__(self, penalty: float) -> None:
        self.penalty = penalty
        self._blocks: dict[str, list[Any]] = {"columns": [], "rows": [], "entries": []}
        self.width = self.height = 0

    def columns(self, costs: Floats, lower: Any, upper: Any) -> Ints:
        """Add a variable for each of `costs`, and give their indices."""
        self._blocks["columns"].append(
            (costs, np.full(len(costs), lower, float), np.full(len(costs), upper, float))
        )
        self.width += len(costs)
        return np.arange(self.width - len(costs), self.width)

    def rows(self, lower: Floats, upper: Any) -> Ints:
        """Add an empty row for each of `lower`, and give their indices."""
        self._blocks["rows"].append((lower, np.full(len(lower), upper, float)))
        self.height += len(lower)
        return np.arange(self.height - len(lower), self.height)

    def add(self, rows: Ints, columns: Ints, values: Any) -> None:
        """Add `values[k]` to A at (`rows[k]`, `columns[k]`)."""
        self._blocks["entries"].append((rows, columns, np.full(len(rows), values, float)))

    def make_elastic(self, rows: Ints, sign: float) -> None:
        """Let rows break their lower bounds (`sign` 1) or their upper (-1), at the `penalty`."""
        self.add(rows, self.columns(np.full(len(rows), self.penalty), 0.0, np.inf), sign)

    @property
    def first_costs(self) -> Floats:
        """The costs of the first block of columns."""
        return self._blocks["columns"][0][0]

    def load(self, highs: Any, scale: float, integers: int) -> bool:
        """Hand it to HiGHS, and give whether HiGHS took it.

        Costs are divided by `scale`, and the first `integers` variables must be whole numbers.
        """
        costs, lower, upper = self._joined("columns")
        rows, columns, values = self._joined("entries")
        matrix = coo_array((values, (rows, columns)), shape=(self.height, self.width)).tocsc()
        status = highs.passModel(
            *(self.width, self.height, matrix.nnz),
            *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(costs / scale, lower, upper, *self._joined("rows")),
            *(matrix.indptr, matrix.indices, matrix.data),
            (np.arange(self.width) < integers).astype(np.int32),
        )
        return status != highspy.HighsStatus.kError

    def _joined(self, kind: str) -> list[np.ndarray]:
        """The arrays of all the blocks of one kind, end to end."""
        return [np.concatenate(part) for part in zip(*self._blocks[kind], strict=True)]


class HighsSolver:
    """Solves programmes within a search's budget, and counts each there.

    Args:
        search: The run in progress.
        scale: A typical cost, by which HiGHS sees all costs divided.

    Attributes:
        effort: Its seconds so far, estimated from the counts of rows and pivots.
    """

    def __init__(self, search: Search, scale: float) -> None:
        self._search, self._scale = search, scale
        self.effort = 0.0
        self._highs = new_highs(_OPTIONS)

    def linear(self, model: ProgrammeMatrix, basis: Any, *, presolve: bool = True) -> Answer | None:
        """Solve a linear programme, from an earlier answer's `basis` if given; None if it fails."""
        if not self._prepare(model, integers=0, cutoff=np.inf):
            return None
        self._set({"presolve": "choose" if presolve else "off"})
        if basis is not None:
            self._highs.setBasis(basis)
        # The simplex method's clock runs on from one programme to the next.
        self._set({"time_limit": self._highs.getRunTime() + max(self._search.seconds_left, 0)})
        return self._solve_linear(model.height)

    def integer(self, model: ProgrammeMatrix, integers: int, cutoff: float) -> Answer | None:
        """Seek a good answer below `cutoff`, with the first `integers` variables whole; or None."""
        if not self._prepare(model, integers, cutoff):
            return None
        self._set(
            {
                **(_HASTY if self.effort < _HASTY_EFFORT else _THOROUGH),
                "presolve": "choose",
                "random_seed": int(self._search.rng.integers(2**31)),
                "time_limit": _SPARE * max(self._search.seconds_left, 0),
            }
        )
        pivots = self._run(at_once=False)
        self.effort += 0.01 + pivots * (4e-4 + 6e-7 * model.height)
        return self._answer()

    def with_rows(self, gain: Floats, least: Floats, penalty: float) -> Answer | None:
        """Solve the last linear programme again, with the elastic rows `gain @ x >= least` added.

        `gain` is by row, and by its first variables.
        """
        highs, count, added = self._highs, len(least), csr_array(gain)
        rows, each = highs.getNumRow() + np.arange(count), np.arange(count)
        none = np.full(count, np.inf)
        highs.addRows(count, least, none, added.nnz, added.indptr[:-1], added.indices, added.data)
        costs = np.full(count, penalty / self._scale)
        highs.addCols(count, costs, np.zeros(count), none, count, each, rows, np.ones(count))
        return self._solve_linear(highs.getNumRow())

    def reduced_costs(self) -> Floats:
        """By variable of the last linear programme, what a unit more of it would cost."""
        return np.array(self._highs.getSolution().col_dual) * self._scale

    def _set(self, options: dict[str, Any]) -> None:
        """Set some of HiGHS's options."""
        for option, value in options.items():
            self._highs.setOptionValue(option, value)

    def _prepare(self, model: ProgrammeMatrix, integers: int, cutoff: float) -> bool:
        """Count a programme and load it; gives whether HiGHS took it."""
        self._search.check()
        self._search.programmes += 1
        self._set({"objective_bound": cutoff / self._scale})
        return model.load(self._highs, self._scale, integers)

    def _solve_linear(self, rows: int) -> Answer | None:
        """Solve the linear programme that is loaded, and add its effort."""
        pivots = self._run(at_once=rows < _QUICK_ROWS)
        self.effort += 1e-3 + rows * (4e-6 + 2e-8 * pivots)
        return self._answer()

    def _run(self, *, at_once: bool) -> int:
        """Solve what is loaded, and give the number of pivots."""
        if at_once:
            self._highs.run()
        else:
            run_interruptibly(self._highs)
        return max(self._highs.getInfo().simplex_iteration_count, 0)

    def _answer(self) -> Answer | None:
        """What the last solve found, if that is feasible."""
        info = self._highs.getInfo()
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        return (
            np.array(self._highs.getSolution().col_value),
            info.objective_function_value * self._scale,
            self._highs.getBasis(),
        )
