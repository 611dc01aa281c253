"""Have a release do the commands and calls, and pack what it leaves. For the release of format N:

    mkdir ../old && git archive COMMIT | tar -x -C ../old
    PYTHONPATH=../old:tests .venv/bin/python -P -m releases N

Do it for a new release. Do it for the earlier ones when a command or a call is added, or when a
newer NumPy, Optuna or pymoo draws other random numbers.
"""

import getpass
import io
import json
import shutil
import sqlite3
import sys
import tarfile
import tempfile
from contextlib import chdir, closing
from pathlib import Path

import stawdn

from releases import HERE, PLACE, calls, commands

EMPTIED = (".svg", ".pdf", ".html", ".zip")


def use(release, source, work):
    (work / "sweep").mkdir()
    with chdir(work / "sweep"):
        commands.perform(f"{commands.SIX_RUNS} hydra.run.dir=old")
    shutil.copytree(HERE / "project", work / "project")
    shutil.copytree(source / "examples/hillside", work / "project/hillside")
    with chdir(work / "project"):
        for name, line in commands.of(release).items():
            print(name, flush=True)
            commands.perform(f"{line} hydra.run.dir=old/{name}")
        found = {name: calls.answer(name) for name in calls.of(release)}
    (work / "answers.json").write_text(json.dumps(found, indent=1))


def portable(path, source, work):
    """A file's name and bytes for the archive, with nothing in them of this machine."""
    content = b"" if path.suffix in EMPTIED else path.read_bytes()
    if path.name == "mlflow.db":
        with closing(sqlite3.connect(path)) as database:
            text = "\n".join(database.iterdump()).replace(f"'{getpass.getuser()}'", "'someone'")
        path, content = path.with_suffix(".sql"), text.encode()
    for place, instead in (
        (work / "sweep", PLACE),
        (work / "project", PLACE),
        (source, "/release"),
    ):
        content = content.replace(bytes(place), instead.encode())
    return path.relative_to(work).as_posix(), content


def pack(target, source, work):
    with tarfile.open(target, "w:xz") as archive:
        for path in sorted(work.rglob("*")):
            if path.is_file() and path.suffix not in (".pyc", ".lock"):
                name, content = portable(path, source, work)
                member = tarfile.TarInfo(name)
                member.size = len(content)
                archive.addfile(member, io.BytesIO(content))


if __name__ == "__main__":
    release, source = int(sys.argv[1]), Path(stawdn.__file__).resolve().parents[1]
    if source == HERE.resolve().parents[1]:
        sys.exit("That is today's stawdn. Put the release first on PYTHONPATH.")
    with tempfile.TemporaryDirectory() as folder:
        use(release, source, Path(folder).resolve())
        pack(HERE / f"format_{release}.tar.xz", source, Path(folder).resolve())
