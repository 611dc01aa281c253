import importlib
import pickle
import sys

import cloudpickle
import pytest

import stawdn
from stawdn.execution.batch import execute, execute_packed, pack, user_modules

SOURCE = "class Mine:\n    def run(self, search):\n        search.evaluate([[13] * 8])"


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """A module of the user's, in a folder on the import path."""
    (tmp_path / "only_here.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("only_here")
    sys.modules.pop("only_here", None)


def test_a_users_module_travels_unless_the_worker_can_import_it(mine, tmp_path):
    assert mine in user_modules(local=False) and mine not in user_modules(local=True)
    assert not {stawdn, pytest, pickle} & {*user_modules(local=False)}
    sys.path.remove(str(tmp_path))
    assert mine in user_modules(local=True)


def test_a_worker_without_the_users_module_needs_its_code_to_be_packed(mine, work, tmp_path):
    specs, problems = work(mine.Mine(), 2)
    with_code, without = pack(specs, [mine]), pack(specs)
    assert "only_here" not in cloudpickle.list_registry_pickle_by_value()
    sys.path.remove(str(tmp_path))
    del sys.modules["only_here"]
    problem = pickle.dumps(*problems.values())
    assert [result.cost for result in execute_packed(with_code, problem)] == [8000 * 550] * 2
    lack = "A worker lacks a package: No module named 'only_here'. Install it there."
    assert [failure.message for failure in execute_packed(without, problem)] == [lack] * 2


def test_an_algorithm_that_cannot_travel_is_refused(work, algorithms):
    with pytest.raises(stawdn.InputError, match=r"Guessing cannot be sent to a worker: .*lock"):
        pack(work(algorithms.unpicklable, 1)[0])


def test_an_algorithm_that_exits_only_fails_its_run(work, algorithms):
    (spec,), problems = work(algorithms.guessing({0: lambda search: sys.exit(3)}), 1)
    assert execute(spec, problems[spec.problem]).message == "SystemExit: 3"
