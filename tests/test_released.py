"""What the releases offered and stored still works. Their code comes from the git history."""

import ast
import importlib
import subprocess
import sys

import pytest

import stawdn

from support import call, rows, run, stored


def defined(path):
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                yield from (n.id for n in ast.walk(target) if isinstance(n, ast.Name))


def test_every_public_name_is_where_it_was(any_release):
    checked = 0
    for path in sorted((any_release / "stawdn").rglob("*.py")):
        name = ".".join(path.relative_to(any_release).with_suffix("").parts).removesuffix(
            ".__init__"
        )
        if not name.endswith("__main__"):
            module, public = (
                importlib.import_module(name),
                [n for n in defined(path) if n[0] != "_"],
            )
            assert [each for each in public if not hasattr(module, each)] == [], name
            checked += len(public)
    assert checked > 300


def test_a_moved_name_is_the_same_object_and_others_are_still_missing():
    code = (
        "from stawdn.study.store import *; import stawdn.tracking.store as new\n"
        "assert Store is new.Store\n"
        "from stawdn.study.outcome import Job, Outcome\n"
        "assert Outcome(Job(None, 3), 'id', None).job.seed == 3"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    with pytest.raises(ImportError):
        from stawdn.study.store import Shop  # noqa: F401


def test_a_released_store_opens_whole_and_its_runs_are_reused(released_store):
    before = rows(released_store / "old/runs.csv")
    assert len(stawdn.load_runs(tracking_uri=str(released_store / "mlflow.db"))) == len(before) == 6
    assert "Reused 6 finished runs and computed 0" in run(
        released_store, "-m", "se=4,8", "seed=0,1,2"
    )
    after = rows(released_store / "out/runs.csv")
    for old, new in zip(before, after, strict=True):
        assert {key: new[key] for key in old} == old | {"format": new["format"]}
    assert len(stored(released_store)) == 6
    assert "se=8" in call(released_store, "report", "all")
