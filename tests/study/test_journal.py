from pathlib import Path

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import create_trial
from optuna_dashboard import get_note

from stawdn.study.journal import Journal, add_grid


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".stawdn").mkdir()


def read(name):
    storage = JournalStorage(JournalFileBackend("optuna.journal"))
    return optuna.load_study(study_name=name, storage=storage)


def write(name, values, **attributes):
    journal = Journal(name, **attributes)
    for number, value in enumerate(values):
        journal.add(number, create_trial(value=value))
    return journal


def test_a_study_that_goes_further_adds_only_its_new_trials():
    write("job", [3, 1], objective="first")
    write("job", [9, 9, 2], objective="second")
    assert [trial.value for trial in read("job").trials] == [3, 1, 2]
    assert read("job").user_attrs["objective"] == "first"


def test_the_dashboard_shows_the_chosen_trial_and_the_one_that_it_replaced():
    write("job", [3, 1]).mark(1, "Lucky.")
    write("job", [3, 1, 2]).mark(2, "Steady.")
    study = read("job")
    assert study.user_attrs["chosen_trial"] == 2
    assert get_note(study) == "**Chosen: trial 2.** Steady."
    notes = [get_note(optuna.Trial(study, trial._trial_id)) for trial in study.trials]
    assert notes == ["", "The choice of a smaller budget.", "**Chosen.** Steady."]


def test_a_trial_that_the_journal_lacks_is_not_marked():
    write("job", [3]).mark(1, "Lucky.")
    assert "chosen_trial" not in read("job").user_attrs


def test_half_lines_left_by_kills_lose_no_whole_trial():
    write("old", [3, 1])
    *whole, last = Path("optuna.journal").read_bytes().splitlines(keepends=True)
    Path("optuna.journal").write_bytes(b"".join([*whole, last[:40], last, last[:25]]))
    write("new", [5])
    assert [[trial.value for trial in read(name).trials] for name in ("old", "new")] == [
        [3, 1],
        [5],
    ]


def test_a_grids_parameters_are_the_settings_that_differ():
    fixed, linear = {"se": 8, "penalty": "fixed"}, {"se": 8, "penalty": "linear", "pc_end": 9}
    add_grid("grid", [(fixed, 2.0, {"runs": 5}), (linear, 1.0, {})])
    assert [(trial.params, trial.value, trial.user_attrs) for trial in read("grid").trials] == [
        ({"penalty": "fixed", "pc_end": None}, 2, {"runs": 5}),
        ({"penalty": "linear", "pc_end": 9}, 1, {}),
    ]
