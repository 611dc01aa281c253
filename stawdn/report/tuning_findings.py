"""What a tuning job shows, in sentences."""

from statistics import fmean
from typing import Any

import numpy as np

from stawdn.intervals import ALPHA, Interval, skewed_interval
from stawdn.network.model import Floats
from stawdn.plan.overrides import render
from stawdn.report.differences import BETTER, EQUIVALENT, WORSE, difference
from stawdn.report.statistics import Paired, paired_test

_OF_THE_GAIN = 0.25  # that simpler settings may lose, and still count as good


def by_seed(scores: list[float], seeds: int) -> Floats:
    """Runs of a seed on several networks are averaged."""
    return np.reshape(scores, (seeds, -1)).mean(axis=1)


def held_out_test(tuning: dict[str, Any]) -> Paired:
    test = tuning["test"]
    return paired_test(*(by_seed(test[key], test["seeds"]) for key in ("tuned", "defaults")))


def tuning_findings(tuning: dict[str, Any], margin: float = 0.01) -> list[str]:
    if tuning["winner"] == 0:
        return ["The defaults won the final round: tuning found nothing better."]
    test, scores, elsewhere = held_out_test(tuning), tuning["test"], tuning.get("test_networks", [])
    alpha = ALPHA / (1 + len(elsewhere))
    verdict, size, advice = _against_defaults(scores, margin, alpha)
    found = [
        f"The tuned settings (trial {tuning['winner']}) {verdict}, on {scores['seeds']} "
        f"seeds that played no part in choosing them.{advice}",
        f"Score ({tuning['objective']}, lower is better): {fmean(scores['tuned']):.4f} against "
        f"{fmean(scores['defaults']):.4f}, a difference of {size}; effect size r = "
        f"{test.effect:.2f}; paired Wilcoxon p = {test.p:.2g}.",
    ]
    for own in elsewhere:
        verdict, size, advice = _against_defaults(own, margin, alpha)
        found.append(
            f"On {own['network']}, held out, they {verdict}: a difference of {size}.{advice}"
        )
    return found + _simplest(tuning.get("ablation", []))


def _against_defaults(test: dict[str, Any], margin: float, alpha: float) -> tuple[str, str, str]:
    tuned, defaults = (by_seed(test[key], test["seeds"]) for key in ("tuned", "defaults"))
    ranked = paired_test(tuned, defaults)
    lean = -int(np.sign(ranked.effect)) * (ranked.p < alpha)
    found = difference(dict(enumerate(tuned)), dict(enumerate(defaults)), lean, margin, alpha)
    verdict = {
        BETTER: "are better than the defaults",
        WORSE: "are WORSE than the defaults",
        EQUIVALENT: f"are equivalent to the defaults, within {margin:g} in the score",
    }.get(found.verdict, "have too few runs to tell them from the defaults")
    advice = (
        f" About {found.seeds:,} would settle it: add tune.test_seeds={found.seeds}."
        if found.seeds
        else ""
    )
    return verdict, _spelt(found.size), advice


def _spelt(size: Interval) -> str:
    span = (
        "on every seed" if size.low is None else f"95% interval {size.low:+.4f} to {size.high:+.4f}"
    )
    return f"{size.value:+.4f} ({span})"


def behind_tuned(path: list[dict[str, Any]]) -> list[Interval]:
    """Each step's score less the last's."""
    scores = [by_seed(step["scores"], step["seeds"]) for step in path]
    return [skewed_interval(own - scores[-1]) for own in scores]


def _simplest(path: list[dict[str, Any]]) -> list[str]:
    if len(path) < 3:
        return []
    gain, *behind, _ = behind_tuned(path)
    if (gain.value if gain.low is None else gain.low) <= 0:
        return ["The ablation's runs show no gain to explain, so no simpler settings are offered."]
    for step, size in zip(path[1:], behind, strict=False):
        if (size.value if size.high is None else size.high) <= _OF_THE_GAIN * gain.value:
            return [
                f"The simplest settings that are as good: {' '.join(render(step['settings']))}, "
                f"and the defaults for the rest. They differ from the tuned ones by "
                f"{_spelt(size)}, which is within {_OF_THE_GAIN:.0%} of the gain."
            ]
    return ["No simpler settings on the ablation path are shown to be as good."]
