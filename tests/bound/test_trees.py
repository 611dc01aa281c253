"""Branched networks too large to enumerate, against an integer programme on EPANET's losses."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import stawdn
from stawdn.bound.result import SAME_COST
from stawdn.bound.trees import fronts

from support import epanet_values, town

PIPES, TOP, LEAST = 30, 60.0, 25.0
PRICES = {80: 20, 100: 27, 125: 35, 150: 46, 200: 71, 250: 99}
COSTS = "diameter_mm,cost_per_m\n" + "".join(f"{d},{price}\n" for d, price in PRICES.items())


class Tree:
    """Pipe k leads to node k, from an earlier node. Node 0 is the source."""

    def __init__(self, seed, folder):
        rng, self.folder = np.random.default_rng(seed), folder
        self.parent = [int(rng.integers(max(k - 4, 0), k + 1)) for k in range(PIPES)]
        self.length, self.level = rng.uniform(100, 600, PIPES), rng.uniform(0, 15, PIPES)
        self.demand = rng.uniform(0.2, 1.5, PIPES)

    def text(self, size=200, fire_at=None):
        lines = ["[OPTIONS]", "Units LPS", "Headloss D-W", "[RESERVOIRS]", f"0 {TOP}"]
        demand = self.demand + 8 * (np.arange(1, PIPES + 1) == fire_at)
        lines += ["[JUNCTIONS]", *(f"{k + 1} {self.level[k]} {demand[k]}" for k in range(PIPES))]
        lines += ["[PIPES]"]
        for k, parent in enumerate(self.parent):
            ends = (parent, k + 1) if k % 3 else (k + 1, parent)
            lines.append(f"P{k + 1} {ends[0]} {ends[1]} {self.length[k]} {size} 0.1 2")
        return "\n".join(lines)

    def path_losses(self, fire_at):
        """By node, and then by pipe and size, what that choice takes from the node's head."""
        losses, on_path = np.zeros((PIPES, len(PRICES))), np.zeros((PIPES + 1, PIPES))
        for column, size in enumerate(PRICES):
            (self.folder / "one.inp").write_text(self.text(size, fire_at))
            (head,) = epanet_values(self.folder / "one.inp")
            losses[:, column] = [head[f"{p}"] - head[f"{k + 1}"] for k, p in enumerate(self.parent)]
        for k, parent in enumerate(self.parent):
            on_path[k + 1] = on_path[parent] + (np.arange(PIPES) == k)
        return (on_path[1:, :, None] * losses).reshape(PIPES, -1)

    def optimum(self, fires=(), same_size=()):
        rows = [LinearConstraint(np.kron(np.eye(PIPES), np.ones(len(PRICES))), 1, 1)]
        for fire_at in (None, *fires):
            rows.append(LinearConstraint(self.path_losses(fire_at), ub=TOP - self.level - LEAST))
        for other in same_size[1:]:
            apart = np.eye(PIPES)[same_size[0] - 1] - np.eye(PIPES)[other - 1]
            rows.append(LinearConstraint(np.kron(apart, np.eye(len(PRICES))), 0, 0))
        costs = np.outer(self.length, [*PRICES.values()]).ravel()
        exact = {"mip_rel_gap": 0}
        return milp(costs, integrality=1, bounds=Bounds(0, 1), constraints=rows, options=exact).fun

    def check(self, optimum, **keys):
        problem = town(self.folder, self.text(), COSTS, min_pressure=LEAST, **keys)
        bound = stawdn.lower_bound(problem, design=problem.largest_design)
        assert bound.proven
        assert optimum * (1 - SAME_COST) <= bound.cost <= optimum * (1 + 1e-9)
        assert problem.cost(bound.design) == pytest.approx(optimum, rel=SAME_COST)
        assert stawdn.assess(problem, bound.design).feasible


@pytest.mark.parametrize("seed", range(3))
def test_a_tree_in_one_loading(seed, tmp_path):
    tree = Tree(seed, tmp_path)
    tree.check(tree.optimum())


def test_a_tree_whose_fronts_would_not_fit_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(fronts, "_MOST_POINTS", 10)
    tree = Tree(3, tmp_path)
    tree.check(tree.optimum())


def test_a_tree_with_fires_and_a_group(tmp_path):
    tree, fires, group = Tree(4, tmp_path), [12, 25, 30], [5, 6, 20]
    pipes = [f"P{k}" for k in group]
    tree.check(
        tree.optimum(fires, group),
        fire={"flow": 8, "min_pressure": LEAST, "hydrants": fires},
        decisions=[{"pipes": pipes, "same_size": True}, {"pipes": "all", "except": pipes}],
    )
