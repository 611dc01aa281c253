"""The moves from one relaxed optimum towards another."""

import numpy as np
import pytest

import stawdn
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.escapes import Escapes
from stawdn.search.guided.relaxation import Relaxed

from support import TOWN, town


def escaped(problem, name, design, flow=None, **keys):
    """The designs that one escape reaches in 40 tries."""
    branches = Branches(stawdn.make_evaluator(problem))
    escape = getattr(Escapes(branches, np.random.default_rng(0), **keys), name)
    state = Relaxed.of(np.array(design), branches)
    state = state if flow is None else state._replace(flow=np.array(flow))
    return {tuple(branches.ceiling(escape(state).mix).tolist()) for _ in range(40)}


def test_scatter_changes_up_to_15_percent_of_the_pipes_to_about_the_sizes_in_use():
    designs = np.array([*escaped(stawdn.load_problem("hanoi"), "scatter", [2] * 34)])
    assert (designs != 2).sum(axis=1).max() == 5
    assert set(designs.ravel()) == {0, 1, 2, 3}


def test_reroute_opens_the_small_pipe_of_a_loop_and_makes_another_the_small_one(tmp_path):
    """The last three pipes form the loop."""
    reached = escaped(town(tmp_path), "reroute", [3, 2, 2, 0], flow=[47.5, 21, 14, 1])
    assert reached == {(3, 0, 2, 2), (3, 2, 0, 2)}


@pytest.mark.parametrize("may_scatter", [True, False])
def test_with_no_loop_reroute_scatters_only_if_it_may(may_scatter, tmp_path):
    problem = town(tmp_path, TOWN.replace(" 4 B C 500 100 130 0 Open\n", ""))
    reached = escaped(problem, "reroute", [3, 2, 2], may_scatter=may_scatter)
    assert (reached != {(3, 2, 2)}) == may_scatter
