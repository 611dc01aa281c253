"""Checks Hydra's own node, from which a launcher builds objects and writes shell scripts."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from stawdn.errors import InputError
from stawdn.plan.composition.composer import Composer, resolve, unresolved
from stawdn.plan.overrides import Settings

_LOGGING = ("hydra_logging", "job_logging")
_STOCK_LOGGING = (
    *("logging.StreamHandler", "logging.NullHandler", "logging.FileHandler"),
    *("ext://sys.stdout", "ext://sys.stderr", "${hydra.runtime.output_dir}/${hydra.job.name}.log"),
)
_COMMANDS = re.compile(
    r"\.(setup|teardown|srun_args|python|executable|_args_|additional_parameters\.wrap)(\.|$)"
    r"|\..*\._target_$"
)
_SHELL = re.compile(r"[\n\r;`]|\$\(")


def check_launcher(composer: Composer, settings: Settings) -> None:
    """Check the keys that a launcher would use, and warn of folders that a file has put elsewhere.

    Raises:
        InputError: If a file, and not the user, has set a key that can run code.
    """
    hydra, trust = composer.hydra(settings).hydra, composer.trust
    raw = unresolved(hydra)
    used = {
        "callbacks": raw["callbacks"],
        **{name: raw[name] for name in _LOGGING},
        "launcher": resolve(hydra.launcher),
        "job": {"env_set": resolve(hydra.job.env_set)},
    }
    copied = [f"job.env_set.{name}" for name in hydra.job.env_copy]
    for key, value in _leaves(used):
        if _runs_code(key, str(value)) and key not in copied and not trust.is_typed(f"hydra.{key}"):
            raise InputError(
                f"hydra.{key} can run code, so a file may not set it. "
                "If you trust it, give it on the command line instead."
            )
    folders = {f"launcher.{k}": v for k, v in used["launcher"].items() if k.endswith("_folder")}
    folders |= {"sweep.subdir": raw["sweep"]["subdir"], "output_subdir": raw["output_subdir"]}
    for key, folder in folders.items():
        if folder and not str(folder).startswith(str(hydra.sweep.dir) + "/.submitit"):
            trust.check_folder(f"hydra.{key}", str(folder))


def _runs_code(key: str, value: str) -> bool:
    """Whether this value of a key under `hydra` can build an object or reach a shell."""
    if key.startswith(_LOGGING):
        builds = key.endswith((".()", ".class", ".filename")) or "${" in value or "://" in value
        return builds and value not in _STOCK_LOGGING
    if key.startswith("launcher"):
        return bool(_COMMANDS.search(key) or _SHELL.search(key + value))
    return not (key.startswith("job.env_set") and key.endswith("_THREADS"))


def _leaves(node: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Each value in nested mappings and lists that is not null, with its dotted key."""
    if isinstance(node, Mapping | list):
        for name, item in node.items() if isinstance(node, Mapping) else enumerate(node):
            yield from _leaves(item, f"{key}.{name}" if key else str(name))
    elif node is not None:
        yield key, node
