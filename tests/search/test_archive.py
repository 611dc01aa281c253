"""The archive of a front, and its hypervolume."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stawdn
from stawdn.search.archive import Archive, Point, hypervolume, pooled

TWO_LOOP = stawdn.load_problem("two_loop")


@given(st.lists(st.tuples(st.integers(1, 60), st.integers(0, 60)), min_size=1), st.integers(3, 60))
def test_the_archive_is_bounded_undominated_and_keeps_its_ends(points, capacity):
    archive = Archive(TWO_LOOP)
    archive.capacity = capacity
    for part in np.array_split(np.array(points, float), 3):
        archive.add(np.repeat(part[:, :1], 8, axis=1).astype(int), *part.T, 1)
    assert len(archive) <= capacity and (archive.designs[:, 0] == archive.cost).all()
    assert (np.diff(archive.cost) > 0).all() and (np.diff(archive.resilience) > 0).all()
    assert (archive.cost[0], archive.resilience[-1]) == (min(points)[0], max(r for _, r in points))


def archive_of(points, capacity):
    archive, (cost, resilience) = Archive(TWO_LOOP), np.array(points, float).T
    archive.capacity = capacity
    archive.add(np.zeros((len(points), 8), int), cost, resilience, 1)
    return archive


def test_a_full_archive_drops_the_point_that_alone_dominates_least():
    """The inner points alone dominate 10 × 0.3, 1 × 0.1 and 19 × 0.3."""
    archive = archive_of([(10, 0.1), (20, 0.4), (30, 0.5), (31, 0.8), (50, 0.9)], capacity=4)
    assert archive.cost.tolist() == [10, 20, 31, 50]


def test_a_choice_of_its_points_is_even_and_has_both_ends():
    archive = archive_of([(k, k / 10) for k in range(9)], capacity=9)
    assert [point.cost for point in archive.points(3)] == [0, 4, 8]


def test_pooling_keeps_what_no_other_point_beats_and_the_first_of_equals():
    cheap, twin, beaten = Point(1, 0.2, (0,)), Point(1, 0.2, (1,)), Point(3, 0.4, (2,))
    strong = Point(2, 0.5, (3,))
    assert pooled([beaten, strong, cheap, twin]) == (cheap, strong)


def test_the_hypervolume_is_on_the_problems_own_scale():
    halfway = np.array([(16_000 + 4_400_000) / 2])
    assert hypervolume(TWO_LOOP, halfway, np.array([0.4])) == pytest.approx(0.2)
