"""Each device's law, against its formula."""

import numpy as np
import pytest

from stawdn.hydraulics.pumped import plant
from stawdn.hydraulics.pumped.devices import device_loss

POINTS = np.array([[0, 40], [0.01, 35], [0.02, 20], [0.04, 5]], float)
TWINS = {  # the loss at a setting of 0.9
    "FITTED_PUMP": lambda q: -0.81 * (50 - 900 * (q / 0.9) ** 1.7),
    "TABLE_PUMP": lambda q: -0.81 * np.interp(q / 0.9, *POINTS.T),
    "POWER_PUMP": lambda q: -(0.9**3) * 900 / q,
    "TCV": lambda q: 0.9 * 5000 * q**2,
    "PRV": lambda q: 2000 * q**2,
    "PBV": lambda q: np.maximum(0.9, 2000 * q**2),
    "FCV": lambda q: 1e9 * (q - 0.9),
    "EMITTER": lambda q: 900 * q**1.7,
}


@pytest.mark.parametrize("kind", TWINS)
def test_each_law_and_its_slope_match_their_numpy_twin(kind):
    given = {"lift": 50, "factor": 900, "exponent": 1.7, "minor": 2000, "per_setting": 5000}
    device = plant.Device(getattr(plant, kind), link=0, start=0, end=1, shut=1e9, last=3, **given)
    flows = np.random.default_rng(0).uniform(1e-3, 0.03, 20)
    loss, slope = np.array([device_loss(device, *POINTS.T, plant.ACTIVE, 0.9, q) for q in flows]).T
    twin = TWINS[kind]
    assert loss == pytest.approx(twin(flows), rel=1e-6)
    assert slope == pytest.approx(
        (twin(flows + 1e-8) - twin(flows - 1e-8)) / 2e-8, rel=1e-4, abs=1e-4
    )
