"""A front as a table, and one of its points read back."""

import pytest

import stawdn
from stawdn.files.csv_output import csv_text
from stawdn.network.designs.front import front_rows, read_point

from support import town


def written(folder, problem, *designs):
    rows = front_rows(problem, [(9.0, 0.5, design) for design in designs])
    (folder / "front.csv").write_text(csv_text(rows))
    return rows, folder / "front.csv"


def test_a_point_has_each_pipes_size_and_is_read_back(tmp_path):
    problem = town(tmp_path, pipes=[1, 4], actions=["keep", "duplicate"])
    rows, path = written(tmp_path, problem, [0, 1], [4, 0])
    assert rows[1] == {"point": 2, "cost": 9, "network_resilience": 0.5, "1": 300, "4": 0}
    assert [read_point(path, point, problem).tolist() for point in (1, 2)] == [[0, 1], [4, 0]]


def test_a_size_that_can_mean_two_options_gets_their_indices(tmp_path):
    problem = town(tmp_path, pipes=[1, 4], actions=["keep", "replace"])
    rows, path = written(tmp_path, problem, [3, 1], [4, 0])
    assert [list(row.values())[3:] for row in rows] == [[300, 100, "3 1"], [300, 100, "4 0"]]
    assert [read_point(path, point, problem).tolist() for point in (1, 2)] == [[3, 1], [4, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "Cannot read .* as a front"),
        ("point,cost,network_resilience,1,2\n1,9,0.5,100,100", "does not have the columns"),
        ("point,cost,network_resilience,1,4\n2,9,0.5,100,100", "has no point 1"),
        ("point,cost,network_resilience,1,4\n1,9,0.5,100,125", "'125' is not one of .* pipe 4"),
        ("point,cost,network_resilience,1,4\n1,9,0.5,big,100", "'big' is not one of .* pipe 1"),
    ],
)
def test_a_faulty_front_is_refused(text, message, tmp_path):
    (tmp_path / "front.csv").write_text(text)
    with pytest.raises(stawdn.InputError, match=message):
        read_point(tmp_path / "front.csv", 1, town(tmp_path, pipes=[1, 4]))
