"""An algorithm's identity changes with its code, and with nothing else."""

import importlib
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from stawdn.plan.spec import content, revision

CELL = """
import math
SIZE = 7
def helper(x=1): return math.floor(SIZE) + x
class Mine:
    kinds = {"a", "b"}
    @property
    def size(self): return helper()
    @staticmethod
    def twice(x): return [2 * y for y in x]
    def run(self, search): return Mine, self.size
"""


def in_a_notebook(cell):
    names = {"__name__": "__main__"}
    exec(cell, names)
    return revision(names["Mine"])


def test_a_class_from_a_notebook_is_the_same_when_its_cell_runs_again():
    assert in_a_notebook(CELL) == in_a_notebook(f"OTHER = 1\n# a remark\n{CELL}")


@pytest.mark.parametrize(
    ("old", "new"),
    [("= 7", "= 8"), ("x=1", "x=2"), ("2 * y", "3 * y"), ("helper()", "-helper()"), ('"b"', '"c"')],
)
def test_an_edit_to_it_or_to_what_it_names_makes_it_another(old, new):
    assert in_a_notebook(CELL) != in_a_notebook(CELL.replace(old, new))


def test_a_class_in_a_file_goes_by_the_file_unless_it_has_a_revision(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    source = "class Plain: ...\nclass Revised:\n    revision = 4\n"
    Path("edited.py").write_text(source)
    monkeypatch.setitem(sys.modules, "edited", module := importlib.import_module("edited"))
    before = revision(module.Plain)
    Path("edited.py").write_text(f"{source}X = 1")
    assert revision(module.Plain) != before
    assert revision(module.Revised) == 4


def test_a_setting_of_any_type_has_a_form():
    assert content(np.arange(3)) == content(np.arange(3)) != content(np.arange(4))
    assert "lock" in content(threading.Lock())  # which cannot be pickled
