"""What a best design costs, and whether it meets the limits."""

import math

from stawdn.errors import counted
from stawdn.hydraulics import Assessment
from stawdn.report.conclusions.bound import bound_conclusions
from stawdn.report.conclusions.energy import parts_conclusions
from stawdn.report.groups import Group
from stawdn.report.outputs import WrittenDesign

_MOST_VIOLATIONS = 5
_IF_NONE_IS_FEASIBLE = "Search for longer, offer larger sizes, or check those limits."


def cost_conclusions(group: Group) -> list[str]:
    """The best design's cost, beside the best known, the bound and the file's; or its faults."""
    if (design := group.design) is None:
        return []
    proven = bound_conclusions(group.bound, design["cost"]) if group.bound else []
    if (cost := design["cost"]) is None:
        why = "; ".join(design["violations"][:_MOST_VIOLATIONS]) or "its hydraulics do not balance"
        if (more := len(design["violations"]) - _MOST_VIOLATIONS) > 0:
            why += f"; and {more:,} more"
        said = [f"No run found a feasible design. In the least infeasible, {why}.", *proven]
        is_hopeless = group.bound and math.isinf(group.bound.cost)
        return said if is_hopeless else [*said, _IF_NONE_IS_FEASIBLE]
    said = [
        f"The best design costs {cost:,.0f}{_beside_best_known(cost, group.best_known)}.",
        *proven,
        *(parts_conclusions(design["energy"]) if "energy" in design else ()),
    ]
    if (filed := design.get("filed_cost")) is not None:
        advice = ", so keep them or search for longer" if filed < cost - 0.005 else ""
        if "energy" not in design:
            said.append(f"The file's own sizes cost {filed:,.0f} and meet the limits{advice}.")
        elif advice and design["energy"]["filed_holds"]:  # their cost has been given in its parts
            said.append(f"The file's own sizes cost less and meet the limits{advice}.")
    return said


def verdict_conclusions(group: Group) -> list[str]:
    """Whether the best design is confirmed, has warnings or fails in EPANET; and any warnings."""
    if (design := group.design) is None:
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


def file_conclusion(written: WrittenDesign, file: str) -> str:
    """What EPANET makes of a design's .inp file, which the sentence calls `file`.

    Under one of the paper's formulas EPANET may well reject it, so both margins are given.
    """
    check, own, configuration = written.check, written.run.assessment, written.run.configuration
    formula, unit = configuration.spec.headloss, configuration.problem.network.units.pressure.name
    if not check.feasible and formula.omega is None:
        cause = check.violations[0] if check.violations else "it does not balance"
        return f"EPANET rejects {file}: {cause}."
    under, warnings = f" under {formula.name}", counted(len(own.warnings), "warning")
    warned = f"{file} meets the limits{'' if check.feasible else under}, with {warnings}"
    facts = [warned if own.warnings else f"EPANET confirms {file}"]
    assessments = {" in EPANET": check, under: own} if formula.omega else {"": check}
    if margins := [
        f"{each.tightest_margin:.4f} {unit} at node {each.tightest_node}{where}"
        for where, each in assessments.items()
        if each.tightest_margin is not None
    ]:
        facts.append(f"tightest margin {', and '.join(margins)}")
    if check.resilience is not None:
        facts.append(
            f"Todini resilience {check.resilience:.3f}; "
            f"network resilience {check.network_resilience:.3f}"
        )
    return "; ".join(facts) + "."


def caveats(assessment: Assessment) -> list[str]:
    """An assessment's warnings and then its notes, a line for each."""
    return [*(f"Warning: {text}" for text in assessment.warnings), *assessment.notes]


def _beside_best_known(cost: float, best_known: float | None) -> str:
    if not best_known:
        return ""
    gap = 100 * (cost / best_known - 1)
    side = f"{abs(gap):.2g}% {'above' if gap > 0 else 'below'}"
    relation = "which equals" if abs(cost - best_known) < 1 else side
    return f", {relation} the best known {best_known:,.0f}"
