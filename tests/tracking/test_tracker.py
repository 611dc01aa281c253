"""What MLflow holds for comparing: a row a configuration, common steps, tags."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from scipy import stats

import stawdn
from stawdn.intervals import skewed_interval
from stawdn.tracking.store import SWEEP, Store
from stawdn.tracking.views import opening_view

from support import stored


def sweep(**keys):
    return stawdn.sweep(**{"workers": 1, "iterations": 10} | keys)


def curve(run_id, name="best_cost"):
    return {point.step: point.value for point in Store().client.get_metric_history(run_id, name)}


def test_reused_configurations_keep_their_row_and_their_runs_are_stored_once(here):
    sweep(se=4, seed=range(3))
    done = sweep(se=[4, 8], seed=range(3), name="both")
    rows = [t for t in stored(here, "trial") if done.view.endswith(t.data.tags[SWEEP])]
    assert (len(rows), len(stored(here))) == (2, 6)
    for row in rows:
        own, metrics = done.runs[done.runs.se == int(row.data.params["se"])], row.data.metrics
        _, low, high = skewed_interval(own.cost)
        students = stats.t.interval(0.95, 2, own.cost.mean(), stats.sem(own.cost))
        assert low - 1e-6 <= students[0] < students[1] <= high + 1e-6
        expected = own.cost.mean(), low, high, own.cost.min(), 100 * (own.cost.mean() / 419_000 - 1)
        names = ("mean_cost", "mean_cost_low", "mean_cost_high", "min_cost", "gap_percent")
        assert [metrics[name] for name in names] == pytest.approx(expected)
        assert metrics["best_cost"] == pytest.approx(own.cost.median())
        linked = [run_id in row.data.tags["mlflow.note.content"] for run_id in own.run_id]
        assert linked == [row.data.params["se"] == "4"] * 3


@pytest.mark.parametrize(
    "keys", [{"se": [2, 8], "iterations": 100}, {"algorithm": "guided", "iterations": 1}]
)
def test_all_curves_of_a_problem_share_their_steps_so_their_mean_only_falls(keys, here):
    done = sweep(network="hanoi", seed=range(2), **keys)
    found = done.runs[done.runs.feasible]
    curves = [curve(run_id) for run_id in found.run_id]
    assert (
        len({tuple(sorted(each)) for each in (*curves, curve(found.run_id.iloc[0], "objective"))})
        == 1
    )
    means = np.mean([[each[step] for step in sorted(each)] for each in curves], axis=0)
    assert (np.diff(means) <= 0).all()
    assert means[0] > means[-1] == pytest.approx(found.cost.mean())


def test_load_runs_tells_where_a_run_belongs_and_gives_it_once(here):
    sweep(seed=range(2), name="first")
    done = sweep(seed=range(2), name="again", rerun=True, tags={"paper": "fig3"}, note="a *try*")
    frame = stawdn.load_runs()
    assert sorted(frame.run_id) == sorted(done.runs.run_id)
    assert (
        frame[["sweep", "tags.paper", "note"]].to_numpy().tolist()
        == [["again", "fig3", "a *try*"]] * 2
    )
    assert r"a \*try\*" in stored(here, "sweep")[0].data.tags["mlflow.note.content"]
    assert all(run.reused for run in sweep(seed=range(2), tags={"paper": "fig4"}).ended)
    assert len(stawdn.load_runs(**{"tags.paper": "fig4"})) == 2


def test_a_store_that_goes_away_has_the_results_logged_by_the_same_call_later(here):
    with closing(sqlite3.connect("mlflow.db")) as database:
        database.execute(
            "CREATE TRIGGER full BEFORE INSERT ON metrics BEGIN SELECT RAISE(ABORT, 'full'); END"
        )
        with pytest.warns(UserWarning, match="went away"):
            first = sweep(seed=range(2))
        database.execute("DROP TRIGGER full")
    assert first.runs.run_id.isna().all() and len(list(here.glob(".stawdn/pending/*"))) == 2
    again = sweep(seed=range(2))
    assert [run.reused for run in again.ended] == [True, True]
    assert list(stawdn.load_runs().cost) == list(first.runs.cost)
    assert len(stored(here)) == 2 and not list(here.glob(".stawdn/pending/*"))


def test_a_description_that_the_user_edited_is_kept(here):
    sweep()
    (parent,) = stored(here, "sweep")
    Store().client.set_tag(parent.info.run_id, "mlflow.note.content", "mine")
    sweep()
    assert stored(here, "sweep")[0].data.tags["mlflow.note.content"] == "mine"


def test_the_dashboard_never_opens_a_deleted_experiment(here):
    kept, deleted = (sweep(tracking={"experiment": name}) for name in ("kept", "stawdn"))
    assert opening_view(Store(), None) == deleted.view
    Store().client.delete_experiment(Store().client.get_experiment_by_name("stawdn").experiment_id)
    assert opening_view(Store(), None) == opening_view(Store(), "stawdn") == kept.view


class Oddly:
    def run(self, search):
        search.evaluate(search.problem.option_counts - 1)
        search.successes["swap (2×) [fast]"] = 1


def test_a_name_that_mlflow_rejects_is_cleaned_or_refused(here):
    assert stawdn.sweep(algorithm=Oddly(), name="x" * 9000, workers=1).lost is None
    assert [key for key in stored(here)[0].data.metrics if key.startswith("successes.swap _2")]
    for keys in (
        {"tags": {"a(b)": 1}},
        {"tags": {"command": 1}},
        {"tracking": {"experiment": "x" * 600}},
    ):
        with pytest.raises(stawdn.InputError, match=r"cannot name a tag|1 to 250"):
            sweep(**keys)


def test_a_run_whose_artifacts_are_gone_is_computed_again_and_replaced(here):
    first = sweep(seed=range(2))
    next(here.glob(f"mlruns/*/{first.runs.run_id[0]}/artifacts/result.json")).unlink()
    again = sweep(seed=range(2))
    assert [run.reused for run in sorted(again.ended, key=lambda run: run.seed)] == [False, True]
    assert sorted(run.info.run_id for run in stored(here)) == sorted(again.runs.run_id)


def test_a_torn_journal_fails_no_later_study_and_the_chosen_trial_is_marked(here):
    import optuna
    import optuna_dashboard
    from optuna.storages.journal import JournalFileBackend, JournalStorage

    sweep(experiment="two_loop", seed=0)
    *whole, last = (here / "optuna.journal").read_bytes().splitlines(keepends=True)
    (here / "optuna.journal").write_bytes(b"".join([*whole, last[:40], last, last[:25]]))
    done = stawdn.tune(
        trials=3, seeds=2, final_seeds=2, test_seeds=2, iterations=10, workers=1, name="tuned"
    )
    assert set(stawdn.load_runs("tuned").phase) >= {"search", "final", "test"}
    assert set(stawdn.load_runs("tuned", phase="search").trial) == {0, 1, 2}
    storage = JournalStorage(JournalFileBackend("optuna.journal"))
    assert [study.n_trials for study in optuna.get_all_study_summaries(storage)] == [2, 3]
    study = optuna.load_study(study_name=done.tuning["study"], storage=storage)
    assert study.user_attrs["chosen_trial"] == done.tuning["winner"]
    assert f"Chosen: trial {done.tuning['winner']}" in optuna_dashboard.get_note(study)
