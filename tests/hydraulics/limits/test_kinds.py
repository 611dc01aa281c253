"""Each kind of limit, against arithmetic or against EPANET's toolkit used alone."""

import re

import numpy as np
import pytest

import stawdn
from stawdn.hydraulics.assessment import check_file
from stawdn.hydraulics.epanet.confirmation import confirm
from stawdn.hydraulics.epanet.engine import EpanetEvaluator
from stawdn.hydraulics.kernel.checks import UNSOLVED
from stawdn.hydraulics.readings import pipe_rows
from stawdn.network.inp.writer import design_text

import audit
from engines import TO_ENGINE
from support import TOWN, adding, case, epanet_values, random_network, town

FACTORS = [0.3, 0.5, 1.0, 0.8, 1.9, 0.6]
DAY = adding("[PATTERNS]", "1 " + " ".join(map(str, FACTORS)))
PUMPED = adding("[RESERVOIRS]", "S 20", "[PUMPS]", "P S C HEAD c", "[CURVES]", "c 20 40")


def pressures_at(factor, folder):
    (folder / "plain.inp").write_text(adding("[OPTIONS]", f"Demand Multiplier {factor}"))
    (found,) = epanet_values(folder / "plain.inp", code=11)
    return pytest.approx([found[node] for node in "ABC"], abs=1e-3)


@pytest.mark.parametrize("engine", TO_ENGINE)
@pytest.mark.parametrize(
    ("times", "time", "factor"),
    [
        ("Duration 5", "2:30", 1.0),
        ("Duration 5", "3:59", 0.8),
        ("Duration 5|Pattern Start 0:30", "3:30", 1.9),
        ("Duration 5|Pattern Start 0:30", "peak", 1.9),
        ("Duration 3:15", "all", 1.0),  # left alone, EPANET goes on to 4:00
        ("Duration 3:15", "3:15", 0.8),
        ("Duration 3:45|Pattern Start 0:30", "all", 1.9),
        ("Duration 0", "all", 0.3),
        ("Duration 0", "peak", 1.9),
        ("Duration 0|Pattern Start 5:20", "peak", 1.9),
        ("Duration 0", "2:10", 1.0),
    ],
)
def test_any_time_gives_that_times_demand_in_every_engine(engine, times, time, factor, tmp_path):
    inp = adding(*TO_ENGINE[engine], "[TIMES]", *times.split("|"), to=DAY)
    problem = town(tmp_path, inp, time=time, pipes="1..4")
    design, expected = [3, 2, 2, 0], pressures_at(factor, tmp_path)
    solution = stawdn.make_evaluator(problem).solve(problem.pipework(design))
    assert (solution.head.min(axis=0) - problem.network.elevation)[:3] == expected
    assert stawdn.assess(problem, design).pressure[:3] == expected


@pytest.mark.parametrize(
    ("duration", "time", "warning"),
    [
        ("0", "all", "1 reaches 1.9 at 4:00 against 0.3.*time=peak"),
        ("2", "all", "1 reaches 1.9 at 4:00 against 1 .*Duration"),
        *(("0", "peak", None), ("4", "all", None), ("2", "1:00", None)),
    ],
)
def test_a_peak_outside_the_period_is_warned_of(duration, time, warning, tmp_path):
    found = check_file(town(tmp_path, adding("[TIMES]", f"Duration {duration}", to=DAY), time=time))
    assert found.verdict == ("meets the limits, with warnings" if warning else "confirmed")
    assert not warning or re.search(warning, found.warnings[0])


def test_a_network_without_demand_is_warned_of(tmp_path):
    problem = town(
        tmp_path, TOWN.replace("12.5", "0").replace(" 20 ;", " 0 ;").replace(" 15\n", " 0\n")
    )
    assert "no junction has a demand" in check_file(problem).warnings[0]


