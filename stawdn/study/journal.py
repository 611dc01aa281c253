"""Copies each trial, as it ends, to the Optuna journal that optuna-dashboard opens."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import optuna
from filelock import FileLock
from optuna.storages.journal import JournalFileBackend, JournalStorage

from stawdn.execution.signals import uninterrupted
from stawdn.tracking import FORMAT, STATE

JOURNAL = Path("optuna.journal")


class Journal:
    """One Optuna study in the working directory's journal, which is created if need be.

    Args:
        name: The study's name.
        attributes: User attributes for the study, unless it has them already.
    """

    def __init__(self, name: str, **attributes: Any) -> None:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        lock: Any = FileLock(STATE / "journal.lock")  # unlike Optuna's own, a kill releases it
        with lock:
            _mend()
        self._storage = storage = JournalStorage(JournalFileBackend(str(JOURNAL), lock))
        with uninterrupted():
            self._study = optuna.create_study(storage=storage, study_name=name, load_if_exists=True)
            for key, value in (attributes | {"format": FORMAT}).items():
                if key not in self._study.user_attrs:
                    self._study.set_user_attr(key, value)
        self._held = len(self._study.trials)

    def add(self, number: int, trial: optuna.trial.FrozenTrial) -> None:
        """Add the study's trial of this number, unless an earlier command did."""
        if number >= self._held:
            with uninterrupted():
                self._study.add_trial(trial)

    def mark(self, number: int, why: str) -> None:
        """Mark a trial as the chosen one, if the journal has it, and say `why`.

        An ended trial takes no attribute, so the choice goes on the study and in notes.
        """
        if number >= len(trials := self._study.get_trials(deepcopy=False)):
            return
        notes = {
            "dashboard:": f"**Chosen: trial {number}.** {why}",
            f"dashboard:{trials[number]._trial_id}:": f"**Chosen.** {why}",
        }
        if (before := self._study.user_attrs.get("chosen_trial", number)) != number:
            notes[f"dashboard:{trials[before]._trial_id}:"] = "The choice of a smaller budget."
        storage, study_id = self._storage, self._study._study_id
        with uninterrupted():
            self._study.set_user_attr("chosen_trial", number)
            for prefix, text in notes.items():  # as optuna-dashboard keeps them
                version = storage.get_study_system_attrs(study_id).get(f"{prefix}note_ver", 0)
                storage.set_study_system_attr(study_id, f"{prefix}note_str:0", text)
                storage.set_study_system_attr(study_id, f"{prefix}note_ver", version + 1)


def _mend() -> None:
    """Cut from the journal any half line that a kill left, which would fail every later study."""
    content = JOURNAL.read_bytes() if JOURNAL.exists() else b""
    whole = []
    for line in content.splitlines():
        with suppress(ValueError):
            # The next line may have been written straight after the half.
            json.loads(last := line[max(line.rfind(b'{"op_code"'), 0) :])
            whole.append(last + b"\n")
    if (mended := b"".join(whole)) != content:
        (STATE / "journal.part").write_bytes(mended)
        (STATE / "journal.part").replace(JOURNAL)


def add_grid(name: str, cells: list[tuple[dict[str, Any], float, dict[str, Any]]]) -> None:
    """Add a grid to the journal as a study, whose parameters are the settings that differ.

    Args:
        name: The study's name.
        cells: Each configuration's settings, its score, and user attributes for its trial.
    """
    journal, settings = Journal(name), [params for params, _, _ in cells]
    space: dict[str, Any] = {
        key: optuna.distributions.CategoricalDistribution(values)
        for key in dict.fromkeys(key for params in settings for key in params)
        if len(values := list(dict.fromkeys(params.get(key) for params in settings))) > 1
    }
    for number, (params, value, attributes) in enumerate(cells):
        trial = optuna.trial.create_trial(
            params={key: params.get(key) for key in space},
            distributions=space,
            value=value,
            user_attrs=attributes,
        )
        journal.add(number, trial)
