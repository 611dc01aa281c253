from pathlib import Path

import pytest

import stawdn
from stawdn.tracking.store import Store, check_format, mlflow_name, tracking_uri
from stawdn.tracking.views import opening_view


def test_a_store_may_be_given_as_a_path_or_by_the_environment(here, monkeypatch):
    assert tracking_uri() == f"sqlite:///{here}/mlflow.db"
    assert tracking_uri("~/a.db") == f"sqlite:///{Path.home().resolve()}/a.db"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://127.0.0.1:1")
    assert (tracking_uri(), tracking_uri("b.db")) == (
        "http://127.0.0.1:1",
        f"sqlite:///{here}/b.db",
    )


def test_names_that_had_to_change_stay_different():
    assert mlflow_name("network.min_pressure") == "network.min_pressure"
    assert mlflow_name("a(b") != mlflow_name("a)b") and mlflow_name("a(b").startswith("a_b_")


def test_a_missing_or_broken_store_and_a_newer_format_are_explained(tmp_path):
    with pytest.raises(stawdn.InputError, match="There is no store at"):
        Store(str(tmp_path / "mlflow.db"))
    (tmp_path / "mlflow.db").write_text("no database" * 99)
    with pytest.raises(stawdn.InputError, match=r"Cannot use the MLflow store .* not a database"):
        Store(str(tmp_path / "mlflow.db"))
    with pytest.raises(stawdn.InputError, match="It is in format 99, from a newer stawdn"):
        check_format("99", "It")


def test_a_deleted_experiments_successor_gets_the_next_free_number(here):
    store, names = Store(), []
    for _ in range(3):
        experiment = store.experiment("mine")
        assert store.experiment("mine") == experiment
        names.append(store.client.get_experiment(experiment).name)
        store.client.delete_experiment(experiment)
    assert names == ["mine", "mine 2", "mine 3"]


def test_without_a_sweep_the_dashboard_opens_on_the_experiment(here):
    store = Store()
    experiment = store.experiment("mine")
    assert opening_view(store, "mine").startswith(f"#/experiments/{experiment}/runs?")