@pytest.mark.parametrize("seed", range(12))
def test_both_engines_cut_off_what_no_open_pipe_reaches(seed, tmp_path):
    """The demands are so small that a closed pipe's leak would carry them."""
    inp = random_network(seed, demand=1e-7)
    problem = town(tmp_path, inp, actions=["none", "new"], pressure_floor=None, min_pressure=-1e3)
    designs = np.random.default_rng(seed).choice(2, (9, len(problem.pipes)), p=(0.15, 0.85))
    expected = []
    for design in designs:
        (tmp_path / "d.inp").write_bytes(design_text(problem, design).encode())
        faults = audit.faults(tmp_path / "d.inp", -1e3)
        expected.append({node for kind, node in faults if kind == "cut off"})
        assert {v.id for v in stawdn.assess(problem, design).violations} == expected[-1]
    for engine in (stawdn.make_evaluator(problem), EpanetEvaluator(problem)):
        for violation, nodes in zip(engine.evaluate(designs).violation, expected, strict=True):
            assert violation // 1e4 == len(nodes) or (nodes and violation == UNSOLVED)


@pytest.mark.parametrize(
    ("lines", "cut_off"),
    [
        (["D 10 1e-6", "[PIPES]", "5 D C 99 99 99 0 CV"], True),
        (["D 10 1e-6", "[PIPES]", "5 C D 99 99 99 0 CV"], False),
        (["D 10 -5", "E 10 1", "[PIPES]", "5 D E 99 99 99", "6 E C 99 99 99 0 CV"], False),
        (["D 10 1e-6", "[PIPES]", "5 C D 99 99 99", "[CONTROLS]", "LINK 5 CLOSED AT TIME 0"], True),
    ],
)
def test_water_passes_only_the_way_that_links_let_it(lines, cut_off, tmp_path):
    found = check_file(town(tmp_path, adding("[JUNCTIONS]", *lines)))
    assert [(v.limit, v.id) for v in found.violations] == [("cut_off", "D")] * cut_off


def test_a_dry_stub_on_a_hill_is_under_no_vacuum(tmp_path):
    inp = adding("[JUNCTIONS]", "Hill 90 0", "[PIPES]", "5 C Hill 99 100 130")
    problem = town(tmp_path, inp, pipes=[5], actions=["none", "new"], demand_nodes_only=True)
    for engine in (stawdn.make_evaluator(problem), EpanetEvaluator(problem)):
        assert engine.evaluate([[0], [1]]).violation == pytest.approx([0, 32.5], abs=1)
    assert [stawdn.assess(problem, [size]).warnings == () for size in (0, 1)] == [True, False]


def test_min_supply_is_the_share_that_epanet_delivers():
    inp = case("networks/short_supply.inp")
    wanted, got = (epanet_values(inp, code)[0] for code in (32, 31))
    share = min(got[node] / wanted[node] for node in "23456")
    assert check_file(load(inp)).violations[0].amount == pytest.approx(100 * share, abs=0.01)
    assert check_file(load(inp, min_supply=share - 1e-3)).verdict == "confirmed"
    assert not check_file(load(inp, min_supply=share + 1e-3)).feasible


def load(inp, **keys):
    return stawdn.load_problem(inp=inp, costs=case("prices.csv"), **{"min_pressure": 20} | keys)


@pytest.mark.parametrize(
    ("name", "keys", "off", "warning"),
    [
        ("high_point", {"demand_nodes_only": True}, {"pressure_floor": None}, "node Ridge is 14.7"),
        ("high_point", {"exempt": "Ridge"}, {"pressure_floor": -15}, "node Ridge is 14.7"),
        ("tank", {}, {"refill_tanks": False}, "tank Tower ends"),
        ("tank", {"time": "7:00"}, {"refill_tanks": False}, "tank Tower ends"),
        ("valve_short", {}, {"valve_flows": False}, "valve F passes"),
    ],
)
def test_a_guard_warns_and_names_the_key_that_turns_it_off(name, keys, off, warning):
    inp = case(f"networks/{name}.inp")
    (found,) = check_file(load(inp, **keys)).warnings
    assert found.startswith(warning)
    assert f"network.{next(iter(off))}" in found
    assert check_file(load(inp, **keys, **off)).verdict == "confirmed"


