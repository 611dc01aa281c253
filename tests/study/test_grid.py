from contextlib import chdir
from dataclasses import dataclass

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage

import stawdn

from support import stored


@dataclass
class OneSize:
    """Gives every pipe the same size."""

    size: int = 13

    def run(self, search):
        search.evaluate([[self.size] * 8])


@pytest.fixture(scope="module")
def studied(new_folder):
    """Pipes of 1 in, which fail, and of 24 in and 22 in, at $550 and $300 a metre."""
    with chdir(folder := new_folder()):
        (folder / "sizes.yaml").write_text("grid: {algorithm.size: [0, 13, 12]}\nseeds: 2")
        stawdn.sweep("experiment=sizes.yaml", algorithm=OneSize, workers=1)
    return folder


def test_trials_are_ranked_by_feasibility_and_then_by_cost(studied):
    trials = [trial.data for trial in stored(studied, "trial")]
    ranks = {trial.params["algorithm.size"]: trial.metrics["rank"] for trial in trials}
    assert ranks == {"12": 1, "13": 2, "0": 3}


def test_a_named_study_is_copied_to_the_journal_with_each_mean_score(studied):
    storage = JournalStorage(JournalFileBackend(str(studied / "optuna.journal")))
    failing, *others = optuna.load_study(study_name=None, storage=storage).trials
    assert [(trial.params, trial.value) for trial in others] == [
        ({"algorithm.size": 13}, 8000 * 550),
        ({"algorithm.size": 12}, 8000 * 300),
    ]
    assert failing.value > 8000 * 550
