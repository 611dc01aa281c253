"""The bundled networks are the paper's, and its designs have the costs and pressures it prints."""

import os
from pathlib import Path

import epanet
import numpy as np
import pytest

import stawdn
from stawdn.report.sections.paper import published

from support import rows

NETWORKS = ("two_loop", "hanoi", "new_york")
SOLUTIONS = published()["solutions"]
PSI_A_FOOT = 0.4333  # EPANET's


def table(network, name):
    """The columns of one of the paper's tables, from the left."""
    lines = rows(Path(__file__).parent / network / f"{name}.csv")
    return np.array([[float(cell) for cell in line.values()] for line in lines]).T


def design_of(network, inches):
    sizes = table(network, "costs")[0].tolist()
    return [sizes.index(size) for size in inches]


def best(network, headloss):
    """The paper's design with a fixed penalty."""
    return next(s for s in SOLUTIONS if (s["network"], s["headloss"]) == (network, headloss))


@pytest.mark.parametrize("network", NETWORKS)
def test_every_size_of_every_pipe_costs_its_length_times_the_papers_price(network):
    problem = stawdn.load_problem(network)
    prices, lengths = table(network, "costs")[1], table(network, "pipes")[3]
    assert problem.option_counts.tolist() == [len(prices)] * len(lengths)
    for shift in range(len(prices)):
        design = (np.arange(len(lengths)) + shift) % len(prices)
        assert problem.cost(design) == pytest.approx(lengths @ prices[design], abs=0.01)


@pytest.mark.parametrize("network", NETWORKS)
def test_epanet_reads_the_papers_pipes_and_demands_from_a_written_file(network, tmp_path):
    problem = stawdn.load_problem(network)
    stawdn.save_design(problem, problem.option_counts - 1, tmp_path)
    _, file = epanet.EN_createproject()
    assert epanet.EN_open(file, str(tmp_path / "design.inp"), os.devnull, "") == (0,)

    def node(number):
        return epanet.EN_getnodeindex(file, f"{number:.0f}")[1]

    for number, start, end, length, *existing in table(network, "pipes").T:
        pipe = epanet.EN_getlinkindex(file, f"{number:.0f}")[1]
        assert list(epanet.EN_getlinknodes(file, pipe)[1:]) == [node(start), node(end)]
        inches, read_length = (epanet.EN_getlinkvalue(file, pipe, code)[1] for code in (0, 1))
        assert read_length == pytest.approx(length)
        if existing:  # New York's tunnels stay, beside their duplicates
            assert [inches] == pytest.approx(existing)
    for number, demand, _ in table(network, "junctions").T:
        assert epanet.EN_getnodevalue(file, node(number), 1)[1] == pytest.approx(demand)
    epanet.EN_deleteproject(file)


@pytest.mark.parametrize("network", NETWORKS)
def test_each_node_needs_the_papers_head(network):
    problem = stawdn.load_problem(network)
    found = stawdn.assess(problem, problem.option_counts - 1)
    head, margin = np.array(found.head[:-1]), np.array(found.margin[:-1])
    last_column = table(network, "junctions")[2]
    if network == "new_york":  # the least head, in feet
        assert head - margin / PSI_A_FOOT == pytest.approx(last_column, abs=1e-4)
    else:  # the ground level, in metres
        assert head - margin == pytest.approx(last_column + 30, abs=1e-4)


@pytest.mark.parametrize("paper", SOLUTIONS, ids=lambda s: f"{s['network']}-{s['headloss']}")
def test_a_published_design_has_its_published_cost_and_pressures(paper):
    network, sizes = paper["network"], list(paper["sizes"])
    kind = "head" if "head" in paper else "pressure"
    expected = list(paper[kind])
    if network == "two_loop":
        expected[1] = 30.45  # node 3 is misprinted as 30.49
    if network == "new_york":
        sizes[17] = 84  # pipe 18 is misprinted as 96 in one column
    problem, design = stawdn.load_problem(network), design_of(network, sizes)
    assessment = stawdn.assess(problem, design, paper["headloss"])

    assert problem.cost(design) == pytest.approx(paper["cost"], abs=paper.get("rounded_to", 2) / 2)
    assert assessment.feasible
    assert getattr(assessment, kind)[:-1] == pytest.approx(expected, abs=0.02)


def test_the_second_omega_needs_its_own_exponents():
    paper = best("hanoi", "hw_10_5088")
    as_stated = stawdn.HeadLoss("stated", omega=10.5088, alpha=1.852, beta=4.871)
    found = stawdn.assess(
        stawdn.load_problem("hanoi"), design_of("hanoi", paper["sizes"]), as_stated
    )
    assert np.abs(np.subtract(found.pressure[:-1], paper["pressure"])).max() > 0.1


@pytest.mark.parametrize(
    ("network", "short", "unit"), [("hanoi", 0.34, 1), ("new_york", 0.22, PSI_A_FOOT)]
)
def test_the_cheapest_published_designs_fail_under_epanet(network, short, unit):
    design = design_of(network, best(network, "hw_10_5088")["sizes"])
    assessment = stawdn.assess(stawdn.load_problem(network), design, "epanet")
    assert not assessment.feasible
    assert assessment.tightest_margin / unit == pytest.approx(-short, abs=0.01)


def test_todini_index_of_the_two_loop_optimum():
    design = design_of("two_loop", best("two_loop", "hw_10_6744")["sizes"])
    assessment = stawdn.assess(stawdn.load_problem("two_loop"), design)
    assert assessment.resilience == pytest.approx(0.2103, abs=5e-4)  # Prasad and Park (2004)
