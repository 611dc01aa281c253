import numpy as np

from stawdn.report.stats.ranks import rank_intervals


def runs(costs, work=1):
    return [(cost, work) for cost in costs]


def test_samples_far_apart_have_one_rank_each_and_alike_ones_share_theirs():
    steps = np.arange(10)
    samples = [runs(steps + 100), runs(steps), runs(steps + 100.5), runs(steps + 200)]
    assert rank_intervals(samples) == [(2, 2, 3), (1, 1, 1), (3, 2, 3), (4, 4, 4)]


def test_less_work_breaks_a_tie_of_costs_which_rounding_errors_do_not():
    samples = [runs([1e6] * 8, work=50), runs([1e6 + 1e-9] * 8, work=9), runs([1e6] * 8, work=50)]
    assert rank_intervals(samples) == [(2.5, 2, 3), (1, 1, 1), (2.5, 2, 3)]


def test_two_runs_each_settle_nothing_and_one_algorithm_is_first():
    assert rank_intervals([runs([1, 2]), runs([8, 9])]) == [(1, 1, 2), (2, 1, 2)]
    assert rank_intervals([runs([5])]) == [(1, 1, 1)]


def test_among_equals_an_interval_seldom_leaves_out_a_rank():
    rng = np.random.default_rng(0)
    draws = ([runs(rng.lognormal(size=8)) for _ in range(4)] for _ in range(100))
    ends = [interval[1:] for samples in draws for interval in rank_intervals(samples)]
    assert ends.count((1, 4)) >= 0.92 * len(ends)  # 95%, less two standard errors
