"""A table of each node's pressure, from its file to its numbers."""

import pytest
from openpyxl import Workbook

from stawdn import InputError
from stawdn.files.tables import grids, locating
from stawdn.files.tables.listings import Listing
from stawdn.files.tables.sources import Source
from stawdn.files.units import LENGTH, PRESSURE, parse_unit

ZONES = "Node,Pressure,Material,Class\nA,1,PVC,PN 10\nB,2,PVC,PN 16\nC,3,Steel,PN 25\n"
PLAIN = [["Node", "Pressure"], ["A", 1], ["B", 2]]


def is_pressure(header):
    return header.quantity == "pressure"


@pytest.fixture
def read(tmp_path):
    """Gives the pressures, such as "A=20 m", and the line on what was read."""

    def read(content, **keys):
        path = tmp_path / "t"
        if isinstance(content, Workbook):
            content.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        table = Listing(Source(path, keys), "node", {*"ABC"}, [is_pressure])
        column = table.required("column", "pressure", is_pressure)
        table.understand(column, "column")
        table.keep_listed(column)
        table.drop_blank(column)
        found = table.measures(column, "unit", [PRESSURE, LENGTH], parse_unit("m"))
        ids = [table.text(row, table.ids) for row in table.rows]
        values = [f"{name}={n:g} {unit.name}" for name, (n, unit) in zip(ids, found, strict=True)]
        return ", ".join(values), table.describe("node", [])

    return read


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


@pytest.mark.parametrize(
    ("content", "keys", "values"),
    [
        ("Zone 4, 2026\n\nNode;Pressure\nA;2,5\n", {}, "A=2.5 m"),
        ("Node|Pressure\n|bar\nA|2\n", {}, "A=2 bar"),
        (",min\nNode,Pressure\nA,2\n", {}, "A=2 m"),
        ("Node,Pressure,\n,min,max\nA,2,6\n", {"column": "pressure MAX"}, "A=6 m"),
        ("Node,Pressure\nA,1\nNode,Pressure\nB,2\n", {}, "A=1 m, B=2 m"),
        ("No.,Node,Name,Pressure\n1,A,works,2\n", {}, "A=2 m"),
        ("A,2\nB,3\n", {"header_row": 0, "id_column": 1, "column": 2}, "A=2 m, B=3 m"),
        ("Node,Pressure\nNode,2026\nA,2\n", {"header_row": 2, "column": 2026.0}, "A=2 m"),
        ("Node,Pressure (cubits)\nA,2\n", {"column": 2, "unit": "psi"}, "A=2 psi"),
        ("Node;Pressure\nA;1.180\n", {"decimal": ","}, "A=1180 m"),
        ("Node,Pressure\nA,x\nB,2\n", {"skip_rows": 2}, "B=2 m"),
        (ZONES, {"where": {"werkstoff": "pvc", "Class": [16, 25]}}, "B=2 m"),
    ],
)
def test_a_table_is_read(read, content, keys, values):
    assert read(content, **keys)[0] == values


