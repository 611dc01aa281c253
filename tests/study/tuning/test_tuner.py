import re
import shlex
from collections import defaultdict
from contextlib import chdir
from dataclasses import dataclass

import numpy as np
import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage

import stawdn
from stawdn import clock
from stawdn.plan.overrides import read_settings
from stawdn.progress import Progress

from support import call, rows, stored, town

FEW = {"seeds": 1, "finalists": 1, "final_seeds": 1, "test_seeds": 2, "workers": 1}
SIZES = "diameter_mm,cost_per_m\n" + "".join(f"{300 + k},{100 + k}\n" for k in range(100))
RANGE = {"low": 0.0, "high": 1.0}


@dataclass
class Archer:
    """Gives all pipes a size that is dearer the further it aims from 0.7, with some noise."""

    aim: float = 0.2
    idle: float = 0.5

    def __post_init__(self):
        if self.aim + self.idle > 3:
            raise stawdn.InputError("That is too much at once.")

    def run(self, search):
        size = 10 + 100 * abs(self.aim - 0.7) + search.rng.normal(0, 2)
        search.evaluate([np.minimum(round(size), search.problem.option_counts - 1)])


def tune_archer(folder, **keys):
    space = {"algorithm.aim": RANGE, "algorithm.idle": RANGE}
    with chdir(folder):
        problem = town(folder, costs=SIZES)
        return stawdn.tune(network=problem, algorithm=Archer, space=space, **FEW | keys)


@pytest.fixture(scope="module")
def archer(new_folder):
    keys = {"trials": 17, "seeds": 2, "race": 1, "finalists": 2, "final_seeds": 2, "test_seeds": 4}
    return tune_archer(folder := new_folder(), test_networks=["two_loop"], **keys), folder


def test_tuning_finds_the_known_best_setting(archer):
    assert archer[0].settings["algorithm.aim"] == pytest.approx(0.7, abs=0.05)


def test_the_tuned_settings_beat_the_defaults_on_seeds_that_the_job_never_saw(archer):
    done, folder = archer
    problem, seeds = town(folder, costs=SIZES), range(10)
    assert not {*seeds} & {*done.runs.seed}
    tuned, defaults = (
        np.mean([stawdn.solve(problem, each, seed).cost for seed in seeds]) / 2600  # m of pipe
        for each in (Archer(done.settings["algorithm.aim"]), Archer())
    )
    assert tuned < 115 and defaults == pytest.approx(160, abs=2)
    test = done.tuning["test"]
    assert np.mean(test["tuned"]) / np.mean(test["defaults"]) == pytest.approx(110 / 160, abs=0.04)


def test_the_gain_is_put_down_to_the_setting_that_matters(archer):
    tuning = archer[0].tuning
    assert tuning["importances"].keys() == {"algorithm.aim", "algorithm.idle"}
    start, aim, idle = tuning["ablation"]
    assert (aim["key"], aim["from"], idle["key"]) == ("algorithm.aim", 0.2, "algorithm.idle")
    assert max(aim["scores"]) < min(start["scores"]) and idle["scores"] == aim["scores"]


def test_each_phase_has_seeds_of_its_own(archer):
    seeds = archer[0].runs.groupby("phase").seed
    assert seeds.nunique().to_dict() == {"search": 2, "final": 2, "test": 4, "ablation": 2}
    assert archer[0].runs.seed.nunique() == 10


def test_the_design_that_is_shown_is_from_the_test(archer):
    runs, (design, _) = archer[0].runs, archer[0].records[0].designs
    assert design["seed"] in {*runs.seed[runs.phase == "test"]}


def test_the_winner_is_tried_on_the_network_that_was_held_out(archer):
    done, runs = archer[0], archer[0].runs
    assert {*runs.phase[runs.network == "two_loop"]} == {"test"}
    assert any(line.startswith("On two_loop, held out") for line in done.comparisons)


def test_the_table_of_the_ablation_ends_at_the_tuned_settings(archer):
    steps = rows(archer[0].folder / "tables/ablation.csv")
    assert {step["setting"]: float(step["to"]) for step in steps} == archer[0].settings
    assert float(steps[-1]["behind tuned"]) == 0


def test_the_winner_ranks_first_in_mlflow_and_is_marked_in_the_journal(archer):
    done, folder = archer
    ranks = {run.data.metrics.get("rank"): run.info.run_name for run in stored(folder, "trial")}
    assert ranks[1] == f"trial {done.tuning['winner']}" and len(ranks) == 17 + 1  # and one step
    storage = JournalStorage(JournalFileBackend(str(folder / "optuna.journal")))
    study = optuna.load_study(study_name=done.tuning["study"], storage=storage)
    assert study.user_attrs["chosen_trial"] == done.tuning["winner"]
    dropped = [trial["dropped"] for trial in done.tuning["trials"]]
    assert [trial.state.name == "PRUNED" for trial in study.trials] == dropped
    assert {*dropped} == {True, False}


