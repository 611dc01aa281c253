"""A region: the designs that use some options only, and whose flows lie in some ranges."""

from typing import NamedTuple

import numpy as np

from stawdn.bound.model import Model
from stawdn.network import Bools, Floats

_ROUNDING = 1e-10  # m³/s, by which every narrowed range is widened again
_RELATIVE_ROUNDING = 1e-13  # of the greatest flow, likewise
_WORTHWHILE = 0.01  # the share by which some range must shrink for narrowing to go on


class Region(NamedTuple):
    """A part of all that a model allows.

    Attributes:
        low, high: By chain, the range of the flow that it carries beyond the tree's, in m³/s.
        is_allowed: By place.
    """

    low: Floats
    high: Floats
    is_allowed: Bools

    @classmethod
    def whole(cls, model: Model) -> "Region":
        """The region of every design. It has yet to be `narrowed`."""
        low = np.zeros(model.chain.max() + 1)
        low[model.chain[model.is_looped]] = -np.inf
        return cls(low, -low, model.is_offered)

    def within(self, whole: "Region") -> "Region":
        """This region in a model that has gained cases, in which it is as wide as the `whole`."""
        pairs = zip(self, whole, strict=True)
        return Region._make(np.append(own, every[len(own) :]) for own, every in pairs)

    def branch_flows(self, model: Model) -> tuple[Floats, Floats]:
        """By branch, its least and its greatest flow."""
        ends = model.tree_flow + model.direction * np.array([self.low, self.high])[:, model.chain]
        return ends.min(axis=0), ends.max(axis=0)

    def _with_branch_flows(self, model: Model, low: Floats, high: Floats) -> "Region":
        """This region, less the flows of a chain that would put a branch outside its range."""
        is_along = model.direction > 0
        least, most = low - model.tree_flow, high - model.tree_flow
        chain_low, chain_high = self.low.copy(), self.high.copy()
        np.maximum.at(chain_low, model.chain, np.where(is_along, least, -most) - _ROUNDING)
        np.minimum.at(chain_high, model.chain, np.where(is_along, most, -least) + _ROUNDING)
        return Region(chain_low, chain_high, self.is_allowed)

    def narrowed(self, model: Model) -> "Region | None":
        """This region, less what the pipes' capacities and continuity rule out; None if all is."""
        if (model.low_head > model.high_head).any():
            return None
        region = self._with_able_places(model)
        for _ in range(len(self.low)):
            if region._is_empty(model):
                break
            before = region.high - region.low
            region = region._within_capacities(model)._in_continuity(model)
            region = region._with_able_places(model)
            if (region.high - region.low >= (1 - _WORTHWHILE) * before).all():
                break
        return None if region._is_empty(model) else region

    def _is_empty(self, model: Model) -> bool:
        """Whether some chain has no flow left, or some unit no place."""
        has_place = np.logical_or.reduceat(self.is_allowed, model.first_place)
        return bool((self.low > self.high).any() or not has_place.all())

    def _with_able_places(self, model: Model) -> "Region":
        """Less the places that cannot carry any flow in the range of one of their branches."""
        (low, high), (against, along) = self.branch_flows(model), model.most_flow
        is_too_small = (low[model.branch] > along) | (-high[model.branch] > against)
        is_allowed = self.is_allowed.copy()
        is_allowed[model.place[is_too_small]] = False
        return self._replace(is_allowed=is_allowed)

    def _within_capacities(self, model: Model) -> "Region":
        """Less the flows that no allowed choice of some branch can carry."""
        capacities = model.most_flow * self.is_allowed[model.place]
        against, along = np.maximum.reduceat(capacities, model.first_choice, axis=1)
        return self._with_branch_flows(model, -against, along)

    def _in_continuity(self, model: Model) -> "Region":
        """Less the flows that the other branches at a junction cannot balance."""
        low, high = self.branch_flows(model)

        def surplus(entering: Floats, leaving: Floats) -> Floats:
            """By node, the flow that is left over; NaN at a source, which takes or gives any."""
            net = np.bincount(model.end, entering, len(model.demand))
            net -= np.bincount(model.start, leaving, len(model.demand))
            return np.where(model.is_junction, net - model.demand, np.nan)

        most, least = surplus(high, low), surplus(low, high)
        slack = _RELATIVE_ROUNDING * np.abs([low, high]).max()
        return self._with_branch_flows(
            model,
            np.fmax(low, high - np.fmin(most[model.end], -least[model.start]) - slack),
            np.fmin(high, low + np.fmin(-least[model.end], most[model.start]) + slack),
        )
