import math

import pytest
from report.made_up import NONE, design, group, record, runs, tuning

from stawdn.report.groups import record_groups


def test_an_entrys_figures_are_those_of_its_feasible_runs():
    only = group(runs([10, 20, 60, NONE], best_known=19.5, se=4) + runs([5], se=8))
    entry = only.entries[0]
    assert (entry.mean, entry.sd, entry.hits) == (30, pytest.approx(700**0.5), 2)
    assert (entry.ranked_costs, only.cheapest) == ([10, 20, 60, math.inf], 5)
    assert only.scores(entry) == {0: 10, 1: 20, 2: 60, 3: 120}
    assert entry.summary(only) == {
        **{"network": "p", "headloss": "epanet", "algorithm": "sta", "configuration": "se=4"},
        **{"se": 4, "runs": 4, "feasible_share": 0.75, "best_cost": 10, "mean_cost": 30},
        **{"sd_cost": entry.sd, "hits": 2, "evaluations": 100},
        "gap_percent": pytest.approx(100 * (30 / 19.5 - 1)),
    }


def test_a_figure_that_the_runs_cannot_give_is_none():
    (none,), (one,), (two,) = (group(runs(costs)).entries for costs in ([NONE], [5], [5, 7]))
    assert (none.mean, none.median("cost"), one.sd, one.hits) == (None,) * 4
    assert two.sd == pytest.approx(2**0.5)
    assert group(runs([NONE])).no_design == 1


def test_a_median_passes_over_runs_without_a_value():
    assert group(runs([1, 2, 9, NONE])).entries[0].median("cost") == 2


def test_a_hit_is_less_than_one_unit_above_the_best_known_cost():
    (entry,) = group(runs([99, 100.9, 101], best_known=100)).entries
    assert (entry.hits, entry.work_to(100)) == (2, [10, 10, None])


def test_work_is_counted_to_the_first_design_that_reaches_the_target():
    curve = [(5, 0.5, 300), (20, 2.0, 200), (80, 8.0, 100)]
    (entry,) = group(runs([100], improvements=curve)).entries
    assert (entry.work_to(250), entry.work_to(250, axis=1)) == ([20], [2.0])


def test_feasibility_ranks_before_cost():
    only = group(runs([1, NONE], se=1), runs([9, 9], se=2), runs([5], se=3), runs([NONE], se=4))
    assert [entry.label for entry in only.ranking] == ["se=3", "se=2", "se=1", "se=4"]


def test_a_run_that_is_listed_twice_counts_once_and_one_that_failed_is_set_apart():
    rows = runs([1, 2, 3])
    (entry,) = group(rows[:2], rows[1:2], [rows[2] | {"error": "no luck"}]).entries
    assert (entry.costs, entry.failed) == ([1, 2], 1)


def test_problems_and_formulas_are_never_mixed_and_each_has_its_best_design():
    designs = [design(cost=None, violation=1), design(cost=8), design(cost=7), design(problem="q")]
    rows = runs([1]), runs([2], headloss="hw"), runs([3], problem="q")
    groups = record_groups(record(*rows, designs=designs))
    assert [g.title for g in groups] == ["p under epanet", "p under hw", "q under epanet"]
    assert [g.design and g.design["cost"] for g in groups] == [7, None, 1000]


def test_of_a_tuning_job_only_the_held_out_runs_count():
    rows = runs([1], phase="search"), runs([5], first_seed=7, phase="test", configuration="c")
    job = tuning([], [], labels={"c": "tuned"})
    only = group(*rows, tuning=job, designs=[design(cost=1), design(cost=5, seed=7)])
    assert ([(e.label, e.costs) for e in only.entries], only.design["cost"]) == (
        [("tuned", [5])],
        5,
    )


@pytest.mark.parametrize(("evaluations", "differ"), [(105, False), (106, True)])
def test_budgets_differ_by_over_five_percent(evaluations, differ):
    only = group(runs([1], se=1), runs([2], se=2, evaluations=evaluations))
    assert only.budgets == ("evaluations", [100, evaluations])
    assert (only.at_common_budget is not None) == differ


def test_at_the_common_budget_each_run_has_the_design_that_it_had_by_then():
    long = {"evaluations": 400, "improvements": [(50, 9, 30), (100, 9, 20), (101, 0, 10)]}
    late = {"evaluations": 400, "improvements": [(300, 0, 5)]}
    only = group(runs([25], se=1), runs([10], se=2, **long), runs([5], se=3, **late))
    assert [entry.costs for entry in only.at_common_budget.entries] == [[25], [20], []]


@pytest.mark.parametrize(("seconds", "unit"), [(8.1, "seconds"), (8.0, "evaluations")])
def test_seconds_are_the_budget_only_where_every_time_limit_was_used_up(seconds, unit):
    curve = [(1, 0.5, 30), (2, 5.0, 10)]
    longer = runs([10], time_limit=10, seconds=seconds, improvements=curve)
    only = group(runs([20], time_limit=1), longer)
    assert only.budgets[0] == unit
    assert (only.at_common_budget or only).cheapest == (20 if unit == "seconds" else 10)
