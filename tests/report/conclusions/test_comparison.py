import numpy as np
import pytest
from report.made_up import NONE, group, record, runs

from stawdn.report.conclusions.comparison import (
    comparison_conclusions,
    pair_difference,
    pair_tests,
    setting_effects,
    significance_level,
)
from stawdn.report.groups import record_groups


def said(*configurations, **fields):
    return " ".join(comparison_conclusions(group(*configurations, **fields)))


def wavy(mean, seeds=10, phase=0, swing=1.0):
    return mean + swing * np.sin(np.arange(seeds) + phase)


def test_nothing_is_said_of_one_configuration_or_of_no_feasible_run():
    assert said(runs([1, 2])) == said(*(runs([NONE] * 2, se=se) for se in range(3))) == ""


def test_the_leader_is_better_than_a_dearer_one():
    assert said(runs([100] * 6, se=2), runs([80] * 6, se=1)) == (
        "se=1 ranks first, at a mean of 80 (6 feasible of 6 runs). "
        "It is better than se=2 (-20.00% on every seed)."
    )


def test_the_more_often_feasible_leads_even_if_it_is_worse_on_cost():
    text = said(runs([100] * 30, se=1), runs([50] * 29 + [NONE], se=2))
    assert "se=1 ranks first" in text and "On cost it is worse than se=2 (+81.82%, 95% int" in text
    assert text.endswith("In differences, a run with no feasible design counts as 200.")


def test_the_margin_decides_what_is_equivalent():
    alike = runs(wavy(100, swing=3), se=1), runs(wavy(100, phase=2, swing=3), se=2)
    assert "It is equivalent, within 5%, to" in said(*alike, margin=0.05)
    assert "There are too few runs to tell it from" in said(*alike)


def test_too_few_runs_come_with_the_command_that_adds_seeds():
    few = runs([90, 100, 110], se=1, first_seed=5), runs([102] * 3, se=2, first_seed=5)
    assert said(*few, command="stawdn -m").endswith(
        "se=2 (-1.96%, 95% interval -26.32% to +22.39%). "  # 2 +- 4.303 * 10 / sqrt(3), over 102
        "About 240 seeds would settle it: stawdn -m 'seed=range(5,245)'"
    )
    assert said(runs([1], se=1), runs([2], se=2)).endswith(
        "One run each is too few runs to tell them apart. About 20 seeds are a start."
    )


def test_for_several_open_rivals_the_seeds_are_the_median_need():
    rivals = (runs([cost] * 3, se=cost) for cost in (102, 104, 108))
    # 1.2 * (2.865 + 0.842)**2 * (10 / 4)**2 = 103, where 2.865 is z for 2.5% / 6.
    assert "About 110 seeds would settle most" in said(runs([90, 100, 110], se=1), *rivals)


def test_a_lead_that_was_bought_with_evaluations_is_called_so():
    slow = {"evaluations": 4000, "improvements": [(10, 0, 120), (3000, 0, 80)]}
    budgets, own, common = comparison_conclusions(
        group(runs([100] * 8, se=1), runs([80] * 8, se=2, **slow))
    )
    assert budgets.startswith("The budgets differ, from 100 to 4,000 evaluations a run")
    assert own.startswith("With each one's own budget: se=2 ranks first, at a mean of 80")
    assert common.startswith("At the common budget of 100 evaluations: se=1 ranks first")
    assert "better than se=2 (-16.67%" in common


def test_a_common_budget_may_be_too_small_for_any_design():
    text = said(runs([NONE] * 2, se=1, evaluations=5), runs([80] * 2, se=2))
    assert text.endswith("At the common budget of 5 evaluations: no run has a feasible design yet.")


def test_effects_edges_and_interactions_in_a_grid_with_failures():
    rng = np.random.default_rng(4)

    def costs(mean):
        return np.where(rng.random(40) < 0.01, NONE, rng.normal(mean, 3, 40))

    cells = np.ndindex(3, 2, 2)
    text = said(*(runs(costs(100 - 15 * a + 40 * (b == c)), se=a, p1=b, p2=c) for a, b, c in cells))
    assert "Each setting is averaged over the others. se matters, and is best at 2" in text
    assert "the highest tried" in text and "p1 and p2 interact" in text
    assert "p1 matters" not in text and "se and" not in text


def test_a_best_value_inside_its_range_is_no_edge():
    text = said(*(runs(wavy(cost, phase=se), se=se) for se, cost in enumerate((110, 90, 100))))
    assert "se matters, and is best at 1 (1 against 0" in text
    assert "edge" not in text and "averaged" not in text


@pytest.mark.parametrize(
    ("seeds", "swing", "claim"),
    [
        (10, 0.5, "se makes no difference beyond 1%"),
        (9, 0.5, "Too few runs to tell the effect of se"),
        (10, 3, "not under 0.025"),
    ],
)
def test_a_setting_makes_no_difference_only_on_ten_runs_within_the_margin(seeds, swing, claim):
    assert claim in said(*(runs(wavy(100, seeds, 2 * se, swing), se=se) for se in range(3)))


