import re
import shlex
from collections import defaultdict

import pytest

from stawdn.plan.overrides import read_settings

from support import rows, run, stored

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
    assert re.search("better than the defaults|NO BETTER|found nothing better", output)
    assert len(stored(folder, "trial")) == 8
    last = [row for row in runs if row["phase"] == "test"][-1]
    assert read_settings(folder / "out/tuned.yaml")["se"] == int(last["se"])
    command = shlex.split(re.search(r"To use them:\n  python \S+ (.*)", output)[1])
    assert "Reused 1 finished" in run(folder, *command, f"seed={last['seed']}")


@pytest.mark.parametrize("objective", ["success_rate", "evaluations_to_target"])
def test_several_networks_other_objectives_and_an_absolute_range(objective, folder):
    space = "tune.space={pc:{low:1e6,high:1e7,log:true},penalty:[linear],pc_end:{low:1e6,high:1e7}}"
    options = ("tune.trials=3", "tune.seeds=2", "tune.test_seeds=2", f"tune.objective={objective}")
    output = run(
        folder, *SMALL, *options, space, "tune.networks=[two_loop,new_york]", "tune.sampler=qmc"
    )
    tried = [row for row in rows(folder / "out/runs.csv") if row["trial"] != "0"]
    assert {row["network"] for row in tried} == {"two_loop", "new_york"}
    assert all(1e6 <= float(row["pc"]) <= float(row["pc_end"]) <= 1e7 for row in tried)
    assert output.count("settings=out/tuned.yaml") == 2
