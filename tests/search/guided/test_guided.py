"""The guided STA as a user runs it."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pytest

import stawdn
from stawdn.hydraulics.epanet.engine import EpanetEvaluator
from stawdn.search.context import BudgetSpent
from stawdn.search.guided import MOVES
from stawdn.search.guided.escapes import Escapes
from stawdn.search.guided.polish import Polisher
from stawdn.search.guided.relocation import Relocator
from stawdn.search.guided.rounding import Rounder

from support import EXAMPLE, SIZES, TOWN, adding, random_network, shared, town

PUMPED = adding("[PUMPS]", "P R S HEAD c", "[CURVES]", "c 50 25").replace(" R 60", " R 35")
PUMPED = PUMPED.replace(" 1 R A", " 1 S A").replace(" C 14 15", " C 14 15\n S 10 0")
DAY = adding("[PATTERNS]", "1 0.4 0.6 1.5 1 0.8 1.2", "[TIMES]", "Duration 5")
REDUCED = adding("[JUNCTIONS]", "U 10 0", "[VALVES]", "V U A 300 PRV 40").replace("1 R A", "1 R U")
CLASSES = "diameter_mm,cost_per_m,pn_bar\n100,20,4\n100,25,10\n200,55,4.6\n200,66,10\n300,100,10\n"
FIRE = {"extra_demand": {"C": 30}, "min_pressure": 20}
CASES = {
    "plain": (TOWN, {}),
    "velocity": (TOWN, {"max_velocity": 0.8}),
    "maximum pressure": (TOWN, {"min_pressure": 20, "max_pressure": {"B": 30}}),
    "loadings": (TOWN, {"loadings": [{"name": "usual"}, FIRE]}),
    "not built": (TOWN, {"actions": ["none", "new"]}),
    "old pipes": (TOWN, {"actions": ["keep", "duplicate"], "min_pressure": 44.8}),
    "group": (TOWN, {"decisions": [{"pipes": [1, 4], "same_size": True}, {"pipes": [2, 3]}]}),
    "day": (DAY, {}),
    "pump": (PUMPED, {}),
    "check valve": (TOWN.replace("100 130 0 Open", "100 130 0 CV"), {}),
    "reducing valve": (REDUCED, {}),
    "taper": (TOWN, {"taper": True, "min_pressure": 40}),
    "fires": (TOWN, {"fire": {"hydrants": "all", "flow": 30, "min_pressure": 25}}),
    "outages": (TOWN, {"outages": {"pipes": [2, 3, 4], "min_pressure": 25}}),
    "day with velocity": (DAY, {"max_velocity": 1.2}),
    "pressure-driven": (TOWN.replace("LPS", "LPS\n Demand Model PDA\n Required Pressure 20"), {}),
    "pressure classes": (TOWN, {"costs": CLASSES}),
    "emitter": (adding("[EMITTERS]", "B 1.5"), {}),
}


class Until:
    """The guided STA's default run, cut short once it has reached a cost."""

    def __init__(self, cost):
        self.cost = cost

    def run(self, search):
        def check():
            if search.cheapest <= self.cost:
                raise BudgetSpent

        search.check = check
        stawdn.Guided().for_problem(search.problem, None, None).run(search)


def cheapest_by_enumeration(problem):
    designs = np.array(list(itertools.product(*map(range, problem.option_counts))))
    cost, violation = EpanetEvaluator(problem).evaluate(designs)
    return cost[violation == 0].min()


@pytest.mark.parametrize("case", CASES)
def test_it_finds_the_optimum_that_epanet_enumerates(case, tmp_path):
    inp, keys = CASES[case]
    problem = town(tmp_path, inp, **keys)
    result = stawdn.solve(problem, stawdn.Guided(iterations=2, exhaust=False))
    assert result.cost == pytest.approx(cheapest_by_enumeration(problem))
    assert result.epanet_feasible
    assert result.programmes > 0


@pytest.mark.parametrize("seed", range(1, 6))
def test_on_random_networks_it_is_as_good_as_a_long_run_of_the_sta(seed, tmp_path):
    inp = random_network(seed, ("H-W", "D-W", "C-M")[seed % 3], demand=12)
    problem = town(tmp_path, inp, min_pressure=40)
    ours, sta = (
        stawdn.solve(problem, a, seed)
        for a in (stawdn.Guided(iterations=12, exhaust=False), stawdn.STA())
    )
    assert ours.epanet_feasible
    assert ours.cost <= sta.cost * 1.001