def grid(*cells, seeds=3):
    return [runs(wavy(100 + 10 * p1, seeds, se), se=se, p1=p1) for se, p1 in cells]


def test_only_a_full_grid_with_two_common_seeds_has_effects():
    full = list(np.ndindex(2, 2))
    assert [effect.best for effect in setting_effects(group(*grid(*full, seeds=2)))][1:] == [
        0,
        None,
    ]
    assert setting_effects(group(*grid(*full[:3]))) == []
    assert setting_effects(group(*grid(*full[:3]), runs([1, 2], se=1, p1=1, first_seed=2))) == []


def test_a_cell_with_two_configurations_does_not_make_up_for_an_empty_one():
    twin = runs(wavy(100, 3), se=0, p1=0, engine="epanet")
    assert setting_effects(group(*grid((0, 0), (0, 1), (1, 0)), twin)) == []


def test_a_setting_that_failed_at_all_values_but_one_leaves_the_others_to_be_tested():
    failed = [runs([NONE] * 3, se=1, p1=p1, error="no luck") for p1 in range(3)]
    (effect,) = setting_effects(group(*grid((0, 0), (0, 1), (0, 2)), *failed))
    assert (effect.keys, effect.best, effect.size.value) == (
        ("p1",),
        0,
        pytest.approx(-20 / wavy(120, 3).mean()),
    )


def test_an_interaction_that_is_not_significant_goes_unmentioned():
    cells = [runs([100] * 3, se=se, p1=p1) for se, p1 in ((0, 0), (0, 1), (1, 0))]
    only = group(*cells, runs([101] * 3, se=1, p1=1))
    assert setting_effects(only)[-1].p == pytest.approx(3 * 2 / 64)
    assert "interact" not in " ".join(comparison_conclusions(only))


def test_a_small_effect_whose_interval_passes_the_margin_is_not_called_none():
    level = (runs([cost] * 10, se=se) for se, cost in enumerate((100, 100.1)))
    text = said(*level, runs([97.5, 103.5] * 5, se=2))
    assert "Too few runs to tell the effect of se (0 against 2: -0.50%, 95% interval -2.75%" in text


def apart(count, seeds=4, **columns):
    """Configurations whose costs do not overlap, the cheapest first."""
    return [runs(100 * (se + 1) + np.arange(seeds), se=se, **columns) for se in range(count)]


@pytest.mark.parametrize(("count", "tested", "pairs"), [(2, 1, 1), (8, 28, 28), (9, 8, 36)])
def test_a_large_grid_tests_the_leader_alone_but_corrects_for_every_pair(count, tested, pairs):
    tests = pair_tests(group(*apart(count, seeds=6), runs([1], se=99)))
    assert len({(test.first, test.second) for test in tests}) == len(tests) == tested
    assert (tests[0].first.label, tests[0].second.label, tests[0].chance) == ("se=0", "se=1", 1)
    assert (tests[0].p, tests[0].adjusted) == pytest.approx((2 / 924, pairs * 2 / 924))


@pytest.mark.parametrize(
    ("configurations", "share"),
    [
        (apart(2), 1),
        (apart(3), 2),  # pairs and effects
        ([*apart(1), runs([1], se=9, evaluations=999)], 2),  # two budgets
        ([*apart(2), runs([1], se=9, evaluations=999)], 4),
        ([*apart(2), *apart(2, problem="q")], 3),  # two networks, and the ranking over them
        ([*apart(2), *apart(1, problem="q")], 1),
    ],
)
def test_a_sweeps_five_percent_is_shared_among_its_claims(configurations, share):
    first = record_groups(record(*configurations))[0]
    assert significance_level(first) == pytest.approx(0.05 / share)


def test_a_difference_is_a_share_of_the_seconds_mean_in_which_no_design_counts_double():
    only = group(runs([80, 90, 100], se=1), runs([100, 100, NONE], se=2))
    (test,) = pair_tests(only)
    assert pair_difference(only, test, 0.05).size.value == pytest.approx(270 / 400 - 1)


@pytest.mark.parametrize(("alpha", "verdict"), [(0.09, "better"), (0.08, "too few runs to tell")])
def test_a_verdict_needs_the_corrected_p_to_be_under_the_level(alpha, verdict):
    only = group(*apart(3))  # p = 2 / 70, and three times that is 0.086
    assert pair_difference(only, pair_tests(only)[0], alpha).verdict == verdict


def test_the_seeds_asked_for_allow_for_the_number_of_pairs():
    only = group(runs([90, 100, 110], se=1), runs([102] * 3, se=2), runs([200] * 3, se=3))
    # 1.2 * (2.394 + 0.842)**2 * (10 / 2)**2 = 314, where 2.394 is z for 5% / 3.
    assert pair_difference(only, pair_tests(only)[0], 0.05).seeds == 320