def test_a_tank_that_runs_dry_is_warned_of_though_it_refills(tmp_path):
    tank = ("[TANKS]", "T 55 0.2 0 1 3", "[PIPES]", "5 T C 50 150 130")
    problem = town(tmp_path, adding(*tank, "[TIMES]", "Duration 8", to=DAY))
    assert ("dry", "T") in audit.faults(tmp_path / "town.inp", 30)
    (warning,) = check_file(problem).warnings
    assert warning.startswith("tank T runs dry for")


@pytest.mark.parametrize(
    ("source", "warning"),
    [("S -10", "pump P cannot deliver against a head of 67"), ("S 90", "pump P carries")],
)
def test_epanets_warnings_of_pumps_are_passed_on(source, warning, tmp_path):
    problem = town(tmp_path, PUMPED.replace("S 20", source))
    assert ("pump", "") in audit.faults(tmp_path / "town.inp", 30)
    assert check_file(problem).warnings[0].startswith(warning)


def test_negative_pressures_that_the_limits_allow_are_still_warned_of(tmp_path):
    (warning,) = check_file(town(tmp_path, TOWN.replace("R 60", "R 12"), min_pressure=-9)).warnings
    assert warning.startswith("node C draws its demand at")
    assert "likewise B" in warning


def test_a_minimum_at_a_pumps_suction_names_the_key_that_exempts_it(tmp_path):
    inp = adding("[JUNCTIONS]", "In 19 0", "[PIPES]", "5 S In 9 200 130", to=PUMPED)
    found = check_file(town(tmp_path, inp.replace("P S C", "P In C")))
    assert [v.id for v in found.violations] == ["In"]
    assert "network.exempt=[In]" in found.notes[-1]


def test_too_few_trials_are_raised_with_a_warning(tmp_path):
    found = check_file(town(tmp_path, adding("[OPTIONS]", "Trials 1")))
    assert found.feasible
    assert "within the file's 1 trials" in found.warnings[0]
    assert "trials raised from 1 to 100" in found.notes[0]


@pytest.mark.parametrize(("units", "flow", "power"), [("CMH", 360, 9.81), ("CFS", 3.5315, 13.155)])
def test_a_constant_power_pump_has_its_physical_head(units, flow, power, tmp_path):
    """9.81 kW, or 13.155 hp, lift 100 L/s by 10 m."""
    text = case("networks/power_pump.inp").read_text().replace("LPS", units)
    problem = town(tmp_path, text.replace("9.81", str(power)).replace("  100\n", f" {flow}\n"))
    heads = (
        stawdn.make_evaluator(problem).solve(problem.as_filed()).head[0, 0],
        check_file(problem).head[0],
    )
    assert (heads[0], heads[1] * problem.network.units.length.si) == pytest.approx(
        (10, 10), abs=0.01
    )
    epanets = epanet_values(tmp_path / "town.inp")[0]["A"]
    assert bool(problem.warnings) == (abs(epanets - heads[1]) > 0.1)


def test_a_pipe_that_a_rule_only_watches_may_be_duplicated(tmp_path):
    rule = ("[RULES]", "RULE 1", "IF LINK 2 FLOW > 900", "THEN LINK 4 STATUS IS CLOSED")
    keys = {"actions": ["keep", "duplicate"]}
    assert len(town(tmp_path, adding(*rule), pipes=[2], **keys).pipes[0].options) == 5
    with pytest.raises(stawdn.InputError, match="Pipe 4 has a check valve or a control"):
        town(tmp_path, adding(*rule), pipes=[4], **keys)


def test_each_pipe_has_its_greatest_values_and_their_time(tmp_path):
    problem = town(tmp_path, adding("[TIMES]", "Duration 5", to=DAY))
    main = pipe_rows(confirm(problem, problem.as_filed()).ways[0].solved)[0]
    flow = 47.5 * 1.9 / 1000
    assert main["max_flow_L_per_s"] == pytest.approx(1000 * flow)
    assert main["max_velocity_m_per_s"] == pytest.approx(flow / (np.pi * 0.15**2), rel=1e-4)
    per_km = 10_667 * flow**1.852 / (130**1.852 * 0.3**4.871)
    assert main["max_gradient_m_per_km"] == pytest.approx(per_km, rel=1e-3)
    assert main["max_velocity_time"] == "4:00"
