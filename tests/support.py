"""What the tests share: reference data, generated networks, EPANET itself, and the command."""

import csv
import io
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path

import epanet
import numpy as np
import pytest

import stawdn
from stawdn.cli import main
from stawdn.tracking.store import KIND, Store

import forking

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
EXAMPLE = ROOT / "examples" / "hillside"
SIZES = "diameter_mm,cost_per_m\n100,20\n150,35\n200,55\n300,100\n"
TOWN = """\
[TITLE]
A town

[JUNCTIONS]
;ID Elev Demand
 A 10 12.5
 B 12 20 ;the works
 C 14 15

[RESERVOIRS]
 R 60

[PIPES]
 1 R A 800 300 130 0 Open
 2 A B 600 200 130 0 Open ;under the road
 3 A C 700 200 130 0 Open
 4 B C 500 100 130 0 Open

[OPTIONS]
 Units LPS

[END]
"""
TREE = TOWN.replace(" 4 B C 500 100 130 0 Open\n", "")

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX's signals, paths or shell")


def shared(*parts):
    path = SHARED.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"needs the reference data in {path}")
    return path


def case(name):
    return ROOT / "tests" / "cases" / name


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def town(folder, inp=TOWN, costs=SIZES, **keys):
    """A problem from texts or bytes."""
    for name, content in (("town.inp", inp), ("sizes.csv", costs)):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    keys = keys if {"min_head", "min_pressure"} & {*keys} else keys | {"min_pressure": 30}
    return stawdn.load_problem(inp=folder / "town.inp", costs=folder / "sizes.csv", **keys)


def adding(*lines, to=TOWN):
    return to.replace("[END]", "\n".join([*lines, "[END]"]))


def random_network(seed, formula="H-W", units="LPS", demand=3.0):
    """A random tree with chords, parallel pipes, dry nodes, a closed pipe and up to 3 sources."""
    rng = np.random.default_rng(seed)
    nodes, sources = int(rng.integers(2, 25)), int(rng.integers(1, 4))
    roughness = {"H-W": (80, 140), "D-W": (0.01, 1.0), "C-M": (0.009, 0.015)}[formula]
    ends = [(f"R{s}", rng.integers(nodes)) for s in range(sources)]
    ends += [(rng.integers(n), n) for n in range(1, nodes)]
    fixed = len(ends)
    ends += [rng.choice(nodes, 2, replace=False) for _ in range(rng.integers(nodes))]
    lines = ["[JUNCTIONS]"]
    lines += [
        f"{n} {rng.uniform(0, 9)} {rng.uniform(0, demand) * (rng.random() < 0.7)}"
        for n in range(nodes)
    ]
    lines += [
        "[RESERVOIRS]",
        *(f"R{s} {70 + rng.uniform(0, demand)}" for s in range(sources)),
        "[PIPES]",
    ]
    for k, (a, b) in enumerate(ends):
        minor, status = rng.choice([0, 5]), "Closed" if k == fixed else "Open"
        lines.append(
            f"P{k} {a} {b} {rng.uniform(50, 900)} 200 {rng.uniform(*roughness)} {minor} {status}"
        )
    return "\n".join([*lines, "[OPTIONS]", f"Units {units}", f"Headloss {formula}", "[END]\n"])


def epanet_values(path, code=10):
    """A node value (10: head, 11: pressure) by id at each time, straight from the toolkit."""
    _, handle = epanet.EN_createproject()
    assert epanet.EN_open(handle, str(path), os.devnull, "") == (0,)
    epanet.EN_setoption(handle, 0, 500.0)
    epanet.EN_setoption(handle, 1, 1e-8)
    epanet.EN_openH(handle)
    epanet.EN_initH(handle, 0)
    ids = [epanet.EN_getnodeid(handle, n + 1)[1] for n in range(epanet.EN_getcount(handle, 0)[1])]
    steps = []
    while True:
        assert epanet.EN_runH(handle)[0] < 100
        steps.append(dict(zip(ids, epanet.EN_getnodevalues(handle, code)[1], strict=True)))
        if epanet.EN_nextH(handle)[1] == 0:
            epanet.EN_deleteproject(handle)
            return steps


def start(folder, *arguments, **options):
    command = [sys.executable, str(ROOT / "run.py"), *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    return subprocess.Popen(command, cwd=folder, start_new_session=True, **pipes, **options)


def finish(process, status=0):
    output = process.communicate(timeout=240)[0]
    assert process.returncode == status, output
    assert "Traceback" not in output, output
    return output


def run(folder, *arguments, status=0):
    """The real command in a process of its own. Its files go to `folder`/out."""
    return finish(start(folder, *arguments, "hydra.run.dir=out"), status)


def call(folder, *arguments, status=0):
    """As `run`, but in this process, which saves the seconds that the libraries take to load."""
    with chdir(folder), redirect_stdout(output := io.StringIO()), redirect_stderr(output):
        ended = main([*arguments, "hydra.run.dir=out"])
    assert ended == status, output.getvalue()
    return output.getvalue()


def fork(folder, *arguments):
    """As `start`, but forked from a process that has loaded the libraries, which saves about 3 s.

    stawdn itself loads afresh, and signals, kills and exit statuses are real. Use `start` to test
    what stawdn does before it loads a library, or the interpreter's own settings and streams.
    """
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return start(folder, *arguments)
    return forking.Command(ROOT / "run.py", folder, arguments)


def stored(folder, kind="run"):
    return list(Store(str(folder / "mlflow.db")).search({KIND: kind}))


def logged(folder):
    return len(list(folder.glob("ml*/*/*/artifacts/result.json")))


def results(path):
    """The columns of runs.csv that a seed fixes."""
    varying = ("run_id", "seconds", "seconds_to_best")
    return [{key: value for key, value in row.items() if key not in varying} for row in rows(path)]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def serving(folder, *words, **environment):
    """A Python module as a server in `folder`, ended with its children when the block ends."""
    folder.mkdir(exist_ok=True)
    with (folder / "server.log").open("a") as log:
        process = subprocess.Popen(
            [sys.executable, "-m", *map(str, words)],
            cwd=folder,
            env=os.environ | environment,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        if os.name == "posix":
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        else:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
        process.wait()


def plugin(folder, name, source, config=""):
    """An algorithm of the user's own; gives the arguments that choose it."""
    (folder / "conf" / "algorithm").mkdir(parents=True, exist_ok=True)
    (folder / "conf" / "algorithm" / f"{name}.yaml").write_text(f"_target_: {name}.Mine\n{config}")
    (folder / f"{name}.py").write_text(source)
    return "--config-dir", "conf", f"algorithm={name}"


def downgrade(file):
    """Give a store the schema before the present one, and return that revision."""
    from alembic import command
    from alembic.script import ScriptDirectory
    from mlflow.store.db.utils import _get_alembic_config

    config = _get_alembic_config(f"sqlite:///{file}")
    older = ScriptDirectory.from_config(config).get_revision("head").down_revision
    command.downgrade(config, older)
    return older
