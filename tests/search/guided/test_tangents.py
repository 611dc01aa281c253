"""The rows that stand for left-out cases, against true solves."""

import numpy as np
import pytest

import stawdn
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.tangents import tangents

from support import TOWN, TREE, adding, town

FIRES = {"hydrants": ["A", "B", "C"], "flow": 15, "min_pressure": 20}
REDUCED = adding("[JUNCTIONS]", "U 10 0", "[VALVES]", "V U A 300 PRV 40").replace("1 R A", "1 R U")
TWO_SOURCES = adding("[RESERVOIRS]", "S 58", "[PIPES]", "5 S C 900 100 130")


class Fires:
    """A town with a fire at each junction, around a design of 300 mm and then 200 mm pipes."""

    def __init__(self, folder, inp):
        problem = town(folder, inp, fire=FIRES)
        self.evaluator = stawdn.make_evaluator(problem)
        self.branches = Branches(self.evaluator)
        self.design = np.array([3, 2, 2, 2, 2][: len(problem.option_counts)])
        self.mix = self.branches.mix(self.design)
        watched = np.isin(problem.network.node_ids, FIRES["hydrants"])
        self.min_head = np.tile(np.where(watched, 30.0, -np.inf), (4, 1))

    def solve(self, mix):
        return self.branches.solve(self.evaluator, mix, np.ones(len(self.branches.start)))

    def rows(self, taken=(0,)):
        solution = self.solve(self.mix)
        return tangents(self.branches, solution, self.min_head, self.mix, np.array(taken))

    def margins(self, mix):
        """Under `mix`, at the node of each fire that is tightest in the design; tightest first."""
        own, other = ((self.solve(each).head - self.min_head)[1:] for each in (self.mix, mix))
        cases = own.min(axis=1).argsort()
        return other[cases, own[cases].argmin(axis=1)]

    def narrower(self):
        """The mixes with one pipe a size smaller."""
        return [
            self.branches.mix(self.design - step) for step in np.eye(len(self.design), dtype=int)
        ]


@pytest.mark.parametrize("inp", [TOWN, TWO_SOURCES, REDUCED], ids=["loop", "sources", "valve"])
def test_the_rows_have_the_slopes_that_finite_differences_give(inp, tmp_path):
    fires, step = Fires(tmp_path, inp), 1e-3
    (loss, room), here = fires.rows(), fires.margins(fires.mix)
    assert room - loss @ fires.mix == pytest.approx(here)
    for other in fires.narrower():
        slope = (fires.margins(fires.mix + step * (other - fires.mix)) - here) / step
        assert loss @ (fires.mix - other) == pytest.approx(slope, rel=0.01, abs=0.01)


def test_in_a_branched_network_they_are_exact_for_whole_sizes(tmp_path):
    fires = Fires(tmp_path, TREE)
    loss, room = fires.rows()
    for other in fires.narrower():
        assert room - loss @ other == pytest.approx(fires.margins(other), abs=1e-4)


def test_in_a_loop_they_overstate_what_a_narrower_pipe_takes_away(tmp_path):
    fires = Fires(tmp_path, TOWN)
    loss, room = fires.rows()
    for other in fires.narrower()[:3]:  # the fourth pipe crosses between two supplies
        assert (room - loss @ other <= fires.margins(other) + 1e-4).all()


def test_a_case_that_the_programme_takes_in_full_gets_no_row(tmp_path):
    fires = Fires(tmp_path, TOWN)
    assert [len(fires.rows(taken).room) for taken in ([0], [0, 2])] == [3, 2]
    assert fires.rows(taken=[0, 1, 2, 3]) is None
