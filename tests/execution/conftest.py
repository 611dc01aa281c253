import os
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace

import pytest

import stawdn
from stawdn import progress
from stawdn.hydraulics.headloss import HeadLoss
from stawdn.plan.spec import RunSpec


@pytest.fixture(scope="session")
def algorithms():
    """They are local classes, which travel by value: a worker need not import the tests."""

    @dataclass
    class Guessing:
        """Tries designs at random; but first does what `before` says for the run's seed."""

        before: dict

        def run(self, search):
            self.before.pop(search.rng.bit_generator.seed_seq.entropy, lambda search: None)(search)
            search.evaluate(search.random_designs(50))

    def fail(search):
        raise ValueError("no luck")

    def wait_for(file):
        def wait(search):
            progress.current().note("waiting")
            search.evaluate([[13] * 8])
            deadline = time.monotonic() + 60
            while not Path(file).exists() and time.monotonic() < deadline:
                time.sleep(0.01)

        return wait

    class Unloadable:
        def __reduce__(self):
            return int, ("unloadable",)

    return SimpleNamespace(
        guessing=lambda before=(): Guessing(dict(before)),
        fail=fail,
        die=lambda search: os._exit(9),
        wait_for=wait_for,
        unloadable=Unloadable(),
        unpicklable=Guessing({0: threading.Lock()}),
    )


@pytest.fixture(scope="session")
def work():
    """Makes what `Executor.map` takes: so many seeds of an algorithm on each network."""
    loaded = {name: stawdn.load_problem(name) for name in ("two_loop", "hanoi")}

    def make(algorithm, seeds, networks=("two_loop",)):
        problems = {loaded[name].digest: loaded[name] for name in networks}
        spec = RunSpec("", HeadLoss.named("epanet"), algorithm, 0, 200, None)
        specs = [replace(spec, problem=key, seed=seed) for key in problems for seed in range(seeds)]
        return specs, problems

    return make


@pytest.fixture(scope="session")
def computes_as_solve_does(work, algorithms):
    """Checks that an executor gives each run once, with the result of `stawdn.solve`."""

    def check(executor):
        specs, problems = work(algorithms.guessing({1: algorithms.fail}), 9, ["two_loop", "hanoi"])
        ended = sorted(executor.map(specs, problems), key=lambda pair: pair[0])
        assert [index for index, _ in ended] == list(range(18))
        for spec, (_, result) in zip(specs, ended, strict=True):
            if spec.seed == 1:
                assert result.message == "ValueError: no luck" and "Traceback" in result.details
            else:
                own = stawdn.solve(problems[spec.problem], algorithms.guessing(), spec.seed)
                assert (result.design, result.cost) == (own.design, own.cost)

    return check


@pytest.fixture
def shows_a_long_run(work, algorithms, tmp_path, monkeypatch):
    """Checks that an executor shows a run as it goes. That run lasts until it has been seen."""
    monkeypatch.setattr("stawdn.search.snapshots.EVERY", 0.05)

    def check(executor):
        seen = set()

        def see(index, snapshot):
            seen.add((index, snapshot.cost))
            if index == 2:  # on a busy machine the short runs are shown too
                (tmp_path / "seen").touch()

        executor.on_snapshot = see
        waiting = algorithms.guessing({2: algorithms.wait_for(tmp_path / "seen")})
        assert len(list(executor.map(*work(waiting, 3)))) == 3
        assert (2, 8000 * 550) in seen

    return check
