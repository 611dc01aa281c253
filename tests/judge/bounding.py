"""stawdn's lower bounds, held against the judge's enumeration.

On so small a problem the bound would soon solve every design, and its proofs would go untested.
So each method also has to settle the problem alone, and proofs are held against single designs.
"""

import math
import random
from unittest import mock

import numpy as np

import stawdn
from stawdn.bound import branch_and_bound, trees
from stawdn.bound.bracket import Bracket
from stawdn.bound.model import Model
from stawdn.bound.model.cases import Case
from stawdn.bound.pricing import Polygons
from stawdn.bound.regions import Region
from stawdn.bound.relaxation import Relaxation
from stawdn.bound.result import why_no_bound
from stawdn.bound.trees.fronts import is_plain_tree
from stawdn.clock import now
from stawdn.search.neighbourhood import every_design

from judge.comparing import Findings
from judge.drawing import build_town
from judge.judging import TOLERANCE, judge
from judge.statement import write_files

_SECONDS = 120  # for each method; none should come near it
_SAME_HEAD = 1e-5  # m; a twentieth of what the bound allows for
_SAME = 1e-6  # relative; the judge's prices differ from stawdn's in their last digits


def compare_bounds(draw, folder):
    """The judge goes through every design from the cheapest up; each bound must be that cost."""
    town = build_town(draw, folder, solvable=draw.number % 5 > 0)
    found = Findings(town.features)
    try:
        problem = stawdn.load_problem(write_files(town, folder))
    except stawdn.InputError:
        found.counts["not bounded, as the statement is refused"] += 1
        return found
    if why_no_bound(problem):
        assert town.network.tanks, problem.network.epanet_features
        found.counts["not bounded, as a tank is full, empty or followed over time"] += 1
        return found
    found.counts["bounded"] += 1
    sound = (d for d in town.designs() if judge(town, d, folder, until_faulted=True).is_sound)
    optimum = next(map(town.cost, sound), math.inf)
    stated = optimum
    if math.isinf(optimum):  # where no design meets the guards, the bound is on the stated limits
        meeting = (d for d in town.designs() if judge(town, d, folder).worst() <= TOLERANCE)
        stated = next(map(town.cost, meeting), math.inf)
        found.counts["no design" if math.isinf(stated) else "no design meets the guard"] += 1

    bound = stawdn.lower_bound(problem, _SECONDS)
    _hold(found, "lower_bound", bound, stated)
    if bound.design and not stawdn.assess(problem, bound.design).feasible:
        found.faults["its design is not feasible"] = str(bound)
    evaluator = stawdn.make_evaluator(problem)
    for name, bound in each_method_alone(evaluator).items():
        _hold(found, name, bound, optimum)
    if fault := false_proof(evaluator, random.Random(draw.number), found.counts):
        found.faults["a proof rules out a feasible design"] = fault
    if "H-W" in town.features:  # EPANET lacks the paper's formulas, so stawdn's solver enumerates
        formula = ("hw_10_6744", "hw_10_5088")[draw.number % 2]
        evaluator = stawdn.make_evaluator(problem, formula)
        cost, violation = evaluator.evaluate(every_design(problem, 10_000))
        bound = each_method_alone(evaluator)["regions alone"]
        _hold(found, "the paper's formulas", bound, cost[violation == 0].min(initial=math.inf))
    return found


def _hold(found, name, bound, optimum):
    if bound.cost > optimum * (1 + _SAME):
        found.faults[f"{name}: ABOVE the optimum"] = f"{bound} against {optimum}"
    elif bound.cost >= optimum * (1 - _SAME):
        found.counts[f"{name}: equal to the optimum"] += 1
    elif bound.is_final:
        found.faults[f"{name}: ends below the optimum"] = f"{bound} against {optimum}"
    elif name.startswith(("fronts", "integer")):
        found.counts[f"{name}: below it, for a limit that it leaves out"] += 1
    else:
        found.faults[f"{name}: does not end"] = f"{bound} against {optimum}"


