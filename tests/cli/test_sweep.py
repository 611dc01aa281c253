"""One real sweep, seen from the terminal, the files, MLflow, the dashboard and later reports."""

import re
import shlex
import shutil
import signal
import socket
import sqlite3
import sys
import webbrowser
from collections import defaultdict
from contextlib import closing

import pytest
import yaml

import stawdn
from stawdn.cli import main
from stawdn.tracking.store import FORMAT_TAG, KEY, KIND, PARENT, Store

from support import call, free_port, listens, rows, run, stored, wait_for

NAME = """=1+1 <script>alert("x")</script> o'neil_50% $a$"""


@pytest.fixture(scope="module")
def swept(new_folder):
    """In a process of its own, where whatever the libraries print is seen."""
    folder = new_folder()
    line = ("network=hanoi", "headloss=hw_10_5088", "se=10,20", "-m", "pc=1e5,2e5", "seed=range(3)")
    return folder, run(folder, *line, f"name={NAME}"), rows(folder / "out/runs.csv")


def test_runs_csv_holds_what_the_api_gives(swept):
    *_, runs = swept
    assert ",".join(list(runs[0])[:16]) == (
        "run_id,network,algorithm,seed,se,pc,p1,p2,feasible,cost,final_objective,final_feasible,"
        "evaluations,evaluations_to_best,solves,seconds"
    )
    assert len(runs) == 12
    direct = stawdn.solve(
        "hanoi", stawdn.STA(se=20, iterations=1000, pc=2e5), 2, headloss="hw_10_5088"
    )
    assert float(runs[-1]["cost"]) == pytest.approx(direct.cost, rel=1e-14)
    assert int(runs[-1]["solves"]) == direct.solves


def test_the_terminal_shows_one_table_and_no_library_noise(swept):
    folder, output, runs = swept
    best = min(float(row["cost"]) for row in runs)
    assert output.count("mean ± sd") == 1
    assert f"The best design costs {best:,.0f}" in output
    assert "FAILS under EPANET's own formula" in output
    assert not re.search("INFO|WARNING|Warning(?!: it FAILS under EPANET)", output)
    assert sum(
        float(row["cost"]) for row in rows(folder / "out/best/hanoi/design.csv")
    ) == pytest.approx(best)


def test_mlflow_holds_a_whole_run_for_each_seed_under_one_parent(swept):
    folder, _, runs = swept
    client, (parent,), children = (
        Store(str(folder / "mlflow.db")).client,
        stored(folder, "sweep"),
        stored(folder),
    )
    assert (parent.info.run_name, parent.data.metrics["runs"]) == (NAME, 12)
    trials = {trial.info.run_id: trial.data.tags[PARENT] for trial in stored(folder, "trial")}
    assert {trials[child.data.tags[PARENT]] for child in children} == {parent.info.run_id}
    assert set(parent.data.metrics) == {"runs", "failed_runs"}
    assert len({child.info.run_name for child in children}) == 12
    child = client.get_run(runs[0]["run_id"])
    assert (child.data.params["pc"], child.data.params["se"]) == ("100000.0", "10")
    assert child.data.tags["version.stawdn"] == stawdn.__version__
    curve = client.get_metric_history(child.info.run_id, "best_cost")
    assert curve[-1].value == child.data.metrics["cost"] < curve[0].value
    files = {item.path for item in client.list_artifacts(child.info.run_id)}
    assert files == {"config.yaml", "design.csv", "pressures.csv", "result.json"}
    (config,) = folder.glob(f"mlruns/*/{child.info.run_id}/artifacts/config.yaml")
    assert yaml.safe_load(config.read_text())["algorithm"]["iterations"] == 1000
    assert "report.html" in {item.path for item in client.list_artifacts(parent.info.run_id)}


def test_the_report_works_offline_in_a_browser(swept, page):
    folder, *_ = swept
    events = []
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "data:")) or events.append(request),
    )
    page.on("console", lambda message: events.append(message))
    page.goto((folder / "out/report.html").as_uri())
    assert page.inner_text("h1") == NAME
    assert page.locator("h2").first.inner_text() == "Conclusion"
    parts = ["Summary", "Convergence", "Costs", "Success", "Grid", "Pairwise tests"]
    parts += ["At the common budget", "Best design"]
    assert page.locator("h3").all_inner_texts() == parts
    assert [svg.bounding_box()["height"] > 100 for svg in page.locator("figure > svg").all()] == [
        True
    ] * 4
    assert page.locator("canvas").bounding_box()["height"] > 100
    assert (page.locator("script").count(), events) == (2, [])
    assert (
        len(list(folder.glob("out/tables/*.tex")))
        == len(list(folder.glob("out/tables/*.csv")))
        == 5
    )


