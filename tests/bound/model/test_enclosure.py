"""The polygons hold every point of the curves, whichever way they are looked at."""

import numpy as np
import pytest
from scipy.optimize import brentq

import stawdn
from stawdn.bound.model import Model
from stawdn.bound.model.enclosure import enclose
from stawdn.hydraulics.pipe_losses import losses

from support import town

ROUGHNESS = {"H-W": 120, "D-W": 0.5, "C-M": 0.011}
ONE_MAIN = """\
[JUNCTIONS]
A 0 10
[RESERVOIRS]
R 90
[PIPES]
P R A 500 80 {roughness} 7 Open
[OPTIONS]
Units LPS
Headloss {formula}
"""


def true_loss(model, choice, flow):
    """The loss at which the choice's pipes pass a flow together, by root finding alone."""
    branches = model.branches
    is_open = model.problem.links.states.is_open[branches.state]
    tables = branches.table[(branches.choice == choice) & is_open]

    def loss(table, flow):
        return losses(table[None], np.array([flow]), branches.exponent)[0][0]

    if len(tables) == 1 or flow == 0:
        return loss(tables[0], flow)
    first, second = tables
    share = brentq(lambda q: loss(first, q) - loss(second, flow - q), 0, flow, xtol=1e-20)
    return loss(first, share)


@pytest.mark.parametrize("formula", ROUGHNESS)
@pytest.mark.parametrize("actions", [["new"], ["duplicate"]], ids=["alone", "in parallel"])
def test_no_weights_make_a_point_of_a_curve_cheaper_than_every_corner(formula, actions, tmp_path):
    text = ONE_MAIN.format(formula=formula, roughness=ROUGHNESS[formula])
    problem, rng = town(tmp_path, text, actions=actions), np.random.default_rng(0)
    model = Model.at_peak(stawdn.make_evaluator(problem))
    # Darcy-Weisbach flow turns turbulent between 0.1 and 1 L/s.
    for low, high in ((0, 0.1), (0, 1.5e-3), (2e-4, 6e-4), (0.01, 0.012), (0.02, 0.02)):
        choice = int(rng.integers(len(model.branch)))
        corners = enclose(model.curves, *map(np.array, ([choice], [low], [high], [90.0])))
        flow = np.array([low, high, *rng.uniform(low, high, 150)])
        loss = np.array([true_loss(model, choice, each) for each in flow])
        # Each point meets the plane that touches the curve there, and one drawn at random.
        slope = model.curves.loss(np.full(len(flow), choice), flow).slope
        per_loss = -flow * rng.uniform(0, 2, len(flow))
        touching = np.array([-loss - slope * (flow + per_loss), per_loss, np.ones(len(flow))]).T
        drawn = rng.normal(size=(len(flow), 3)) / (high, loss.max(), high * loss.max())
        drawn[:, 2] = np.abs(drawn[:, 2])
        weights = np.vstack([touching, drawn, drawn * (1, 1, 0)])
        of_points, of_corners = weights @ [flow, loss, flow * loss], weights @ corners[1:]
        rounding = 1e-9 * np.abs(of_corners).max(axis=1)
        assert (of_corners.min(axis=1) <= of_points.min(axis=1) + rounding).all(), (low, high)
        assert corners.loss.max() == pytest.approx(loss.max(), rel=1e-6)  # and they are not loose


@pytest.mark.parametrize("formula", ROUGHNESS)
def test_the_greatest_flow_under_a_loss_errs_high_and_by_little(formula, tmp_path):
    text = ONE_MAIN.format(formula=formula, roughness=ROUGHNESS[formula])
    problem = town(tmp_path, text, actions=["keep", "duplicate"])
    model = Model.at_peak(stawdn.make_evaluator(problem))
    for loss in np.geomspace(1e-4, 100, 13):
        flows = model.curves.greatest_flow(np.full(len(model.branch), loss))
        for choice, flow in enumerate(flows):
            assert loss <= true_loss(model, choice, flow) < loss * 1.001
