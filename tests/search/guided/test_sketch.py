"""The rough design that comes before any programme on a large network."""

import numpy as np
import pytest

import stawdn

from support import epanet_values, town


@pytest.mark.parametrize("max_velocity", [None, 0.5])
def test_a_large_network_has_a_fair_design_before_any_programme(max_velocity, tmp_path):
    """Each pipe feeds one node from the source, so EPANET can try its sizes in turn."""
    demands = np.random.default_rng(0).uniform(1, 12, 600)
    lines = ["[OPTIONS]", "Units LPS", "[RESERVOIRS]", "R 35", "[JUNCTIONS]"]
    lines += [f"{node} 0 {demand}" for node, demand in enumerate(demands)]
    lines += ["[PIPES]", *(f"P{node} R {node} 1000 SIZE 130" for node in range(600))]
    inp, least = "\n".join(lines), np.full(600, np.inf)
    for size, price in ((300, 100), (200, 55), (150, 35), (100, 20)):
        (tmp_path / "one.inp").write_text(inp.replace("SIZE", str(size)))
        (heads,) = epanet_values(tmp_path / "one.inp")
        slow = demands / 1000 / (np.pi * (size / 2000) ** 2) <= (max_velocity or np.inf)
        least[slow & [heads[str(node)] >= 30 for node in range(600)]] = 1000 * price
    problem = town(tmp_path, inp.replace("SIZE", "300"), max_velocity=max_velocity)
    result = stawdn.solve(problem, stawdn.Guided(), max_evaluations=33)
    assert (result.programmes, result.epanet_feasible) == (0, True)
    assert least.sum() <= result.cost < 1.1 * least.sum()
