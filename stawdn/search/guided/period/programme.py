"""The sizing problem over a whole period, as a programme in the options' shares alone.

With x a mix, and each quantity linear in x by its gradient:

    minimise     (pipes + energy) · x + penalty (deficits)

    choice       Σ x = 1                                for each decision
    levels       a tank's rise + deficit >= need        as each kind of limit states them
    flows        Σ weights dq + deficit >= least        likewise
    tangents     as in `tangents.py`                    for fires and outages
    gauges       a head to spare + deficit >= 0         for the few that an answer would break

A new mix often fails at a moment that the old one did not have, such as two pumps running at once.
So the rows that a true solve has broken stay in the next programmes.
"""

from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from stawdn.network import Bools, Floats, Ints
from stawdn.search.context import Search
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.highs import Answer, ProgrammeMatrix
from stawdn.search.guided.period.response import PeriodResponse
from stawdn.search.guided.programme import Linearised, Programme, Proposal

_REACH = 2.01  # sizes either way, within which the rows are trusted
_MOST_ROUNDS, _ROWS_A_ROUND = 7, 30
_FIRST_BELOW, _LATER_BELOW = 0.5, -0.02  # m; the readings at which a gauge gets a row
_SPARE = 0.01  # m, that a row asks beyond its limit
_REMEMBERED, _KEPT = 16, 8  # programmes and failed designs, and rows of each
_BROKEN = 0.15  # m
_FAINT, _HOPELESS = 1e-3, 1e2  # m; coefficients are cut to this range
_SOFTER = 0.3  # times the penalty for a tank's level, which a shift of its cycle may mend for free
_STRICTER = 4.0  # times the penalty for whole designs
_ALTERNATIVES = 30  # options that an integer programme has, beside those of the linear answer


class Rows(NamedTuple):
    """The rows `gain @ mix + deficit >= least`."""

    gain: Floats | csr_array  # (row, place), in m; sparse in those that are remembered
    least: Floats  # (row,)


