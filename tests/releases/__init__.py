"""What each release wrote and answered when it was used as its docs said.

`commands.py` and `calls.py` use stawdn as a reader of those docs would, on the files in `project/`.
`python -m releases` (see `__main__.py`) has a release do all that, and packs what it leaves into
`format_N.tar.xz`. So the tests need neither run a release nor compile its kernels. An archive has

    sweep/          a folder with a sweep of six runs: its store, and its outputs in old/
    project/        `project/` after the commands: its store, and their outputs in old/NAME/
    answers.json    what each call returned

A store is kept as SQL text. Paths in it start with `PLACE`, and pictures and pages are emptied.
"""

import csv
import json
import math
import sqlite3
import tarfile
from contextlib import closing
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
PLACE = "/where/the/release/ran"

# By the format that the release stores.
COMMITS = {
    1: "743351e679339d089f78c35e7e5df90938aace23",
    2: "29a1a2ec45f14f1f8ecc9d59eb1288d41f5c9f6a",
}


@cache
def files(release):
    """The bytes of each file in a release's archive, by path."""
    with tarfile.open(HERE / f"format_{release}.tar.xz") as archive:
        return {member.name: archive.extractfile(member).read() for member in archive}


def answers(release):
    return json.loads(files(release)["answers.json"])


def unpack(release, part, folder):
    """Fill `folder` as if the release had run there; `part` is "sweep" or "project"."""
    for name, content in files(release).items():
        if not name.startswith(f"{part}/"):
            continue
        path = folder / name.removeprefix(f"{part}/")
        path.parent.mkdir(parents=True, exist_ok=True)
        content = content.replace(PLACE.encode(), folder.as_posix().encode())
        if path.name == "mlflow.sql":
            with closing(sqlite3.connect(path.with_suffix(".db"))) as database:
                database.executescript(content.decode())
        else:
            path.write_bytes(content)
    return folder


def differences(then, now, path="", within=2e-6):
    """Where `now` lacks what `then` has, in nested lists and dicts. A dict may have gained keys.

    Floats may differ by a millionth of their size, or by `within`.
    """
    if isinstance(then, dict) and isinstance(now, dict):
        pairs = [(key, value, now.get(key, "nothing")) for key, value in then.items()]
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        pairs = zip(range(len(then)), then, now, strict=True)
    elif isinstance(then, float) and isinstance(now, float | int):
        is_close = math.isclose(then, now, rel_tol=1e-6, abs_tol=within)
        return [] if is_close else [f"{path}: {then} is now {now}"]
    else:
        return [] if then == now else [f"{path}: {then!r} is now {now!r}"]
    found = (differences(old, new, f"{path}/{key}", within) for key, old, new in pairs)
    return [line for lines in found for line in lines]


def table(path):
    """The rows of a CSV file, with its numbers as floats and its empty cells as None."""
    with path.open(encoding="utf-8", newline="") as file:
        return [{key: _cell(text) for key, text in row.items()} for row in csv.DictReader(file)]


def _cell(text):
    try:
        return float(text) if len(text) < 20 or "." in text else text  # longer ones are hashes
    except ValueError:
        return text or None
