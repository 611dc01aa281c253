"""The versions and the commit that a run was made with."""

import platform
import subprocess
from importlib import metadata
from pathlib import Path

import stawdn

_PACKAGES = ("numpy", "scipy", "numba", "epanet-plus", "highspy", "hydra-core", "mlflow", "optuna")


def provenance() -> dict[str, str]:
    """MLflow tags for the versions in use and the git commit.

    The commit is that of stawdn's own checkout, if it runs from one, or else of this directory.
    """
    tags = {
        "version.stawdn": stawdn.__version__,
        "version.python": platform.python_version(),
        **{f"version.{name}": metadata.version(name) for name in _PACKAGES},
    }
    checkout = Path(stawdn.__file__).parents[1]
    folder = checkout if (checkout / ".git").exists() else Path()
    if commit := _git(folder, "rev-parse", "HEAD"):
        tags["mlflow.source.git.commit"] = commit
        tags["git.dirty"] = str(bool(_git(folder, "status", "--porcelain", "-uno"))).lower()
    return tags


def _git(folder: Path, *arguments: str) -> str | None:
    """What a git command prints; None where git is missing or fails."""
    try:
        return subprocess.check_output(
            ["git", *arguments], cwd=folder, stderr=subprocess.DEVNULL, errors="replace", timeout=10
        ).strip()
    except (OSError, subprocess.SubprocessError):
        return None
