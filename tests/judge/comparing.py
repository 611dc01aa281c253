"""stawdn's verdicts and searches, held against the judge. Each function lists what is wrong."""

import itertools
import math
import random
from collections import Counter
from dataclasses import dataclass, field, replace

import stawdn
from stawdn.hydraulics.precheck import check_possible
from stawdn.network.statement import Statement

from judge.drawing import build_town
from judge.inp import PER_CFS, PER_FOOT, Units
from judge.judging import TOLERANCE, judge
from judge.statement import write_files
from judge.town import STRONG_BAR, Choice

CLEAR = 0.01  # m; a design that passes by more may not be rejected
STARVED = 1000  # m; a demand behind too small a flow control valve has a head that means nothing
SEARCHES = {"guided": stawdn.Guided(), "guided, exhaust=false": stawdn.Guided(exhaust=False)}


@dataclass
class Findings:
    """What is wrong, by kind; and counts of what was seen."""

    features: set
    faults: dict = field(default_factory=dict)
    counts: Counter = field(default_factory=Counter)


def compare_verdicts(draw, folder):
    """One design of a drawn problem: as stated, with its loadings shuffled, in other units."""
    town = build_town(draw, folder)
    found, judged = Findings(town.features), judge(town, town.design, folder)
    try:
        problem, design, ours = _assess(town, folder)
    except stawdn.InputError as refusal:
        if "below the minimum" not in str(refusal) or judged.worst() <= TOLERANCE:
            found.faults["refused"] = str(refusal)
        found.counts["refused, for a maximum below a minimum"] += 1
        return found
    found.counts[ours.verdict] += 1
    found.counts[f"{ours.verdict}, where a run of the judge's does not converge"] += (
        judged.is_undecided
    )
    _against_judge(found, town, judged, ours)
    if ours.energy and _has_margins(ours) and not judged.is_undecided:
        _compare_energy(found, ours.energy_cost, judged.energy_costs[1])
    if ours.balanced and not judged.is_undecided:
        violation = stawdn.make_evaluator(problem).evaluate(design).violation[0]
        worst = max(judged.worst(), judged.worst(guards=True))
        is_clear = abs(worst) > CLEAR and not problem.undersizes
        found.counts["the search's engine differs"] += is_clear and (violation > 0) != (worst > 0)
    for name, twin in _restatements(town, random.Random(draw.number)).items():
        found.counts[f"restated with {name}"] += 1
        theirs = _assess(twin, folder)[2]
        if _verdict(theirs) != _verdict(ours):
            found.faults[f"another verdict with {name}"] = f"{ours.verdict}, then {theirs.verdict}"
        elif _has_margins(ours) and _has_margins(theirs):
            off = _apart(_margins(town, ours), _margins(twin, theirs))
            found.counts[f"margins over 1 mm apart with {name}"] += off > 0.001
            if off > CLEAR:
                found.faults[f"other margins with {name}"] = f"by {off:.3g} m, in {twin.units}"
    return found


def _against_judge(found, town, judged, ours):
    broken = {limit: round(e, 4) for (limit, _), e in judged.excess.items() if e > 2 * TOLERANCE}
    if ours.feasible and judged.worst() > 2 * TOLERANCE:
        found.faults["passed, but the judge faults it"] = f"{ours.verdict}: {broken}"
    elif ours.verdict == "confirmed" and broken:
        found.faults["confirmed, but the judge faults it"] = str(broken)
    elif not ours.feasible and not judged.is_undecided and judged.worst() < -CLEAR:
        cause = ours.violations[0] if ours.violations else "it does not balance"
        found.faults["rejected, but the judge passes it"] = str(cause)
    elif _has_margins(ours) and not judged.is_undecided and "cut_off" not in broken:
        margins = [judged.margins.get(node) for node in town.network.junctions]
        if (off := _apart(_margins(town, ours), margins)) > CLEAR:
            found.faults["other margins than the judge's"] = f"by {off:.3g} m"


def _compare_energy(found, ours, theirs):
    off = abs(ours - theirs) / max(theirs, 1.0)
    found.counts["energy compared"] += 1
    found.counts["energy over 0.001% from EPANET's report"] += off > 1e-5
    if off > 1e-3:
        found.faults["energy over 0.1% from EPANET's report"] = f"{ours:,.1f} against {theirs:,.1f}"