def test_the_user_is_told_what_was_left_out(read):
    _, said = read("Node,Pressure,Zone\nA,1,x\nB,-,x\nTotal,1\nchecked by Ann\n")
    assert said == 't: 1 node; skipped lines 3, 4, 5; not used: "Zone"'


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("just a note\n", {}, "found no header row such as 'id,value'.*id_column: 1, column: 2"),
        ("", {"header_row": 2}, "no column is clearly the node's id. The columns are unnamed"),
        ("Node,Pressure\n", {}, "the header has no rows under it"),
        ("Node,Pressure\nA,2,5\n", {}, r"line 2: 3 values under 2 headings.*skip_rows: \[2\]"),
        ("Node;Pressure\nA;1.180\n", {}, 'line 2: .* thousands separator.*decimal: ","'),
        ("Node,Pressure\nA,$2\n", {}, "is no pressure"),
        ("Node,Pressure lost\nA,2\n", {}, "'lost' in \"Pressure lost\" is not understood"),
        ("Node,Pressure (m/km)\nA,2\n", {}, "'m' in .* is not understood as a unit"),
        ("Node,Pressure (thousand Pa)\nA,2\n", {}, "'its scale' in"),
        ("Node,Pressure,Pressure\nA,2,3\n", {"column": "Pressure"}, "several columns are called"),
        (ZONES, {"column": "Head"}, "no column is called 'Head'"),
        (ZONES, {"column": "none"}, "no column is clearly the pressure"),
        (ZONES, {"column": [1]}, "column: expected one value"),
        (ZONES, {"unit": "gpm"}, "unit: 'gpm' is no unit of pressure"),
        (ZONES, {"decimal": ";"}, "decimal: ';' is neither mark"),
        (ZONES, {"skip_rows": "last"}, "expected line numbers"),
        (ZONES, {"hidden_rows": "some"}, "expected true or false"),
        (ZONES, {"sheet": "one"}, "It is no workbook"),
        (ZONES, {"where": "PVC"}, "where should pair columns with values"),
        (ZONES, {"where": {"colour": "blue"}}, "where: 'colour' is not one column"),
        (ZONES + "A,4\n", {"where": {"material": "PVC"}}, 'line 5: "Material" is empty'),
        (ZONES, {"where": {"material": "PE"}}, 'no row has PE under "Material", .* PVC, Steel'),
        (
            ZONES,
            {"where": {"material": "PVC", "class": 25}},
            'no row with that material has 25 under "Class", which holds PN 10, PN 16',
        ),
        (b"\xd0\xcf\x11\xe0", {}, "old .xls format"),
        (b"PK\x03\x04", {}, "not a readable workbook"),
        pytest.param('a,"' + "x" * 200_000, {}, "Is it a table", id="an endless cell"),
    ],
)
def test_a_table_is_refused_with_its_cause(read, content, keys, message):
    with pytest.raises(InputError, match=message):
        read(content, **keys)


def test_the_one_visible_sheet_that_fits_is_read_unless_another_is_named(read):
    book = workbook(Notes=[["by Ann"]], Now=PLAIN, Old=[PLAIN[0], ["A", 9]])
    with pytest.raises(InputError, match=r"several sheets could hold the table \(Now, Old\)"):
        read(book)
    book["Old"].sheet_state = "hidden"
    assert read(book) == ("A=1 m, B=2 m", "t, sheet Now: 2 nodes")
    assert read(book, sheet="old")[0] == "A=9 m"
    with pytest.raises(InputError, match=r"no sheet 'Noww'\. Did you mean 'Now'"):
        read(book, sheet="Noww")


def test_hidden_rows_are_read_only_if_asked_for(read):
    book = workbook(Now=PLAIN)
    book["Now"].row_dimensions[2].hidden = True
    values, said = read(book)
    assert values == "B=2 m" and "skipped hidden line 2" in said
    book["Now"].row_dimensions[3].hidden = True
    with pytest.raises(InputError, match=r"its rows are hidden.*hidden_rows: true"):
        read(book)
    assert read(book, hidden_rows="yes")[0] == "A=1 m, B=2 m"


def test_a_formula_without_a_saved_value_is_refused(read):
    with pytest.raises(InputError, match="cell B4 holds a formula without a saved value"):
        read(workbook(Now=[*PLAIN, ["C", "=B2+B3"]]))


@pytest.mark.parametrize("module", [grids, locating])
def test_too_many_rows_are_refused(read, module, monkeypatch):
    monkeypatch.setattr(module, "MAX_ROWS", 1)
    with pytest.raises(InputError, match="over the limit of 1 rows"):
        read(ZONES)


def test_a_workbook_that_unpacks_to_too_much_is_refused(read, monkeypatch):
    monkeypatch.setattr(grids, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read(workbook(Now=PLAIN))
