"""Finds good prices for a region, as the duals of a linear programme.

The programme gives each unit a mix of *columns*. A column is one place, with a corner for each of
that place's choices. It starts with few columns, and gains those that the last prices favour. Its
equations may be broken at a high cost, so it always has an answer.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import coo_array, csc_array

from stawdn import clock
from stawdn.bound.model import Model
from stawdn.bound.pricing import Polygons, Prices, Proof
from stawdn.network import Bools, Floats, Ints
from stawdn.search.guided.highs import ProgrammeMatrix, new_highs, run_interruptibly

_COST_RANGE = 1e4  # what the programme sees between the cheapest design and the dearest
_PENALTY = 1e6  # in that unit, for a metre or a typical flow by which an equation is broken
_GAIN = 1e-6  # in that unit, the least by which a new column must promise to lower the cost
_HUGE = 1e14  # HiGHS refuses greater entries
_MOST_ROUNDS = 200
_CLOSE = 0.03  # the share of the `shortfall` that is not worth another round
_FAR = 0.1  # the greatest `shortfall`, as a share of the cutoff
_KEPT = 0.5  # columns for each unit that a smaller region starts with, if its basis has fewer
_QUICK_ROWS = 2000  # a programme with fewer is too quick to need interrupting
_OPTIONS = {
    "presolve": "off",
    "simplex_strategy": 0,  # dual after a change of region, and primal after new columns
    "simplex_dual_edge_weight_strategy": 1,  # Devex, whose weights cost nothing to set up again
}


def shortfall(bound: float, cutoff: float) -> float:
    """How far a bound has to rise, as a yardstick for whether some gain is worth the work."""
    return min(cutoff - bound, _FAR * cutoff)


class Columns(NamedTuple):
    """Some columns, as the corners that they are made of, in rising order of column."""

    column: Ints
    corner: Ints

    @property
    def total(self) -> int:
        """How many columns there are."""
        return int(self.column[-1]) + 1

    def only(self, is_kept: Bools) -> "Columns":
        """Some of them, numbered afresh."""
        own = is_kept[self.column]
        return Columns(np.cumsum(is_kept)[self.column[own]] - 1, self.corner[own])

    def followed_by(self, more: "Columns") -> "Columns":
        """These, and then some `more`."""
        column = np.append(self.column, more.column + self.total)
        return Columns(column, np.append(self.corner, more.corner))


class Start(NamedTuple):
    """A programme's columns and its basis, from which that of a smaller region can start.

    Attributes:
        column, choice, flow: By corner of a column.
    """

    column: Ints
    choice: Ints
    flow: Floats
    basis: Any


class Relaxed(NamedTuple):
    """A region's best proof, with the answer of its last programme.

    Attributes:
        mix: By place, its share of its unit.
        flow: By branch, in m³/s.
    """

    proof: Proof
    mix: Floats
    flow: Floats
    start: Start


class Relaxation:
    """The linear programmes of one model. Its rows are the equations of `pricing`.

    Args:
        report: Is called now and then, while a programme is solved.
    """

    def __init__(self, model: Model, report: Callable[[], None] = lambda: None) -> None:
        self.model, self._report, problem = model, report, model.problem
        self._highs = new_highs(_OPTIONS)
        self._cost_unit = (problem.greatest_cost - problem.least_cost or 1.0) / _COST_RANGE
        self._flow_unit = float(np.abs(model.tree_flow).mean()) or 1e-3

        # The frame is the programme before any column: its rows, the heads and the slacks.
        self._frame = frame = ProgrammeMatrix(_PENALTY)
        heads = frame.columns(np.zeros(len(model.demand)), model.low_head, model.high_head)
        on_loop = np.isin(heads, [model.start[model.is_looped], model.end[model.is_looped]])
        junctions = np.flatnonzero(model.is_junction & on_loop)  # others balance anyway
        demand = model.demand / self._flow_unit
        self._flow_row = np.full(len(heads), -1)
        self._flow_row[junctions] = frame.rows(*[demand[junctions]] * 2)
        self._loss_row = frame.rows(np.zeros(len(model.start)), 0.0)
        frame.add(self._loss_row, heads[model.start], -1.0)
        frame.add(self._loss_row, heads[model.end], 1.0)
        self._energy_row = frame.rows(np.full(len(model.cases), -np.inf), 0.0)
        frame.add(self._energy_row[model.node_case], heads, demand)
        frame.make_elastic(np.arange(frame.height), -1.0)
        self._unit_row = frame.rows(np.ones(len(model.first_place)), 1.0)
        frame.make_elastic(np.arange(frame.height), 1.0)

    def relax(
        self,
        polygons: Polygons,
        start: Start | None,
        cutoff: float,
        deadline: float,
        close: float = _CLOSE,
    ) -> Relaxed:
        """The best proof that is found by the `deadline`, or the first that reaches the `cutoff`.

        Args:
            close: The share of the `shortfall` that is not worth another round.
        """
        best = polygons.prove(Prices.zero(self.model))
        columns = self._load(polygons, start, best)
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            duals, value = self._solve(deadline)
            proof = polygons.prove(self._prices(duals))
            best = proof if proof.bound > best.bound else best
            is_close = value - best.bound <= close * shortfall(best.bound, cutoff)
            if best.bound >= cutoff or is_close or not rounds_left:
                break
            favoured = self._favoured(polygons, proof)
            costs, matrix = self._entries(polygons, favoured)
            if not (is_gain := costs - matrix.T @ duals < -_GAIN).any():
                break
            self._add(costs[is_gain], matrix[:, is_gain], np.inf)
            columns = columns.followed_by(favoured.only(is_gain))
        return self._answer(polygons, columns, best)

    def _load(self, polygons: Polygons, start: Start | None, proof: Proof) -> Columns:
        """Give HiGHS the first columns: those of the `start` moved into this region, if any."""
        self._frame.load(self._highs, 1.0, 0)
        if start is None:
            columns = self._favoured(polygons, proof)
            self._add(*self._entries(polygons, columns), np.inf)
            return columns
        columns = Columns(start.column, polygons.nearest_corners(start.choice, start.flow))
        is_gone = np.bincount(start.column, polygons.choice[columns.corner] != start.choice) > 0
        self._add(*self._entries(polygons, columns), np.where(is_gone, 0.0, np.inf))
        if start.basis.valid:
            self._highs.setBasis(start.basis)
        return columns

    def _solve(self, deadline: float) -> tuple[Floats, float]:
        """The duals, and the programme's cost; -inf if HiGHS did not finish, to end the rounds."""
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + max(deadline - clock.now(), 0.0))
        if self._frame.height < _QUICK_ROWS:
            highs.run()
            self._report()
        else:
            run_interruptibly(highs, self._report)
        duals = _finite(highs.getSolution().row_dual, self._frame.height)
        is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return duals, highs.getObjectiveValue() * self._cost_unit if is_solved else -np.inf

    def _prices(self, duals: Floats) -> Prices:
        """The programme's duals, in the units of the model."""
        duals = duals * self._cost_unit
        flow = np.where(self._flow_row >= 0, duals[self._flow_row], 0.0) / self._flow_unit
        energy = duals[self._energy_row].clip(max=0) / self._flow_unit
        return Prices(flow, duals[self._loss_row], energy)

    def _favoured(self, polygons: Polygons, proof: Proof) -> Columns:
        """Each unit's best place under a proof, with the best corner of each of its choices."""
        place, is_best = self.model.place, proof.extra == 0
        choices = np.flatnonzero(is_best[place])
        choices = choices[np.argsort(place[choices], kind="stable")]
        return Columns(
            np.cumsum(is_best)[place[choices]] - 1, polygons.best_corners(proof)[choices]
        )

    def _entries(self, polygons: Polygons, columns: Columns) -> tuple[Floats, csc_array]:
        """The costs of some columns, and their part of the matrix."""
        model, (column, corner) = self.model, columns
        branch, flow = polygons.branch[corner], polygons.flow[corner] / self._flow_unit
        place = model.place[polygons.choice[corner[np.flatnonzero(np.diff(column, prepend=-1))]]]
        energy_row = self._energy_row[model.node_case[model.start[branch]]]
        parts = (
            (self._flow_row[model.end[branch]], column, flow),
            (self._flow_row[model.start[branch]], column, -flow),
            (self._loss_row[branch], column, polygons.loss[corner]),
            (energy_row, column, polygons.energy[corner] / self._flow_unit),
            (self._unit_row[model.unit[place]], np.arange(len(place)), np.ones(len(place))),
        )
        rows, numbers, values = map(np.concatenate, zip(*parts, strict=True))
        exists, shape = rows >= 0, (self._frame.height, len(place))
        matrix = coo_array((values[exists], (rows[exists], numbers[exists])), shape=shape)
        return model.cost[place] / self._cost_unit, matrix.tocsc()

    def _add(self, costs: Floats, matrix: csc_array, upper: Floats | float) -> None:
        """Add columns to HiGHS's programme."""
        bounds = np.zeros(len(costs)), np.full(len(costs), upper)
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data.clip(-_HUGE, _HUGE)
        self._highs.addCols(len(costs), costs, *bounds, *entries)

    def _answer(self, polygons: Polygons, columns: Columns, proof: Proof) -> Relaxed:
        """The programme's mix and flows, and a start that leaves out its least useful columns."""
        model, solution, first = self.model, self._highs.getSolution(), self._frame.width
        weight = _finite(solution.col_value[first:], columns.total)
        place = np.zeros(columns.total, dtype=np.int64)
        place[columns.column] = model.place[polygons.choice[columns.corner]]
        carried = weight[columns.column] * polygons.flow[columns.corner]
        flow = np.bincount(polygons.branch[columns.corner], carried, len(model.start))

        loss = np.abs(_finite(solution.col_dual[first:], columns.total))
        share_kept = min(_KEPT * len(model.first_place) / columns.total, 1.0)
        is_kept = loss <= np.quantile(loss, share_kept) + _GAIN
        dropped = (first + np.flatnonzero(~is_kept)).astype(np.int32)
        self._highs.deleteCols(len(dropped), dropped)
        column, corner = columns.only(is_kept)
        start = Start(
            column, polygons.choice[corner], polygons.flow[corner], self._highs.getBasis()
        )
        mix = np.bincount(place, weight, len(model.cost))
        return Relaxed(proof, mix.astype(float), flow.astype(float), start)


def _finite(values: list[float], count: int) -> Floats:
    """What HiGHS gave, as an array; all 0 if that is not `count` finite numbers."""
    array = np.array(values)
    return array if len(array) == count and np.isfinite(array).all() else np.zeros(count)
