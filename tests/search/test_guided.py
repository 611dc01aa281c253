import itertools
import re
from dataclasses import replace

import numpy as np
import pytest

import stawdn
from stawdn.hydraulics.epanet_engine import EpanetEvaluator
from stawdn.search.genetic import GeneticAlgorithm
from stawdn.search.guided import MOVES
from stawdn.search.guided.escapes import Escapes
from stawdn.search.guided.polish import Polisher
from stawdn.search.guided.rounding import Rounder

from support import EXAMPLE, SIZES, TOWN, adding, epanet_values, random_network, shared, town

PUMPED = adding("[PUMPS]", "P R S HEAD c", "[CURVES]", "c 50 25").replace(" R 60", " R 35")
PUMPED = PUMPED.replace(" 1 R A", " 1 S A").replace(" C 14 15", " C 14 15\n S 10 0")
DAY = adding("[PATTERNS]", "1 0.4 0.6 1.5 1 0.8 1.2", "[TIMES]", "Duration 5")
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
    "emitter": (adding("[EMITTERS]", "B 1.5"), {}),
}


def cheapest_by_enumeration(problem):
    designs = np.array(list(itertools.product(*map(range, problem.option_counts))))
    cost, violation = EpanetEvaluator(problem).evaluate(designs)
    return cost[violation == 0].min()


@pytest.mark.parametrize("case", CASES)
def test_it_finds_the_optimum_that_epanet_enumerates(case, tmp_path):
    inp, keys = CASES[case]
    problem = town(tmp_path, inp, **keys)
    result = stawdn.solve(problem, stawdn.Guided(iterations=8, exhaust=False))
    assert result.cost == pytest.approx(cheapest_by_enumeration(problem))
    assert result.epanet_feasible
    assert result.programmes > 0


@pytest.mark.parametrize("seed", range(6))
def test_on_random_networks_it_is_as_good_as_a_long_run_of_the_sta(seed, tmp_path):
    inp = random_network(seed, ("H-W", "D-W", "C-M")[seed % 3], demand=12)
    problem = town(tmp_path, inp, min_pressure=40)
    ours, sta = (
        stawdn.solve(problem, a, seed)
        for a in (stawdn.Guided(iterations=40, exhaust=False), stawdn.STA())
    )
    assert ours.epanet_feasible
    assert ours.cost <= sta.cost * 1.001


@pytest.mark.parametrize(
    ("name", "published"), [("two_loop", 419_000), ("hanoi", 6_081_119), ("new_york", 38_637_600)]
)
def test_it_reaches_the_best_known_costs_in_silence(name, published, capfd):
    result = stawdn.solve(name, stawdn.Guided(), seed=1)
    assert result.cost == pytest.approx(published, abs=1)
    assert result.epanet_feasible
    assert capfd.readouterr() == ("", "")


def test_pipes_that_a_full_tank_shuts_do_not_stall_the_programmes(tmp_path):
    inp, sizes = shared("inp", "Net3.inp").read_bytes(), SIZES + "50,12\n600,280\n900,450\n"
    problem = town(tmp_path, inp, sizes, min_pressure=10, demand_nodes_only=True)
    result = stawdn.solve(problem, stawdn.Guided(), max_evaluations=60)
    assert result.cost < 0.5 * problem.cost(problem.option_counts - 1)


@pytest.mark.parametrize("max_velocity", [None, 0.5])
def test_a_large_network_has_a_fair_design_before_any_programme(max_velocity, tmp_path):
    """Each pipe feeds one node from the source, so EPANET can try its sizes in turn."""
    demands = np.random.default_rng(0).uniform(1, 12, 600)
    lines = ["[OPTIONS]", "Units LPS", "[RESERVOIRS]", "R 35", "[JUNCTIONS]"]
    lines += [f"{node} 0 {demand}" for node, demand in enumerate(demands)]
    lines += ["[PIPES]", *(f"P{node} R {node} 1000 SIZE 130" for node in range(600))]
    inp, least = "\n".join(lines), np.full(600, np.inf)
    for size, price in ((300, 100), (200, 55), (150, 35), (100, 20)):
        (tmp_path / "one.inp").write_text(inp.replace("SIZE", str(size)))
        (heads,) = epanet_values(tmp_path / "one.inp")
        slow = demands / 1000 / (np.pi * (size / 2000) ** 2) <= (max_velocity or np.inf)
        least[slow & [heads[str(node)] >= 30 for node in range(600)]] = 1000 * price
    problem = town(tmp_path, inp.replace("SIZE", "300"), max_velocity=max_velocity)
    result = stawdn.solve(problem, stawdn.Guided(), max_evaluations=33)
    assert (result.programmes, result.epanet_feasible) == (0, True)
    assert least.sum() <= result.cost < 1.1 * least.sum()


def test_a_seed_fixes_the_result():
    problem = stawdn.load_problem(EXAMPLE / "hillside.yaml")
    first, other, again = (stawdn.solve(problem, stawdn.Guided(iterations=7), s) for s in (3, 4, 3))
    assert (first.design, first.solves, first.history) == (
        again.design,
        again.solves,
        again.history,
    )
    assert first.solves != other.solves


def test_the_diameters_in_the_file_play_no_part(tmp_path):
    inp = random_network(4, demand=12)
    runs = [
        stawdn.solve(town(tmp_path, text), stawdn.Guided(iterations=6, exhaust=False))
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
    watch("polish", Polisher, "anneal")
    assert stawdn.solve("hanoi", replace(stawdn.Guided(iterations=7), **{move: False})).feasible
    assert made == set(MOVES) - {move}


@pytest.mark.parametrize("algorithm", [stawdn.Guided(), GeneticAlgorithm()])
@pytest.mark.parametrize("budget", [1, 2, 150, 1234])
def test_an_evaluation_budget_is_spent_exactly(algorithm, budget):
    result = stawdn.solve("two_loop", algorithm, max_evaluations=budget)
    assert result.solves <= result.evaluations == budget


def test_a_time_limit_ends_a_run_that_has_no_other_end():
    assert stawdn.solve("hanoi", stawdn.Guided(), time_limit=0.3).seconds >= 0.3


def test_an_impossible_problem_gives_the_least_infeasible_design(tmp_path):
    result = stawdn.solve(
        town(tmp_path, min_pressure=45.9), stawdn.Guided(iterations=6, exhaust=False)
    )
    assert (result.feasible, result.cost) == (False, None)
    assert result.assessment.tightest_node == "C"


def test_the_genetic_baseline_is_seeded_and_solves_a_small_problem(tmp_path):
    problem = town(tmp_path)
    result = stawdn.solve(problem, GeneticAlgorithm(population=20), max_evaluations=200)
    assert result.cost == cheapest_by_enumeration(problem)
    first, other, again = (
        stawdn.solve("two_loop", GeneticAlgorithm(population=20), seed, max_evaluations=200).design
        for seed in (3, 4, 3)
    )
    assert first == again != other


def test_reroute_does_not_fall_back_on_scatter_when_that_is_off(tmp_path, monkeypatch):
    """A branched network has no loop to reroute."""
    problem, calls = town(tmp_path, TOWN.replace(" 4 B C 500 100 130 0 Open\n", "")), []
    scatter = Escapes.scatter
    monkeypatch.setattr(Escapes, "scatter", lambda *given: calls.append(1) or scatter(*given))
    assert stawdn.solve(problem, stawdn.Guided(iterations=3, scatter=False)).feasible
    assert not calls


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
