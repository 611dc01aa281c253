"""Every key that a user can set: what it takes, what it is for and what it means.

`KEYS` is the only list of them. How an override is read, the types that Hydra enforces, the range
checks, the parameters of a run and the manual's reference of keys are all derived from it.

To add a key, add a row to `config.py` and its default to conf/, or a word to `statement.py`.
tests/plan/test_schema.py fails until the rows, conf/ and the reader of problem statements agree.
"""

from collections.abc import Mapping
from dataclasses import field, make_dataclass
from typing import Any

from omegaconf import MISSING

from stawdn.errors import InputError, check_range, suggest
from stawdn.plan.schema.config import (
    COMMAND_KEYS,
    CONFIG_KEYS,
    FILE_KEYS,
    MAX_RUNS,
    MAX_SECONDS,
    OBJECTIVES,
    SAMPLERS,
    STUDY_KEYS,
    UNSET,
)
from stawdn.plan.schema.key import Key, Kind
from stawdn.plan.schema.statement import PLACED_WORDS, STATEMENT_WORDS

__all__ = [
    "ALGORITHM_KEYS",
    "CONFIG_KEYS",
    "FILE_KEYS",
    "KEYS",
    "MAX_RUNS",
    "MAX_SECONDS",
    "OBJECTIVES",
    "OPERATIONAL_KEYS",
    "SAMPLERS",
    "SOURCE_KEYS",
    "STATEMENT_WORDS",
    "STUDY_KEYS",
    "UNSET",
    "Config",
    "KeyPath",
    "TuneConfig",
    "bare",
    "check_values",
    "is_stated",
    "kind_of",
    "kinds_along",
    "path_of",
]

KeyPath = tuple[str, ...]  # the parts of a dotted key

# Every key. A * stands for any name.
KEYS = {
    **CONFIG_KEYS,
    **FILE_KEYS,
    **STUDY_KEYS,
    **PLACED_WORDS,
    **COMMAND_KEYS,
    "tags.*": Key("name", "The value of a tag.", "operation"),
    "tune.space.*": Key("list", "Choices, or a mapping with `low`, `high` and `log`."),
}


def _keys_in(section: str) -> dict[str, Key]:
    """The config's keys directly in `section`, by their last word; "" is the top level."""
    return {
        name.rpartition(".")[2]: key
        for name, key in CONFIG_KEYS.items()
        if name.rpartition(".")[0] == section
    }


# In the order of their columns in runs.csv.
ALGORITHM_KEYS = tuple(
    sorted((name for name in KEYS if KEYS[name].role == "algorithm"), key=lambda n: KEYS[n].column)
)
OPERATIONAL_KEYS = (*(n for n, key in _keys_in("").items() if key.role == "operation"), "hydra")
SOURCE_KEYS = tuple(word for word, key in _keys_in("network").items() if key.role == "source")


def bare(key: str) -> str:
    """An override's key without the + that adds it or the ~ that removes it."""
    return key.lstrip("+~")


def path_of(key: str) -> KeyPath:
    """The parts of a dotted key."""
    return tuple(bare(key).split("."))


def is_stated(key: KeyPath) -> bool:
    """Whether the key's value goes to the reader of statements and tables, which takes text."""
    if key[:1] == ("network",):
        return len(key) > 1 and key[1] != "defaults"
    return key[:1] == ("design",)


def kind_of(key: str) -> Kind:
    """What a dotted key takes; "other" for one that has no row, such as an algorithm's own."""
    name = bare(key)
    row = KEYS.get(name) or KEYS.get(f"{name.rpartition('.')[0]}.*")
    return row.kind if row else "other"


def kinds_along(key: KeyPath) -> list[Kind]:
    """What each part of a key takes: for a.b.c, the kinds of a, a.b and a.b.c.

    Inside a statement, a part that has no row of its own goes by its word.
    """
    names = [".".join(key[: at + 1]) for at in range(len(key))]
    words = STATEMENT_WORDS if is_stated(key) else {}
    return [
        words[word].kind if word in words and name not in KEYS else kind_of(name)
        for word, name in zip(key, names, strict=True)
    ]


def check_values(values: Mapping[str, Any]) -> None:
    """Refuse any value, by its dotted key, that is outside the key's `limits` or `choices`.

    Raises:
        InputError: For the first such value. Null is never refused.
    """
    for name, key in CONFIG_KEYS.items():
        value = values.get(name)
        if value is not None and key.limits:
            check_range(name, value, *key.limits, whole=key.kind == "whole")
        if value is not None and key.choices and value not in key.choices:
            if len(key.choices) == 2:
                raise InputError(f"{name}={value} is not valid: give {' or '.join(key.choices)}.")
            raise InputError(f"Unknown {name} '{value}'. {suggest(value, key.choices)}")


_TYPES = {
    "whole": int,
    "number": float,
    "flag": bool,
    "name": str,
    "text": str,
    "uri": str,
    "names": list[str],
}


def _structure(title: str, section: str, **inner: type) -> Any:
    """A dataclass of a section's keys, by which Hydra checks the types of their values.

    A statement's keys get no type: its reader checks them, with errors that name the file.

    Args:
        title: The class's name.
        section: The section's dotted key; "" is the top level.
        inner: The dataclass of each section inside it.
    """
    fields = []
    for word, key in _keys_in(section).items():
        wanted: Any = inner.get(word, Any if section == "network" else _TYPES.get(key.kind, Any))
        if word in inner and key.default is MISSING:
            fields.append((word, wanted, field(default_factory=wanted)))
        else:
            is_nullable = key.default is None and wanted is not Any
            fields.append((word, wanted | None if is_nullable else wanted, key.default))
    return make_dataclass(title, fields, namespace={"__module__": __name__})


NetworkDefaults: Any = _structure("NetworkDefaults", "network.defaults")
NetworkConfig: Any = _structure("NetworkConfig", "network", defaults=NetworkDefaults)
HeadLossConfig: Any = _structure("HeadLossConfig", "headloss")
ExecutorConfig: Any = _structure("ExecutorConfig", "executor")
TrackingConfig: Any = _structure("TrackingConfig", "tracking")
ReportConfig: Any = _structure("ReportConfig", "report")
TuneConfig: Any = _structure("TuneConfig", "tune")
Config: Any = _structure(
    "Config",
    "",
    network=NetworkConfig,
    headloss=HeadLossConfig,
    executor=ExecutorConfig,
    tracking=TrackingConfig,
    report=ReportConfig,
    tune=TuneConfig,
)
