"""Verdicts are calibrated, on costs with the ties, skew and failures of real runs."""

import json
import shlex
import zipfile

import numpy as np
import pytest
from scipy import stats

import stawdn
from stawdn.intervals import skewed_interval
from stawdn.report.findings import comparison_findings
from stawdn.report.groups import record_groups
from stawdn.report.statistics import contrast_p
from stawdn.tracking.record import Record

from support import rows

CLAIMS = ("is better than", "is worse than", "matters", "interact")


@pytest.fixture(scope="module")
def pools():
    """Costs of real runs: spread and skewed; mostly tied; and with runs that found nothing."""

    def costs(network, iterations, **settings):
        problem, sta = stawdn.load_problem(network), stawdn.STA(iterations=iterations, **settings)
        return np.array([stawdn.solve(problem, sta, seed).cost or np.inf for seed in range(200)])

    rng = np.random.default_rng(0)
    tied = 419_000 + 1000 * rng.geometric(0.15, 200) * (rng.random(200) < 0.35)
    spread = costs("two_loop", 100)
    return {
        "spread": spread,
        "tied": tied,
        "failing": np.where(rng.random(200) < 0.2, np.inf, spread),
    }


def said(cells):
    """The conclusions from costs by (se, p1, p2)."""
    runs = [
        dict(zip(("se", "p1", "p2"), cell, strict=False))
        | dict.fromkeys(("problem", "headloss", "network", "algorithm"), "x")
        | {"configuration": str(cell), "seed": seed, "cost": cost, "feasible": cost < np.inf}
        | {"error": None, "best_known": None, "evaluations": 1, "seconds": 1}
        for cell, costs in cells.items()
        for seed, cost in enumerate(costs)
    ]
    (group,) = record_groups(Record("", runs=runs, command="stawdn -m"))
    return " ".join(comparison_findings(group))


@pytest.mark.parametrize("kind", ["spread", "tied", "failing"])
@pytest.mark.parametrize(("shape", "seeds"), [((2,), 20), ((3,), 6), ((2, 2), 12)])
def test_identical_configurations_rarely_differ(pools, kind, shape, seeds):
    rng, sweeps = np.random.default_rng(1), 200
    texts = [
        said({cell: rng.choice(pools[kind], seeds) for cell in np.ndindex(shape)})
        for _ in range(sweeps)
    ]
    false = sum(any(claim in text for claim in CLAIMS) for text in texts)
    assert false <= stats.binom.ppf(0.95, sweeps, 0.05)


@pytest.mark.parametrize("kind", ["spread", "tied", "failing"])
def test_intervals_cover_about_95_percent(pools, kind):
    rng, other = np.random.default_rng(2), pools["spread"]
    pool = np.minimum(pools[kind], 2 * other.max())
    for draw, truth in (
        (lambda: [rng.choice(pool, 20)], pool.mean()),
        (lambda: [rng.choice(pool, 20) - rng.choice(other, 20)], pool.mean() - other.mean()),
        (lambda: [rng.choice(pool, 20), rng.choice(other, 15)], pool.mean() - other.mean()),
    ):
        found = [i for i in (skewed_interval(*draw()) for _ in range(1000)) if i.low is not None]
        assert 0.93 <= np.mean([each.low <= truth <= each.high for each in found]) <= 0.985


def test_a_symmetric_sample_has_students_and_welchs_interval():
    a, b = np.array([1.0, 2, 3, 4, 5]), np.array([0.0, 3, 6])
    assert skewed_interval(a)[1:] == pytest.approx(stats.ttest_1samp(a, 0).confidence_interval())
    welch = stats.ttest_ind(a, b, equal_var=False).confidence_interval()
    assert skewed_interval(a, b)[1:] == pytest.approx(welch)
    assert contrast_p(np.c_[a, -a]) == pytest.approx(stats.ttest_1samp(a, 0).pvalue)


def test_better_equivalent_and_too_few_are_told_apart(pools):
    rng, pool = np.random.default_rng(3), pools["spread"]

    def compared(seeds, factor):
        return said({(1,): rng.choice(pool, seeds), (2,): factor * rng.choice(pool, seeds)})

    assert "se=1 ranks first" in (text := compared(30, 1.2)) and "better than se=2 (-1" in text
    assert "equivalent, within 1%" in compared(3000, 1)
    assert "too few runs" in (text := compared(4, 1)) and "stawdn -m 'seed=range(" in text
    assert "too few runs" in said({(1,): [5.0] * 3, (2,): [5.0] * 3})


def test_effects_edges_and_interactions_in_a_grid_with_failures():
    rng = np.random.default_rng(4)
    cells = {
        (a, b, c): np.where(
            rng.random(40) < 0.01, np.inf, rng.normal(100 - 15 * a + 40 * (b == c), 3, 40)
        )
        for a, b, c in np.ndindex(3, 2, 2)
    }
    text = said(cells)
    assert "se matters, and is best at 2" in text and "the highest tried" in text
    assert "p1 and p2 interact" in text and "p1 matters" not in text and "se and" not in text


def test_a_lead_that_was_bought_with_evaluations_is_called_so(folder, monkeypatch):
    monkeypatch.chdir(folder)
    done = stawdn.sweep(se=[2, 32], seed=range(12))
    budgets, own, common = done.comparisons
    assert "from 1,602 to 25,632 evaluations" in budgets and "better than se=2 " in own
    assert common.startswith("At the common budget of 1,602") and "better than" not in common
    assert shlex.split(common.rpartition(": ")[2])[:3] == ["stawdn", "-m", "se=2,32"]
    early = [
        min(s.cost for s in r.result.improvements if s.evaluations <= 1602)
        for r in sorted(done.ended, key=lambda run: run.configuration.key)
    ]
    assert f"{min(np.mean(early[:12]), np.mean(early[12:])):,.0f}" in common


def test_configurations_are_ranked_over_networks_and_exported(folder, monkeypatch):
    monkeypatch.chdir(folder)
    done = stawdn.sweep(
        network=["two_loop", "new_york"], pc_scale=[1e-9, 1.0, 3.0], iterations=30, seed=range(3)
    )
    ranking = rows(done.folder / "tables/ranking.csv")
    assert (ranking[-1]["configuration"], ranking[-1]["mean rank"]) == ("pc_scale=1e-09", "3")
    assert "critical difference of 2.34" in done.comparisons[-1]  # Demšar's q, 2.343, times 1
    assert {"All-networks-critical-difference", "All-networks-targets"} <= {*done.figures}
    with zipfile.ZipFile(done.folder / "iohanalyzer.zip") as archive:
        (scenario,) = json.loads(archive.read("configuration_2/IOHprofiler_f1.json"))["scenarios"]
        assert archive.read(f"configuration_2/{scenario['path']}").count(b"evaluations raw_y") == 3
    assert [run["best"]["y"] for run in scenario["runs"]] == list(done.runs.cost[3:6])
