"""`lower_bound`, against published optima, enumeration and EPANET."""

import math
from itertools import count

import highspy
import numpy as np
import pytest

import stawdn
from stawdn import clock
from stawdn.bound import branch_and_bound
from stawdn.bound.relaxation import Relaxation
from stawdn.search.neighbourhood import every_design

from support import SIZES, TOWN, TREE, adding, epanet_values, random_network, town

TWO_LOOP = 419_000  # the published optimum


@pytest.fixture
def ticking(monkeypatch):
    """A clock that gains a second whenever it is read, so that work stops at a fixed step."""
    ticks = count()
    monkeypatch.setattr(clock, "now", lambda: float(next(ticks)))


@pytest.fixture
def without_enumeration(monkeypatch):
    """Makes proofs do the work, where so small a problem's designs would soon all be solved."""
    monkeypatch.setattr(branch_and_bound, "_MOST_DESIGNS", 1.5)


def cheapest_by_enumeration(problem, headloss="epanet"):
    cost, violation = stawdn.make_evaluator(problem, headloss).evaluate(
        every_design(problem, 10**6)
    )
    return cost[violation == 0].min(initial=math.inf)


@pytest.mark.parametrize("headloss", ["epanet", "hw_10_6744", "hw_10_5088"])
def test_the_published_design_of_two_loop_is_proven(headloss):
    bound, problem = (
        stawdn.lower_bound("two_loop", headloss=headloss),
        stawdn.load_problem("two_loop"),
    )
    assert (bound.cost, bound.proven, bound.design_cost) == (TWO_LOOP, True, TWO_LOOP)
    assert problem.cost(bound.design) == TWO_LOOP
    assert stawdn.assess(problem, bound.design, headloss).feasible


def test_the_bound_holds_wherever_the_work_stops(ticking):
    problem, seen = stawdn.load_problem("two_loop"), []
    best = stawdn.lower_bound(problem, 1e6, on_progress=seen.append).design
    costs = [bound.cost for bound in seen]
    assert costs == sorted(costs)
    assert len({*costs}) > 5
    assert problem.least_cost <= costs[0] <= costs[-1] <= TWO_LOOP
    stopped = [stawdn.lower_bound(problem, ticks, design=best) for ticks in (0, 8, 20, 40)]
    assert not any(bound.proven or bound.is_final for bound in stopped)
    assert problem.least_cost == stopped[0].cost < stopped[-1].cost < TWO_LOOP


@pytest.mark.parametrize("formula", ["H-W", "D-W", "C-M"])
def test_random_networks_with_several_sources_get_their_enumerated_optimum(formula, tmp_path):
    for seed in range(4):
        text = random_network(seed, formula, demand=12)
        pipes = f"P0..P{min(text.count(' 200 '), 8) - 1}"
        problem = town(tmp_path, text, pipes=pipes, min_pressure=55, max_velocity=3)
        bound = stawdn.lower_bound(problem, design=problem.largest_design)
        assert bound.proven
        assert bound.cost == pytest.approx(cheapest_by_enumeration(problem), rel=1e-12)


@pytest.mark.parametrize("text", [TOWN, TREE], ids=["looped", "branched"])
@pytest.mark.parametrize(("short_by", "passes"), [(0.8e-4, True), (1.2e-4, False), (3e-4, False)])
def test_a_design_within_the_verdicts_tolerance_is_not_ruled_out(
    text, short_by, passes, tmp_path, without_enumeration
):
    problem = town(tmp_path, text)
    first = stawdn.lower_bound(problem)
    stawdn.save_design(problem, first.design, tmp_path / "first")
    (heads,) = epanet_values(tmp_path / "first/design.inp")
    tight = town(tmp_path, text, min_head={"default": 40, "B": heads["B"] + short_by, "C": 44})
    assert stawdn.assess(tight, first.design).feasible == passes
    bound = stawdn.lower_bound(tight)
    assert bound.proven
    assert (bound.cost == first.cost) if passes else (bound.cost > first.cost)


@pytest.mark.parametrize("text", [TOWN, TREE], ids=["looped", "branched"])
def test_it_is_proven_that_no_design_exists(text, tmp_path):
    problem = town(tmp_path, text, SIZES.replace("300,100\n", ""), min_pressure=40)
    assert cheapest_by_enumeration(problem) == math.inf
    bound = stawdn.lower_bound(problem)
    assert (bound.cost, bound.proven, bound.design) == (math.inf, True, None)


def test_the_cheapest_options_need_no_programme_if_they_hold(tmp_path, monkeypatch):
    monkeypatch.delattr(Relaxation, "relax")
    bound = stawdn.lower_bound(town(tmp_path, TOWN.replace("R 60", "R 900")))
    assert (bound.cost, bound.proven) == (20 * 2600, True)


def test_where_no_design_meets_the_guard_the_bound_is_on_the_stated_limits(tmp_path):
    summit = adding("[JUNCTIONS]", "S 70 0", "[PIPES]", "5 A S 100 100 130")
    guarded = town(tmp_path, summit, exempt="S")
    assert cheapest_by_enumeration(guarded) == math.inf
    bound = stawdn.lower_bound(guarded)
    stated = cheapest_by_enumeration(town(tmp_path, summit, exempt="S", pressure_floor=None))
    assert (bound.cost, bound.is_final) == (stated, True)


def test_a_design_that_is_given_is_checked_first():
    bound = stawdn.lower_bound("two_loop", design=[0] * 8)
    assert (bound.cost, bound.design_cost) == (TWO_LOOP, TWO_LOOP)


@pytest.mark.parametrize("fault", ["never finishes", "gives wrong duals"])
def test_a_failing_solver_cannot_make_the_bound_wrong(
    fault, tmp_path, monkeypatch, without_enumeration, ticking
):
    problem, rng = town(tmp_path), np.random.default_rng(0)
    solve, run = Relaxation._solve, highspy.Highs.run

    def cut_short(highs):
        highs.setOptionValue("simplex_iteration_limit", 2)
        return run(highs)

    def wrong(relaxation, deadline):
        duals, value = solve(relaxation, deadline)
        return duals * rng.normal(1, 1, len(duals)), 2 * value

    if fault == "never finishes":
        monkeypatch.setattr(highspy.Highs, "run", cut_short)
    else:
        monkeypatch.setattr(Relaxation, "_solve", wrong)
    bound = stawdn.lower_bound(problem, 1000, design=problem.largest_design)
    assert problem.least_cost < bound.cost <= cheapest_by_enumeration(problem)


def test_regions_that_do_not_fit_in_memory_still_count(monkeypatch):
    monkeypatch.setattr(branch_and_bound, "MEMORY", 1e4)
    bound = stawdn.lower_bound("two_loop", design=stawdn.load_problem("two_loop").largest_design)
    assert (bound.is_final, bound.proven) == (True, False)
    assert 0.7 * TWO_LOOP < bound.cost < TWO_LOOP


def test_a_network_with_a_pump_is_refused_in_one_line(tmp_path):
    pumped = adding("[PUMPS]", "U R A POWER 5")
    with pytest.raises(stawdn.InputError, match=r"^There is no lower bound .* it has pumps\.$"):
        stawdn.lower_bound(town(tmp_path, pumped))


@pytest.mark.parametrize("seconds", [-1, math.nan, "30"])
def test_a_time_limit_must_be_a_number_of_seconds(seconds):
    with pytest.raises(stawdn.InputError, match="time_limit"):
        stawdn.lower_bound("two_loop", seconds)
