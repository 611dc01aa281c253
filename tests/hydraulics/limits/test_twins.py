"""Every kind's compiled check gives what its array check gives, in both kernels."""

import random
from collections import Counter

import numpy as np
import pytest

import stawdn
from stawdn.hydraulics.limits import KINDS
from stawdn.hydraulics.limits.limit import Role
from stawdn.hydraulics.limits.supply import CUT_OFF
from stawdn.network.statement import Statement

from engines import engine_of
from judge import keys, networks
from judge.drawing import FORMULAS, Draw, build_town
from judge.statement import write_files

ENFORCED = {name: kind for name, kind in KINDS.items() if kind.role is not Role.CAVEAT}
ONLY_EPANET = {"PCV", "leakage", "pressure-driven demand"}
NEEDS = networks.NEEDS | keys.NEEDS
OF_PIPES = (
    "pressure classes",
    "none",
    "duplicate",
    "dry stub",
    "well",
    "demand patterns",
    "period",
)


def drawn_problem(seed, folder):
    """Even seeds give gravity networks, and odd ones networks with a tank and other devices."""
    rng, physical = random.Random(seed), {*networks.DEVICES, *networks.CONTROLS}
    allowed = [*keys.LOADINGS, *keys.LIMITS, *keys.STANDARD, *OF_PIPES, *sorted(physical)]
    barred = ONLY_EPANET if seed % 2 else physical | {"fire.duration"}
    allowed = [name for name in allowed if not barred & {name, *NEEDS.get(name, ())}]
    features = {name for name in allowed if rng.random() < (0.05 if name in physical else 0.3)}
    if seed % 2:
        features |= {"tank", "period", *rng.sample(["FCV", "fire.duration", "emitter"], 2)}
        features |= {"energy"} if seed % 3 == 0 else set()
    features |= {need for name in features for need in NEEDS.get(name, ())}
    draw = Draw((*sorted(features), rng.choice(FORMULAS), rng.choice(["LPS", "GPM"])), seed)
    return Statement.read(write_files(build_town(draw, folder), folder)).problem(to_check=True)


def alone(evaluator, name, leeway):
    """An evaluator that applies one kind, beside that on what is cut off, which others rely on."""
    with pytest.MonkeyPatch.context() as patch:
        for other in ENFORCED.keys() - {name, "cut_off"}:
            nowhere = {"places": np.empty(0, np.int64), "in_force": lambda _: False}
            patch.setitem(KINDS, other, type(other, (KINDS[other],), nowhere))
        return evaluator.eased({name: leeway})


def test_each_compiled_check_is_the_twin_of_its_array_check(tmp_path):
    failures = Counter()
    wanted = [(solver, name) for name, kind in ENFORCED.items() for solver in kind.solvers]
    for seed in range(400):
        # A new feature shifts all the draws, so some rare kind may then need more than 48.
        if seed >= 48 and all(failures[pair] for pair in wanted):
            break
        try:
            problem = drawn_problem(seed, tmp_path)
        except stawdn.InputError:  # a maximum was drawn below a minimum
            continue
        whole, solver, counts = (
            stawdn.make_evaluator(problem),
            engine_of(problem),
            problem.option_counts,
        )
        rng = np.random.default_rng(seed)
        designs = rng.integers(counts, size=(9, len(counts)))
        solutions = [whole.solve(problem.pipework(design)) for design in designs]
        if whole.counts["unsettled"] or not all(solution.balanced for solution in solutions):
            continue
        for kind in whole.verdict.enforced:
            leeway = rng.choice([0.0, 0.02]) if kind.role is Role.GUARD else 0.0
            evaluator = alone(whole, kind.name, leeway)
            excesses = [evaluator.verdict.excesses(solution) for solution in solutions]
            expected = np.array([evaluator.verdict.total(each) for each in excesses])
            together = evaluator.violations(designs, 1.0)
            singly = np.array([evaluator.evaluate(design).violation[0] for design in designs])
            # Water that is forced through a shut link gives numbers that mean nothing.
            exact = (expected < CUT_OFF) | (kind.name == "cut_off")
            for found in (together, singly):
                twin = pytest.approx(expected[exact], rel=1e-6, abs=2e-3)
                assert found[exact] == twin, (seed, kind.name)
                assert (found[~exact] >= 0.99 * CUT_OFF).all(), (seed, kind.name)
            failures[solver, kind.name] += sum(e[kind.name].excess.max() > 0.01 for e in excesses)
    assert [pair for pair in wanted if not failures[pair]] == [], "no drawn problem fails these"


def test_a_solver_refuses_a_problem_with_a_limit_that_it_has_no_check_for(monkeypatch):
    monkeypatch.setattr(KINDS["min_pressure"], "solvers", ("pumped",))
    with pytest.raises(AssertionError, match="the gravity solver would miss a limit"):
        stawdn.make_evaluator(stawdn.load_problem("two_loop"))
