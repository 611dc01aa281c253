"""The proof: from any prices on the network's equations, a cost below which a region has no design.

A design with its flows q, losses h and heads H satisfies

    continuity   at each junction:  Σ q in - Σ q out - demand = 0
    loss         in each branch:    h - H at its start + H at its end = 0
    energy       in each case:      Σ q h - Σ H · outflow at sources + Σ H · demand = 0

So its cost is unchanged when each equation, times a price, is taken from it. That sum falls apart
into a term for each node's head and a term for each unit's option. A term is linear in q, h and
q h, so it is least at a corner of a polygon, and the least terms add up to a lower bound.

This holds whatever the prices are. A linear programme only suggests good ones, so neither its
tolerances nor its failure can make a bound wrong.
"""

from typing import NamedTuple

import numpy as np

from stawdn.bound.model import Model
from stawdn.bound.regions import Region
from stawdn.network import Floats, Ints

_ROUNDING = 1e-12  # of the terms' sizes; far more than a sum of floating-point numbers can lose
_SAME_FLOW = 1e-9  # m³/s


class Prices(NamedTuple):
    """The prices of the equations.

    Attributes:
        flow: By node, for a m³/s; 0 at sources.
        loss: By branch, for a metre.
        energy: By case, for a metre times a m³/s. It is at most 0, as `Corners.power` errs low.
    """

    flow: Floats
    loss: Floats
    energy: Floats

    @classmethod
    def zero(cls, model: Model) -> "Prices":
        """The prices at which the bound is the cost of the cheapest options."""
        return cls(*(np.zeros(len(each)) for each in (model.demand, model.start, model.cases)))

    def of_heads(self, model: Model) -> Floats:
        """By node, what a metre of its head adds to the sum."""
        nodes = len(model.demand)
        net = np.bincount(model.start, self.loss, nodes) - np.bincount(model.end, self.loss, nodes)
        return net - self.energy[model.node_case] * model.demand


class Proof(NamedTuple):
    """What some prices show of a region.

    Attributes:
        bound: No feasible design in the region costs less.
        extra: By place, how much a design that uses it costs beyond `bound`, at least. The extras
            of a design's places add up. It is infinite for a place that is not allowed.
        corner_extra: By corner, how much more than its choice's best corner it adds.
    """

    prices: Prices
    bound: float
    extra: Floats
    corner_extra: Floats


class Polygons:
    """The corners of every curve in a narrowed region, ready to be priced.

    Attributes:
        choice, branch, flow, loss: By corner, in rising order of choice.
        energy: By corner, its term in its case's energy equation.
        choices: Those that have corners, and `first_corner` where each one's begin.
    """

    def __init__(self, model: Model, region: Region) -> None:
        self.model, self.region = model, region
        self.choice, corners = model.corners(*region.branch_flows(model), region.is_allowed)
        self.branch, self.flow, self.loss = model.branch[self.choice], corners.flow, corners.loss
        source_head = np.where(model.is_junction, 0.0, model.low_head)
        self._lift = source_head[model.end] - source_head[model.start]
        self.energy = corners.power + self.flow * self._lift[self.branch]
        self.first_corner = np.flatnonzero(np.diff(self.choice, prepend=-1))
        self.choices = self.choice[self.first_corner]
        self._corners = np.diff(self.first_corner, append=len(self.choice))
        first_of_branch = np.searchsorted(self.branch, np.arange(len(model.start)))
        sizes = np.abs([self.flow, self.loss, self.energy])
        self._sizes = np.maximum.reduceat(sizes, first_of_branch, axis=1)
        # A head's price is a difference of its branches' prices, and carries their rounding.
        farthest = np.abs([model.low_head, model.high_head]).max(axis=0)
        self._sizes[1] += farthest[model.start] + farthest[model.end]

    def prove(self, prices: Prices) -> Proof:
        """The bound that these prices give."""
        model, weights = self.model, self._weights(prices)
        by_corner = self._value(weights, self.branch, self.flow, self.loss, self.energy)
        by_choice = np.minimum.reduceat(by_corner, self.first_corner)
        by_place = model.cost + np.bincount(model.place[self.choices], by_choice, len(model.cost))
        by_place[~self.region.is_allowed] = np.inf
        by_unit = np.minimum.reduceat(by_place, model.first_place)

        per_metre = prices.of_heads(model)
        by_node = np.minimum(per_metre * model.low_head, per_metre * model.high_head)
        terms = np.concatenate([by_unit, by_node, prices.flow * model.demand])
        size = np.abs(terms).sum() + (np.abs(weights) * self._sizes).sum()
        bound = terms.sum() - _ROUNDING * size
        corner_extra = by_corner - np.repeat(by_choice, self._corners)
        return Proof(prices, float(bound), by_place - by_unit[model.unit], corner_extra)

    def best_corners(self, proof: Proof) -> Ints:
        """By choice of the model, its corner that adds least; -1 if it has none."""
        best, found = np.flatnonzero(proof.corner_extra == 0), np.full(len(self.model.branch), -1)
        found[self.choice[best]] = best
        return found

    def nearest_corners(self, choice: Ints, flow: Floats) -> Ints:
        """For each of some choices, its corner nearest to a flow; another's if it has none."""
        span = 4 * max(np.abs(self.flow).max(), np.abs(flow).max()) or 1.0
        key, wanted = self.choice + self.flow / span, choice + flow / span
        order = np.argsort(key, kind="stable")
        key = key[order]
        after = np.searchsorted(key, wanted).clip(max=len(key) - 1)
        before = (after - 1).clip(min=0)
        return order[np.where(wanted - key[before] < key[after] - wanted, before, after)]

    def loss_ranges(self) -> tuple[Floats, Floats]:
        """By item of `choices`, its least and its greatest loss along its branch."""
        first = self.first_corner
        return np.minimum.reduceat(self.loss, first), np.maximum.reduceat(self.loss, first)

    def extra_at(self, proof: Proof, flow: Floats) -> Floats:
        """By branch, about how much the bound would rise if it had to carry just this `flow`."""
        model, choices = self.model, self.choices
        branch, best = model.branch[choices], self.best_corners(proof)[choices]
        flow = flow[branch]
        loss = np.copysign(model.curves.loss(choices, np.abs(flow)).loss, flow)
        loss = np.where(model.curves.is_shut[choices], self.loss[best], loss)
        energy = flow * (loss + self._lift[branch])
        changes = flow - self.flow[best], loss - self.loss[best], energy - self.energy[best]
        extra = self._value(self._weights(proof.prices), branch, *changes)
        extra += proof.extra[model.place[choices]]
        against, along = model.most_flow[:, choices] + _SAME_FLOW
        extra[(flow > along) | (-flow > against)] = np.inf
        least = np.minimum.reduceat(extra, np.searchsorted(branch, np.arange(len(model.start))))
        return np.where(np.isfinite(least), least, 0.0).clip(min=0)

    def _weights(self, prices: Prices) -> Floats:
        """By branch, what a unit of its flow, of its loss and of its energy adds to the sum."""
        model = self.model
        energy = prices.energy[model.node_case[model.start]]
        return -np.array([prices.flow[model.end] - prices.flow[model.start], prices.loss, energy])

    @staticmethod
    def _value(weights: Floats, branch: Ints, flow: Floats, loss: Floats, energy: Floats) -> Floats:
        """What points with these flows, losses and energies add, each in its `branch`."""
        return weights[0][branch] * flow + weights[1][branch] * loss + weights[2][branch] * energy
