import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from stawdn.report import statistics
from stawdn.report.blocks import Column, Table
from stawdn.report.drawing import positions
from stawdn.report.tuning_findings import tuning_findings


def test_the_mean_interval_is_scipys():
    sample = np.random.default_rng(0).normal(5, 2, 12)
    expected = stats.ttest_1samp(sample, 0).confidence_interval()
    assert statistics.mean_interval(sample)[1:] == pytest.approx(expected)


@given(st.integers(0, 20))
def test_the_share_interval_is_scipys(hits):
    expected = stats.binomtest(hits, 20).proportion_ci()
    assert statistics.share_interval(hits, 20)[1:] == pytest.approx(expected)


def test_holm_by_hand():
    assert statistics.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert statistics.holm([0.01, 0.5], family=10) == pytest.approx([0.1, 1.0])


def test_expected_running_time_by_hand():
    assert statistics.expected_running_time([100, None, 300], [1000] * 3) == 700
    assert statistics.expected_running_time([None], [1000]) is None


def test_the_rank_test_by_hand():
    assert statistics.rank_test([1, 2, 3], [4, 5, np.inf]) == pytest.approx((1.0, 2 / 20))
    assert statistics.rank_test([7, 7], [7, 7]) == (0.5, 1.0)


def test_the_paired_test_by_hand():
    test = statistics.paired_test([-1, -2, -3, -4, -5, -6, 0.5], [0] * 7)
    assert (test.effect, test.p, test.better) == (
        pytest.approx(26 / 28),
        pytest.approx(4 / 128),
        True,
    )


def test_a_winner_on_too_few_runs_is_called_so():
    test = {"tuned": [1, 2, 3, 4], "defaults": [2, 1, 4, 3], "seeds": 4}
    assert (
        "too few runs to tell"
        in tuning_findings({"winner": 3, "objective": "mean_cost", "test": test})[0]
    )


def test_a_table_keeps_text_as_text_and_numbers_whole():
    row = ['=a_b <&> "50%" \\x', statistics.Interval(1234.5678, 1000, 2000)]
    table = Table("t", "", [Column("name"), Column("mean", ",.0f")], [row])
    assert (
        table.csv()
        == 'name,mean,mean low,mean high\n"\'=a_b <&> ""50%"" \\x",1234.5678,1000,2000\n'
    )
    assert (
        r"=a\_b \textless{}\&\textgreater{} \textquotedbl{}50\%\textquotedbl{} \textbackslash{}x"
        r" & 1,235 {[}1,000, 2,000{]} \\"
    ) in table.latex()


@pytest.mark.parametrize("count", [6, 400])
def test_a_network_without_coordinates_is_laid_out_by_distance(count):
    xy = positions([None] * count, list(range(count - 1)), list(range(1, count)))
    apart = np.linalg.norm(xy - xy[0], axis=1)
    assert stats.spearmanr(apart, range(count)).statistic > 0.99


def test_a_missing_coordinate_goes_between_its_neighbours():
    xy = positions([(0, 0), None, (10, 4)], [0, 1], [1, 2])
    assert xy == pytest.approx(np.array([(0, 0), (5, 2), (10, 4)]), abs=0.2)
