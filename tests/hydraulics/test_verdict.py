"""How the verdict names and sums what fails."""

import pytest

import stawdn
from stawdn.hydraulics.assessment import check_file
from stawdn.network.statement import Statement

from support import SIZES, adding, case, epanet_values, town

DAY = adding("[PATTERNS]", "1 1 2 1", "[TIMES]", "Duration 2")


@pytest.mark.parametrize(
    ("has_day", "loadings", "when"),
    [
        (False, [{"name": "usual"}], ""),
        (True, [{"name": "usual"}], "at 1:00"),
        (False, [{"name": "night", "demand_multiplier": 0.1}, {"name": "usual"}], "usual"),
        (True, [{"name": "night", "demand_multiplier": 0.1}, {"name": "usual"}], "usual, at 1:00"),
    ],
)
def test_a_violation_names_its_loading_and_time_where_there_are_several(
    has_day, loadings, when, tmp_path
):
    problem = town(tmp_path, DAY if has_day else adding(), min_pressure=45, loadings=loadings)
    assert {violation.when for violation in check_file(problem).violations} == {when}


def test_a_limit_on_the_pipes_alone_names_no_loading_or_time(tmp_path):
    town(tmp_path, DAY, SIZES)
    keys = {"min_pressure": 20, "min_diameter": 150, "loadings": [{"name": "a"}, {"name": "b"}]}
    problem = Statement.read(
        inp=tmp_path / "town.inp", costs=tmp_path / "sizes.csv", **keys
    ).problem()
    (violation,) = check_file(problem).violations
    assert str(violation) == "pipe 4 is 50 mm below its least diameter"


def test_every_short_demand_is_told_with_the_share_that_epanet_delivers():
    inp = case("networks/short_supply.inp")
    wanted, got = (epanet_values(inp, code)[0] for code in (32, 31))
    shares = {node: 100 * got[node] / wanted[node] for node in "23456"}
    problem = stawdn.load_problem(inp=inp, costs=case("prices.csv"), min_pressure=-99)
    found = {v.id: v.amount for v in check_file(problem).violations if v.limit == "min_supply"}
    assert found == pytest.approx(
        {n: share for n, share in shares.items() if share < 99.9}, abs=0.01
    )


def test_a_demand_that_gets_nothing_is_told_as_none_of_it(tmp_path):
    lines = ("[OPTIONS]", "Demand Model PDA", "Minimum Pressure 5", "Required Pressure 20")
    inp = adding("[JUNCTIONS]", "Hill 70 1", "[PIPES]", "5 C Hill 99 100 130", *lines)
    (violation,) = check_file(town(tmp_path, inp, exempt="Hill", pressure_floor=None)).violations
    assert (violation.limit, violation.id, violation.amount) == ("min_supply", "Hill", 0)


def test_min_supply_asks_a_head_only_of_the_nodes_that_draw_water(tmp_path):
    lines = ("[OPTIONS]", "Demand Model PDA", "Minimum Pressure 5", "Required Pressure 25")
    inp = adding("[JUNCTIONS]", "Dry 20 0", "[PIPES]", "5 C Dry 99 100 130", *lines)
    problem = town(tmp_path, inp, min_pressure=0, min_supply=0.5)
    least = stawdn.make_evaluator(problem).limits.min_head[0, :4] - problem.network.elevation[:4]
    assert least == pytest.approx([10, 10, 10, 0], abs=1e-6)  # 5 m, and a quarter of the next 20
