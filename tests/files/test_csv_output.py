import math

from stawdn.files.csv_output import csv_text


def test_the_header_has_every_key_and_missing_values_are_empty():
    rows = [{"a": 0.1 + 0.2, "b": math.nan}, {"c": "x,y", "a": -1, "b": None}]
    assert csv_text(rows) == 'a,b,c\n0.3,,\n-1,,"x,y"\n'


def test_text_that_a_spreadsheet_would_run_is_escaped():
    assert csv_text([{"=id": "@A1"}, {"=id": "-2"}]) == "'=id\n'@A1\n'-2\n"
