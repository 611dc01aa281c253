import re
from pathlib import Path

import pytest

from stawdn import InputError
from stawdn.plan.studies import cells, load_studies, study_files

RUNS = {"two_loop_se_pc": 600, "two_loop_se_pc_equal": 600, "p1_p2": 1500, "hanoi": 80}
SINGLE = [name for name in study_files() if [s.name for s in load_studies(name)] == [name]]


@pytest.mark.parametrize("name", [name for name in SINGLE if name != "leaderboard"])
def test_every_named_study_is_valid(name, plan):
    ((study, grid),) = plan(f"experiment={name}").studies
    runs = sum(len(seeds) for _, seeds in grid)
    assert runs == RUNS[name] if name in RUNS else runs or study.simulation


@pytest.mark.parametrize("name", sorted(study_files().keys() - SINGLE))
def test_the_other_named_studies_only_include_those(name):
    for study in load_studies(name):
        assert [study] == load_studies(study.name)


def test_a_users_study_and_overrides_of_it(plan):
    Path("experiments").mkdir()
    Path("experiments/mine.yaml").write_text("se: 4\ngrid: {pc: [1e4, 2e4], ma: [2, 3]}\nseeds: 9")
    ((_, grid),) = plan("experiment=mine se=6 ma=4 seed=range(2)").studies
    assert [(c.params["pc"], c.params["se"], c.params["ma"], seeds) for c, seeds in grid] == [
        (1e4, 6, 4, [0, 1]),
        (2e4, 6, 4, [0, 1]),
    ]


def test_a_study_lays_its_settings_and_seeds_over_those_that_it_includes():
    Path("a.yaml").write_text("se: 4\nseeds: 9\npublished: true\ndescription: 007")
    Path("b.yaml").write_text("include: a.yaml\nse: 5\nseeds: [7, 8]")
    (study,) = load_studies("b.yaml")
    assert (study.name, study.description, study.published) == ("a", "007", True)
    assert study.points() == [{"se": 5, "seed": 7}, {"se": 5, "seed": 8}]


def test_runs_that_are_asked_for_twice_are_planned_once(plan):
    ((_, grid),) = plan("pc_end=1,2 seed=3,4,3").studies  # a fixed penalty has no end
    assert [seeds for _, seeds in grid] == [[3, 4]]


def test_a_simulation_has_a_cell_for_each_pair_and_takes_iterations(plan):
    ((study, _),) = plan("experiment=monte_carlo iterations=5 p1=0.2,0.3 p2=1").studies
    assert (cells(study), study.simulation["iterations"]) == ([(0.2, 1), (0.3, 1)], 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("include: papr", "Unknown experiment 'papr'. Did you mean 'paper'?"),
        ("include: a.yaml", "includes itself"),
        ("grid: {se: 4}", "give each key a list"),
        ("grid: {workers: [1, 2]}", "'workers' cannot be swept"),
        ("seeds: 0", "seeds=0 is not valid"),
        ("seeds: 150000\ngrid: {se: [4, 5]}", "over the limit of 200,000 runs"),
        ("simulation: {runs: 9}", "give simulation: {runs: N, iterations: N}"),
        ("simulation: {runs: 9, iterations: 9}\np2: 2", "p2=2 is not valid"),
    ],
)
def test_a_malformed_study_is_refused(text, message, plan):
    Path("a.yaml").write_text(text)
    with pytest.raises(InputError, match=re.escape(message)):
        plan("experiment=a.yaml")


def test_a_key_that_only_some_algorithms_have_applies_to_those(params, plan):
    line = "algorithm=sta,ga,de algorithm.population=20,40"
    assert params(line, "algorithm", "algorithm.population") == [
        *(("sta", None), ("ga", 20), ("ga", 40), ("de", 20), ("de", 40))
    ]
    assert "Note: algorithm.population applies only to ga, de." in plan(line).introduction()
    with pytest.raises(InputError, match=r"Unknown key 'algorithm\.population'"):
        plan("algorithm=sta,dds algorithm.population=20")
