"""A `_target_` is imported only if its source shows an algorithm."""

import sys
from pathlib import Path

import pytest

from stawdn import InputError
from stawdn.plan.composition.targets import algorithm_class

MARKS = "open('started', 'w').close()\n"
MINE = "class Mine:\n    def run(self, s): ...\n"


@pytest.fixture(autouse=True)
def _importable(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    yield
    for name in [name for name in sys.modules if name.startswith("theirs")]:
        del sys.modules[name]


@pytest.mark.parametrize(
    "study",
    [
        '+algorithm.a: "${oc.create:{_target_: logging.FileHandler, filename: started}}"',
        "algorithm._target_: theirs.Tool",
        "algorithm._target_: cProfile.Profile",
        "algorithm._target_: distributed.Client",
        "algorithm.se: [{_target_: theirs.Tool}]",
    ],
)
def test_a_study_builds_or_imports_nothing_but_an_algorithm(study, plan):
    Path("theirs.py").write_text(f"{MARKS}class Tool:\n    def run(self): ...")
    Path("a.yaml").write_text(study)
    with pytest.raises(InputError, match="is not an algorithm"):
        plan("experiment=a.yaml")
    assert not Path("started").exists()


@pytest.mark.parametrize(
    "source",
    [
        "from .base import Mine",
        "from .base import *",
        "from . import base\nclass Mine(base.Mine): ...",
        "import stawdn\nclass Mine(stawdn.Guided): ...",
        "import theirs.base as b\nclass Mine(b.Mine): ...",
        "from theirs.base import Mine as Other\nMine = Other",
        "def run(self, search): ...\nclass Mine:\n    run = run",
        "try:\n    from theirs_fast import Mine\nexcept ImportError:\n    from .base import Mine",
    ],
)
def test_an_algorithm_may_inherit_or_be_imported(source):
    Path("theirs").mkdir()
    Path("theirs/__init__.py").write_text(source)
    Path("theirs/base.py").write_text(MINE)
    assert algorithm_class("theirs.Mine", "a.yaml") is sys.modules["theirs"].Mine


def test_an_algorithm_may_be_in_folders_that_are_no_packages():
    Path("theirs/inner").mkdir(parents=True)
    Path("theirs/inner/mine.py").write_text(MINE)
    assert algorithm_class("theirs.inner.mine.Mine", "a.yaml").__module__ == "theirs.inner.mine"


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("Mine", "'Mine' names no class"),
        ("theirs_not.Mine", "Cannot load theirs_not.Mine, the class in a.yaml: No module named"),
        ("theirs.Mine", "is not an algorithm"),
        ("theirs.__main__.Mine", "is not an algorithm"),
    ],
)
def test_a_name_that_leads_nowhere_is_refused_without_an_import(target, message):
    Path("theirs").mkdir()
    Path("theirs/__init__.py").write_text(f"{MARKS}Mine = Other\nOther = Mine")
    Path("theirs/__main__.py").write_text(MARKS + MINE)
    with pytest.raises(InputError, match=message):
        algorithm_class(target, "a.yaml")
    assert not Path("started").exists()


def test_a_function_of_search_is_an_algorithm_and_no_other_is_imported():
    Path("theirs_good.py").write_text("def mine(search, steps=1): ...")
    Path("theirs.py").write_text(f"{MARKS}def wipe(path): ...\nclass A:\n  def b(search): ...")
    assert algorithm_class("theirs_good.mine", "a.yaml").__name__ == "mine"
    for name in (
        "theirs.wipe",
        "theirs.b",
        "os.system",
        "stawdn.search.guided.exhaustion.step_down",
    ):
        with pytest.raises(InputError, match="is not an algorithm"):
            algorithm_class(name, "a.yaml")
    assert not Path("started").exists()
