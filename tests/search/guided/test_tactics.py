"""The guided STA on a network with tanks and many pipes."""

import pytest

import stawdn
from stawdn.search.guided.tactics import choose_tactics

from support import SIZES, town


def grid(side):
    """A pump at one corner of a grid, and a tower at the other, over a day of six steps."""
    nodes = [(row, column) for row in range(side) for column in range(side)]
    lines = ["[JUNCTIONS]", *(f"J{r}_{c} 10 {43.2 / side**2} day" for r, c in nodes)]
    lines += ["[RESERVOIRS]", "R 20", "[TANKS]", "T 48 3 0 6 20 0", "[PIPES]"]
    lines += [f"E{r}_{c} J{r}_{c} J{r}_{c + 1} 200 200 130" for r, c in nodes if c + 1 < side]
    lines += [f"S{r}_{c} J{r}_{c} J{r + 1}_{c} 200 200 130" for r, c in nodes if r + 1 < side]
    lines += [f"M J{side - 1}_{side - 1} T 100 200 130", "[PUMPS]", "P R J0_0 HEAD c"]
    lines += ["[CURVES]", "c 50 40", "[PATTERNS]", "day 0.3 0.6 1.8 1.2 1.5 0.6"]
    lines += ["[TIMES]", "Duration 24", "Hydraulic Timestep 4", "Pattern Timestep 4"]
    return "\n".join([*lines, "Report Timestep 4", "[OPTIONS]", "Units LPS", "[END]\n"])


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    return town(tmp_path_factory.mktemp("grid"), grid(6), SIZES + "50,12\n", min_pressure=41)


def test_only_a_network_with_tanks_has_its_period_followed(crowded, tmp_path):
    assert choose_tactics(crowded).follows_period
    assert not choose_tactics(town(tmp_path)).follows_period


def test_a_short_run_beats_a_longer_one_of_the_sta_and_holds_all_day(crowded):
    guided = stawdn.Guided(iterations=1, round=False, refine=False)
    ours = stawdn.solve(crowded, guided, max_evaluations=600)
    assert ours.epanet_feasible
    assert ours.cost < stawdn.solve(crowded, stawdn.STA(), max_evaluations=2000).cost


def test_a_larger_one_is_sketched_and_then_sized_within_100_evaluations(tmp_path):
    problem = town(tmp_path, grid(10), SIZES + "50,12\n")
    result = stawdn.solve(problem, stawdn.Guided(), max_evaluations=100)
    assert result.epanet_feasible
    assert result.cost < problem.cost(problem.option_counts - 1) / 4
