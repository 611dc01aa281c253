"""The limit on the head that a pipe loses in each unit of its length."""

from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.headloss import FIRST_SLOPE, FORMULAS, MINOR, RESISTANCE
from stawdn.hydraulics.kernel import (
    Instant,
    Placing,
    Records,
    carried,
    from_rows,
    if_less,
    inlined,
    load,
    magnitude,
    matrix,
    note_excess,
)
from stawdn.hydraulics.limits.limit import CARRYING, SURELY, Givens, Limit
from stawdn.hydraulics.solution import Solution
from stawdn.network import Bools, Floats, Loading, Unit

_EPANETS = FORMULAS["epanet"]
_SMOOTHEST = 0.008  # Darcy's friction factor


class GradientCheck(NamedTuple):
    """The compiled check of `MaxGradient`: excess = 1,000 |h| / length - most, in open pipes."""

    places: Records
    per_loss: Floats  # (place,): 1,000 / length
    most: Floats  # (loading, place)

    @inlined
    def at_instant(self, now: Instant) -> None:
        for at in range(len(self.places)):
            pipe, most = self.places[at], from_rows(self.most, now.loading, at)
            excess = magnitude(load(now.work.loss, pipe.link)) * self.per_loss[at] - most
            note_excess(now, pipe.row, if_less(CARRYING, carried(now.work, pipe.link), excess, 0.0))


class MaxGradient(Limit):
    """The statement's `max_gradient`."""

    name, on_links = "max_gradient", True
    wording = "pipe {id} is {amount} over its limit on head-loss gradient"
    measured_in = Unit("per 1,000", 1.0)

    def bound_in(self, loading: Loading) -> Floats:
        original, most = self.problem.links.original, loading.limits.max_gradient
        return np.full(len(original), np.inf) if most is None else most[original]

    def excess(self, solved: Solution) -> Floats:
        return solved.gradient - self.bound[solved.loading]

    def compiled(self, placing: Placing) -> GradientCheck:
        per_loss, most = 1000 / self.problem.links.length[self.places], self.bound[:, self.places]
        return GradientCheck(placing.links(self.places), per_loss, matrix(most))

    def by_state(self, solution: Solution) -> Floats:
        """Each option's excess as a share of its limit, roughly, as under a power law."""
        links, own = self.problem.links, solution.loading < self.problem.own_loadings
        exponent = _EPANETS.exponent(self.network.friction) or 2.0
        slope = _EPANETS.coefficients(self.problem, links.row_link, links.states)[:, FIRST_SLOPE]
        most = self.bound[solution.loading[own]]
        strain = (np.abs(solution.flow[own]) ** exponent / most).max(axis=0)[links.row_link]
        share = 1000 * strain * slope**exponent / links.length[links.row_link].clip(min=1e-9)
        return np.where(links.states.is_open, share - 1, 0.0).clip(max=10)

    def unsuited(self, givens: Givens) -> Bools:
        links, exponent = self.problem.links, _EPANETS.exponent(self.network.friction)
        table = _EPANETS.coefficients(self.problem, links.row_link, links.states)
        flow = givens.flow[:, links.row_link]
        friction = flow**exponent if exponent else _SMOOTHEST * flow**2
        loss = table[:, RESISTANCE] * friction + table[:, MINOR] * flow**2
        gradient = 1000 * loss / links.length[links.row_link].clip(min=1e-9)
        return (gradient > SURELY * self.bound[: len(flow), links.row_link]).any(axis=0)
