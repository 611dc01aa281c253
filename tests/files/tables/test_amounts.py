import pytest

from stawdn.files.tables.amounts import decimal_mark, parse_amount


@pytest.mark.parametrize(
    ("cell", "mark", "value"),
    [
        (12.5, ",", 12.5),
        ("$1,200.50", ".", 1200.5),
        ("1'200,5 €", ",", 1200.5),
        ("12,00,000", ".", 1_200_000),
        ("12,-", ",", 12),
        ("-$3", ".", -3),
        ("−2.5e2", ".", -250),
        ('1½"', ".", 1.5),
        ("PE100 PN10 90", ".", 90),
        ("1,2", ".", None),
        ("1.2.3", ".", None),
        ("1e999", ".", None),
    ],
)
def test_the_value_of_a_cell(cell, mark, value):
    assert parse_amount(cell).value(mark) == value


@pytest.mark.parametrize(
    "cell", ["", "A-1", "<5", "(40)", "100-150", "110 x 6.6", "9/4", "-$-3", "-€+3", "٣", "1" * 121]
)
def test_a_code_a_bound_and_a_range_are_no_amounts(cell):
    assert parse_amount(cell) is None


@pytest.mark.parametrize(
    ("column", "others", "delimiter", "mark"),
    [
        ("1.180 2,5", "", ";", ","),
        ("1.180 1.200.000", "", ";", ","),
        ("1.180 2", "", ",", "."),
        ("1.180 840", "3,5", ";", ","),
        ("1.180 2", "", ";", None),
        ("1.180 840", "3.5", ",", None),
        ("1.180 2", "3,5", ";", None),
        ("1.180 1,180", "3.5", ",", None),
    ],
)
def test_a_column_decides_its_decimal_mark_or_leaves_it_open(column, others, delimiter, mark):
    amounts = (map(parse_amount, cells.split()) for cells in (column, others))
    assert decimal_mark(*amounts, delimiter) == mark
