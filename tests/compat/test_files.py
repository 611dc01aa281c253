"""The releases' ways to read a table, called as they were."""

import pytest

from stawdn import InputError
from stawdn.files.fields import Field


def test_a_field_gives_its_file_and_column(tmp_path):
    assert Field("a.csv", "costs", tmp_path).file_and_column() == (tmp_path / "a.csv", None)
    field = Field({"file": "a.csv", "column": "Net", "prefix": "d"}, "costs", tmp_path)
    assert field.file_and_column("prefix") == (tmp_path / "a.csv", "Net")


def test_the_second_releases_sheet(tmp_path):
    from stawdn.files.sources import Source

    from stawdn.files.tables import Column, Sheet

    (tmp_path / "a.csv").write_text("Size;Price\n100;2,5\n")
    sheet = Sheet(Source(tmp_path / "a.csv"), [lambda header: header.quantity == "price"], "price")
    assert isinstance(sheet.columns[1], Column)
    assert [number.value for number in sheet.numbers(sheet.columns[1])] == [2.5]


def test_the_first_releases_table(tmp_path):
    from stawdn.network.fields import read_id_table
    from stawdn.network.tables import read_table

    from stawdn.network.units import flow_unit, length_unit

    (file := tmp_path / "a.csv").write_text("Demands\nDemand (L/s);Node\n2,5;A\nlots\n")
    table, ids = read_id_table(file, None)
    first, short = table.rows
    assert (ids, table.column("NODE"), table.columns_with("dem")) == (1, 1, [0])
    assert (table.number(first, 0), table.text(first, 1), table.text(short, 1)) == (2.5, "A", "")
    assert (flow_unit(table.header[0]).si, length_unit("Cost per ft").si) == (0.001, 0.3048)
    with pytest.raises(InputError, match="line 4: 'lots' is not clearly a plain number"):
        table.number(short, 0)
    with pytest.raises(InputError, match=r"no column 'Nodes'\. Did you mean 'Node'"):
        table.column("Nodes")
    with pytest.raises(InputError, match="found no header row such as 'size,cost'"):
        read_table(file, lambda cells: "size" in cells, "size,cost")
