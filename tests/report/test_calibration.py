"""Verdicts are calibrated, on costs with the ties, skew and failures of real runs."""

import numpy as np
import pytest
from report.made_up import group, runs
from scipy import stats

import stawdn
from stawdn.intervals import skewed_interval
from stawdn.report.conclusions.comparison import comparison_conclusions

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
    settings = {cell: dict(zip(("se", "p1", "p2"), cell, strict=False)) for cell in cells}
    rows = (runs(costs, **settings[cell]) for cell, costs in cells.items())
    return " ".join(comparison_conclusions(group(*rows, command="stawdn -m")))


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


def test_better_equivalent_and_too_few_are_told_apart(pools):
    rng, pool = np.random.default_rng(3), pools["spread"]

    def compared(seeds, factor):
        return said({(1,): rng.choice(pool, seeds), (2,): factor * rng.choice(pool, seeds)})

    assert "se=1 ranks first" in (text := compared(30, 1.2)) and "better than se=2 (-1" in text
    assert "equivalent, within 1%" in compared(3000, 1)
    assert "too few runs" in (text := compared(4, 1)) and "stawdn -m 'seed=range(" in text
    assert "too few runs" in said({(1,): [5.0] * 3, (2,): [5.0] * 3})
