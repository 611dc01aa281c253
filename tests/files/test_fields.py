from pathlib import Path

import pytest

from stawdn import InputError
from stawdn.files.fields import Field
from stawdn.files.ids import Ids
from stawdn.files.units import DIAMETER, LENGTH

NAMES = ["P1", "P2", "P10", "dupP1", "old main", "7"]
IDS = Ids({name: at for at, name in enumerate(NAMES)}, {"P2": "Trunk", "7": "Spur", "N": "Trunk"})


def field(value, folder=Path()):
    return Field(value, "town.yaml: pipes", folder)


def selected(value, folder=Path()):
    return [NAMES[at] for at in field(value, folder).select(IDS, "pipe")]


@pytest.mark.parametrize(
    ("value", "names"),
    [
        ("all", NAMES),
        ("P2; P1 P2", ["P2", "P1"]),
        ("old main, 7", ["old main", "7"]),
        ([7, "dup*"], ["7", "dupP1"]),
        ("P2..P10", ["P2", "P10"]),
        ("P1..9", ["P1", "P2"]),
        ("P?", ["P1", "P2"]),
        ({"tag": ["trunk", "sp*"]}, ["P2", "7"]),
    ],
)
def test_ids_are_selected_as_an_engineer_lists_them(value, names):
    assert selected(value) == names


def test_a_table_lists_ids_and_a_prefix_names_their_counterparts(tmp_path):
    (tmp_path / "mains.csv").write_text("Pipe\nP1\nP2\nas of last May\n")
    assert selected({"file": "mains.csv"}, tmp_path) == ["P1", "P2"]
    assert selected({"file": "mains.csv", "prefix": "dup"}, tmp_path) == ["dupP1"]
    (tmp_path / "mains.csv").write_text("Pipe\nP1\nPx\n")
    with pytest.raises(InputError, match=r"mains\.csv, line 3: the network has no pipe 'Px'"):
        selected({"file": "mains.csv"}, tmp_path)


@pytest.mark.parametrize(
    ("text", "metres"),
    [("DN100", 0.1), ('1 1/2"', 0.0381), ("NPS 2", 0.0508), ("Ø 9 cm", 0.09), ("1 200 mm", 1.2)],
)
def test_a_size_may_have_a_mark_or_a_fraction(text, metres):
    number, unit = field(text).measure([LENGTH, DIAMETER])
    assert number * unit.si == pytest.approx(metres)


def test_shares_flags_and_nulls():
    assert [field(value).share() for value in ("120%", 1.2)] == [1.2, 1.2]
    assert [field(value).flag() for value in ("Yes", False)] == [True, False]
    assert [*field({"a": "~", "b": 0, "c": None, "pressure_floor": None}).mapping()] == [
        *("b", "pressure_floor")
    ]


def test_a_name_that_starts_with_a_digit_is_a_file_if_it_looks_like_one_or_exists(tmp_path):
    (tmp_path / "2030 peak").touch()
    values = ["30 m", 30, "2030.csv", "2030 peak", "peak", [30]]
    assert [value for value in values if field(value, tmp_path).is_number()] == ["30 m", 30]


def test_a_value_that_was_given_apart_keeps_its_own_folder():
    apart = Field("a.csv", "network.costs", Path("elsewhere"))
    source = field({"costs": apart}).mapping()["costs"].source()
    assert source.path == Path("elsewhere/a.csv")
    assert source.adding(sheet=2) == """'network.costs={file: "a.csv", sheet: 2}'"""


@pytest.mark.parametrize(
    ("value", "read", "message"),
    [
        (3, Field.mapping, "expected 'key: value' entries, not '3'"),
        ([1], Field.text, "expected one value"),
        ("maybe", Field.flag, "expected true or false"),
        ("1e999", Field.number, "expected a number, such as 12.5"),
        ("3 m", Field.number, "expected a number"),
        (0, lambda it: it.number(above=0), "expected a number above 0"),
        ("1,500", Field.number, "the comma in '1,500' may separate"),
        ({"sheet": 1}, Field.source, "'file' is missing"),
        ({"colum": 1}, Field.source, "unknown key 'colum'. Did you mean 'column'"),
        (["P1", "P3"], lambda it: it.select(IDS, "pipe"), "item 2: the network has no pipe 'P3'"),
        ({"tag": "trank"}, lambda it: it.select(IDS, "pipe"), "tag: no pipe .* mean 'Trunk'"),
        ({"tag": "x"}, lambda it: it.select({"P1": 0}, "pipe"), "tag: no pipe .* Name them by id"),
    ],
)
def test_an_error_says_where_the_value_was_given(value, read, message):
    with pytest.raises(InputError, match=rf"^town\.yaml: pipes: {message}"):
        read(field(value))
