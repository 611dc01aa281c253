"""What the runs show, in sentences, for both the terminal and the page."""

import shlex
from collections import defaultdict

from stawdn.errors import counted, some
from stawdn.report.differences import (
    BETTER,
    EQUIVALENT,
    FEWEST_TO_EQUATE,
    TOO_FEW,
    WORSE,
    Comparison,
    Difference,
    comparisons,
    level,
    pair_difference,
    percent,
)
from stawdn.report.effects import effects
from stawdn.report.groups import Group, setting_text

_MOST_NAMED, _FIRST_SEEDS = 3, 20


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


def comparison_findings(group: Group) -> list[str]:
    """Who leads and which settings matter; where budgets differ, also at the common one."""
    alpha, common = level(group), group.at_common_budget
    found = ranking_findings(group, comparisons(group), alpha) + grid_findings(group, alpha)
    if not found or common is None:
        return found
    unit, amounts = group.budgets
    least, most = f"{min(amounts):,.10g}", f"{max(amounts):,.10g}"
    equal = ranking_findings(common, comparisons(common), alpha) + grid_findings(common, alpha)
    return [
        f"The budgets differ, from {least} to {most} {unit} a run, so a lead may be bought.",
        *(f"With each one's own budget: {line}" for line in found),
        *(
            f"At the common budget of {least} {unit}: {line}"
            for line in equal or ["no run has a feasible design yet."]
        ),
    ]


def ranking_findings(
    group: Group, tests: list[Comparison], alpha: float | None = None
) -> list[str]:
    if len(group.ranking) < 2 or not group.ranking[0].costs:
        return []
    leader, margin = group.ranking[0], f"{100 * group.margin:g}%"
    by_verdict: dict[str, list[tuple[str, Difference]]] = defaultdict(list)
    for test in tests:
        if test.first is leader:
            found = pair_difference(group, test, alpha or level(group))
            by_verdict[found.verdict].append((test.second.label, found))
    share = f"{len(leader.costs)} feasible of {len(leader.runs)} runs"
    said = [f"{leader.label} ranks first, at a mean of {leader.mean:,.0f} ({share})."]
    for verdict, opening in {
        BETTER: "It is better than",
        WORSE: "On cost it is worse than",
        EQUIVALENT: f"It is equivalent, within {margin}, to",
        TOO_FEW: "There are too few runs to tell it from",
    }.items():
        if others := by_verdict.get(verdict):
            named = [f"{label} ({percent(found.size)})" for label, found in others]
            said.append(f"{opening} {some(named, _MOST_NAMED)}.")
    if by_verdict and any(len(entry.costs) < len(entry.runs) for entry in group.ranking):
        said.append(
            f"In differences, a run with no feasible design counts as {group.no_design:,.0f}."
        )
    if not by_verdict:
        said.append("One run each is too few runs to tell them apart.")
        said.append(_more_seeds(group, _FIRST_SEEDS, "are a start"))
    elif open_ := sorted(found.seeds or 0 for _, found in by_verdict.get(TOO_FEW, ())):
        outcome = "would settle it" if len(open_) == 1 else "would settle most of those"
        said.append(_more_seeds(group, open_[len(open_) // 2], outcome))
    return [" ".join(said)]


def _more_seeds(group: Group, count: int, outcome: str) -> str:
    first = min(run["seed"] for entry in group.ranking for run in entry.runs)
    seeds = shlex.quote(f"seed=range({first},{first + count})" if first else f"seed=range({count})")
    how = f": {group.command} {seeds}" if group.command else "."
    return f"About {count:,} seeds {outcome}{how}"


def grid_findings(group: Group, alpha: float | None = None) -> list[str]:
    """In a full grid, which settings matter once the others are averaged out."""
    said, alpha = [], alpha or level(group)
    for effect in effects(group) if len(group.ranking) > 2 else ():
        key, p = " and ".join(effect.keys), f"p = {effect.p:.2g}"
        if effect.size is None:
            if effect.p < alpha:
                said.append(f"{key} interact ({p}): what one does depends on the other.")
            continue
        best = setting_text(effect.best)
        size = f"{best} against {setting_text(effect.worst)}: {percent(effect.size)}; {p}"
        if effect.p >= alpha:
            reach = max(abs(end or 0) for end in effect.size)
            settled = reach < group.margin and len(group.ranking[0].runs) >= FEWEST_TO_EQUATE
            said.append(
                f"{key} makes no difference beyond {100 * group.margin:g}% ({size})."
                if settled
                else f"Too few runs to tell the effect of {key} ({size}, not under {alpha:.2g})."
            )
            continue
        said.append(f"{key} matters, and is best at {best} ({size}).")
        if effect.edge:
            said.append(f"That is the edge of its range, the {effect.edge} tried: look beyond it.")
    opening = "Each setting is averaged over the others. " * (len(group.axes) > 1)
    return [opening + " ".join(said)] if said else []