def test_the_dashboard_opens_on_the_winner_and_ends_at_ctrl_c(swept, page, monkeypatch, capsys):
    folder, output, runs = swept
    costs = defaultdict(list)
    for row in runs:
        costs[row["se"], row["pc"]].append(float(row["cost"]))
    se, pc = min(costs, key=lambda key: sum(costs[key]))
    mean, port = sum(costs[se, pc]) / 3, free_port()

    def browse(url):
        assert url.replace(str(port), "5000", 1) in output
        page.set_default_timeout(90_000)
        page.goto(url)
        first = page.locator('.ag-row[row-index="0"]')
        first.get_by_text(f"se={se} pc={pc}").wait_for()
        assert str(mean)[:7] in [cell[:7] for cell in " ".join(first.all_inner_texts()).split()]

        page.locator("input[type=checkbox]").first.check()
        page.get_by_role("button", name="Compare", exact=True).click()
        axes = page.locator(".parcoords .axis-title")
        axes.first.wait_for(state="attached")
        assert axes.all_text_contents() == ["pc", "se", "mean_cost"]

        site = url.split("#")[0]
        page.goto(f"{site}#/experiments/1/runs/{url.rpartition('=')[2]}")
        page.get_by_text(f"ranks first, at a mean of {mean:,.0f}").wait_for()
        page.goto(site + page.get_by_role("link", name="costs", exact=True).get_attribute("href"))
        page.locator("img[src^='data:'], img[src^='blob:'], .image-container").first.wait_for()
        page.goto("about:blank")  # whose open connections the server would wait for
        signal.raise_signal(signal.SIGINT)

    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setattr(webbrowser, "open", browse)
    assert main(["ui", f"port={port}"]) == 0
    assert f"Dashboard: http://127.0.0.1:{port}/" in capsys.readouterr().out
    wait_for(lambda: not listens(port))


def test_the_dashboard_refuses_a_port_that_is_in_use(swept):
    with socket.create_server(("127.0.0.1", 0)) as other:
        output = call(swept[0], "ui", f"port={other.getsockname()[1]}", status=2)
    assert "is in use. Choose another" in output


def test_report_lists_the_sweeps(swept):
    folder, *_ = swept
    assert NAME in call(folder, "report", "list")


def test_a_stored_command_repeats_its_run_and_later_reports_never_pool(swept, tmp_path):
    original, _, runs = swept
    shutil.copytree(original, folder := tmp_path / "copy", ignore=shutil.ignore_patterns("out"))
    child = Store(str(folder / "mlflow.db")).client.get_run(runs[4]["run_id"])
    assert "Reused 1 finished" in call(
        folder, *shlex.split(child.data.tags["command"])[2:], "workers=1"
    )
    call(folder, "network=hanoi", "se=20", "pc=1e5", "name=other", "workers=1")
    call(folder, "report", NAME, "other", "report.format=pdf")
    titles = re.findall("<h2>(.*?)</h2>", (folder / "out/report.html").read_text(encoding="utf-8"))
    assert titles == ["Conclusion", "hanoi under hw_10_5088", "hanoi under hw_10_6744"]
    assert next(folder.glob("out/figures/*.pdf")).read_bytes().startswith(b"%PDF")

    frame = stawdn.load_runs(NAME, tracking_uri=str(folder / "mlflow.db"), se=10)
    assert sorted(frame.run_id) == sorted(row["run_id"] for row in runs if row["se"] == "10")
    assert (frame.pc.dtype, frame.seed.dtype, frame.feasible.dtype) == (float, int, bool)


def test_load_runs_reads_past_a_page_and_refuses_a_newer_format(folder):
    store = Store(str(folder / "mlflow.db"))
    tags = {KIND: "run", KEY: "k", FORMAT_TAG: "1", "engine": "compiled", "problem": "p"}
    store.client.set_terminated(run_id := store.client.create_run("0", tags=tags).info.run_id)
    with closing(sqlite3.connect(folder / "mlflow.db")) as database, database:
        for table in ("runs", "tags"):  # copies of that run, which MLflow takes long to create
            names = [row[1] for row in database.execute(f"PRAGMA table_info({table})")]
            columns = ", ".join("?" if name == "run_uuid" else f'"{name}"' for name in names)
            copy = f"INSERT INTO {table} SELECT {columns} FROM {table} WHERE run_uuid = ?"
            database.executemany(copy, [(f"{number:032x}", run_id) for number in range(1002)])
    assert stawdn.load_runs(tracking_uri=store.name).run_id.nunique() == 1003
    store.client.set_tag(run_id, FORMAT_TAG, "99")
    with pytest.raises(stawdn.InputError, match="from a newer stawdn"):
        stawdn.load_runs(tracking_uri=store.name)


def test_named_studies_are_trials_and_stand_beside_the_paper(folder):
    import optuna
    from optuna.storages.journal import JournalFileBackend, JournalStorage

    (folder / "experiments").mkdir()
    (folder / "experiments/small.yaml").write_text(
        "include: [monte_carlo, two_loop, new_york]\np1: 0.1\nseeds: 2\n"
    )
    call(folder, "experiment=small", "workers=1")
    trials = {trial.info.run_id for trial in stored(folder, "trial")}
    assert len(trials) == 5 + 2 + 4
    assert {child.data.tags[PARENT] for child in stored(folder)} <= trials
    storage = JournalStorage(JournalFileBackend(str(folder / "optuna.journal")))
    assert [summary.n_trials for summary in optuna.get_all_study_summaries(storage)] == [5, 2, 2, 2]
    assert "Why the cells cannot differ" in (folder / "out/report.html").read_text(encoding="utf-8")
    table = rows(folder / "out/tables/two_loop-two_loop-hw_10_6744-published-se-pc.csv")
    assert [row["published mean"] for row in table] == ["431810", "436200"]
