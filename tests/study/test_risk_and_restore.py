import numpy as np
import pytest

import stawdn
from stawdn.study.risk_and_restore import simulate

from support import stored


def test_the_simulation_returns_the_largest_draw_whatever_p1_and_p2_are():
    draws = np.random.default_rng(5).random((200, 3, 50))[:, 0]
    for p1, p2 in ((0.1, 0.9), (0.9, 0.1)):
        assert (simulate(p1, p2, 50, 200, seed=5) == 1 - draws.max(axis=0)).all()


def test_each_pair_of_a_study_has_the_mean_gap_of_the_largest_of_its_draws(here):
    (here / "small.yaml").write_text(
        "simulation: {runs: 4000, iterations: 19}\ngrid: {p1: [0.1, 0.9], p2: [0.5]}"
    )
    (record,) = stawdn.sweep("experiment=small.yaml").records
    means = [cell["mean"] for cell in record.simulation["cells"]]
    assert means == pytest.approx([1 / 20] * 2, rel=0.05)
    assert means[0] != means[1]
    assert record.simulation["common_outcomes"] == 1
    assert {trial.data.metrics["mean"] for trial in stored(here, "trial")} == {*means}
