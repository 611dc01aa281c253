"""Every algorithm stops at its budget of evaluations, or of time on a fake clock."""

import pytest

import stawdn
from stawdn import clock
from stawdn.search.context import Search
from stawdn.search.genetic import GeneticAlgorithm
from stawdn.search.nsga import NSGA2

from support import adding, town

# With each, the most candidates that it may try between two looks at the clock.
ALGORITHMS = {
    "sta": (stawdn.STA(se=8), 4 * 8),
    "guided": (stawdn.Guided(exhaust=False), 1),
    "pareto": (stawdn.Pareto(guided=False, chains=8), 32),
    "ga": (GeneticAlgorithm(population=20), 20),
    "nsga2": (NSGA2(population=20), 20),
}
TICK = 2**-10  # s


@pytest.fixture
def tick_an_evaluation(monkeypatch):
    """Makes time pass only by evaluations. A run that goes on past a second fails at once."""
    searches, start = [], Search.__init__

    def started(search, *arguments, **keys):
        start(search, *arguments, **keys)
        searches.append(search)

    def now():
        evaluations = sum(search.evaluations for search in searches)
        assert evaluations * TICK < 1, "the run went on"
        return evaluations * TICK

    monkeypatch.setattr(Search, "__init__", started)
    monkeypatch.setattr(clock, "now", now)


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize("budget", [1, 2, 7, 8, 9, 101])
def test_a_budget_of_evaluations_is_spent_exactly(name, budget):
    result = stawdn.solve("two_loop", ALGORITHMS[name][0], max_evaluations=budget)
    assert result.solves <= result.evaluations == budget


def test_a_budget_that_ends_while_polishing_is_spent_exactly():
    guided = stawdn.Guided(iterations=0, round=False, refine=False)
    assert stawdn.solve("two_loop", guided).evaluations > 501
    assert stawdn.solve("two_loop", guided, max_evaluations=501).evaluations == 501


@pytest.mark.usefixtures("tick_an_evaluation")
@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name != "pareto"])
@pytest.mark.parametrize("device", [(), ("[EMITTERS]", "B 0.5")], ids=["gravity", "emitter"])
def test_a_run_stops_at_its_time_limit(name, device, tmp_path):
    algorithm, batch = ALGORITHMS[name]
    result = stawdn.solve(town(tmp_path, adding(*device)), algorithm, time_limit=50 * TICK)
    assert 50 <= result.evaluations < 50 + batch
    assert result.seconds == result.evaluations * TICK


@pytest.mark.usefixtures("tick_an_evaluation")
def test_a_search_for_a_front_stops_early_enough_to_check_it():
    """It keeps up to 15% of the time for that."""
    algorithm, _ = ALGORITHMS["pareto"]
    result = stawdn.solve("two_loop", algorithm, time_limit=800 * TICK)
    assert 0.85 * 800 <= result.evaluations < 800


@pytest.mark.usefixtures("tick_an_evaluation")
def test_in_a_run_of_no_set_length_a_linear_penalty_follows_the_time():
    search = Search(stawdn.make_evaluator(stawdn.load_problem("two_loop")), 0, None, 40 * TICK)
    search.evaluate(search.random_designs(10))
    sta = stawdn.STA(penalty="linear", pc=100, pc_end=500)
    assert sta.schedule(0, 2, search).tolist() == [200, 200]
