import pytest
from report.made_up import design, group, old_design, runs

from stawdn.report.conclusions.design import cost_conclusions, verdict_conclusions


def with_design(shown, **columns):
    return group(runs([1000], **columns), designs=[shown] if shown else [])


@pytest.mark.parametrize(
    ("best_known", "beside"),
    [
        (None, ""),
        (999.6, ", which equals the best known 1,000"),
        (999, ", 0.1% above the best known 999"),
        (1250, ", 20% below the best known 1,250"),
    ],
)
def test_the_cost_stands_beside_the_best_known(best_known, beside):
    said = cost_conclusions(with_design(design(), best_known=best_known))
    assert said == [f"The best design costs 1,000{beside}."]


@pytest.mark.parametrize(
    ("filed", "advice"), [(1000, ""), (900, ", so keep them or search for longer")]
)
def test_the_files_own_sizes_are_advised_only_if_they_are_cheaper(filed, advice):
    said = cost_conclusions(with_design(design(filed_cost=filed)))
    assert said[1] == f"The file's own sizes cost {filed:,} and meet the limits{advice}."


@pytest.mark.parametrize(
    ("violations", "why"),
    [
        ("", "its hydraulics do not balance"),
        ("abcde", "a; b; c; d; e"),
        ("abcdefg", "a; b; c; d; e; and 2 more"),
    ],
)
def test_an_infeasible_design_has_its_worst_violations_named(violations, why):
    said = cost_conclusions(with_design(design(cost=None, violations=list(violations))))
    assert said == [
        f"No run found a feasible design. In the least infeasible, {why}.",
        "Search for longer, offer larger sizes, or check those limits.",
    ]


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (design(), "EPANET confirms that it meets every limit."),
        (design(warnings=["Low."]), "It meets the limits, with 1 warning. Warning: Low."),
        (design(cost=None, warnings=["Low."]), "Warning: Low."),
        (design(epanet_feasible=False), "Warning: it FAILS under EPANET's own formula."),
        (old_design(), "It met the stated limits; tanks, valves and the written file were not"),
    ],
)
def test_each_outcome_has_its_verdict(shown, expected):
    assert " ".join(verdict_conclusions(with_design(shown))).startswith(expected)


def test_nothing_is_said_without_a_design():
    assert cost_conclusions(with_design(None)) == verdict_conclusions(with_design(None)) == []
