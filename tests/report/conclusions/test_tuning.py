import numpy as np
import pytest
from report.made_up import tuning

from stawdn.report.conclusions.tuning import by_seed, tuning_conclusions

DEFAULTS = 1 + np.arange(6) / 8
GAIN = np.arange(1, 7) / 16  # six wins of six, so that p = 2 / 64


def test_a_seeds_runs_on_several_networks_are_averaged():
    assert by_seed([1, 3, 10, 20, 5, 5], seeds=3).tolist() == [2, 15, 5]


def test_a_winner_comes_with_its_scores_its_effect_and_its_p():
    assert tuning_conclusions(tuning(DEFAULTS - GAIN, DEFAULTS)) == [
        "The tuned settings (trial 1) are better than the defaults, on 6 seeds that played no "
        "part in choosing them.",
        "Score (mean_cost, lower is better): 1.0938 against 1.3125, a difference of -0.2188 (95% "
        "interval -0.3415 to -0.0960); effect size r = 1.00; paired Wilcoxon p = 0.031.",
    ]


@pytest.mark.parametrize(
    ("job", "claim"),
    [
        (tuning(DEFAULTS + GAIN, DEFAULTS), "are WORSE than the defaults"),
        (tuning([1] * 10, [1] * 10), "are equivalent to the defaults, within 0.01 in the score"),
        (tuning([1, 2, 3, 4], [2, 1, 4, 3]), "have too few runs to tell them from the defaults"),
        (tuning([1] * 5, [2] * 5), "About 10 would settle it: add tune.test_seeds=10."),
        (tuning([], [], winner=0), "tuning found nothing better"),
    ],
)
def test_any_other_outcome_is_called_what_it_is(job, claim):
    assert claim in tuning_conclusions(job)[0]


def test_a_held_out_network_shares_the_five_percent():
    other = {"network": "hanoi", "tuned": [1] * 8, "defaults": [2] * 8, "seeds": 8}
    own, _, there = tuning_conclusions(tuning(DEFAULTS - GAIN, DEFAULTS, test_networks=[other]))
    assert "too few runs" in own
    assert there == (
        "On hanoi, held out, they are better than the defaults: a difference of -1.0000 "
        "(on every seed)."
    )


@pytest.mark.parametrize(
    ("path", "claim"),
    [
        ([[5, 5], [2.1, 2.1], [2, 2], [1, 1]], "as good: se=2, and"),  # a quarter of the gain
        ([[5, 5], [1.4, 1.6], [1.1, 1.1], [1, 1]], "as good: se=2, and"),  # 0.5 +- 1.27 may be more
        ([[5, 5], [1.5, 1.5], [1, 1]], "by +0.5000 (on every seed), which is within 25%"),
        ([[5, 5], [4, 4], [1, 1]], "No simpler settings"),
        ([[4, 6], [1, 1], [1, 1]], "no gain to explain"),  # 4 +- 12.7
        ([[1, 1], [1, 1], [1, 1]], "no gain to explain"),
        ([[5, 5], [1, 1]], "paired Wilcoxon"),  # one change leaves nothing to simplify
    ],
)
def test_simpler_settings_must_be_shown_to_keep_three_quarters_of_the_gain(path, claim):
    assert claim in tuning_conclusions(tuning(DEFAULTS - GAIN, DEFAULTS, path=path))[-1]
