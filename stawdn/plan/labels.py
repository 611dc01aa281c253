"""The user's tags and note. They go on a sweep and its runs, and are no part of their identity."""

import re
from collections.abc import Mapping
from typing import Any

from stawdn.errors import InputError
from stawdn.plan.overrides import spell

_OWN = ("command", "problem", "engine", "error", "verdict", "warnings", "note", "git.dirty")
_LONGEST_VALUE, _LONGEST_EXPERIMENT = 5000, 250


def is_users(key: str) -> bool:
    """Whether an MLflow tag is the user's, and not one of stawdn's or MLflow's own."""
    return key not in _OWN and not key.startswith(("mlflow.", "stawdn.", "version."))


def labels(options: Mapping[str, Any]) -> dict[str, str]:
    """The `tags` and the `note` of a resolved config, as MLflow's tags.

    Raises:
        InputError: If MLflow would reject one, or the experiment's name. So no run is wasted.
    """
    name, tags = options["tracking"]["experiment"], options["tags"] or {}
    if not 0 < len(name.strip()) <= len(name) <= _LONGEST_EXPERIMENT or not name.isprintable():
        raise InputError(
            f"Give tracking.experiment 1 to {_LONGEST_EXPERIMENT} printable characters."
        )
    if not isinstance(tags, Mapping):
        raise InputError("Give tags as pairs, such as 'tags={paper:fig3}'.")
    for key in map(str, tags):
        if not is_users(key) or not re.fullmatch(r"\w[\w.\- ]{0,200}", key):
            raise InputError(
                f"'{key[:50]}' cannot name a tag. Use letters, digits, _, - and points, and not "
                f"one of stawdn's own: {', '.join(_OWN)}."
            )
    given = {**tags, "note": options["note"]}
    texts = {
        str(k): v if isinstance(v, str) else spell(v) for k, v in given.items() if v is not None
    }
    if long := [key for key, text in texts.items() if len(text) > _LONGEST_VALUE]:
        raise InputError(f"{long[0]} is over MLflow's limit of {_LONGEST_VALUE:,} characters.")
    return texts