@pytest.mark.parametrize(
    ("name", "published"), [("two_loop", 419_000), ("hanoi", 6_081_119), ("new_york", 38_637_600)]
)
def test_it_reaches_the_best_known_costs_in_silence(name, published, capfd):
    result = stawdn.solve(name, Until(published + 1), seed=1)
    assert result.cost == pytest.approx(published, abs=1)
    assert result.epanet_feasible
    assert capfd.readouterr() == ("", "")


def test_pipes_that_a_full_tank_shuts_do_not_stall_the_programmes(tmp_path):
    inp, sizes = shared("inp", "Net3.inp").read_bytes(), SIZES + "50,12\n600,280\n900,450\n"
    problem = town(tmp_path, inp, sizes, min_pressure=10, demand_nodes_only=True)
    result = stawdn.solve(problem, stawdn.Guided(), max_evaluations=60)
    assert result.cost < 0.5 * problem.cost(problem.option_counts - 1)


def test_a_seed_fixes_the_result():
    problem = stawdn.load_problem(EXAMPLE / "hillside.yaml")
    first, other, again = (stawdn.solve(problem, stawdn.Guided(iterations=2), s) for s in (3, 4, 3))
    assert (first.design, first.solves, first.history) == (
        again.design,
        again.solves,
        again.history,
    )
    assert first.solves != other.solves


def test_the_diameters_in_the_file_play_no_part(tmp_path):
    inp = random_network(4, demand=12)
    runs = [
        stawdn.solve(town(tmp_path, text), stawdn.Guided(iterations=2, exhaust=False))
        for text in (inp, re.sub(r" 200 (?=.*Open)", " 100 ", inp))
    ]
    assert len({(run.design, run.solves, run.programmes) for run in runs}) == 1


@pytest.mark.parametrize("move", MOVES)
def test_a_move_that_is_turned_off_is_not_made_and_the_others_are(move, monkeypatch):
    """It watches the calls, since `successes` leaves out a move that is made in vain."""
    made = set()

    def watch(name, owner, method):
        original = getattr(owner, method)
        monkeypatch.setattr(owner, method, lambda *given: made.add(name) or original(*given))

    watch("scatter", Escapes, "scatter")
    watch("reroute", Escapes, "reroute")
    watch("round", Rounder, "round")
    watch("refine", Rounder, "refine")
    watch("relocate", Relocator, "promising")
    watch("polish", Polisher, "anneal")
    assert stawdn.solve("two_loop", replace(stawdn.Guided(iterations=1), **{move: False})).feasible
    assert made == set(MOVES) - {move}


def test_an_impossible_problem_gives_the_least_infeasible_design(tmp_path):
    result = stawdn.solve(
        town(tmp_path, min_pressure=45.9), stawdn.Guided(iterations=2, exhaust=False)
    )
    assert (result.feasible, result.cost) == (False, None)
    assert result.assessment.tightest_node == "C"


def test_a_small_problem_is_exhausted(tmp_path):
    """With every move off, only trying the cheaper designs can find the optimum."""
    problem, off = town(tmp_path, min_pressure=33), dict.fromkeys(MOVES, False)
    every = np.indices(problem.option_counts).reshape(4, -1).T
    best = next(d for d in sorted(every, key=problem.cost) if stawdn.assess(problem, d).feasible)
    costs = [
        stawdn.solve(problem, stawdn.Guided(iterations=0, exhaust=exhaust, **off)).cost
        for exhaust in (True, False)
    ]
    assert costs[0] == problem.cost(best) < costs[1]


def test_a_run_without_a_budget_ends_once_it_has_tried_every_cheaper_design(tmp_path):
    problem = town(tmp_path)
    long, short = (stawdn.solve(problem, stawdn.Guided(iterations=n)) for n in (10**6, 7))
    assert (long.cost, long.programmes) == (cheapest_by_enumeration(problem), short.programmes)


def test_with_no_escape_it_starts_afresh_in_each_iteration():
    off = dict.fromkeys(MOVES, False)
    once, often = (stawdn.solve("two_loop", stawdn.Guided(iterations=n, **off)) for n in (0, 6))
    assert often.programmes >= once.programmes + 6 * 3  # a relaxation takes three at least
    assert set(often.successes) <= {"restart"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"p1": -1}, "p1=-1 is not valid"),
        ({"iterations": 0.5}, "iterations=0.5 is not valid"),
        ({"exhaust": "no"}, "algorithm.exhaust=no is not valid: give true or false"),
    ],
)
def test_a_bad_setting_is_refused(settings, message):
    with pytest.raises(stawdn.InputError, match=message):
        stawdn.Guided(**settings)
