import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from stawdn.network.writer import as_built

import stawdn
from stawdn.files.sheets import csv_text
from stawdn.hydraulics.assessment import assess_pipes, check_file
from stawdn.network.designs.filed import price_as_filed
from stawdn.network.designs.reader import read_design
from stawdn.network.designs.tables import bill_of_quantities, design_rows
from stawdn.network.inp.file import InpFile
from stawdn.network.inp.writer import design_text

from support import EXAMPLE, TOWN, adding, epanet_values, town

HILLSIDE = stawdn.load_problem(EXAMPLE / "hillside.yaml")
designs = st.tuples(*(st.integers(0, count - 1) for count in HILLSIDE.option_counts))


def test_only_the_decided_fields_change(tmp_path):
    saved = TOWN.replace("A town", "Réseau").replace("\n", "\r\n")
    problem = town(tmp_path, saved.encode("cp1252"), pipes=[2, 4], actions=["none", "new"])
    expected = saved.replace("600 200", "600 150").replace("100 130 0 Open", "100 130 0 Closed")
    assert design_text(problem, [2, 0]).encode() == expected.encode("cp1252")


def test_omitted_columns_are_filled_in_and_a_status_entry_follows(tmp_path):
    inp = adding("[STATUS]", "3 Closed", to=TOWN.replace(" 0 Open", ""))
    text = design_text(town(tmp_path, inp, pipes=[3, 4], actions=["none", "new"]), [1, 0]).content
    assert " 3 A C 700 100 130\n 4 B C 500 100 130 0 Closed\n" in text
    assert "3 Open" in text


@given(designs)
def test_the_written_file_has_the_designs_hydraulics(design):
    built = as_built(HILLSIDE, design, InpFile("design.inp", design_text(HILLSIDE, design)))
    ours = assess_pipes(stawdn.make_evaluator(HILLSIDE), HILLSIDE.pipework(design))  # with no file
    theirs = check_file(built)
    assert theirs.feasible == ours.feasible
    if min(ours.pressure) > -100:
        assert theirs.pressure == pytest.approx(ours.pressure, abs=2e-3)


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


SECTIONS = TOWN.removesuffix("[END]\n").split("\n\n")
UNREADABLE = {
    "reordered": "\n".join(SECTIONS[::-1]).encode(),
    "utf-16": TOWN.encode("utf-16"),
    "a mark before [OPTIONS]": "\n".join([SECTIONS[-1], *SECTIONS[:-1]]).encode("utf-8-sig"),
    "old Mac": TOWN.replace("\n", "\r").encode(),
    "no-break spaces": TOWN.replace(" 800 ", "\xa0800\xa0").encode(),
    "stale map": adding("[COORDINATES]", "Gone 1 2", "[OPTIONS]", "Quality Trace Gone").encode(),
    "saved hydraulics": adding("[OPTIONS]", "Hydraulics Use old.hyd").encode(),
    "long comment": TOWN.replace("the works", "the works " * 150).encode(),
    "spaces in ids": TOWN.replace(" B ", ' "B 1" ').encode(),
    "long pattern": adding(
        "[PATTERNS]", "1" + " 0.1" * 45 + " 1", "[TIMES]", "Pattern Start 45"
    ).encode(),
    "status range": adding("[STATUS]", "2 4 Closed").encode(),
}


@pytest.mark.parametrize("form", UNREADABLE)
def test_epanet_opens_the_written_bytes_and_finds_the_design(form, tmp_path):
    (tmp_path / "clean.inp").write_text(TOWN.replace("700 200", "700 150"))
    problem = town(tmp_path, UNREADABLE[form], pipes="1..4")
    (tmp_path / "design.inp").write_bytes(design_text(problem, [3, 2, 1, 0]).encode())
    ours, clean = (epanet_values(tmp_path / name)[0] for name in ("design.inp", "clean.inp"))
    assert sorted(ours.values()) == pytest.approx(sorted(clean.values()), abs=1e-6)
    assert stawdn.assess(problem, [3, 2, 1, 0]).head == pytest.approx(
        list(clean.values()), abs=1e-4
    )


def test_a_status_range_does_not_close_a_duplicate(tmp_path):
    inp = adding("[STATUS]", "3 4 Closed", "3 Open")
    problem = town(tmp_path, inp, pipes=[3], actions=["keep", "duplicate"])
    kept, doubled = (stawdn.assess(problem, [option]).pressure[2] for option in (0, 4))
    assert doubled > kept + 0.5


def test_a_long_line_that_cannot_be_split_is_refused(tmp_path):
    with pytest.raises(stawdn.InputError, match=r"line 23: EPANET reads at most 40 fields"):
        town(tmp_path, adding("[CURVES]", "c" + " 1 2" * 25))
