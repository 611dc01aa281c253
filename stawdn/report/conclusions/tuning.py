"""Whether tuned settings beat the defaults, and which simpler settings do as well.

`tuning` is a `Record.tuning`. Its ablation is a path of steps from the defaults to the tuned
settings, one change at a time. Lower scores are better.
"""

from statistics import fmean
from typing import Any

import numpy as np

from stawdn.intervals import ALPHA, Interval, skewed_interval
from stawdn.plan.overrides import render
from stawdn.report.stats import differences, significance

_OF_THE_GAIN = 0.25  # that simpler settings may lose, and still count as good


def tuning_conclusions(tuning: dict[str, Any], margin: float = 0.01) -> list[str]:
    """How the winner did on held-out seeds and networks. Scores within `margin` are equivalent."""
    if tuning["winner"] == 0:
        return ["The defaults won the final round: tuning found nothing better."]
    test, scores, elsewhere = held_out_test(tuning), tuning["test"], tuning.get("test_networks", [])
    alpha = ALPHA / (1 + len(elsewhere))
    verdict, size, advice = _against_defaults(scores, margin, alpha)
    said = [
        f"The tuned settings (trial {tuning['winner']}) {verdict}, on {scores['seeds']} "
        f"seeds that played no part in choosing them.{advice}",
        f"Score ({tuning['objective']}, lower is better): {fmean(scores['tuned']):.4f} against "
        f"{fmean(scores['defaults']):.4f}, a difference of {size}; effect size r = "
        f"{test.effect:.2f}; paired Wilcoxon p = {test.p:.2g}.",
    ]
    for own in elsewhere:
        verdict, size, advice = _against_defaults(own, margin, alpha)
        said.append(
            f"On {own['network']}, held out, they {verdict}: a difference of {size}.{advice}"
        )
    return said + _simplest_settings(tuning.get("ablation", []))


def by_seed(scores: list[float], seeds: int) -> np.ndarray:
    """One score for each seed: the mean of its runs, which are one for each network."""
    return np.reshape(scores, (seeds, -1)).mean(axis=1)


def held_out_test(tuning: dict[str, Any]) -> significance.SignedRankTest:
    """The tuned settings against the defaults, on the seeds that played no part in the choice."""
    test = tuning["test"]
    return significance.paired_test(
        *(by_seed(test[key], test["seeds"]) for key in ("tuned", "defaults"))
    )


def behind_tuned(path: list[dict[str, Any]]) -> list[Interval]:
    """The score of each step of an ablation, less that of the tuned settings at its end."""
    scores = [by_seed(step["scores"], step["seeds"]) for step in path]
    return [skewed_interval(own - scores[-1]) for own in scores]


def _against_defaults(test: dict[str, Any], margin: float, alpha: float) -> tuple[str, str, str]:
    """Three phrases: how the tuned settings stand, by how much, and any advice on more seeds."""
    tuned, defaults = (by_seed(test[key], test["seeds"]) for key in ("tuned", "defaults"))
    ranked = significance.paired_test(tuned, defaults)
    size, standing, seeds = differences.difference(
        dict(enumerate(tuned)),
        dict(enumerate(defaults)),
        lean=-int(np.sign(ranked.effect)) if ranked.p < alpha else 0,
        margin=margin,
        alpha=alpha,
    )
    verdict = {
        "better": "are better than the defaults",
        "worse": "are WORSE than the defaults",
        "equivalent": f"are equivalent to the defaults, within {margin:g} in the score",
        "too few runs to tell": "have too few runs to tell them from the defaults",
    }[standing]
    advice = f" About {seeds:,} would settle it: add tune.test_seeds={seeds}." if seeds else ""
    return verdict, _score_text(size), advice


def _score_text(size: Interval) -> str:
    if size.low is None:
        return f"{size.value:+.4f} (on every seed)"
    return f"{size.value:+.4f} (95% interval {size.low:+.4f} to {size.high:+.4f})"


def _simplest_settings(path: list[dict[str, Any]]) -> list[str]:
    """The first step of an ablation that is shown to keep most of the gain, in a sentence."""
    if len(path) < 3:
        return []
    gain, *behind, _ = behind_tuned(path)
    if (gain.value if gain.low is None else gain.low) <= 0:
        return ["The ablation's runs show no gain to explain, so no simpler settings are offered."]
    for step, size in zip(path[1:-1], behind, strict=True):
        if (size.value if size.high is None else size.high) <= _OF_THE_GAIN * gain.value:
            return [
                f"The simplest settings that are as good: {' '.join(render(step['settings']))}, "
                f"and the defaults for the rest. They differ from the tuned ones by "
                f"{_score_text(size)}, which is within {_OF_THE_GAIN:.0%} of the gain."
            ]
    return ["No simpler settings on the ablation path are shown to be as good."]
