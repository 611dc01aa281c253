import numpy as np
import pytest
from report.made_up import group, record, runs

from stawdn.report.conclusions.fronts import front_conclusions, front_summary
from stawdn.report.groups import record_groups
from stawdn.search.archive import Point


def searches(volumes, **columns):
    rows = runs([100] * len(volumes), **columns)
    return [row | {"hypervolume": volume} for row, volume in zip(rows, volumes, strict=True)]


def said(*configurations):
    return " ".join(front_conclusions(group(*configurations)))


def test_a_front_is_summed_up_by_its_ends_and_its_knee():
    front = [Point(1000, 0.1, ()), Point(1500, 0.7, ()), Point(3000, 0.8, ()), Point(5000, 0.9, ())]
    assert front_summary(front) == (
        "4 points, with network resilience from 0.1000 for 1,000 to 0.9000 for 5,000. "
        "The knee is point 2, with 0.7000 for 1,500."
    )


def test_only_two_searches_for_fronts_are_compared():
    assert said(searches([0.5] * 3, se=1), runs([100] * 3, se=2)) == ""


def test_the_larger_hypervolume_is_the_better():
    assert said(searches([0.4] * 6, se=1), searches([0.5] * 6, se=2)) == (
        "se=2 has the largest mean hypervolume, 0.5000. se=1 (-25.00% on every seed) is worse."
    )


@pytest.mark.parametrize(("count", "verdict"), [(2, "is worse"), (3, "has too few runs to tell")])
def test_the_five_percent_is_shared_among_the_pairs(count, verdict):
    spread = np.arange(4) / 1000  # so that p = 2 / 70
    assert verdict in said(*(searches(0.5 - 0.1 * se + spread, se=se) for se in range(count)))


def test_close_fronts_are_equivalent_and_single_runs_tell_nothing():
    alike = (searches([0.5] * 10, se=se) for se in (1, 2))
    text = said(*alike, searches([0.1], se=3, evaluations=500))
    assert "is equivalent within 1%. Against se=3: too few runs to tell." in text
    assert text.endswith("Their evaluations differ, so a lead may be due to the extra work.")


def test_the_five_percent_is_shared_among_the_networks_too():
    spread = np.arange(4) / 1000
    rows = (searches(se + spread, se=se, problem=problem) for problem in "pq" for se in (1, 2))
    assert "has too few runs to tell" in front_conclusions(record_groups(record(*rows))[0])[0]
