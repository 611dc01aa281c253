"""The project's virtual environment, .venv, made on first use and again when its needs change."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / ".venv"
PYTHON = FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def run(arguments: list[str], extras: tuple[str, ...] = (), *, precompile: bool = True) -> NoReturn:
    """Become the environment's Python, with these arguments.

    Without `precompile`, a module gets its bytecode when it is first imported, as most never are.
    """
    if not (3, 11) <= sys.version_info[:2] <= (3, 13) and not PYTHON.exists():
        sys.exit(f"stawdn needs Python 3.11 to 3.13. Try: python3.13 {sys.argv[0]}")
    needs = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()[:12]
    stamps = [FOLDER / f"installed-{needs}-{extra}" for extra in ("stawdn", *extras)]
    if not all(stamp.exists() for stamp in stamps):
        _install(f"{ROOT}[{','.join(extras)}]" if extras else str(ROOT), precompile)
        for stamp in stamps:
            stamp.touch()
    command = [str(PYTHON), *arguments]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(PYTHON, command)


def _install(requirement: str, precompile: bool) -> None:
    """uv takes seconds where pip takes minutes; pip remains for indexes that only it is told of."""
    print(f"Installing stawdn and its libraries in {FOLDER}. This happens once.", file=sys.stderr)
    if not PYTHON.exists() or not _succeeds("pip", "--version"):
        venv.create(FOLDER, with_pip=True, symlinks=os.name != "nt")
    pip = ("pip", "install", "--quiet", "--disable-pip-version-check")
    uv = ("uv", "pip", "install", "--python", str(PYTHON))
    if precompile:
        uv += ("--compile-bytecode",)
    if _succeeds(*pip, "uv") and _succeeds(*uv, "--editable", requirement):
        return
    if subprocess.call([PYTHON, "-m", *pip, "--editable", requirement]):
        sys.exit("The installation failed; pip's reasons are above.")


def _succeeds(*module: str) -> bool:
    return subprocess.run([PYTHON, "-m", *module], capture_output=True).returncode == 0
