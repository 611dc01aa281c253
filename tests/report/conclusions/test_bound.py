"""What is said of a design beside a lower bound. Rounding must leave each sentence true."""

import pytest

from stawdn.bound.result import LowerBound, bound_line
from stawdn.report.conclusions.bound import bound_conclusions


@pytest.mark.parametrize(
    ("bound", "cost", "said"),
    [
        (
            LowerBound(6_061_491.9, False),
            6_081_119,
            "No design can cost less than 6,061,491, so this one is within 0.33% of the cheapest.",
        ),
        (
            LowerBound(1000, False),
            1000.5,
            "No design can cost less than 1,000, so this one is within 0.050% of the cheapest.",
        ),
        (LowerBound(100, True, (0,), 100), 100, "This design is the cheapest possible."),
        (LowerBound(0, False), 100, "No design can cost less than 0."),
        (
            LowerBound(100, True, (0,), 100),
            None,
            "No design can cost less than 100. The cheapest possible design costs 100.",
        ),
        (
            LowerBound(100, True, (0,), 100),
            90,
            "No design that also keeps the pressure floor can cost less than 100.",
        ),
    ],
)
def test_the_sentence(bound, cost, said):
    assert " ".join(bound_conclusions(bound, cost)) == said


def test_the_terminals_figure_is_rounded_down():
    assert bound_line(LowerBound(1234.569, False)) == "Lower bound: 1,234.56"
