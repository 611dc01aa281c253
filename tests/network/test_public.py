"""Fetching the benchmarks, from a server on this machine."""

import hashlib
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import stawdn
from stawdn import InputError
from stawdn.cli import main
from stawdn.network import public
from stawdn.network.statement import named_problems

from support import ROOT, free_port, shared

# Our own Hanoi stands in for the benchmark's file, so that most tests need nobody else's.
HANOI = (ROOT / "stawdn/network/data/hanoi/hanoi.inp").read_bytes()
NAME, PATH = "hanoi_epanet", "network- Hanoi/HAN.inp"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A mirror of the folder `server.folder`, and an empty cache. It lists what it is `asked`."""

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            made.asked.append(self.path)

        def log_error(self, *_): ...

    made = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path / "mirror"))
    made.folder, made.cache, made.asked = tmp_path / "mirror", tmp_path / "cache", []
    threading.Thread(target=made.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("STAWDN_MIRROR", f"http://me:secret@127.0.0.1:{made.server_port}")
    monkeypatch.setenv("STAWDN_DATA", str(made.cache))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    yield made
    made.shutdown()
    made.server_close()


@pytest.fixture
def mirror(server, monkeypatch):
    """The server, with the stand-in."""
    entry = public._catalogue()["networks"][NAME]
    monkeypatch.setitem(entry, "sha256", hashlib.sha256(HANOI).hexdigest())
    monkeypatch.setitem(entry, "path", PATH)
    (server.folder / PATH).parent.mkdir(parents=True)
    (server.folder / PATH).write_bytes(HANOI)
    return server


def test_a_file_is_fetched_once_and_its_terms_are_told(mirror, caplog):
    assert [len(stawdn.load_problem(NAME).pipes) for _ in range(2)] == [34, 34]
    assert mirror.asked == ["/network-%20Hanoi/HAN.inp"]
    assert (mirror.cache / "hanoi/HAN.inp").read_bytes() == HANOI
    (said,) = (record.message for record in caplog.records if record.name == "stawdn")
    assert all(text in said for text in ("127.0.0.1", "Fujiwara", "CC BY-NC 4.0"))
    assert "secret" not in said


def test_a_problem_is_the_same_wherever_its_file_comes_from(mirror, tmp_path):
    fetched = stawdn.load_problem(NAME)
    folder = shutil.copytree(mirror.cache, tmp_path / "mine")
    assert stawdn.load_problem(NAME, data=folder).digest == fetched.digest
    assert stawdn.load_problem(NAME, inp=folder / "hanoi/HAN.inp").digest == fetched.digest
    assert len(mirror.asked) == 1
    (folder / "hanoi/costs.csv").write_text("diameter_in,cost_per_m\n40,1\n")
    assert stawdn.load_problem(NAME, data=folder).greatest_cost == pytest.approx(39_420)  # metres


def test_a_data_folder_need_not_hold_the_networks_that_ship_whole(tmp_path):
    assert stawdn.load_problem("hanoi", data=tmp_path).digest == stawdn.load_problem("hanoi").digest


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("damaged", "wrong checksum"), ("gone", "status 404"), ("offline", "no connection")],
)
def test_a_failure_says_which_file_to_put_where(fault, cause, mirror, monkeypatch):
    if fault == "offline":
        monkeypatch.setenv("STAWDN_MIRROR", f"http://127.0.0.1:{free_port()}")
    (mirror.folder / PATH).write_bytes(HANOI + b";")
    if fault == "gone":
        (mirror.folder / PATH).unlink()
    with pytest.raises(InputError, match=f"{cause}.*/network-%20Hanoi/HAN.inp") as refusal:
        stawdn.load_problem(NAME)
    assert not list(mirror.cache.glob("*/*")) and "secret" not in str(refusal.value)
    Path(str(refusal.value).partition("save it as ")[2].removesuffix(".")).write_bytes(HANOI)
    assert len(stawdn.load_problem(NAME).pipes) == 34


def test_a_cached_file_that_was_changed_is_not_used_and_not_lost(mirror):
    digest, cached = stawdn.load_problem(NAME).digest, mirror.cache / "hanoi/HAN.inp"
    cached.write_bytes(b"my edits")
    assert stawdn.load_problem(NAME).digest == digest
    assert cached.with_suffix(".inp.changed").read_bytes() == b"my edits"


def test_the_command_lists_the_networks_and_fetches_what_it_can(mirror, capsys):
    def listed():
        assert main(["networks"]) == 0
        rows = map(str.split, capsys.readouterr().out.splitlines())
        return {row[0]: row[1:4] for row in rows if row and row[0] in named_problems()}

    before = listed()
    assert before.keys() == named_problems().keys() and not mirror.asked
    assert (before[NAME], before["two_loop"]) == (
        ["34", "6,081,151", "no"],
        ["8", "419,000", "bundled"],
    )
    assert main(["networks", "fetch", "modena", NAME]) == 2
    said = capsys.readouterr().err
    assert "Error: Cannot fetch the network modena" in said and "Licence: " in said
    assert listed()[NAME][2] == "yes"
    assert main(["networks", "fetch", "modina"]) == 2
    assert "Did you mean 'modena'?" in capsys.readouterr().err


def test_every_benchmark_has_a_source_and_ships_no_epanet_file():
    assert public.public_networks().keys() == {p.stem for p in public.BENCHMARKS.glob("*.yaml")}
    assert not list(public.BENCHMARKS.rglob("*.inp"))


@pytest.mark.parametrize("name", public.public_networks())
def test_the_pinned_file_and_our_figures_give_the_published_problem(name, server):
    source, data = public.public_networks()[name], shared("networks")
    (server.folder / source.path).parent.mkdir(parents=True)
    shutil.copy(data / source.file, server.folder / source.path)
    problem = stawdn.load_problem(name)
    assert problem.digest == stawdn.load_problem(name, data=data).digest
    assert len(problem.pipes) == source.pipes
