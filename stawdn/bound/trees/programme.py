"""The integer programme of a branched network, in any number of cases.

Each choice has a known loss, so the head at a node is linear in the options of the pipes on its
path from the source. A limit at one node in one case is then one row. There can be millions, so
the programme has only those that an earlier answer broke or came near.

Unlike the rest of the bound, this takes HiGHS at its word, to within its tolerances.
"""

from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array, vstack

from stawdn.bound.bracket import Bracket
from stawdn.bound.model import Model
from stawdn.bound.model.cases import Case
from stawdn.bound.model.pipe_rules import taper_rows
from stawdn.bound.pricing import Polygons
from stawdn.bound.regions import Region
from stawdn.network import Bools, Floats, Ints
from stawdn.search.guided.highs import ProgrammeMatrix, new_highs, run_interruptibly

_TYPICAL_COST = 1e6  # what HiGHS sees the floor as, so that its tolerances are far below a cent
_SOLVER_ERROR = 1e-7  # the share by which a bound that is no design's cost is lowered
_SPARE = 0.95  # of the time left, so that some remains to judge the answer
_NEAR = 0.03  # of the head that a node has to lose; a limit that is kept by less gets its row
_NEW_ENTRIES = 300_000  # of the matrix in one round, shared among the cases
_MOST_ENTRIES = 1_500_000  # beyond these, HiGHS takes too much memory and overruns its time
_OPTIONS = {"mip_rel_gap": 0.0, "mip_max_nodes": 100_000}


class Answer(NamedTuple):
    """What HiGHS makes of the programme.

    Attributes:
        mix: By place, its share of its unit; None if HiGHS found none.
        bound: No feasible design that has not been rejected costs less.
        is_optimal: Whether it finished.
    """

    mix: Floats | None
    bound: float
    is_optimal: bool = False


class HeadLimits(NamedTuple):
    """The least or the greatest heads of one case, as `paths @ losses @ mix <= most`.

    Attributes:
        losses: By branch and place, the loss away from the source; for greatest heads, the gain.
        most: By node, what its path may lose or gain, in m.
        has_row: By node, whether the programme has its row.
    """

    losses: csr_array
    most: Floats
    has_row: Bools


