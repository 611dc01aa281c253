"""The released ways into the algorithms still run them."""

from stawdn.search.guided.frame import Frame

import stawdn
from stawdn.search import operators, sta_driver, sta_loop
from stawdn.search.guided import polish
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.tangents import is_crowded
from stawdn.search.sta import operators as moved

from support import town


class Calling:
    """A user's algorithm that calls one function."""

    def __init__(self, run):
        self.run = run


def work(result):
    return result.design, result.evaluations, result.solves, result.history


def test_drive_runs_the_sta():
    sta = stawdn.STA(se=8, iterations=20, pc=2e4)
    driven = stawdn.solve("two_loop", Calling(lambda search: sta_driver.drive(sta, search)))
    assert work(driven) == work(stawdn.solve("two_loop", sta))


def test_a_frame_runs_the_guided_sta(tmp_path):
    guided, problem = stawdn.Guided(iterations=1, round=False, refine=False), town(tmp_path)
    framed = stawdn.solve(problem, Calling(lambda search: Frame(guided, search).run()))
    assert work(framed) == work(stawdn.solve(problem, guided))


def test_a_small_network_is_not_crowded(tmp_path):
    assert is_crowded(Branches(stawdn.make_evaluator(town(tmp_path)))) is False


def test_names_that_two_kernels_shared_keep_their_own_values():
    assert (sta_loop.EVALUATIONS, sta_loop.SOLVES, sta_loop.CHEAPEST) == (1, 2, 2)
    assert (polish.EVALUATIONS, polish.SOLVES, polish.CHEAPEST) == (0, 1, 5)


def test_the_operators_import_from_where_they_were():
    assert operators.swap is moved.swap
