"""The evaluate command, on a town of four pipes."""

import io
from contextlib import chdir, redirect_stdout

import pytest

from stawdn.cli import main

from support import ROOT, SIZES, TOWN, call, epanet_values

FILE = ("evaluate", "network.inp=town.inp")
PRICED = (*FILE, "network.costs=sizes.csv", "network.min_pressure=30")


@pytest.fixture
def town(tmp_path):
    (tmp_path / "town.inp").write_text(TOWN)
    (tmp_path / "sizes.csv").write_text(SIZES)
    return tmp_path


def test_every_violation_of_the_file_as_it_stands_is_listed(town):
    limits = ("network.min_pressure=45", "network.max_pressure=48", "network.max_velocity=0.65")
    output = call(town, *FILE, "network.costs=sizes.csv", *limits, status=3)
    assert f"Cost: {800 * 100 + 1300 * 55 + 500 * 20:,.2f}" in output
    assert [line.split()[:2] for line in sorted(output.splitlines()) if " is " in line] == [
        *(["node", "A"], ["node", "C"], ["pipe", "1"])
    ]


def test_a_size_that_is_not_in_the_list_is_left_out_of_the_cost(town):
    (town / "sizes.csv").write_text(SIZES.replace("100,20\n", ""))
    assert "Cost: 151,500.00, leaving out pipe 4," in call(town, *PRICED)


def test_a_point_of_a_front_is_checked_under_both_formulas_and_written(town):
    (town / "front.csv").write_text("point,cost,network_resilience,1,2,3,4\n1,0,0,300,300,200,150")
    output = call(town, *PRICED, "design=front.csv", "point=1", "headloss=hw_10_5088")
    assert f"Cost: {1400 * 100 + 700 * 55 + 500 * 35:,.2f}\nUnder hw_10_5088: feasible" in output
    (pressures,) = epanet_values(town / "out/best/town/design.inp", 11)
    assert f"Tightest margin: {pressures['C'] - 30:.4f} m at node C" in output.split("Under")[2]


def test_dotted_keys_describe_the_designs_table(town):
    (town / "d.csv").write_text("pipe,a,b\n1,100,300\n2,100,300\n3,100,300\n4,100,300")
    assert "Cost: 260,000.00" in call(town, *PRICED, "design=d.csv", "design.column=b")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((*PRICED, "se=1,2"), "give 'se' one value"),
        ((*PRICED, "point=1"), "Add design=front.csv"),
        ((*PRICED, "design=front.csv"), "Pick one, as in point=1"),
        ((*PRICED, "design=town.inp"), "give it as network.inp"),
        ((*FILE, "network.min_pressure=30", "design=d.csv"), "read against the sizes"),
    ],
)
def test_anything_but_one_design_is_refused(words, message, town):
    assert message in call(town, *words, status=2)


def test_a_file_needs_no_prices_and_an_id_that_cannot_be_shown_is_escaped(town):
    (town / "town.inp").write_text(TOWN.replace(" C ", " Čá "), encoding="utf-8")
    with chdir(town), redirect_stdout(io.TextIOWrapper(io.BytesIO(), "ascii")) as terminal:
        assert main([*FILE, "network.min_pressure=45"]) == 3
    assert b"checked and not priced" in terminal.buffer.getvalue()
    assert rb"node \u010c\xe1 is" in terminal.buffer.getvalue()


def test_a_node_that_is_cut_off_is_given_no_margin(tmp_path):
    unsized = ROOT / "examples/hillside/hillside.inp"  # whose estate has only placeholders
    output = call(tmp_path, "evaluate", f"network={unsized}", "network.min_pressure=20", status=3)
    assert "node E5 is cut off from every source" in output
    assert "Tightest margin" not in output
