import re
import shlex
from collections import defaultdict

import pytest

import stawdn
from stawdn.plan.overrides import read_settings

from support import call, rows, run, stored

SMALL = ("tune=default", "iterations=15", "tune.final_seeds=3", "tune.finalists=2")


@pytest.fixture(scope="module")
def tuned(new_folder):
    folder = new_folder()
    output = run(
        folder,
        *SMALL,
        "tune.trials=8",
        "tune.seeds=10",
        "tune.race=5",
        "tune.test_seeds=6",
        "tune.sampler=random",
    )
    return folder, output, rows(folder / "out/runs.csv")


def test_trials_share_a_budget_and_seeds_and_start_from_the_defaults(tuned):
    *_, runs = tuned
    assert {row["evaluations"] for row in runs} == {str(8 + 4 * 8 * 15)}
    assert (runs[0]["trial"], runs[0]["se"], runs[0]["pc"], runs[0]["p1"]) == (
        "0",
        "8",
        "20000",
        "0.1",
    )
    assert all(bool(row["pc_end"]) == (row["penalty"] == "linear") for row in runs)
    seeds = defaultdict(list)
    for row in runs:
        seeds[row["phase"], row["trial"]].append(row["seed"])
    searched = [own for (phase, _), own in seeds.items() if phase == "search"]
    assert all(own == searched[0][: len(own)] for own in searched)
    assert {len(own) for own in searched} == {5, 10}  # racing dropped some


def test_each_phase_has_seeds_of_its_own(tuned):
    *_, runs = tuned
    phases = [
        {row["seed"] for row in runs if row["phase"] == p} for p in ("search", "final", "test")
    ]
    assert [len(seeds) for seeds in phases] == [10, 3, 6]
    assert len(set.union(*phases)) == 19


def test_the_printed_command_repeats_the_winners_runs(tuned):
    folder, output, runs = tuned
    steps = rows(folder / "out/tables/ablation.csv")
    assert len(stored(folder, "trial")) == 8 + max(len(steps) - 1, 0)
    last = [row for row in runs if row["phase"] == "test"][-1]
    assert read_settings(folder / "out/tuned.yaml")["se"] == int(last["se"])
    command = shlex.split(re.search(r"To use them:\n  python \S+ (.*)", output)[1])
    assert "Reused 1 finished" in run(folder, *command, f"seed={last['seed']}")


@pytest.mark.parametrize("objective", ["success_rate", "evaluations_to_target"])
def test_several_networks_other_objectives_and_an_absolute_range(objective, folder):
    space = "tune.space={pc:{low:1e6,high:1e7,log:true},penalty:[linear],pc_end:{low:1e6,high:1e7}}"
    options = ("tune.trials=3", "tune.seeds=2", "tune.test_seeds=2", f"tune.objective={objective}")
    output = call(
        folder, *SMALL, *options, space, "tune.networks=[two_loop,new_york]", "tune.sampler=qmc"
    )
    tried = [row for row in rows(folder / "out/runs.csv") if row["trial"] != "0"]
    assert {row["network"] for row in tried} == {"two_loop", "new_york"}
    assert all(1e6 <= float(row["pc"]) <= float(row["pc_end"]) <= 1e7 for row in tried)
    assert output.count("settings=out/tuned.yaml") == 2


QUICK = {"iterations": 15, "test_seeds": 12, "seeds": 6, "final_seeds": 6}
A_RUN = 8 + 4 * 8 * 15


def test_a_budget_is_kept_and_more_of_it_continues_the_job(folder, monkeypatch):
    monkeypatch.chdir(folder)
    jobs = [
        stawdn.tune(f"tune.max_evaluations={runs * A_RUN}", "se=8", "p1=interval(0,1)", **QUICK)
        for runs in (60, 100)
    ]
    for job, runs in zip(jobs, (60, 100), strict=True):
        spent = job.runs[job.runs.phase.isin(["search", "final"])]
        assert 0.9 * runs * A_RUN < spent.evaluations.sum() <= runs * A_RUN
        assert {*job.runs.se} == {8} == {job.settings["se"]}
        assert spent.p1.nunique() > 10 and spent.p1.median() > 0.1  # no longer on a log scale
    first, second = ({*job.runs.run_id[job.runs.phase == "search"]} for job in jobs)
    assert first < second and len(stored(folder, "sweep")) == 1
    assert len(jobs[1].tuning["trials"]) > len(jobs[0].tuning["trials"])
    with pytest.raises(stawdn.InputError, match="budget of the whole job"):
        stawdn.tune(max_evaluations=100)


def test_the_winner_is_explained_and_tried_on_a_network_held_out(folder, monkeypatch):
    monkeypatch.chdir(folder)
    job = stawdn.tune(
        "tune.space={pc_scale:{low:1,high:9},p2:[0.01,0.02],se:[2,3]}",
        networks=["two_loop", "new_york"],
        test_networks=["new_york"],
        objective="anytime",
        trials=6,
        **QUICK,
    )
    runs, steps = job.runs, rows(job.folder / "tables/ablation.csv")
    assert {*runs.phase[runs.network == "new_york"]} == {"test"}
    assert any(line.startswith("On new_york, held out") for line in job.comparisons)
    assert {step["setting"]: float(step["to"]) for step in steps}.items() <= job.settings.items()
    assert steps and float(steps[-1]["behind tuned"]) == 0
    assert not {*runs.seed[runs.phase == "ablation"]} & {*runs.seed[runs.phase != "ablation"]}
    assert {design["seed"] for design in job.records[0].designs} <= {
        *runs.seed[runs.phase == "test"]
    }


def test_the_guided_sta_has_a_space_of_its_own_and_a_time_limit_ends_the_job(folder, monkeypatch):
    monkeypatch.chdir(folder)
    job = stawdn.tune(
        algorithm="guided",
        iterations=2,
        time_limit=3,
        seeds=2,
        test_seeds=2,
        final_seeds=2,
        trials=1,
    )
    assert {"algorithm.polish", "p1", "iterations"} <= {*job.settings} and "se" not in job.settings
