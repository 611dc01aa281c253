"""Tells what the user typed, which is trusted, from what a file says.

A file that reads the environment, or writes outside the working folder, gets a warning.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from stawdn import progress
from stawdn.errors import InputError
from stawdn.files import brief, is_secret, redact, remember
from stawdn.plan.schema import CONFIG_KEYS, OPERATIONAL_KEYS, bare

HIDDEN = "hidden-"  # with its name, stands for a secret variable's value

_BUNDLED_READ = ("tracking.experiment", "MLFLOW_EXPERIMENT_NAME")
_RESULT_KEYS = CONFIG_KEYS.keys() - {*OPERATIONAL_KEYS, "algorithm"}


class Trust:
    """Knows which keys the user typed, and gathers the warnings about the others.

    Attributes:
        warnings: Each line once, starting with "Warning: ".
    """

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._typed: set[str] = set()
        self._revealing = False

    def accept(self, keys: Iterable[str]) -> None:
        """Trust these keys, as coming from the command line or the arguments of a call."""
        self._typed |= {bare(key) for key in keys if "/" not in key}

    def is_typed(self, key: str) -> bool:
        """Whether the user typed this key, or a dotted key that holds it.

        The choice of a group does not vouch for the keys that its file sets.
        """
        return key in self._typed or any(
            "." in typed and key.startswith((f"{typed}.", f"{typed}[")) for typed in self._typed
        )

    def warn(self, text: str) -> None:
        """Keep a warning and tell the current `Progress`, unless it has been given already."""
        if (line := f"Warning: {redact(text)}") not in self.warnings:
            self.warnings.append(line)
            progress.current().note(line)

    def variable(self, key: str, name: str, value: Any) -> Any:
        """What a key gets when it reads an environment variable.

        Args:
            key: The dotted key that reads.
            name: The variable's name.
            value: Its value, or else the default that the config gives.

        Returns:
            `value`; or for a secret, outside `revealing`, "hidden-" and its name.

        Raises:
            InputError: If a secret is read by a key whose value the results would show.
        """
        if not (is_secret(name) and os.environ.get(name)):
            if not self.is_typed(key) and (key, name) != _BUNDLED_READ:
                self.warn(f"{key} reads the environment variable {brief(name)}.")
            return value
        if key.partition(".")[0] in _RESULT_KEYS and key != "network.name":
            raise InputError(
                f"{key} reads {name}, which is named like a secret, and results would show its "
                "value. Give the value itself, or use a variable of another name."
            )
        if self._revealing:
            remember(value)
            return value
        if not (self.is_typed(key) and key.startswith(("tracking.uri", "algorithm."))):
            self.warn(
                f"{key} reads the environment variable {name}, which is named like a secret; "
                f"it is shown and stored as {HIDDEN}{name}."
            )
        return HIDDEN + name

    @contextmanager
    def revealing(self) -> Iterator[None]:
        """Give secrets their values within the block, for what uses them and is not kept."""
        self._revealing = True
        try:
            yield
        finally:
            self._revealing = False

    def check_folder(self, key: str, folder: str) -> None:
        """Warn if a file has set `key` to a folder outside the working one."""
        if not self.is_typed(key) and _is_outside(folder):
            self.warn(f"{key} writes to {folder}, outside this folder.")

    def check_places(self, config: Mapping[str, Any]) -> None:
        """Warn of a store or a scheduler that a file has put elsewhere."""
        uri, address = config["tracking"]["uri"], config["executor"]["address"]
        if uri and not self.is_typed("tracking.uri") and _is_elsewhere(uri):
            self.warn(f"tracking.uri puts the store at {uri}, outside this folder.")
        if address and not self.is_typed("executor.address"):
            self.warn(f"executor.address sends the problem to {address}, and trusts its replies.")


def _is_elsewhere(uri: str) -> bool:
    """Whether a tracking URI names a service, or a file outside the working folder."""
    scheme, colon, rest = uri.partition(":")
    if scheme.startswith("sqlite") and rest.startswith("///"):
        file = rest.removeprefix("///").removeprefix("file:")
        return _is_outside(file) or _is_outside(unquote(file.partition("?")[0]))
    if scheme == "file":
        return _is_outside(unquote(rest.removeprefix("//")))
    is_service = (colon and len(scheme) > 1) or uri.startswith(("databricks", HIDDEN))
    return bool(is_service) or _is_outside(uri)


def _is_outside(path: str) -> bool:
    """Whether a path leads outside the working folder."""
    try:
        return not Path(path).expanduser().resolve().is_relative_to(Path.cwd().resolve())
    except (RuntimeError, ValueError):
        raise InputError(f"{brief(path)!r} is not a valid path. Check it.") from None
