"""The evaluator, its solutions and the search, used as the releases let programs use them."""

import numpy as np
import pytest
from stawdn.hydraulics.focus import focused
from stawdn.hydraulics.limits.solved import Solved

import stawdn
from stawdn.hydraulics.resilience import todini
from stawdn.hydraulics.solution import Simulation, Solution

from engines import TO_ENGINE
from support import adding, epanet_values, town

FIRE = {"hydrants": "B, C", "flow": 40, "min_pressure": 20}


@pytest.mark.parametrize("engine", TO_ENGINE)
def test_a_solution_unpacks_and_the_evaluator_judges_it(engine, tmp_path):
    problem = town(tmp_path, adding(*TO_ENGINE[engine]), min_pressure=45, max_velocity=0.6)
    evaluator, pipes = stawdn.make_evaluator(problem), problem.as_filed()
    solution = evaluator.solve(pipes)
    _, _, head, _, _, balanced = solution
    assert balanced and isinstance(solution, Solution)
    assert isinstance(solution, Simulation) == (engine != "gravity")
    (pressure,) = epanet_values(tmp_path / "town.inp", code=11)
    low, _, fast = evaluator.excess(pipes, Solution(*solution))
    assert low[0, :3] == pytest.approx([45 - pressure[node] for node in "ABC"], abs=1e-3)
    assert fast[0, 0] == pytest.approx(0.0475 / (np.pi * 0.15**2) - 0.6, abs=1e-3)
    expected = low.clip(min=0).sum() + fast.clip(min=0).sum()
    assert evaluator.violation(pipes, solution) == pytest.approx(expected)
    higher = Solved(problem, pipes, solution._replace(head=head + 9))
    assert todini(higher) > todini(solution) and not higher.is_out.any()
    assert higher.solution.head[0, 0] == head[0, 0] + 9


def test_a_simulation_tells_what_its_devices_do(tmp_path):
    problem = town(tmp_path, adding("[VALVES]", "V A C 100 FCV 3", "[STATUS]", "4 Closed"))
    for engine in (evaluator := stawdn.make_evaluator(problem), evaluator.referee):
        found = engine.solve(problem.as_filed())
        assert (found.state[0, 4], found.setting[0, 4]) == (4, pytest.approx(0.003))
        assert not (found.unstable | found.rough).any() and found.levels.head.size == 0


@pytest.mark.parametrize("engine", TO_ENGINE)
def test_a_focused_evaluator_learns_the_cases_that_its_referee_finds(engine, tmp_path):
    whole = stawdn.make_evaluator(town(tmp_path, adding(*TO_ENGINE[engine]), fire=FIRE))
    narrow, weak = focused(whole), np.array([3, 1, 1, 0])
    assert narrow.evaluate(weak).violation == [0]
    assert narrow.referee.confirm(weak) > 0 == narrow.referee.confirm(np.full(4, 3))
    assert narrow.loadings == [0, 1, 2] and narrow.evaluate(weak).violation > 0
    whole.attend([0])
    assert whole.evaluate(weak).violation == [0]


@pytest.mark.parametrize("engine", ["pumped", "epanet"])
def test_a_watch_is_shown_a_failing_design(engine, tmp_path):
    evaluator, seen = stawdn.make_evaluator(town(tmp_path, adding(*TO_ENGINE[engine]))), []
    evaluator.watch = lambda design, excesses: seen.append(excesses["min_pressure"].excess.max())
    evaluator.evaluate([0, 0, 0, 0])
    assert len(seen) == 1 and seen[0] > 100


def test_an_algorithm_can_give_up():
    class Impatient:
        def run(self, search):
            search.gives_up = lambda: search.evaluations >= 3
            while True:
                search.evaluate(search.random_designs(1))

    assert stawdn.solve("two_loop", Impatient(), max_evaluations=100).evaluations == 3
