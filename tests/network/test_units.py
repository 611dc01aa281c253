"""The units of an EPANET file, against their definitions and EPANET's own conversions."""

import pytest

from support import TOWN, epanet_values, town

CUBIC_METRES_A_SECOND = {
    **{"CFS": 0.028316846592, "GPM": 6.30901964e-5, "MGD": 0.0438126363889},
    **{"IMGD": 0.0526167824074, "AFD": 0.0142764101568, "LPS": 0.001, "LPM": 1 / 60_000},
    **{"MLD": 1 / 86.4, "CMH": 1 / 3600, "CMD": 1 / 86_400, "CMS": 1},
}


@pytest.mark.parametrize("flow", CUBIC_METRES_A_SECOND)
def test_a_flow_unit_has_its_defined_size_and_sets_the_lengths(flow, tmp_path):
    network = town(tmp_path, TOWN.replace("LPS", flow)).network
    is_us = flow in ("CFS", "GPM", "MGD", "IMGD", "AFD")
    assert network.demand[0, 1] == pytest.approx(20 * CUBIC_METRES_A_SECOND[flow], rel=1e-10)
    assert network.length[0] == pytest.approx(800 * (0.3048 if is_us else 1))
    assert network.diameter[0] == pytest.approx(300 * (0.0254 if is_us else 0.001))
    assert network.units.epanet_cfs == pytest.approx(0.3048**3, rel=2e-4)


@pytest.mark.parametrize("pressure", ["PSI", "KPA", "BAR", "METERS", "FEET"])
def test_a_pressure_unit_is_the_head_that_epanet_takes_it_for(pressure, tmp_path):
    inp = TOWN.replace("LPS", f"LPS\nPressure {pressure}\nSpecific Gravity 1.2")
    unit = town(tmp_path, inp).network.units.pressure
    (heads,), (shown,) = (epanet_values(tmp_path / "town.inp", code) for code in (10, 11))
    assert shown["A"] * unit.si == pytest.approx(heads["A"] - 10, rel=1e-9)
