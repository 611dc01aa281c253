"""Bounds in sweeps: when one is worked out, where it is stored, and where it shows."""

import math

import pandas as pd
import pytest

import stawdn
from stawdn.bound.prover import Prover
from stawdn.bound.result import LowerBound

from support import SIZES, TOWN, TREE, adding, call, rows, stored

OWN = ("network.inp=town.inp", "network.costs=sizes.csv", "network.min_pressure=30", "workers=1")
SHORT = ("algorithm=sta", "iterations=1", "se=1", "pc=1e9")  # too short to find the cheapest
CHEAPEST = 800 * 55 + 600 * 35 + 700 * 35  # of the tree: 200, 150 and 150 mm


@pytest.fixture
def town(here):
    (here / "town.inp").write_text(TOWN)
    (here / "sizes.csv").write_text(SIZES)
    return here


@pytest.fixture
def budgets(monkeypatch):
    """The time limit of each piece of work on a bound."""
    seen, begin = [], Prover.__init__

    def watched(prover, evaluator, time_limit, on_progress):
        seen.append(time_limit)
        begin(prover, evaluator, time_limit, on_progress)

    monkeypatch.setattr(Prover, "__init__", watched)
    return seen


def test_a_sweep_shows_its_bound_everywhere_and_its_searches_never_see_it(here, budgets):
    keys = {"network": "two_loop", "iterations": 10, "pc": 1e6, "seed": range(3), "workers": 1}
    plain = stawdn.sweep(**keys)
    assert budgets == []  # a named network gets no time by default
    assert plain.runs.lower_bound.isna().all()

    done = stawdn.sweep(**keys, bound=20)
    gaps = done.runs.cost / 419_000 - 1
    assert all(run.reused for run in done.ended)
    assert (done.runs.lower_bound == 419_000).all()
    assert done.runs.proven_gap.tolist() == pytest.approx(gaps.tolist())
    assert stawdn.load_runs().proven_gap.tolist() == pytest.approx(gaps.tolist())
    (trial,), (bound,) = stored(here, "trial"), stored(here, "bound")
    assert trial.data.metrics["proven_gap"] == pytest.approx(gaps.min())
    assert bound.data.metrics == {"lower_bound": 419_000, "proven_gap": 0, "proven": 1}
    (figure,) = (figure for name, figure in done.figures.items() if "convergence" in name)
    assert "lower bound" in [text.get_text().strip() for text in figure.legends[0].get_texts()]
    assert "The cheapest possible design costs 419,000." in done.report.read_text(encoding="utf-8")
    assert done.from_bounds == (done.folder / "bound/two_loop",)

    again = stawdn.sweep(**keys, bound=0, rerun=True)
    pd.testing.assert_series_equal(again.runs.evaluations_to_best, plain.runs.evaluations_to_best)
    assert (again.runs.lower_bound == 419_000).all()
    assert budgets == [20]


def test_ones_own_network_gets_a_little_time_and_a_gap_column(town, budgets):
    assert "cost less" not in call(town, *OWN, *SHORT, "bound=0")
    output = call(town, *OWN, *SHORT)
    (run,), (summary,) = (
        rows(town / "out/runs.csv"),
        rows(town / "out/tables/town-epanet-summary.csv"),
    )
    least, gap = float(run["lower_bound"]), float(run["proven_gap"])
    assert budgets == [3]
    assert 0 < gap == pytest.approx(float(run["cost"]) / least - 1) == float(summary["gap"])
    assert f"No design can cost less than {least:,.0f}, so this one is within" in output
    assert f"{gap:.2%}" in output
    assert "The design that the bound found is in bound/town." in output
    checked = call(town, "evaluate", *OWN, "design=out/bound/town/design.csv")
    assert f"Cost: {least:,.2f}" in checked
    assert f"{gap:.2%}" in call(town, "report")

    output = call(town, *OWN, "iterations=2")
    assert "This design is the cheapest possible." in output
    assert "From earlier commands, and kept: bound/town." in output
    assert budgets == [3]


def test_ones_own_branched_network_is_sized_with_no_search(town, monkeypatch):
    (town / "town.inp").write_text(TREE)
    with monkeypatch.context() as patch:
        patch.setattr(stawdn.Guided, "run", lambda self, search: pytest.fail("it searched"))
        output = call(town, *OWN)
    (run,) = rows(town / "out/runs.csv")
    assert (run["algorithm"], float(run["cost"]), run["proven_gap"]) == ("proven", CHEAPEST, "0")
    assert "This design is the cheapest possible." in output
    assert "EPANET confirms design.inp" in output
    assert (town / "out/best/town/design.inp").exists()
    assert "Reused 1 finished run and" in call(town, *OWN)

    call(town, *OWN, *SHORT)  # a user who names an algorithm gets it
    assert rows(town / "out/runs.csv")[0]["algorithm"] == "sta"


def test_a_run_says_that_no_design_exists(town):
    (town / "sizes.csv").write_text(SIZES.replace("200,55\n300,100\n", ""))
    output = call(town, *OWN, *SHORT, status=3)
    assert "No design exists: it is proven" in output


def test_a_pumped_network_gets_one_line_instead(town):
    (town / "town.inp").write_text(adding("[EMITTERS]", "C 0.1"))
    output = call(town, *OWN, *SHORT)
    (line,) = (line for line in output.splitlines() if "bound" in line)
    assert line.endswith("it has emitters.")
    assert rows(town / "out/runs.csv")[0]["lower_bound"] == ""


@pytest.mark.parametrize(
    ("outcome", "warning"),
    [
        (lambda *_: 1 / 0, "as the work on it failed (ZeroDivisionError"),
        (lambda *_: LowerBound(math.inf, True), "costs less than its lower bound"),
    ],
    ids=["fails", "is disproved"],
)
def test_a_bound_that_goes_wrong_is_not_shown_and_costs_no_design(
    outcome, warning, town, monkeypatch
):
    monkeypatch.setattr(Prover, "run", outcome)
    output = call(town, *OWN, *SHORT)
    assert warning in output
    assert "No design" not in output
    assert (town / "out/best/town/design.inp").exists()
