"""A value for each node or pipe, from numbers, entries and tables."""

import numpy as np
import pytest

import stawdn

from support import town


def test_later_items_of_a_list_overrule_earlier_ones(tmp_path):
    (tmp_path / "limits.csv").write_text("Node,Max pressure,Min (ft)\nC,99,100\n")
    given = [10, {"B": 20, "C": 20}, str(tmp_path / "limits.csv")]
    heads = town(tmp_path, min_pressure=given).loadings[0].limits.min_head
    assert heads == pytest.approx([10 + 10, 12 + 20, 14 + 30.48, -np.inf])


@pytest.mark.parametrize(
    ("rows", "message"),
    [("A,1\nZ,2", "line 3: the network has no junction 'Z'"), ("A,1\nA,2", "'A' is listed twice")],
)
def test_a_faulty_table_is_refused(rows, message, tmp_path):
    (tmp_path / "limits.csv").write_text(f"node,min_pressure\n{rows}\n")
    with pytest.raises(stawdn.InputError, match=message):
        town(tmp_path, min_pressure=tmp_path / "limits.csv")


def test_a_word_is_not_taken_for_a_missing_file(tmp_path):
    with pytest.raises(stawdn.InputError, match="expected a number or a table's file name"):
        town(tmp_path, min_pressure="twenty")
