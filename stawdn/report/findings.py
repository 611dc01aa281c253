"""What the runs show, in sentences, for both the terminal and the page."""

from itertools import combinations
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from stawdn.errors import counted, some
from stawdn.report.groups import Entry, Group, setting_text
from stawdn.report.statistics import ALPHA, Paired, friedman_p, holm, paired_test, rank_test

_ALL_PAIRS_UP_TO = 8
_FEWEST_SEEDS = 5


class Comparison(NamedTuple):
    first: Entry
    second: Entry
    chance: float
    p: float
    adjusted: float


def comparisons(group: Group) -> list[Comparison]:
    """All pairs, or in a large grid the leader's; the correction always counts all pairs."""
    entries = [entry for entry in group.ranking if len(entry.runs) > 1]
    family = len(entries) * (len(entries) - 1) // 2
    few = len(entries) <= _ALL_PAIRS_UP_TO
    pairs = list(combinations(entries, 2)) if few else [(entries[0], e) for e in entries[1:]]
    tests = [rank_test(a.ranked_costs, b.ranked_costs) for a, b in pairs]
    adjusted = holm([p for _, p in tests], family) if tests else []
    return [
        Comparison(*pair, *test, p) for pair, test, p in zip(pairs, tests, adjusted, strict=True)
    ]


def design_findings(group: Group) -> list[str]:
    design = group.design
    if design is None:
        return []
    if design["cost"] is None:
        worst = "; ".join(design["violations"][:5]) or "its hydraulics do not balance"
        more = f"; and {len(design['violations']) - 5:,} more" * (len(design["violations"]) > 5)
        return [f"No run found a feasible design. In the least infeasible, {worst}{more}."]
    sentence = f"The best design costs {design['cost']:,.0f}"
    if group.best_known:
        gap = 100 * (design["cost"] / group.best_known - 1)
        side = f"{abs(gap):.2g}% {'above' if gap > 0 else 'below'}"
        side = "which equals" if abs(design["cost"] - group.best_known) < 1 else side
        sentence += f", {side} the best known {group.best_known:,.0f}"
    found = [f"{sentence}."]
    if (filed := design.get("filed_cost")) is not None:
        cheaper = ", so keep them or search for longer" * (filed < design["cost"] - 0.005)
        found.append(f"The file's own sizes cost {filed:,.0f} and meet the limits{cheaper}.")
    return found


def verdict_findings(group: Group) -> list[str]:
    """Which of the three outcomes the best design has, and its warnings."""
    design = group.design
    if design is None:
        return []
    warnings = [f"Warning: {text}" for text in design.get("warnings", ())]
    if design["cost"] is None:
        return warnings
    if warnings:
        return [f"It meets the limits, with {counted(len(warnings), 'warning')}.", *warnings]
    if not design["epanet_feasible"]:
        return ["Warning: it FAILS under EPANET's own formula. Use headloss=epanet."]
    if "warnings" not in design:  # format 1
        return ["It met the stated limits; tanks, valves and the written file were not checked."]
    return ["EPANET confirms that it meets every limit."]


def ranking_findings(group: Group, tests: list[Comparison]) -> list[str]:
    if len(group.ranking) < 2 or not group.ranking[0].costs:
        return []
    leader = group.ranking[0]
    own = [test for test in tests if test.first is leader]
    beaten = [test.second.label for test in own if test.adjusted < ALPHA and test.chance > 0.5]
    if not own:
        verdict = "One run each cannot show a difference"
    elif not beaten:
        verdict = "No difference from the others is significant"
    else:
        whom = "all the others" if len(beaten) == len(group.ranking) - 1 > 1 else some(beaten, 3)
        verdict = f"It is significantly cheaper than {whom}"
    share = f"{len(leader.costs)} feasible of {len(leader.runs)} runs"
    return [f"{leader.label} ranks first, at a mean of {leader.mean:,.0f} ({share}). {verdict}."]


def grid_findings(group: Group) -> list[str]:
    """In a full grid of two settings, whether each matters once the other is averaged out."""
    levels = [list(dict.fromkeys(e.setting(key) for e in group.ranking)) for key in group.axes]
    seeds = {tuple(run["seed"] for run in entry.runs) for entry in group.ranking}
    shape = [len(values) for values in levels]
    if len(shape) != 2 or min(shape) < 3 or np.prod(shape) != len(group.ranking) or len(seeds) > 1:
        return []
    costs = np.empty((len(group.ranking[0].runs), *shape))
    for entry in group.ranking:
        row, column = (v.index(entry.setting(k)) for k, v in zip(group.axes, levels, strict=True))
        costs[:, row, column] = entry.ranked_costs
    if len(costs) < _FEWEST_SEEDS or np.isinf(costs).any():
        return []
    tables = costs.mean(axis=2), costs.mean(axis=1)
    found = []
    for key, values, table, p in zip(
        group.axes, levels, tables, holm([*map(friedman_p, tables)]), strict=True
    ):
        best = setting_text(values[table.mean(axis=0).argmin()])
        effect = f"matters, and is best at {best}" if p < ALPHA else "shows no effect"
        found.append(f"{key} {effect} (Friedman p = {p:.2g})")
    return [f"Averaged over the other setting, {'; '.join(found)}."]


def held_out_test(tuning: dict[str, Any]) -> Paired:
    """One pair a seed: runs of a seed on several networks are averaged first."""
    test = tuning["test"]
    tuned, defaults = (
        np.reshape(test[k], (test["seeds"], -1)).mean(axis=1) for k in ("tuned", "defaults")
    )
    return paired_test(tuned, defaults)


def tuning_findings(tuning: dict[str, Any]) -> list[str]:
    if tuning["winner"] == 0:
        return ["The defaults won the final round: tuning found nothing better."]
    test, scores = held_out_test(tuning), tuning["test"]
    change = test.difference
    return [
        f"The tuned settings (trial {tuning['winner']}) are "
        f"{'better' if test.better else 'NO BETTER'} than the defaults on {scores['seeds']} "
        "seeds that played no part in choosing them.",
        f"Score ({tuning['objective']}, lower is better): {fmean(scores['tuned']):.4f} against "
        f"{fmean(scores['defaults']):.4f}, a difference of {change.value:+.4f} (95% interval "
        f"{change.low:+.4f} to {change.high:+.4f}); effect size r = {test.effect:.2f}; "
        f"paired Wilcoxon p = {test.p:.2g}.",
    ]
