"""Drawn problems against the independent judge in tests/judge; scripts/judge is the long run."""

import ast
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import stawdn
from stawdn.bound.model.curves import Curves, Losses
from stawdn.hydraulics.epanet.stage import Stage
from stawdn.search.baselines.dds import DDS
from stawdn.search.baselines.evolution import DifferentialEvolution
from stawdn.search.baselines.swarm import ParticleSwarm

from judge.bounding import compare_bounds
from judge.comparing import compare_searches, compare_verdicts
from judge.drawing import (
    FEATURES,
    Draw,
    build_town,
    distinct_draws,
    energy_draws,
    gravity_draws,
    missing_pairs,
)
from judge.statement import write_files
from support import ROOT

# Mixes of features on which a verdict has been wrong.
KNOWN = [
    ("pressure-driven demand", "fire", "rule on reservoir's demand", "period", "standby pump"),
    ("loadings", "loading.demand", "loading.demand_multiplier", "fire", "outages", "taper"),
    ("tank", "period", "outages", "outages.time", "demand patterns", "check valve"),
    ("GPV", "FCV", "period", "control by time", "loadings", "loading.closed", "dry stub"),
    ("well", "shut valve", "outages", "pressure classes", "PRV"),
    ("pump by power", "second reservoir", "outages", "pressure classes"),
]
# EPANET creeps under a sustaining valve; and has no source when a pump stops at a full tank.
HARD_FOR_EPANET = [
    Draw(
        features=(
            "GPM",
            "H-W",
            "PRV",
            "PSV",
            "loading.extra_demand",
            "loadings",
            "standby pump",
            "uneven steps",
        ),
        number=26,
    ),
    Draw(
        features=(
            "C-M",
            "CFS",
            "PBV",
            "control by pressure",
            "demand patterns",
            "period",
            "pump on a pattern",
            "shaped tank",
            "time",
        ),
        number=32,
    ),
]


@pytest.fixture(scope="module")
def draws():
    return distinct_draws(48, start=0)


def known(number):
    return [Draw((*features, "H-W", "LPS"), n) for features in KNOWN for n in range(number)]


def test_verdicts_are_the_judges_in_any_units_and_order(draws, tmp_path):
    counts = Counter()
    for draw in (*draws, *known(3), *HARD_FOR_EPANET):
        found = compare_verdicts(draw, tmp_path)
        assert not found.faults, draw
        assert not found.counts["the search's engine differs"], draw
        counts += found.counts
    assert min(counts["confirmed"], counts["not feasible"]) > 12
    assert counts["restated with shuffled loadings"] > 12


def test_a_search_finds_the_optimum_that_the_judge_enumerates(draws, tmp_path):
    searched, quick = 0, {"guided": stawdn.Guided()}
    for draw in draws[:10]:
        found = compare_searches(draw, tmp_path, quick)
        assert not found.faults, draw
        searched += found.counts["searched"]
    assert searched >= 4


def test_energy_is_epanets_and_a_search_finds_the_least_whole_cost(tmp_path):
    counts, quick = Counter(), {"guided": stawdn.Guided()}
    for number, draw in enumerate(energy_draws(12, start=0)):
        found = (
            compare_searches(draw, tmp_path, quick)
            if number < 3
            else compare_verdicts(draw, tmp_path)
        )
        assert not found.faults, draw
        counts += found.counts
    assert counts["energy compared"] >= 9 and counts["guided: the optimum"] >= 1


def test_no_baseline_returns_a_design_that_the_judge_faults(draws, tmp_path):
    baselines = {"de": DifferentialEvolution(), "pso": ParticleSwarm(), "dds": DDS()}
    with_cases = [draw for draw in draws if {"fire", "outages"} & {*draw.features}][:4]
    found = [compare_searches(d, tmp_path, baselines, max_evaluations=150) for d in with_cases]
    assert not [fault for each in found for fault in each.faults if "dearer" not in fault]
    assert sum(each.counts[f"{name}: the optimum"] for each in found for name in baselines) >= 3


def test_lower_bounds_are_the_optimum_that_the_judge_enumerates(tmp_path):
    counts = Counter()
    wanted = Counter({"lower_bound: equal to the optimum": 8})
    wanted["integer programmes alone: equal to the optimum"] = 1
    for start in range(3):  # a new feature shifts all the draws, and ten may then be too few
        for draw in () if counts >= wanted else gravity_draws(10, start=start):
            found = compare_bounds(draw, tmp_path)
            assert not found.faults, draw
            counts += found.counts
    assert counts >= wanted


def test_the_judge_notices_polygons_that_lose_too_much(tmp_path, monkeypatch):
    loss = Curves.loss

    def higher(*arguments):
        return Losses(*(1.001 * each for each in loss(*arguments)))

    monkeypatch.setattr(Curves, "loss", higher)
    assert compare_bounds(Draw(("D-W", "GPM"), 1), tmp_path).faults


def test_the_judge_notices_a_fire_that_draws_too_little(tmp_path, monkeypatch):
    draw = Stage.draw

    def short_of_flow(stage, case, time):
        fire = case.fire and replace(case.fire, flow=0.8 * case.fire.flow)
        draw(stage, replace(case, incident=fire), time)

    monkeypatch.setattr(Stage, "draw", short_of_flow)
    found = [compare_verdicts(Draw(("fire", "D-W", "GPM"), n), tmp_path) for n in range(4)]
    assert sum(bool(each.faults) for each in found) >= 2  # in the others, the fire decides nothing


def test_pairs_that_were_not_drawn_are_listed():
    assert missing_pairs([FEATURES]) == []
    without = [[name for name in FEATURES if name != left_out] for left_out in ("PRV", "fire")]
    assert missing_pairs(without) == [("PRV", "fire")]


def test_the_judge_shares_no_code_with_stawdn():
    def imports_stawdn(path):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        return any(
            "stawdn" in ast.unparse(n) for n in nodes if isinstance(n, ast.Import | ast.ImportFrom)
        )

    importing = {p.name for p in (ROOT / "tests/judge").glob("*.py") if imports_stawdn(p)}
    assert importing == {"bounding.py", "comparing.py"}


def test_a_slow_search_ends_where_no_pipe_can_be_a_size_smaller(tmp_path):
    """EPANET solves every case here, so annealing gets few candidates."""
    features = (
        *("CFS", "H-W", "closed pipe", "dry stub", "fire", "fire.loadings", "leakage", "loadings"),
        *("min_head", "min_velocity", "none", "outages", "outages.demand_multiplier", "period"),
        *("refill_tanks", "rule on level", "second reservoir", "tank", "taper", "typed units"),
    )
    town = build_town(Draw(features, 285775941), tmp_path, solvable=True)
    problem = stawdn.load_problem(write_files(town, tmp_path))
    result = stawdn.solve(problem, stawdn.Guided(iterations=2, exhaust=False))
    assert result.feasible
    design = np.array(result.design)
    smaller = (design - np.eye(len(design), dtype=int))[design > 0]
    assert stawdn.make_evaluator(problem).evaluate(smaller).violation.all()
