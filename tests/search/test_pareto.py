"""Fronts of cost against network resilience."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stawdn
from stawdn.hydraulics.epanet_engine import EpanetEvaluator
from stawdn.network.front_table import read_point
from stawdn.search.archive import Archive, hypervolume
from stawdn.search.nsga import NSGA2

from support import EXAMPLE, TOWN, adding, call, rows, stored, town

HILLSIDE = EXAMPLE / "hillside.yaml"
PUMPED = adding("[RESERVOIRS]", "S 20", "[PUMPS]", "P S C HEAD c", "[CURVES]", "c 20 40")


def test_the_index_has_its_published_values():
    for name, design, published in (
        ("two_loop", [10, 6, 9, 3, 9, 6, 6, 0], 0.153468),
        ("hanoi", [5] * 34, 0.353786),
    ):
        problem = stawdn.load_problem(name)
        assert stawdn.assess(problem, design).network_resilience == pytest.approx(
            published, abs=1e-5
        )
        assert stawdn.make_evaluator(problem).objectives(design).resilience == pytest.approx(
            [published], abs=1e-5
        )


def test_the_solver_gives_epanets_index_under_loadings_and_every_action():
    problem = stawdn.load_problem(HILLSIDE)
    counts = problem.option_counts
    designs = np.random.default_rng(0).integers(counts // 3, counts, size=(60, len(counts)))
    ours, theirs = (
        e.objectives(designs) for e in (stawdn.make_evaluator(problem), EpanetEvaluator(problem))
    )
    holds = theirs.violation == 0
    assert holds.sum() > 10 and ours.resilience[holds] == pytest.approx(
        theirs.resilience[holds], abs=1e-5
    )


@pytest.mark.parametrize("inp", [TOWN, PUMPED], ids=["gravity", "pumped"])
@pytest.mark.parametrize(
    "algorithm", [stawdn.Pareto(guided=False, chains=16), NSGA2(population=30)]
)
def test_the_front_is_the_one_that_enumeration_gives(inp, algorithm, tmp_path):
    problem, best, expected = town(tmp_path, inp), -np.inf, []
    every = np.indices(problem.option_counts).reshape(len(problem.option_counts), -1).T
    found = [(problem.cost(design), stawdn.assess(problem, design)) for design in every]
    for cost, index in sorted(
        (cost, -own.network_resilience) for cost, own in found if own.feasible
    ):
        if -index > best + 1e-7:
            expected.append((cost, best := -index))
    result = stawdn.solve(problem, algorithm, max_evaluations=1500)
    assert np.array([point[:2] for point in result.front]) == pytest.approx(
        np.array(expected), abs=1e-5
    )
    assert (result.cost, result.design) == result.front[0][::2]
    assert [value for _, value in result.hypervolumes] == sorted(
        value for _, value in result.hypervolumes
    )


@given(st.lists(st.tuples(st.integers(1, 60), st.integers(0, 60)), min_size=1), st.integers(3, 60))
def test_the_archive_is_bounded_undominated_and_keeps_its_ends(points, capacity):
    archive = Archive(TWO_LOOP)
    archive.capacity = capacity
    for part in np.array_split(np.array(points, float), 3):
        archive.add(np.repeat(part[:, :1], 8, axis=1).astype(int), *part.T, 1)
    assert len(archive) <= capacity and (archive.designs[:, 0] == archive.cost).all()
    assert (np.diff(archive.cost) > 0).all() and (np.diff(archive.resilience) > 0).all()
    assert (archive.cost[0], archive.resilience[-1]) == (min(points)[0], max(r for _, r in points))


TWO_LOOP = stawdn.load_problem("two_loop")


def test_all_114_points_of_two_loop_are_found():
    front = stawdn.solve(TWO_LOOP, stawdn.Pareto()).front
    assert (len(front), front[0].cost, front[-1].cost) == (114, 419_000, 4_400_000)


def test_the_hypervolume_is_on_the_problems_own_scale():
    halfway = np.array([(16_000 + 4_400_000) / 2])
    assert hypervolume(TWO_LOOP, halfway, np.array([0.4])) == pytest.approx(0.2)


def test_a_front_is_written_tracked_reused_and_any_point_evaluated(folder):
    keys = (f"network.problem={HILLSIDE}", "network=custom")
    command = (
        *keys,
        "algorithm=pareto",
        "algorithm.guided=false",
        "max_evaluations=30000",
        "-m",
        "seed=0,1",
    )
    assert "The knee is point" in call(folder, *command)
    path = (folder / "out/best/hillside/front.csv").rename(folder / "front.csv")
    front, problem = rows(path), stawdn.load_problem(HILLSIDE)
    assert list(front[0])[:4] == ["point", "cost", "network_resilience", "M1"]
    for row in front[::7]:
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
