"""A design is written into the user's own text, which EPANET itself can then read."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import stawdn
from stawdn.network.inp.writer import design_text, twin_ids

from support import EXAMPLE, TOWN, adding, epanet_values, town

HILLSIDE = stawdn.load_problem(EXAMPLE / "hillside.yaml")
FILES_DEMANDS = stawdn.load_problem(EXAMPLE / "hillside.yaml", loadings=None)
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


@given(design=designs)
def test_epanet_finds_the_designs_heads_in_the_written_file(design, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "design.inp"
    path.write_bytes(design_text(HILLSIDE, design).encode())
    theirs = epanet_values(path)[0]
    ours = stawdn.make_evaluator(FILES_DEMANDS).solve(HILLSIDE.pipework(design)).head[0]  # no file
    if min(ours) > -100:  # else a node is cut off, and its head means nothing
        assert ours == pytest.approx([theirs[id_] for id_ in HILLSIDE.network.node_ids], abs=2e-3)


def test_a_duplicate_gets_an_id_that_is_unused_and_short_enough(tmp_path):
    long = "x" * 31
    inp = adding("[PIPES]", "4_dup B C 9 99 130", f"{long} B C 9 99 130")
    problem = town(tmp_path, inp, pipes=[4, long], actions="duplicate")
    assert list(twin_ids(problem, problem.pipework([0, 0])).values()) == [
        "4_dup2",
        f"{long[4:]}_dup",
    ]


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
