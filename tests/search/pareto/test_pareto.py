"""Fronts of cost against network resilience."""

import moocore
import numpy as np
import pytest

import stawdn
from stawdn.network.designs.front import read_point
from stawdn.search.nsga import NSGA2
from stawdn.search.pareto import rounds

from support import EXAMPLE, SIZES, TOWN, adding, call, rows, stored, town

HILLSIDE = EXAMPLE / "hillside.yaml"
TWO_LOOP = stawdn.load_problem("two_loop")
PUMPED = adding("[RESERVOIRS]", "S 20", "[PUMPS]", "P S C HEAD c", "[CURVES]", "c 20 40")
LARGER = adding("[JUNCTIONS]", "D 12 10", "[PIPES]", "5 B D 450 100 130", "6 C D 650 100 130")


def enumerated_front(problem):
    """The cost and resilience of each point, with every design solved and sifted by moocore."""
    every = np.indices(problem.option_counts).reshape(len(problem.option_counts), -1).T
    cost, resilience, violation = stawdn.make_evaluator(problem).objectives(every)
    points = np.column_stack([cost, resilience])[violation == 0]
    front = moocore.filter_dominated(points, maximise=[False, True])
    return front[front[:, 0].argsort()]


def objectives(result):
    return np.array([(point.cost, point.resilience) for point in result.front])


@pytest.fixture(scope="module")
def larger(tmp_path_factory):
    """A problem of 8⁶ designs, which is more than the search would enumerate, and its front."""
    sizes = SIZES + "125,27\n250,76\n350,130\n400,165\n"
    problem = town(tmp_path_factory.mktemp("larger"), LARGER, sizes)
    return problem, enumerated_front(problem)


def test_it_finds_the_whole_front_in_a_fifth_of_the_designs(larger):
    problem, front = larger
    result = stawdn.solve(problem, stawdn.Pareto(evaluations=8**6 // 5, guided=False, chains=16))
    assert result.evaluations == 8**6 // 5
    assert objectives(result) == pytest.approx(front)


@pytest.mark.parametrize("annealing", [0, 0.99], ids=["transforming", "annealing"])
def test_either_half_of_the_method_finds_nine_tenths_of_the_front(annealing, larger):
    problem, front = larger
    pareto = stawdn.Pareto(guided=False, chains=16, annealing=annealing)
    found = objectives(stawdn.solve(problem, pareto, max_evaluations=8**6 // 20))
    assert np.isclose(front[:, None], found).all(axis=2).any(axis=1).mean() >= 0.9


@pytest.mark.parametrize("inp", [TOWN, PUMPED], ids=["gravity", "pumped"])
def test_a_small_problem_is_enumerated(inp, tmp_path):
    problem = town(tmp_path, inp)
    result = stawdn.solve(problem, stawdn.Pareto())
    assert result.evaluations == 4 + 4**4  # after the designs of one size
    assert objectives(result) == pytest.approx(enumerated_front(problem))
    assert (result.cost, result.design) == (result.front[0].cost, result.front[0].design)


def test_many_pipes_that_have_one_size_each_are_enumerated_too(tmp_path):
    """There are more of them than a NumPy array can have axes."""
    inp = adding("[PIPES]", *(f"P{k} R A {800 + k} 300 130" for k in range(70)))
    problem = town(tmp_path, inp, "diameter_mm,cost_per_m\n300,100\n")
    (point,) = stawdn.solve(problem, stawdn.Pareto()).front
    assert point.cost == 100 * (2600 + sum(range(800, 870)))


def test_nsga2_finds_the_front_of_a_small_problem(tmp_path):
    problem = town(tmp_path)
    result = stawdn.solve(problem, NSGA2(population=30), max_evaluations=450)
    assert objectives(result) == pytest.approx(enumerated_front(problem))
    volumes = [value for _, value in result.hypervolumes]
    assert volumes == sorted(volumes) and volumes[0] < volumes[-1]


def test_all_114_published_points_of_two_loop_are_found():
    front = stawdn.solve(TWO_LOOP, stawdn.Pareto(evaluations=600_000)).front
    assert (len(front), front[0].cost, front[-1].cost) == (114, 419_000, 4_400_000)


def test_some_chains_start_from_one_size_though_the_front_has_no_such_design():
    hanoi = stawdn.load_problem("hanoi")
    search = stawdn.Search(stawdn.make_evaluator(hanoi), 0)
    thinner_end = np.arange(34) >= np.arange(20, 34)[:, None]
    search.objectives(hanoi.largest_design - thinner_end)
    assert len(search.front) >= 3 and np.ptp(search.front.designs, axis=1).all()
    designs, slope = rounds._starts(search, search.front, chains=40)
    assert (np.ptp(designs, axis=1) == 0).sum() == 6 and (slope > 0).all()


def test_a_seed_fixes_the_curve_however_slow_the_machine(monkeypatch):
    def curve():
        pareto = stawdn.Pareto(guided=False, evaluations=3000)
        return stawdn.solve("two_loop", pareto).hypervolumes

    quick = curve()
    monkeypatch.setattr("stawdn.search.context._SLICE_SECONDS", 0)
    assert curve() == quick


def test_a_problem_with_no_feasible_design_has_an_empty_front(tmp_path):
    pareto = stawdn.Pareto(evaluations=200, chains=4, guided=False, annealing=0)
    result = stawdn.solve(town(tmp_path, min_pressure=45.9), pareto)
    assert (result.feasible, result.front, result.evaluations) == (False, (), 200)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"annealing": 1}, "algorithm.annealing=1 is not valid"),
        ({"evaluations": 0}, "algorithm.evaluations=0 is not valid"),
        ({"guided": 1}, "algorithm.guided=1 is not valid: give true or false"),
    ],
)
def test_a_bad_setting_is_refused(settings, message):
    with pytest.raises(stawdn.InputError, match=message):
        stawdn.Pareto(**settings)


def test_a_front_is_written_tracked_reused_and_any_point_evaluated(folder):
    keys = (f"network.problem={HILLSIDE}", "network=custom")
    command = (
        *keys,
        "algorithm=pareto",
        "algorithm.guided=false",
        "max_evaluations=2000",
        "workers=1",
        "-m",
        "seed=0,1",
    )
    assert "The knee is point" in call(folder, *command)
    path = (folder / "out/best/hillside/front.csv").rename(folder / "front.csv")
    front, problem = rows(path), stawdn.load_problem(HILLSIDE)
    assert list(front[0])[:4] == ["point", "cost", "network_resilience", "M1"]
    for row in front[::10]:
        design = read_point(path, row["point"], problem)
        assert problem.cost(design) == pytest.approx(float(row["cost"]))
        assert stawdn.assess(problem, design).network_resilience == pytest.approx(
            float(row["network_resilience"]), abs=1e-5
        )
    volumes = sorted(float(row["hypervolume"]) for row in rows(folder / "out/runs.csv"))
    assert sorted(
        each.data.metrics["hypervolume"] for each in stored(folder, "run")
    ) == pytest.approx(volumes)
    assert (
        "Reused 2" in call(folder, *command)
        and rows(folder / "out/best/hillside/front.csv") == front
    )
    assert [*(folder / "out/figures").glob("*attainment.svg")]
    output = call(folder, "evaluate", *keys, "design=front.csv", "point=17")
    assert f"Cost: {float(front[16]['cost']):,.2f}" in output and "Point 17: out/best" in output
    with pytest.raises(stawdn.InputError, match="columns of a front of two_loop"):
        read_point(path, 1, TWO_LOOP)
