"""The cost of pumping in every engine, against EPANET's own energy report."""

import shutil

import numpy as np
import pytest

import stawdn
from stawdn.hydraulics.assessment import check_file
from stawdn.network import design_text

from engines import TO_ENGINE, engine_of
from pumping import DAYS, ENERGY, TOWER, a_day, epanet_report
from support import adding, case, shared, town

TARIFF = (
    *("[PATTERNS]", "night 0.5 0.5 2 1 1.5", "[CURVES]", "e 10 40", "e 28 80", "e 31 78"),
    *("[ENERGY]", "Global Price 0.2", "Global Pattern night", "Demand Charge 3"),
    *("Pump P Efficiency e", "[TIMES]", "Pattern Start 6:00", "Duration 31"),
)
SPEEDS = adding(
    "[PATTERNS]", "fast 1 1.1 0.95 0", to=TOWER.replace("HEAD c", "HEAD c PATTERN fast")
)
FILES = {
    "flat": adding("[ENERGY]", "Global Price 0.15", "Global Efficiency 60", to=TOWER),
    "tariff": adding(*TARIFF, to=TOWER),
    "own price": adding(*TARIFF, "[ENERGY]", "Pump P Price 0.4", "Pump P Pattern day", to=TOWER),
    "speeds": adding(*TARIFF, to=SPEEDS),
    "instant": adding(*TARIFF, "Duration 0", to=TOWER),
    "brine, in gallons": adding(
        *TARIFF, "[OPTIONS]", "Specific Gravity 1.2", "Units GPM", to=TOWER
    ),
}
LINES = TO_ENGINE | {"pumped": ()}
YEARS = {"years": 20, "discount_rate": 0.04}


def reported(problem, design, folder, **options):
    (folder / "design.inp").write_bytes(design_text(problem, design).encode())
    return epanet_report(folder / "design.inp", **options)


@pytest.mark.parametrize("engine", ["pumped", "epanet"])
@pytest.mark.parametrize("name", FILES)
def test_a_design_costs_its_pipes_and_what_epanet_reports(name, engine, tmp_path):
    problem = town(tmp_path, adding(*LINES[engine], to=FILES[name]), min_pressure=5, energy=YEARS)
    assert engine_of(problem) == engine
    designs = np.array([[3, 2, 2], [2, 1, 1], [2, 3, 0]])
    for design, cost in zip(
        designs, stawdn.make_evaluator(problem).evaluate(designs).cost, strict=True
    ):
        report, found = reported(problem, design, tmp_path), stawdn.assess(problem, design)
        assert cost - problem.cost(design) == pytest.approx(DAYS * a_day(report), rel=2e-4)
        assert found.energy_cost == pytest.approx(DAYS * a_day(report), rel=1e-5)
        ((_, hours, kwh, _, paid),) = found.energy.pumps
        assert (hours, kwh, paid) == pytest.approx(report.pumps[0], rel=1e-5)


def test_an_instant_costs_what_can_be_worked_by_hand(tmp_path):
    """The pump lifts 14 L/s by 1.33334 · 55 (1 - (14/60)²) m, at 9.802 kN/m³ as EPANET has it."""
    inp = TOWER.replace(" T 50 2 0.5 5 12 0", "").replace(" O 0 0", " O 0 0\n T 0 0")
    inp = inp.replace("Duration 24", "Duration 0").replace("LINK P", ";").replace(" day\n", "\n")
    keys = {"years": 2, "discount_rate": "10%", "price": 0.1, "efficiency": "50%"}
    kilowatts = 9.802 * 0.014 * 1.33334 * 55 * (1 - (14 / 60) ** 2) / 0.5
    expected = kilowatts * 8760 * 0.1 * (1 / 1.1 + 1 / 1.21)
    assert check_file(town(tmp_path, inp, energy=keys)).energy_cost == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize("engine", ["pumped", "epanet"])
def test_loadings_count_by_their_shares_and_incidents_not_at_all(engine, tmp_path):
    inp, design = adding(*LINES[engine], to=FILES["tariff"]), [2, 2, 2]
    days = [
        a_day(reported(town(tmp_path, adding("[OPTIONS]", line, to=inp)), design, tmp_path))
        for line in ("", "Demand Multiplier 1.4")
    ]
    loadings = [
        {"name": "peak", "demand_multiplier": 2},
        {"name": "winter", "share": "70%"},
        {"name": "summer", "share": 0.3, "demand_multiplier": 1.4},
    ]
    fire = {"flow": 10, "min_pressure": 5, "duration": 40}  # which lasts beyond the period
    problem = town(tmp_path, inp, energy=YEARS, loadings=loadings, fire=fire, time="3:20")
    expected = pytest.approx(DAYS * (0.7 * days[0] + 0.3 * days[1]), rel=1e-3)
    assert stawdn.assess(problem, design).energy_cost == expected
    assert (
        stawdn.make_evaluator(problem).evaluate(design).cost[0] - problem.cost(design) == expected
    )


PUBLIC = (
    "01-uk-style.inp Anytown.inp BWSN_Network_1.inp CTOWN.INP L-TOWN.inp Net1.inp Net3.inp PA2.INP"
)


@pytest.mark.parametrize("name", PUBLIC.split())
def test_a_public_files_energy_is_epanets(name, tmp_path):
    path = shutil.copy(shared("inp", name), tmp_path / "public.inp")
    problem = stawdn.load_problem(inp=path, costs=case("prices.csv"), min_pressure=0, energy=ENERGY)
    bill, report = check_file(problem).energy, epanet_report(path, price=0.15)
    print(f"{name}: {bill.present_value / (DAYS * a_day(report)) - 1:.1e} from EPANET's report")
    for pump, theirs in zip(bill.pumps, report.pumps, strict=True):
        assert (pump.hours, pump.kwh, pump.cost) == pytest.approx(theirs, rel=1e-4, abs=1e-6)