class PeriodProgramme(Programme):
    """States the programme of a network with tanks, and has HiGHS solve it."""

    def __init__(self, search: Search, branches: Branches) -> None:
        super().__init__(search, branches)
        self._broken: deque[Rows] = deque(maxlen=_REMEMBERED)

    @property
    def remembered(self) -> tuple[Rows, ...]:
        """The rows that the latest true solves have broken."""
        return tuple(self._broken)

    def remember(self, rows: Iterable[Rows]) -> None:
        """Take these in place of the `remembered` rows, before a start from somewhere else."""
        self._broken = deque(rows, maxlen=_REMEMBERED)

    def learn_from(self, point: Linearised) -> None:
        """Remember the rows that a point breaks most."""
        assert point.response is not None
        self._keep_broken(point, _gauge_rows(point, point.response.margin, -_BROKEN)[0])

    def _keep_broken(self, point: Linearised, rows: Rows) -> None:
        """Remember the first few of some rows that a point breaks."""
        broken = np.flatnonzero(rows.gain @ point.mix < rows.least - _BROKEN)[:_KEPT]
        self._broken.append(Rows(csr_array(rows.gain[broken]), rows.least[broken]))

    def relaxed(
        self, point: Linearised, radius: Floats, basis: Any = None, allowed: Bools | bool = True
    ) -> Proposal | None:
        """As for any programme; `radius` is the most by which an option's share may grow."""
        places = np.flatnonzero(self._usable(point, allowed))
        most = np.minimum(point.mix[places] + radius, 1.0)
        return self._with_enough_rows(point, places, most, self.penalty)[0]

    def whole(
        self, point: Linearised, radius: float, allowed: Bools, cutoff: float
    ) -> Proposal | None:
        """As for any programme, among the options that its linear answer uses or nearly does."""
        places, penalty = np.flatnonzero(self._usable(point, allowed)), _STRICTER * self.penalty
        linear, rows = self._with_enough_rows(point, places, 1.0, penalty)
        if linear is None:
            return None
        regret = self._solver.reduced_costs()[: len(places)] / (self._branches.costs[places] + 1e-9)
        regret *= self._search.rng.uniform(0.5, 1, len(places))
        is_used = linear.mix[places] > 0
        order = np.argsort(np.where(is_used, -np.inf, regret), kind="stable")
        places = np.sort(places[order[: is_used.sum() + _ALTERNATIVES]])
        matrix = self._over_shares(point, places, 1.0, penalty, rows)
        return self._read(self._solver.integer(matrix, len(places), np.inf), places)

    def _usable(self, point: Linearised, allowed: Bools | bool) -> Bools:
        """By place: the `allowed` options that are near the present mix."""
        branches = self._branches
        apart = np.abs(branches.option_at - branches.level(point.mix)[branches.decision_at])
        return allowed & ((apart <= _REACH) | (point.mix > 0))

    def _with_enough_rows(
        self, point: Linearised, places: Ints, most: Floats | float, penalty: float
    ) -> tuple[Proposal | None, list[Rows]]:
        """Solve the linear programme, and again with rows for the gauges that its answer breaks."""
        response = point.response
        assert response is not None
        tight, taken = _gauge_rows(point, response.margin, _FIRST_BELOW)
        rows, has_row = [*self._broken, *self._given_rows(point), tight], taken
        self._keep_broken(point, tight)
        matrix = self._over_shares(point, places, most, penalty, rows)
        proposal = self._read(self._solver.linear(matrix, None, presolve=False), places)
        for _ in range(_MOST_ROUNDS):
            if not proposal:
                break
            margin = response.margin_after(response.stretch(proposal.mix))
            more, taken = _gauge_rows(point, np.where(has_row, np.inf, margin), _LATER_BELOW)
            has_row = has_row | taken
            if not len(more.least):
                break
            rows.append(more)
            answer = self._solver.with_rows(more.gain[:, places], more.least, penalty)
            proposal = self._read(answer, places)
        return proposal, rows

    def _given_rows(self, point: Linearised) -> list[Rows]:
        """The rows that the kinds of limit ask for, and those of fires and outages."""
        response, leaders = point.response, self._branches.leaders
        assert response is not None
        kinds = self._search.evaluator.verdict.enforced
        needs = [need for kind in kinds for need in kind.level_rows(response.steps.period)]
        needs += response.tanks.fill_rows()
        levels = response.tanks.gradients([need.step for need in needs])
        gradients = [_SOFTER * own[need.tank] for own, need in zip(levels, needs, strict=True)]
        flows = [row for row in point.rows if row.weights.any()]
        gradients += [response.flow_gradient(row.weights[:, leaders]) for row in flows]
        least = np.array([_SOFTER * need.least for need in needs] + [row.least for row in flows])
        rows = [_rows(response, point.mix, np.array(gradients), least)] if gradients else []
        return rows + ([Rows(-point.tangents.loss, -point.tangents.room)] if point.tangents else [])

    def _over_shares(
        self,
        point: Linearised,
        places: Ints,
        most: Floats | float,
        penalty: float,
        rows: list[Rows],
    ) -> ProgrammeMatrix:
        """The programme with some rows, in which the shares at `places` are from 0 to `most`."""
        branches, matrix = self._branches, ProgrammeMatrix(penalty)
        costs = branches.costs + point.energy + penalty * point.excess
        shares = matrix.columns(costs[places], 0.0, most)
        choices = matrix.rows(np.ones(len(branches.first)), 1.0)
        matrix.add(choices[branches.decision_at[places]], shares, 1.0)
        for gain, least in rows:
            added, entries = matrix.rows(least, np.inf), coo_array(gain[:, places])
            matrix.add(added[entries.row], entries.col, entries.data)
            matrix.make_elastic(added, 1.0)
        return matrix

    def _read(self, answer: Answer | None, places: Ints) -> Proposal | None:
        """HiGHS's answer for the shares at `places`, as a whole mix."""
        if answer is None:
            return None
        shares = np.zeros(len(self._branches.costs))
        shares[places] = answer[0][: len(places)]
        return Proposal(self._mix_of(shares), answer[1], np.empty(0), basis=None, charge=0.0)


def _gauge_rows(point: Linearised, margin: Floats, below: float) -> tuple[Rows, Bools]:
    """Rows for the gauges whose `margin` is lowest, each in its worst case; and which those are."""
    response, lowest, taken = point.response, margin.min(axis=0), np.zeros(margin.shape, bool)
    assert response is not None
    gauges = np.argsort(lowest, kind="stable")[: min(_ROWS_A_ROUND, (lowest < below).sum())]
    cases = margin.argmin(axis=0)[gauges]
    taken[cases, gauges] = True
    rise = _SPARE - response.margin[cases, gauges]
    return _rows(response, point.mix, response.gauge_gradients(cases, gauges), rise), taken


def _rows(response: PeriodResponse, mix: Floats, gradients: Floats, rise: Floats) -> Rows:
    """The rows that ask some quantities to `rise` from what they are at the present mix."""
    gain = response.by_place(gradients).clip(-_HOPELESS, _HOPELESS)
    gain[np.abs(gain) < _FAINT] = 0.0
    return Rows(gain, rise + gain @ mix)
