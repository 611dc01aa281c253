"""The report's and tracking's released forms still do what they did."""

import numpy as np
import pytest
from report.made_up import record, runs
from scipy import stats


def test_friedmans_test_is_scipys_and_finds_nothing_in_ties():
    from stawdn.report.statistics import friedman_p

    table = np.random.default_rng(0).normal([0, 1, 2], 1, (6, 3))
    assert friedman_p(table) == pytest.approx(stats.friedmanchisquare(*table.T).pvalue)
    assert friedman_p([[1, 1, 1], [2, 2, 2]]) == 1


def test_a_paired_test_says_whether_the_challenger_is_better():
    from stawdn.report.statistics import Paired, paired_test

    wins, few, losses = np.arange(-6, 0), np.arange(-5, 0), np.arange(1, 7)
    tests = [paired_test(scores, 0 * scores) for scores in (wins, few, losses)]
    assert [test.better for test in tests] == [True, False, False]
    assert isinstance(tests[0], Paired)


def test_the_verdicts_keep_their_names():
    from stawdn.report.differences import BETTER, EQUIVALENT, TOO_FEW, WORSE

    assert (BETTER, WORSE, EQUIVALENT) == ("better", "worse", "equivalent")
    assert TOO_FEW == "too few runs to tell"


def test_a_ranking_has_its_findings_and_its_section():
    from stawdn.report.groups import record_groups
    from stawdn.report.ranking import Ranking

    made = record(*(runs([se], se=se, problem=name) for name in "pq" for se in (1, 2)))
    ranking = Ranking.of(made, record_groups(made))
    assert ranking.findings()[0].startswith("Over 2 networks the best mean rank, 1.00")
    assert ranking.section().title == "All networks"


def test_a_written_design_unpacks_into_three():
    from stawdn.report.outputs import Written

    run, place, check = written = Written("run", "place", "check")
    assert (run, place, check, written[-1]) == ("run", "place", "check", "check")


def test_a_record_draws_its_designs():
    made = record(designs=["stale"])
    made.draw([])
    assert made.designs == []
