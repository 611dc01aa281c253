"""The Optuna journal that optuna-dashboard opens: a copy of each trial as it ends."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import optuna
from filelock import FileLock
from optuna.storages.journal import JournalFileBackend, JournalStorage

from stawdn.execution.signals import uninterrupted
from stawdn.tracking.store import FORMAT
from stawdn.tracking.tracker import STATE

JOURNAL = Path("optuna.journal")


class Journal:
    """One study in the journal. Trials that it already holds are not added again."""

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
        if number >= self._held:
            with uninterrupted():
                self._study.add_trial(trial)

    def mark(self, number: int, why: str) -> None:
        """An ended trial takes no attribute, so the choice goes on the study and in notes."""
        if number >= len(trials := self._study.get_trials(deepcopy=False)):
            return
        notes = {
            "dashboard:": f"**Chosen: trial {number}.** {why}",
            f"dashboard:{trials[number]._trial_id}:": f"**Chosen.** {why}",
        }
        if (before := self._study.user_attrs.get("chosen_trial", number)) != number:
            notes[f"dashboard:{trials[before]._trial_id}:"] = "The choice of a smaller budget."
        with uninterrupted():
            self._study.set_user_attr("chosen_trial", number)
            for prefix, text in notes.items():  # as optuna-dashboard keeps them
                version = self._storage.get_study_system_attrs(self._study._study_id).get(
                    f"{prefix}note_ver", 0
                )
                for key, value in (("note_str:0", text), ("note_ver", version + 1)):
                    self._storage.set_study_system_attr(self._study._study_id, prefix + key, value)


def _mend() -> None:
    """A kill can leave half a line, to which the next is then joined; that fails every study."""
    content = JOURNAL.read_bytes() if JOURNAL.exists() else b""
    whole = []
    for line in content.splitlines():
        with suppress(ValueError):
            json.loads(last := line[max(line.rfind(b'{"op_code"'), 0) :])
            whole.append(last + b"\n")
    if (mended := b"".join(whole)) != content:
        (STATE / "journal.part").write_bytes(mended)
        (STATE / "journal.part").replace(JOURNAL)


def add_grid(name: str, cells: list[tuple[dict[str, Any], float, dict[str, Any]]]) -> None:
    """A study of (params, value, attributes) cells, whose params are the settings that differ."""
    journal = Journal(name)
    choices: dict[str, dict[Any, None]] = {key: {} for params, _, _ in cells for key in params}
    for params, _, _ in cells:
        for key in choices:
            choices[key][params.get(key)] = None
    space: dict[str, Any] = {
        key: optuna.distributions.CategoricalDistribution(list(values))
        for key, values in choices.items()
        if len(values) > 1
    }
    for number, (params, value, attributes) in enumerate(cells):
        chosen = {key: params.get(key) for key in space}
        trial = optuna.trial.create_trial(
            params=chosen, distributions=space, value=value, user_attrs=attributes
        )
        journal.add(number, trial)
