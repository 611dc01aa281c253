"""Splits the designs into regions until none can hold a cheaper one, the lowest bound first.

A region is split on the flow of a chain while the polygons are what keeps its bound low, and then
on the options of a decision. Once its proof leaves few designs, they are all solved.
"""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from stawdn.bound.bracket import Bracket
from stawdn.bound.model import Model
from stawdn.bound.model.cases import failed_cases
from stawdn.bound.pricing import Polygons, Proof
from stawdn.bound.regions import Region
from stawdn.bound.relaxation import Relaxation, Relaxed, Start, shortfall
from stawdn.network import Floats, Ints

MEMORY = 400e6  # bytes, for the regions that wait
_PYTHON_BYTES = 1500  # of the objects around one region's arrays
_MOST_CASES, _MOST_BRANCHES = 6, 600  # of a model, beyond which it gains no case
_NEARLY_AS_BAD = 0.5  # a case joins if it fails by this share of the worst that the model has
_SOLVED_LINKS = 4e6  # designs times links times loadings, which cost as much as a few programmes
_MOST_DESIGNS = 2e5
_WORTH_A_SPLIT = 0.05  # of the shortfall, which narrower flows must promise
_TRIFLE = 2e-4  # of the cutoff, likewise; or a region near it is split on flows without end
_NARROWEST = 1e-8  # m³/s; a narrower range of flows is not split
_OFF_THE_ENDS = 0.05  # the least share of a range that either part of it gets


class Split(NamedTuple):
    """The chain on whose flow a region was split, and the rise of its bound that was hoped for."""

    chain: int
    promise: float


class Waiting(NamedTuple):
    """A region to explore, with its parent's bound. `order` settles ties."""

    bound: float
    order: int
    region: Region
    start: Start | None = None
    split: Split | None = None


class BranchAndBound:
    """Raises the floor of a bracket, and offers it the designs that it meets.

    Attributes:
        explored: How many regions it has taken up.
    """

    def __init__(self, bracket: Bracket, model: Model) -> None:
        self._bracket, self._order, self.explored = bracket, count(), 0
        self._waiting = [Waiting(bracket.floor, next(self._order), Region.whole(model))]
        self._forgotten = math.inf  # the lowest bound of the regions dropped for want of memory
        self._next_look = 1  # after so many regions, it looks for a case that binds
        self._use(model)

    def explore(self, most: float = math.inf) -> None:
        """Take up to `most` regions, unless the bracket becomes final first.

        Raises:
            TimeIsUp: At the bracket's deadline.
        """
        bracket, last = self._bracket, self.explored + most
        while not bracket.is_final and self.explored < last:
            bracket.check()
            self.explored += 1
            for part in self._parts(heapq.heappop(self._waiting)):
                heapq.heappush(self._waiting, part)
            lowest = self._waiting[0].bound if self._waiting else math.inf
            bracket.raise_floor(min(lowest, self._forgotten))
            bracket.is_final |= lowest >= self._forgotten
            self._keep_within_memory()

    def _use(self, model: Model) -> None:
        """Go on with this model, which has at least the cases of the last."""
        self._model, self._relaxation = model, Relaxation(model, self._bracket.report)
        whole = Region.whole(model)
        self._waiting = [
            Waiting(each.bound, each.order, each.region.within(whole)) for each in self._waiting
        ]
        # By chain: the sum of the shares of their promise that its splits kept, and their count.
        self._kept, self._splits = np.zeros((2, len(whole.low)))

    def _parts(self, waiting: Waiting) -> list[Waiting]:
        """Bound a region, and give the parts of it that may still hold a cheaper design."""
        bracket, model = self._bracket, self._model
        if (region := waiting.region.narrowed(model)) is None:
            self._learn(waiting, bracket.cutoff)
            return []
        polygons = Polygons(model, region)
        relaxed = self._relaxation.relax(
            polygons, waiting.start, bracket.cutoff, bracket.deadline()
        )
        proof, bound = relaxed.proof, max(waiting.bound, relaxed.proof.bound)
        self._learn(waiting, min(bound, bracket.cutoff))
        rounded_up = model.rounded_up(relaxed.mix)
        if bound < bracket.cutoff:
            bracket.offer(rounded_up[None])
        if bound >= bracket.cutoff:
            return []

        room = bracket.cutoff - proof.bound
        if _log_count(model, proof, room) <= math.log(self._affordable_designs()):
            bracket.offer(designs_within(model, proof, room))
            return []
        region = region._replace(is_allowed=proof.extra < room)
        if self._gains_a_case(rounded_up):
            return [Waiting(bound, next(self._order), region.within(Region.whole(self._model)))]
        parts, split = self._split(polygons, region, relaxed)
        return [Waiting(bound, next(self._order), part, relaxed.start, split) for part in parts]

    def _affordable_designs(self) -> float:
        """How many designs cost as much to solve as a few regions do to bound."""
        problem = self._model.problem
        work = len(problem.links.start) * len(problem.loadings) * len(problem.network.times)
        return float(np.clip(_SOLVED_LINKS / work, 10, _MOST_DESIGNS))

    def _gains_a_case(self, design: Ints) -> bool:
        """Now and then, add the case that a relaxed design fails most. Gives whether it did."""
        model = self._model
        has_room = len(model.cases) < _MOST_CASES and len(model.start) < _MOST_BRANCHES
        if self.explored < self._next_look or not has_room:
            return False
        failed = failed_cases(model.evaluator, design, model.cases, _NEARLY_AS_BAD)
        self._next_look = self.explored + 1 if failed else 2 * self.explored
        if failed:
            self._use(model.with_case(failed[0]))
        return bool(failed)

    def _split(
        self, polygons: Polygons, region: Region, relaxed: Relaxed
    ) -> tuple[list[Region], Split | None]:
        """Two regions that together are this one, and the chain if they differ in its flow."""
        model, proof = self._model, relaxed.proof
        promise = np.bincount(model.chain, polygons.extra_at(proof, relaxed.flow))
        promise[region.high - region.low < _NARROWEST] = 0.0
        cutoff = self._bracket.cutoff
        if promise.sum() <= max(_WORTH_A_SPLIT * shortfall(proof.bound, cutoff), _TRIFLE * cutoff):
            return _split_options(model, region, relaxed), None
        usual = (self._kept.sum() + 1) / (self._splits.sum() + 1)
        chain = int((promise * (self._kept + usual) / (self._splits + 1)).argmax())
        return _split_flow(model, region, chain, relaxed.flow), Split(chain, promise[chain])

    def _learn(self, waiting: Waiting, bound: float) -> None:
        """Note how much of its promise the split behind a region has kept."""
        if split := waiting.split:
            self._kept[split.chain] += min(max(bound - waiting.bound, 0.0) / split.promise, 1.0)
            self._splits[split.chain] += 1

    def _keep_within_memory(self) -> None:
        """If the waiting regions take too much, drop the half with the highest bounds."""
        if not self._waiting:
            return
        last = self._waiting[-1]
        arrays = (*last.region, *(last.start[:3] if last.start else ()))
        basis = 8 * len(self._model.start)
        size = sum(array.nbytes for array in arrays) + basis + _PYTHON_BYTES
        if size * len(self._waiting) > MEMORY and len(self._waiting) > 1:
            self._waiting.sort()
            half = len(self._waiting) // 2
            self._forgotten = min(self._forgotten, self._waiting[half].bound)
            del self._waiting[half:]


