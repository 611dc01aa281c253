"""Limits on whether a demand gets its water."""

import numpy as np

from stawdn.hydraulics.limits.limit import HeadLimit, Limit
from stawdn.hydraulics.limits.solved import Solved
from stawdn.network.model import Floats
from stawdn.network.problem import Loading

CUT_OFF = 1e4  # m; what a demand that is cut off counts for, at least


class CutOff(Limit):
    name = "cut_off"
    wording = "node {id} is cut off from every source"

    def in_force(self) -> bool:
        return True

    def excess(self, solved: Solved) -> Floats:
        if not solved.unreached.any():
            return np.zeros(solved.unreached.shape)
        return CUT_OFF * (solved.unreached & (solved.wanted != 0))


class MinSupply(HeadLimit):
    """Under pressure-driven demand, a share of the demand is a pressure."""

    name = "min_supply"
    wording = "node {id} gets only {amount} of its demand, less than network.min_supply asks"

    def least_in(self, loading: Loading) -> Floats:
        network = self.network
        if network.pressure_driven is None or loading.min_supply == 0:
            return np.full(len(network.node_ids), -np.inf)
        draws = network.demand.max(axis=0) * loading.scale + loading.extra.clip(min=0) > 0
        return np.where(draws, network.elevation + self._pressure(loading), -np.inf)

    def excess(self, solved: Solved) -> Floats:
        solution = solved.solution  # a fire's flow is drawn in full at any pressure
        wanted = self.problem.demands(solution.loading, solution.time, fires=False)
        return np.where(wanted > 0, super().excess(solved), -np.inf)

    def amount(self, excess: float, loading: int) -> tuple[float, str]:
        assert self.network.pressure_driven is not None
        least, full, exponent = self.network.pressure_driven
        pressure = self._pressure(self.problem.loadings[loading]) - excess
        return 100 * (max(pressure - least, 0) / (full - least)) ** exponent, "%"

    def _pressure(self, loading: Loading) -> float:
        assert self.network.pressure_driven is not None
        least, full, exponent = self.network.pressure_driven
        return least + (full - least) * loading.min_supply ** (1 / exponent)
