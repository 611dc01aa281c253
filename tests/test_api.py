"""The Python door gives what the command does."""

import itertools
import logging
import os
import signal
import subprocess
import sys
import threading
from dataclasses import dataclass

import nbclient
import nbformat
import numpy as np
import pytest
from matplotlib.figure import Figure

import stawdn
from stawdn.search import snapshots

from support import EXAMPLE, ROOT, call, epanet_values, results, rows, stored, town


def test_a_call_and_a_command_share_runs_and_write_the_same_files(here, capfd):
    done = stawdn.sweep(se=[4, 8], seed=range(3), workers=1)
    assert capfd.readouterr() == ("", "")
    output = call(here, "-m", "se=4,8", "seed=range(3)", "workers=1")
    assert "Reused 6 finished runs and computed 0" in output
    assert results(done.folder / "runs.csv") == results(here / "out/runs.csv")
    files = [{p.relative_to(top) for p in top.rglob("*")} for top in (done.folder, here / "out")]
    assert files[0] == files[1]
    assert len(stored(here, "sweep")) == 1

    assert done.runs.cost.tolist() == [float(row["cost"]) for row in rows(here / "out/runs.csv")]
    assert done.summary.mean_cost.tolist() == done.runs.groupby("se").cost.mean().tolist()
    assert done.best.cost == done.runs.cost.min()
    assert {f"{name}.svg" for name in done.figures} == {
        path.name for path in done.folder.glob("figures/*")
    }
    assert all(isinstance(figure, Figure) and figure.axes for figure in done.figures.values())


def test_a_problem_of_ones_own_and_its_saved_design(here):
    problem = town(here)
    keys = {"inp": here / "town.inp", "costs": "sizes.csv", "min_pressure": 30}
    first, again = (stawdn.sweep(network=n, iterations=3, workers=1) for n in (problem, keys))
    assert first.runs.run_id.tolist() == again.runs.run_id.tolist()
    assert stawdn.save_design(problem, first.best.design, "saved").verdict == "confirmed"
    for path in (first.folder / "best/town").iterdir():
        assert path.read_bytes() == (here / "saved" / path.name).read_bytes()
    assert min(epanet_values(here / "saved/design.inp", 11)[0][node] for node in "ABC") >= 30
    assert not stawdn.save_design(problem, [0, 0, 0, 0], "small").feasible


def test_a_list_is_a_value_where_the_key_takes_one(here):
    keys = {"problem": EXAMPLE / "hillside.yaml", "exempt": ["E5", "E4"], "max_velocity": [2, 3]}
    done = stawdn.sweep(network=keys, max_evaluations=40, workers=1)
    assert done.runs["network.exempt"].tolist() == ["[E5,E4]"] * 2
    with pytest.raises(stawdn.InputError, match="cannot be compared"):
        _ = done.best


def make_class(tries):
    @dataclass
    class Guesser:
        batch: int = 5

        def run(self, search):
            search.evaluate(search.random_designs(self.batch * tries))

    return Guesser


def test_a_class_is_reused_until_its_code_changes(here):
    def evaluations(algorithm, **keys):
        done = stawdn.sweep(algorithm=algorithm, workers=1, **keys)
        return done.runs.evaluations.tolist(), [run.reused for run in done.ended]

    assert evaluations(make_class(2)()) == ([10], [False])
    assert evaluations(make_class(2), **{"algorithm.batch": [5, 6]}) == ([10, 12], [True, False])
    assert evaluations(make_class(3)()) == ([15], [False])


def test_tuned_settings_go_into_a_sweep(here):
    few = {"trials": 3, "seeds": 2, "final_seeds": 2, "test_seeds": 2}
    tuned = stawdn.tune(**few, space={"p1": [0.01, 0.5]}, workers=1)
    done = stawdn.sweep(**tuned.settings, workers=1)
    assert set(done.runs.p1) == {tuned.settings["p1"]}
    words = [f"tune.{key}={value}" for key, value in few.items()]
    assert "computed 0" in call(
        here, "tune=default", *words, "tune.space={p1:[0.01,0.5]}", "workers=1"
    )


