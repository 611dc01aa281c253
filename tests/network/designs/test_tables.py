"""A design as tables, and back."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stawdn
from stawdn.files.csv_output import csv_text
from stawdn.network.designs.filed import price_as_filed
from stawdn.network.designs.reader import read_design
from stawdn.network.designs.tables import bill_of_quantities, design_rows
from stawdn.network.inp.writer import design_text

from support import EXAMPLE, TOWN, town

HILLSIDE = stawdn.load_problem(EXAMPLE / "hillside.yaml")
designs = st.tuples(*(st.integers(0, count - 1) for count in HILLSIDE.option_counts))


@given(design=designs)
def test_a_design_survives_its_table_and_the_bill_adds_up(design, tmp_path_factory):
    path, table = tmp_path_factory.getbasetemp() / "design.csv", design_rows(HILLSIDE, design)
    path.write_text(csv_text(table))
    assert tuple(read_design(path, HILLSIDE)) == design
    for priced in (table, bill_of_quantities(HILLSIDE, design)):
        assert sum(row["cost"] for row in priced) == pytest.approx(HILLSIDE.cost(design))


def test_actions_groups_and_prices_by_hand(tmp_path):
    (tmp_path / "design.csv").write_text(
        "Pipe,Action,Diameter (mm)\nM1,duplicate,200\nM2,clean,150\nM4,replace,125\n"
        "N1,new,150\nN2,new,150\nN3,none,0\nN4,new,80\nN5,new,80\nN6,none,0\nN7,new,100\n"
    )
    design = read_design(tmp_path / "design.csv", HILLSIDE)
    assert HILLSIDE.cost(design) == 900 * 118 + 450 * 26 + 400 * 69 + 800 * 84 + 780 * 48 + 300 * 56
    assert np.count_nonzero(HILLSIDE.pipework(design).roughness == 120) == 1
    assert "M1_dup\tSpring\tMill\t900\t200\t140" in design_text(HILLSIDE, design).content


def test_a_size_that_is_not_on_offer_is_never_priced_as_its_neighbour(tmp_path):
    problem = town(tmp_path, TOWN.replace("600 200", "600 210"))
    assert price_as_filed(problem) == (800 * 100 + 700 * 55 + 500 * 20, ["2"])
    (tmp_path / "design.csv").write_text("pipe,diameter_mm\n1,300\n2,210\n")
    with pytest.raises(stawdn.InputError, match="line 3: pipe 2 has no option 210 mm"):
        read_design(tmp_path / "design.csv", problem)


def test_text_that_looks_like_a_formula_stays_text():
    assert csv_text([{"id": "=1+1", "value": -2.5}]) == "id,value\n'=1+1,-2.5\n"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("pipe,diameter_mm\nM2,150", "could mean clean or duplicate or keep or replace"),
        ("pipe,action,diameter_mm\nM2,cleen,150", "no action 'cleen'. Did you mean 'clean'"),
    ],
)
def test_an_action_is_never_guessed(table, message, tmp_path):
    (tmp_path / "design.csv").write_text(table)
    with pytest.raises(stawdn.InputError, match=f"line 2: .*{message}"):
        read_design(tmp_path / "design.csv", HILLSIDE)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("pipe,diameter_mm\n2,100\n2,100", "line 3: '2' is not a sized pipe, or is listed twice"),
        ("pipe,diameter_mm\n2,100\n3,150", "line 3: pipe 3 must have the same size as its group"),
        ("pipe,diameter_mm\n2,100", "no row for pipe 3"),
        ("pipe,OD (mm)\n2,100\n3,100", "an outside diameter, which the price list lacks"),
    ],
)
def test_a_faulty_design_is_refused(table, message, tmp_path):
    problem = town(tmp_path, decisions=[{"pipes": [2, 3], "same_size": True}])
    (tmp_path / "design.csv").write_text(table)
    with pytest.raises(stawdn.InputError, match=message):
        read_design(tmp_path / "design.csv", problem)


def test_a_roughness_column_tells_two_articles_of_one_size_apart(tmp_path):
    problem = town(tmp_path, costs="diameter_mm,C,cost_per_m\n300,110,1\n300,150,2\n", pipes=[1, 2])
    (tmp_path / "design.csv").write_text("pipe,diameter_mm,roughness\n1,300,150\n2,300,110\n")
    assert problem.cost(read_design(tmp_path / "design.csv", problem)) == 800 * 2 + 600
