from stawdn.tracking.curves import median_curve, sampled, steps_to


def test_steps_are_twenty_a_decade_and_end_at_or_after_the_last_evaluation():
    assert steps_to(1000)[-3:] == steps_to(891)[-3:] == [790, 890, 1000]
    assert len(steps_to(10_000)) - len(steps_to(1000)) == 20


def test_a_value_holds_from_its_own_step_on():
    assert sampled([(2, 9.0), (4, 7.0)], [1, 2, 3, 5], 99) == [(1, 99), (2, 9), (3, 9), (5, 7)]
    assert sampled([], [1, 2], 99) == []


def test_the_median_starts_once_more_than_half_of_the_runs_have_a_point():
    runs = [[(1, 9.0)], [(2, 5.0)], [(3, 8.0), (4, 1.0)], []]
    assert median_curve(runs, [1, 2, 3, 4]) == [(3, 9), (4, 9)]
    assert median_curve(runs[:3], [1, 2, 3, 4]) == [(2, 9), (3, 8), (4, 5)]