def test_a_stopped_sweep_has_told_its_progress_and_keeps_its_best_design(here, monkeypatch):
    monkeypatch.setattr(snapshots, "EVERY", 0.01)
    shown, lines = threading.Event(), []

    class Listener(stawdn.Progress):
        def note(self, text):
            lines.append(text)

        def running(self, title, cost, seconds, seconds_left):
            lines.append((title, cost))
            shown.set()

    class Stopped:
        def run(self, search):
            search.evaluate(np.array([10, 6, 9, 3, 9, 6, 6, 0]))
            assert shown.wait(60)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stawdn.sweep("hydra.run.dir=out", algorithm=Stopped, progress=Listener(), workers=1)
    assert lines[0].startswith("two_loop: 8 pipes to size")
    assert ("two_loop, seed 0", 419_000) in lines
    kept = rows(here / "out/best/two_loop-unfinished/design.csv")
    assert sum(float(row["cost"]) for row in kept) == 419_000


def test_a_call_leaves_the_process_as_it_was(here):
    def state():
        loggers = [logging.getLogger(name) for name in ("", "urllib3", "mlflow", "optuna")]
        handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
        logs = [(logger.level, logger.handlers[:]) for logger in loggers]
        return os.getcwd(), sys.path[:], dict(os.environ), handlers, logs  # noqa: PTH109

    import mlflow  # noqa: F401
    import optuna  # noqa: F401

    logging.getLogger("urllib3").setLevel(logging.DEBUG)
    before = state()
    stawdn.sweep("experiment=two_loop", seed=0, workers=2)
    assert state() == before


SCRIPT = """
import stawdn
print("started")
SIZE = 7
class Mine:
    def run(self, search):
        search.evaluate(search.random_designs(SIZE))
for executor in ("local", "dask"):
    done = stawdn.sweep(algorithm=Mine(), seed=range(2), workers=2, executor=executor, rerun=True)
    print(done.runs.evaluations.tolist())
"""


def test_a_script_needs_no_main_guard(here):
    (here / "script.py").write_text(SCRIPT)
    done = subprocess.run(
        [sys.executable, "script.py"], capture_output=True, text=True, timeout=200
    )
    assert (done.stdout, done.stderr) == ("started\n" + "[7, 7]\n" * 2, "")


def test_the_example_notebook_runs(here):
    notebook = nbformat.read(ROOT / "examples/sweep.ipynb", as_version=4)
    cheaper = {
        "network=": "workers=1, network=",  # the script above is the test of workers
        "trials=4": "trials=2, space={'se': [10, 20]}",
        "range(5)": "range(2)",
    }
    for cell, (old, new) in itertools.product(notebook.cells, cheaper.items()):
        cell.source = cell.source.replace(old, new)
    nbclient.execute(notebook, cwd=str(here), timeout=200)
    shown = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert {"text/html", "image/png"} <= {kind for each in shown for kind in each.get("data", ())}
    assert not [output for output in shown if output.get("name") == "stderr"]
    assert (here / "hanoi-design/design.inp").exists()


@pytest.mark.parametrize(
    ("keys", "passed"),
    [
        ({"time_limit": 5}, {"tune.time_limit": 5}),
        ({"job_seconds": 5, "time_limit": 1}, {"tune.job_seconds": 5, "time_limit": 1}),
        (
            {"tune": {"job_evaluations": 900}, "max_evaluations": 9},
            {"tune.job_evaluations": 900, "max_evaluations": 9},
        ),
    ],
)
def test_a_budget_is_one_runs_only_beside_the_jobs_own(keys, passed, monkeypatch):
    monkeypatch.setattr("stawdn.api.sweep", lambda *_, **given: given)
    assert stawdn.tune(**keys) == passed
