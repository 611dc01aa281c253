from stawdn.intervals import Interval
from stawdn.report.blocks import Column, Table

NAME, MEAN = Column("name"), Column("mean", ",.0f")
HOSTILE = Table.of("t", "", [{NAME: '=a_b <&> "50%" \\x', MEAN: Interval(1234.5678, 1000, 2000)}])


def test_csv_keeps_text_as_text_and_numbers_whole():
    assert HOSTILE.csv().splitlines() == [
        "name,mean,mean low,mean high",
        '"\'=a_b <&> ""50%"" \\x",1234.5678,1000,2000',
    ]


def test_latex_escapes_text_and_rounds_numbers():
    assert r"\begin{tabular}{lr}" in HOSTILE.latex()
    assert (
        r"=a\_b \textless{}\&\textgreater{} \textquotedbl{}50\%\textquotedbl{} \textbackslash{}x"
        r" & 1,235 {[}1,000, 2,000{]} \\"
    ) in HOSTILE.latex()


def test_a_column_may_mix_intervals_numbers_text_and_nothing():
    table = Table("t", "", [MEAN], [[Interval(1, 0, 2)], [Interval(3, None, None)], ["x"], [None]])
    assert table.cells() == [[("1", "[0, 2]")], [("3", "")], [("x", "")], [("–", "")]]
    assert table.csv().splitlines()[1:] == ["1,0,2", "3,,", "x,,", ",,"]


def test_a_table_without_rows_keeps_its_headings():
    assert Table("t", "", [NAME, MEAN], []).csv() == "name,mean\n"