def test_a_time_limit_is_spent_and_not_passed(folder, monkeypatch):
    class SecondARun(Progress):
        seconds = 1.0

        def advance(self, wanted, done):
            self.seconds += done

    progress = SecondARun()
    monkeypatch.setattr(clock, "now", lambda: progress.seconds)
    keys = {"seeds": 3, "race": 1, "parallel": 1, "sampler": "random", "objective": "success_rate"}
    done = tune_archer(folder, time_limit=6, progress=progress, **keys)
    assert done.runs.phase.isin(["search", "final"]).sum() == 6
    # The last second is kept for the finalist, and a trial that was cut short cannot be that.
    assert [trial["runs"] for trial in done.tuning["trials"]] == [3, 2]
    assert done.tuning["winner"] == 0


@pytest.fixture(scope="module")
def command(new_folder):
    """A job of the STA from the command line: its folder, its output and its runs."""
    keys = {"trials": 6, "seeds": 6, "race": 5, "finalists": 2, "final_seeds": 1, "test_seeds": 2}
    words = [f"tune.{key}={value}" for key, value in keys.items()]
    words += [
        "tune=default",
        "tune.sampler=random",
        "tune.parallel=2",
        "iterations=15",
        "workers=1",
    ]
    output = call(folder := new_folder(), *words)
    return folder, output, rows(folder / "out/runs.csv")


def test_trials_share_a_budget_and_start_from_the_defaults(command):
    *_, runs = command
    assert {row["evaluations"] for row in runs} == {str(8 + 4 * 8 * 15)}
    assert [runs[0][key] for key in ("trial", "se", "pc", "p1")] == ["0", "8", "20000", "0.1"]
    assert all(bool(row["pc_end"]) == (row["penalty"] == "linear") for row in runs)


def test_trials_share_their_seeds_and_racing_drops_some(command):
    seeds = defaultdict(list)
    for row in command[2]:
        seeds[row["trial"]] += [row["seed"]] if row["phase"] == "search" else []
    assert {tuple(own) for own in seeds.values() if own} == {(*seeds["0"],), (*seeds["0"][:5],)}


def test_the_printed_command_repeats_the_winners_runs(command):
    folder, output, runs = command
    last = [row for row in runs if row["phase"] == "test"][-1]
    assert read_settings(folder / "out/tuned.yaml")["se"] == int(last["se"])
    printed = shlex.split(re.search(r"To use them:\n(.*)", output)[1])
    words = [word for word in printed if "=" in word]
    assert "Reused 1 finished" in call(folder, *words, f"seed={last['seed']}", "workers=1")


def test_an_absolute_range_holds_on_each_network_and_never_ends_below_its_start(folder):
    space = "{pc:{low:5e6,high:1e7,log:true},penalty:[linear],pc_end:{low:1e6,high:6e6}}"
    keys = {"space": space, "trials": 3, "objective": "anytime", "test_networks": "[hanoi]"}
    keys |= {"networks": "[two_loop,new_york,hanoi]", "sampler": "qmc"}
    words = [f"tune.{key}={value}" for key, value in (FEW | keys).items() if key != "workers"]
    output = call(folder, "tune=default", "iterations=15", "workers=1", *words)
    runs = rows(folder / "out/runs.csv")
    tried = [row for row in runs if row["trial"] != "0" and row["phase"] == "search"]
    assert {row["network"] for row in tried} == {"two_loop", "new_york"}
    assert all(5e6 <= float(row["pc"]) <= float(row["pc_end"]) <= 1e7 for row in tried)
    assert output.count("settings=out/tuned.yaml") == 2


def test_a_budget_is_kept_and_more_of_it_continues_the_job(here):
    a_run, keys = 8 + 4 * 8 * 2, FEW | {"iterations": 2, "seeds": 2, "race": 1, "parallel": 2}
    jobs = {
        runs: stawdn.tune(
            f"tune.job_evaluations={runs * a_run}",
            "tune.space={se:[4,9]}",
            "se=8",
            "p1=interval(0,1)",
            **keys,
        )
        for runs in (10, 13)
    }
    for runs, job in jobs.items():
        spent = job.runs[job.runs.phase.isin(["search", "final"])]
        assert (runs - 1) * a_run <= spent.evaluations.sum() <= runs * a_run
        assert {*job.runs.se} == {8} == {job.settings["se"]}
        assert spent.p1.min() < 1e-4  # below the default range
    first, second = ({*job.runs.run_id[job.runs.phase == "search"]} for job in jobs.values())
    assert first < second and len(stored(here, "sweep")) == 1
    assert len(jobs[13].tuning["trials"]) > len(jobs[10].tuning["trials"])


def test_settings_that_are_valid_only_apart_are_refused(here):
    with pytest.raises(stawdn.InputError, match=r"tune\.space allows .* too much at once"):
        stawdn.tune(algorithm=Archer, space={"algorithm.aim": [2], "algorithm.idle": [2]}, **FEW)


def test_the_budget_of_a_run_is_not_taken_for_the_jobs(here):
    with pytest.raises(stawdn.InputError, match="budget of the whole job"):
        stawdn.tune(max_evaluations=100, space={"se": [4]})


def test_the_guided_sta_has_a_space_of_its_own(here):
    job = stawdn.tune(
        algorithm="guided", iterations=1, trials=1, objective="evaluations_to_target", **FEW
    )
    assert {"algorithm.polish", "p1", "iterations"} <= {*job.settings} and "se" not in job.settings
    assert (job.tuning["winner"], job.tuning["ablation"]) == (0, [])
    assert 0 < job.tuning["trials"][0]["score"] <= 1  # the defaults set the target, and so reach it
