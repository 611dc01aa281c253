"""The designs beside a design, and the decisions beside a decision."""

import itertools

import numpy as np
import pytest

from stawdn.search.neighbourhood import adjacent_decisions, every_design, one_size_down

from support import adding, town


def lists(problem, **keys):
    start, neighbours = adjacent_decisions(problem, **keys)
    return [neighbours[a:b].tolist() for a, b in itertools.pairwise(start)]


def test_every_design_is_listed_unless_they_are_too_many(tmp_path):
    decisions = [{"pipes": [1, 2]}, {"pipes": [3], "actions": ["none", "new"]}]
    problem = town(tmp_path, decisions=decisions)
    assert every_design(problem, 80).tolist() == [list(each) for each in np.ndindex(4, 4, 5)]
    assert every_design(problem, 79) is None


def test_one_size_down_leaves_out_the_pipes_that_are_at_their_smallest():
    assert one_size_down(np.array([2, 0, 1, 3]), most=2).tolist() == [[1, 0, 1, 3], [2, 0, 0, 3]]


def test_decisions_are_adjacent_where_their_pipes_meet(tmp_path):
    """The pipes are R-A, A-B, A-C and B-C."""
    assert lists(town(tmp_path), lone_gets_next=True) == [[1, 2], [0, 2, 3], [0, 1, 3], [1, 2]]


def test_a_group_meets_all_that_any_of_its_pipes_meets(tmp_path):
    inp = adding("[JUNCTIONS]", "D 12 1", "[PIPES]", "5 C D 100 100 130")
    decisions = [{"pipes": [1, 5], "same_size": True}, {"pipes": [2, 4]}]
    problem = town(tmp_path, inp, decisions=decisions)
    assert lists(problem, lone_gets_next=True) == [[1, 2], [0, 2], [0, 1]]


@pytest.mark.parametrize(("lone_gets_next", "expected"), [(True, [[1], [0]]), (False, [[0], [1]])])
def test_a_decision_that_meets_no_other_still_has_a_neighbour(lone_gets_next, expected, tmp_path):
    assert lists(town(tmp_path, pipes=[1, 4]), lone_gets_next=lone_gets_next) == expected
