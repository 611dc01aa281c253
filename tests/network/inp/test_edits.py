"""A statement's `edits` give the problem that the same change to the file gives."""

import pytest

import stawdn

from support import TOWN, town

SECTIONS = TOWN.removesuffix("[END]\n").split("\n\n")
FILES = {
    "usual": TOWN,
    "no end": TOWN.removesuffix("\n\n[END]\n"),
    "pipes first": "\n".join([SECTIONS[3], *SECTIONS[:3], SECTIONS[4], "[END]"]),
}


@pytest.mark.parametrize("form", FILES)
def test_lines_are_replaced_added_and_removed(form, tmp_path):
    edits = {"reservoirs": {"R": 75}, "PIPES": {4: "remove", 9: "B C 50 150 120"}}
    network = town(tmp_path, FILES[form], edits=edits).network
    assert network.source_head[0, 3] == 75
    assert network.link_ids == ("1", "2", "3", "9")
    assert network.length[3] == 50


def test_removing_a_line_that_is_not_there_is_refused(tmp_path):
    with pytest.raises(stawdn.InputError, match=r"PIPES: 7: .*no such line to remove"):
        town(tmp_path, edits={"PIPES": {7: "remove"}})
