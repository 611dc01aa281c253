"""The paper's costs and pressures, under both of its omegas."""

import numpy as np
import pytest

import stawdn
from stawdn.network.units import INCH
from stawdn.report.paper import published

from support import rows, shared

SOLUTIONS = published()["solutions"]


def design_of(problem, inches):
    return [
        next(
            i
            for i, o in enumerate(pipe.options)
            if round(o.diameter / INCH * (o.price > 0)) == size
        )
        for pipe, size in zip(problem.pipes, inches, strict=True)
    ]


@pytest.mark.parametrize("paper", SOLUTIONS, ids=lambda s: f"{s['network']}-{s['headloss']}")
def test_a_published_design_has_its_published_cost_and_pressures(paper):
    problem, sizes = stawdn.load_problem(paper["network"]), list(paper["sizes"])
    kind = "head" if "head" in paper else "pressure"
    expected = list(paper[kind])
    if paper["network"] == "two_loop":
        expected[1] = 30.45  # node 3 is misprinted as 30.49
    if paper["network"] == "new_york" and sizes[17] == 96:
        sizes[17] = 84  # pipe 18 is misprinted in one column
    design = design_of(problem, sizes)
    assessment = stawdn.assess(problem, design, paper["headloss"])

    assert problem.cost(design) == pytest.approx(paper["cost"], abs=paper.get("rounded_to", 1))
    assert assessment.feasible
    if paper["network"] != "new_york" or paper["settings"]["pc_end"] is None:
        assert getattr(assessment, kind)[:-1] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(("index", "margin"), [(3, -0.34), (9, -0.22)])
def test_the_cheapest_published_designs_fail_under_epanet(index, margin):
    problem = stawdn.load_problem(SOLUTIONS[index]["network"])
    assessment = stawdn.assess(problem, design_of(problem, SOLUTIONS[index]["sizes"]), "epanet")
    unit = problem.network.units
    assert assessment.tightest_margin * unit.pressure.si / unit.length.si == pytest.approx(
        margin, abs=0.01
    )


@pytest.mark.parametrize("name", ["two_loop", "hanoi", "new_york"])
def test_bundled_prices_are_the_papers(name):
    table = [
        list(map(float, row.values()))[-2:] for row in rows(shared("paper", name, "costs.csv"))
    ]
    problem = stawdn.load_problem(name)
    unit = problem.network.units.length.si
    ours = [(o.diameter / INCH * (o.price > 0), o.price * unit) for o in problem.pipes[0].options]
    assert np.array(ours) == pytest.approx(np.array(table))


def test_todini_index_of_the_two_loop_optimum():
    problem = stawdn.load_problem("two_loop")
    assessment = stawdn.assess(problem, design_of(problem, SOLUTIONS[0]["sizes"]))
    assert assessment.resilience == pytest.approx(0.2103, abs=5e-4)  # Prasad and Park (2004)
