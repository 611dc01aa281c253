"""The moves by which a front's designs are transformed."""

from itertools import combinations_with_replacement

import numpy as np

import stawdn
from stawdn.search.pareto.moves import Moves

TWO_LOOP = stawdn.load_problem("two_loop")


def moves():
    return Moves(TWO_LOOP, np.random.default_rng(0))


def test_a_step_stays_in_the_catalogue_and_changes_up_to_six_pipes():
    start = np.array([0, 13] * 4)
    designs = np.tile(start, (5000, 1))
    moves().step(designs)
    assert set(designs.ravel()) == set(range(14))
    assert np.count_nonzero(designs - start, axis=1).max() == 6


def test_most_steps_are_by_one_size():
    designs = np.full((5000, 8), 7)
    moves().step(designs)
    changes = (designs - 7)[designs != 7]
    assert (changes == 1).mean() > 0.4 and (changes == -1).mean() > 0.4


def test_a_transfer_takes_over_only_what_changes_from_source_to_target():
    designs = np.array([[5, 5, 5]])
    moves().transfer(designs, source=np.array([[1, 2, 3]]), target=np.array([[1, 9, 3]]))
    assert designs.tolist() == [[5, 9, 5]]


def test_crossing_takes_any_one_stretch_of_the_other_design():
    designs = np.zeros((2000, 8), int)
    moves().cross(designs, np.ones_like(designs))
    stretches = combinations_with_replacement(range(9), 2)
    expected = {tuple(int(a <= at < b) for at in range(8)) for a, b in stretches}
    assert set(map(tuple, designs.tolist())) == expected