def _assess(town, folder):
    problem = Statement.read(write_files(town, folder)).problem(to_check=True)
    design = [
        _choices(problem, pipe).index(town.design[problem.network.link_ids[pipe.link]])
        for pipe in problem.pipes
    ]
    return problem, design, stawdn.assess(problem, design)


def _choices(problem, pipe):
    """A pipe's options, as the judge names them."""
    return [
        Choice(
            option.action.value,
            round(1000 * option.diameter) * (option.action != "keep"),
            10 * STRONG_BAR < option.article.rating < math.inf,
        )
        for option in pipe.options
    ]


def _restatements(town, rng):
    units = rng.choice(sorted({*PER_CFS} - {town.units[0]})), rng.choice(sorted(PER_FOOT))
    twins = {"other units": replace(town, units=units, features=town.features ^ {"typed units"})}
    if len(loadings := town.keys.get("loadings", ())) > 1:
        order = rng.choice(list(itertools.permutations(loadings))[1:])
        twins["shuffled loadings"] = replace(town, keys=town.keys | {"loadings": list(order)})
    return twins


def _verdict(assessment):
    """Only a file in SI units gets the warning of EPANET's fault with a pump's kilowatts."""
    warnings = [text for text in assessment.warnings if "constant power in kW" not in text]
    return replace(assessment, warnings=tuple(warnings)).verdict


def _has_margins(assessment):
    """They are the tight solve's, and no head is that of a demand without water."""
    odd = [v for v in assessment.violations if v.limit == "cut_off" or "own accuracy" in v.when]
    return assessment.balanced and not odd


def _margins(town, assessment):
    per_metre = Units(*town.units).pressure
    return [m and m / per_metre for m in assessment.margin[: len(town.network.junctions)]]


def _apart(ours, theirs):
    pairs = zip(ours, theirs, strict=True)
    if any(margin and margin < -STARVED for margin in theirs):
        return 0.0 if any(margin and margin < -STARVED for margin in ours) else math.inf
    return max(
        math.inf if (a is None) != (b is None) else abs((a or 0) - (b or 0)) for a, b in pairs
    )


def _design(problem, options):
    """One of stawdn's designs, as the judge names it."""
    return {
        problem.network.link_ids[pipe.link]: _choices(problem, pipe)[options[pipe.decision]]
        for pipe in problem.pipes
    }


def _least_cost(town, folder):
    """From the cheapest pipes up, until they alone cost more than the best design."""
    least = math.inf
    for design in town.designs():
        if town.cost(design) >= least:
            break
        room = least - town.cost(design)
        if (judged := judge(town, design, folder, until_faulted=True, most_energy=room)).is_sound:
            least = min(least, town.cost(design) + judged.energy_costs[0])
    return least


def compare_searches(draw, folder, searches=SEARCHES, **budget):
    """The judge enumerates the designs; a search must find the least cost."""
    town = build_town(draw, folder, solvable=True)
    found = Findings(town.features)
    if not judge(town, town.design, folder).is_sound:
        found.counts["not searched, as the drawn design fails"] += 1
        return found
    optimum = _least_cost(town, folder)
    found.counts["searched"] += 1
    try:
        check_possible(problem := stawdn.load_problem(write_files(town, folder)))
    except stawdn.InputError as refusal:
        found.faults["refused"] = str(refusal)
        return found
    for name, algorithm in searches.items():
        result = stawdn.solve(problem, algorithm, seed=draw.number, **budget)
        found.counts[f"{name}: went on with EPANET"] += "disagreed" in str(result.assessment)
        cost = result.cost if result.feasible else math.inf
        if result.feasible and problem.energy:  # so that the last digits of a bill decide nothing
            design = _design(problem, result.design)
            tight, as_filed = judge(town, design, folder).energy_costs
            _compare_energy(found, result.energy_cost, as_filed)
            cost = result.pipe_cost + tight
        if math.isclose(cost, optimum, rel_tol=1e-6):
            found.counts[f"{name}: the optimum"] += 1
            continue
        is_far = cost > 1.05 * optimum and result.assessment.verdict == "confirmed"
        kind = (
            "cheaper than the optimum"
            if cost < optimum
            else "over 5% dearer, unannounced"
            if is_far
            else "dearer"
        )
        found.faults[f"{name}: {kind}"] = (
            f"{cost:,.0f} against {optimum:,.0f}; {result.assessment.verdict}"
        )
    return found