class TreeProgramme:
    """One place for each unit, at the least cost, within the rows that it has so far.

    Args:
        peak: The model of the peak alone.

    Attributes:
        cases: Those that it knows.
    """

    def __init__(self, peak: Model) -> None:
        self._peak, self._is_allowed = peak, peak.is_offered.copy()
        self._paths, self._source = _paths(peak)
        self._limits: list[HeadLimits] = []
        self._rows, self._most = [csr_array((0, len(peak.cost)))], [np.empty(0)]
        self.cases: set[Case] = set()
        if (region := self._take(peak)) and peak.problem.rules.taper:
            for wide, feeders in taper_rows(
                peak.problem, peak.branches, *region.branch_flows(peak)
            ):
                self._add_count(peak.place[wide], peak.place[feeders], most=0)

    @property
    def is_too_large(self) -> bool:
        """Whether it has more entries than HiGHS can be left to work on."""
        return sum(rows.nnz for rows in self._rows) > _MOST_ENTRIES

    def add_case(self, case: Case) -> None:
        """Rule out the places that cannot carry a case's flows, and watch its heads."""
        self._take(self._peak.in_case(case))

    def reject(self, design: Ints) -> None:
        """Rule out one design."""
        places = self._peak.first_place[: len(design)] + design
        self._add_count(places, places[:0], most=len(design) - 1)

    def add_rows(self, mix: Floats) -> bool:
        """Add the rows that a mix breaks or comes near, and give whether it breaks any of those."""
        breaks = False
        for losses, most, has_row in self._limits:
            excess = np.where(has_row, -np.inf, self._paths @ (losses @ mix) - most)
            nodes = np.flatnonzero(excess > -_NEAR * np.abs(most))
            if not len(nodes):
                continue
            nodes = nodes[np.argsort(-excess[nodes], kind="stable")]
            entries = (self._paths @ np.diff(losses.indptr))[nodes]
            nodes = nodes[np.cumsum(entries) - entries < _NEW_ENTRIES / len(self.cases)]
            self._rows.append(self._paths[nodes] @ losses)
            self._most.append(most[nodes])
            has_row[nodes] = True
            breaks |= bool(excess.max() > 0)
        return breaks

    def allows(self, mix: Floats) -> bool:
        """Whether a mix uses only places that the known cases leave."""
        return not mix[~self._is_allowed].any()

    def solve(self, bracket: Bracket, *, whole: bool) -> Answer:
        """The best mix, or with `whole` the best design, that is found in the bracket's time."""
        model, programme = self._peak, ProgrammeMatrix(penalty=0.0)
        places = programme.columns(model.cost, 0.0, self._is_allowed)
        programme.add(programme.rows(np.ones(len(model.first_place)), 1.0)[model.unit], places, 1.0)
        matrix, most = vstack(self._rows).tocoo(), np.concatenate(self._most)
        rows = programme.rows(np.full(len(most), -np.inf), most)
        programme.add(rows[matrix.row], matrix.col, matrix.data)

        highs = new_highs(_OPTIONS | {"time_limit": _SPARE * max(bracket.seconds_left, 0.0)})
        scale = (bracket.floor or bracket.cutoff) / _TYPICAL_COST
        if not programme.load(highs, scale, integers=len(places) * whole):
            return Answer(None, -np.inf)
        run_interruptibly(highs, bracket.report)
        info, status, statuses = highs.getInfo(), highs.getModelStatus(), highspy.HighsModelStatus
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Answer(None, np.inf if status == statuses.kInfeasible else -np.inf)
        mix, is_optimal = np.array(highs.getSolution().col_value), status == statuses.kOptimal
        if not whole:
            bound = model.cost @ mix * (1 - _SOLVER_ERROR) if is_optimal else -np.inf
            return Answer(mix, bound, is_optimal)
        mix = mix.round()
        bound = (
            model.cost @ mix if is_optimal else info.mip_dual_bound * scale * (1 - _SOLVER_ERROR)
        )
        is_trusted = is_optimal or status in (statuses.kTimeLimit, statuses.kSolutionLimit)
        return Answer(mix, bound if is_trusted else -np.inf, is_optimal)

    def _take(self, model: Model) -> Region | None:
        """Learn the limits of a model of one case, and give its region."""
        self.cases.update(model.cases)
        if (region := Region.whole(model).narrowed(model)) is None:
            self._is_allowed[:] = False
            return None
        self._is_allowed &= region.is_allowed
        polygons, shape = Polygons(model, region), (len(model.start), len(model.cost))
        entries = model.branch[polygons.choices], model.place[polygons.choices]
        # A closed pipe leaks, so a loss is known only nearly. Each limit gets the benefit of that.
        downwards, tree = np.zeros(len(model.start)), model.branches.tree
        downwards[tree.link] = tree.sign
        least, most = np.sort(downwards[entries[0]] * polygons.loss_ranges(), axis=0)
        top = model.low_head[self._source]
        for loss, room in ((least, top - model.low_head), (-most, model.high_head - top)):
            self._limits.append(
                HeadLimits(csr_array((loss, entries), shape), room, ~model.is_junction)
            )
        return region

    def _add_count(self, counted: Ints, others: Ints, most: int) -> None:
        """Add a row: at `most` so many more are used of the `counted` places than of the others."""
        places = len(self._peak.cost)
        row = np.bincount(counted, minlength=places) - np.bincount(others, minlength=places)
        self._rows.append(csr_array(row[None].astype(float)))
        self._most.append(np.array([float(most)]))


def _paths(model: Model) -> tuple[csr_array, Ints]:
    """By node and branch, 1 where the branch is on the node's path; and each node's source."""
    nodes = len(model.demand)
    paths, source = [np.empty(0, dtype=np.int32)] * nodes, np.arange(nodes)
    for node, parent, branch, _ in zip(*model.branches.tree, strict=True):
        paths[node], source[node] = np.append(paths[parent], branch), source[parent]
    branches, starts = np.concatenate(paths), np.cumsum([0, *map(len, paths)])
    return csr_array((np.ones(len(branches)), branches, starts), (nodes, len(model.start))), source