def designs_within(model: Model, proof: Proof, room: float) -> Ints:
    """Every design whose places' extras add up to less than `room`."""
    designs, total = np.zeros((1, model.decisions), dtype=np.int16), np.zeros(1)
    extras = np.split(proof.extra, model.first_place[1:])[: model.decisions]
    for decision, extra in enumerate(extras):
        options = np.flatnonzero(extra < room)
        if len(options) == 1:
            designs[:, decision] = options[0]
            continue
        totals = total[:, None] + extra[options]
        parents, chosen = np.nonzero(totals < room)
        designs, total = designs[parents], totals[parents, chosen]
        designs[:, decision] = options[chosen]
    return designs.astype(np.int64)


def _log_count(model: Model, proof: Proof, room: float) -> float:
    """The logarithm of a number that `designs_within` does not exceed, by Chernoff's bound."""
    rates = np.array([1e-3, 1, 2, 4, 8, 16, 32, 64])
    weights = np.exp(-rates[:, None] * proof.extra / room) * (proof.extra < room)
    return (rates + np.log(np.add.reduceat(weights, model.first_place, axis=1)).sum(axis=1)).min()


def _split_flow(model: Model, region: Region, chain: int, flow: Floats) -> list[Region]:
    """The region below and above the relaxation's `flow` in a chain."""
    branch = int((model.chain == chain).argmax())
    middle = (flow[branch] - model.tree_flow[branch]) * model.direction[branch]
    margin = _OFF_THE_ENDS * (region.high[chain] - region.low[chain])
    low, high = region.low.copy(), region.high.copy()
    low[chain] = high[chain] = np.clip(middle, low[chain] + margin, high[chain] - margin)
    return [region._replace(high=high), region._replace(low=low)]


def _split_options(model: Model, region: Region, relaxed: Relaxed) -> list[Region]:
    """The region with the smaller options of one decision, and with its larger ones.

    It is the decision whose mix has the widest spread of costs, or if none has, the dearest range.
    """
    mean_cost = np.bincount(model.unit, relaxed.mix * model.cost)
    off_mean = np.abs(model.cost - mean_cost[model.unit]) * region.is_allowed
    spread = np.bincount(model.unit, (relaxed.mix + 1e-6) * off_mean)
    spread[np.bincount(model.unit, region.is_allowed) < 2] = -np.inf
    decision = int(spread.argmax())
    is_own = model.unit == decision
    options = model.option[is_own & region.is_allowed]
    middle = np.clip(model.mean_options(relaxed.mix)[decision], options[0], options[-1] - 1)
    is_larger = model.option > middle
    sides = (is_own & is_larger, is_own & ~is_larger)
    return [region._replace(is_allowed=region.is_allowed & ~side) for side in sides]
