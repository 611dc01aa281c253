"""The compiled head-loss laws, against NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stawdn.hydraulics.headloss import COLUMNS, RESISTANCE
from stawdn.hydraulics.pipe_losses import losses


@given(st.floats(1e-9, 1e3), st.floats(1.0, 3.0))
def test_the_simd_power_law_matches_numpy(flow, exponent):
    table = np.zeros((1, COLUMNS))
    table[0, RESISTANCE] = 3.0
    loss, slope = losses(table, np.array([-flow]), exponent)
    assert loss[0] == pytest.approx(-3 * flow**exponent, rel=1e-10, abs=0)
    assert slope[0] == pytest.approx(3 * exponent * flow ** (exponent - 1), rel=1e-10, abs=0)


def test_the_power_law_has_no_step_at_a_power_of_two_and_no_loss_without_flow():
    table = np.zeros((3, COLUMNS))
    table[:, RESISTANCE] = 1.0
    loss, slope = losses(table, np.array([np.nextafter(0.25, 0), 0.25, 0.0]), 1.852)
    assert loss == pytest.approx([0.25**1.852, 0.25**1.852, 0], rel=1e-14, abs=0)
    assert slope[2] == pytest.approx(0)