def each_method_alone(evaluator):
    """By name, the bound of each method that applies, with no first design and no enumeration."""
    model = Model.at_peak(evaluator)

    def by_regions(bracket, model):
        with mock.patch.object(branch_and_bound, "_MOST_DESIGNS", 1.5):
            branch_and_bound.BranchAndBound(bracket, model).explore()

    methods = {"regions alone": by_regions}
    if model.branches.is_branched:
        methods["integer programmes alone"] = trees.by_integer_programmes
    if is_plain_tree(model):
        methods["fronts alone"] = trees.by_fronts
    bounds, end = {}, now() + _SECONDS
    for name, method in methods.items():
        method(bracket := Bracket(evaluator, lambda: end), model)
        bounds[name] = bracket.result()
    return bounds


def false_proof(evaluator, rng, counts, designs=3):
    """Draw regions around some feasible designs, and say what is wrong if a proof excludes one."""
    problem, every = evaluator.problem, every_design(evaluator.problem, 10_000)
    cost, violation = evaluator.evaluate(every)
    feasible = every[violation == 0][np.argsort(cost[violation == 0])]
    for design in [*feasible[:1], *rng.sample([*feasible], min(designs - 1, len(feasible)))]:
        solved, model = evaluator.solve(problem.pipework(design)), Model.at_peak(evaluator)
        times = solved.time.clip(max=problem.network.duration).tolist()
        cases = list(map(Case, solved.loading.tolist(), times))
        for case in sorted({*rng.choices(cases, k=2)} - {*model.cases}):
            model = model.with_case(case)
        places = model.first_place[: len(design)] + design
        own = [cases.index(case) for case in model.cases]
        flow, head = _chain_flows(model, solved.flow[own]), solved.head[own].ravel()
        for width in (math.inf, 3e-3, 1e-4, 1e-7):  # m³/s
            whole = Region.whole(model)
            below, above = (width * np.array([rng.random() for _ in flow]) for _ in "12")
            is_kept = np.array([rng.random() < 0.7 for _ in model.cost])
            is_kept[places] = is_kept[model.unit >= len(design)] = True
            low, high = np.maximum(whole.low, flow - below), np.minimum(whole.high, flow + above)
            if (region := Region(low, high, whole.is_allowed & is_kept).narrowed(model)) is None:
                return f"{design} is narrowed away, at a width of {width}"
            polygons = Polygons(model, region)
            if (outside := _outside(polygons, places, head)) > _SAME_HEAD:
                return f"a loss of {design} is {outside} m outside its polygon, at {width}"
            proof = Relaxation(model).relax(polygons, None, 1e12, now() + 60).proof
            counts["proofs held against a feasible design"] += 1
            if proof.bound + proof.extra[places].sum() > problem.cost(design) + 1e-6:
                return f"{design} costs less than {proof.bound} and its extras, at {width}"
    return None


def _outside(polygons, places, head):
    """The most by which the fall of head along a branch misses the polygon of a design's choice."""
    model, (least, most) = polygons.model, polygons.loss_ranges()
    place, branch = model.place[polygons.choices], model.branch[polygons.choices]
    is_chosen = np.isin(place, places) | (model.unit[place] >= model.decisions)
    fall = head[model.start[branch]] - head[model.end[branch]]
    return np.nanmax(np.maximum(least - fall, fall - most)[is_chosen])


def _chain_flows(model, link_flows):
    """By chain, what it carries beyond the tree's flow, from the flows by case and link."""
    branches, links = model.branches, model.problem.links
    link, first = np.unique(branches.link, return_index=True)
    branch = branches.branch[branches.choice[first]]
    sign = np.where(links.start[link] == branches.start[branch], 1, -1)
    flow = np.concatenate([np.bincount(branch, sign * own[link]) for own in link_flows])
    by_chain = np.zeros(model.chain.max() + 1)
    by_chain[model.chain] = (flow - model.tree_flow) * model.direction * model.is_looped
    return by_chain
