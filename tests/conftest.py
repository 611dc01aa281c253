"""The fixtures that tests share, and the settings of the process that runs them."""

import gc
import os
import shutil
import subprocess
from contextlib import suppress
from functools import cache

import pytest
from hypothesis import settings

import stawdn
from stawdn.tracking.store import Store, quieten

import releases
from support import EXAMPLE, ROOT

quieten()
gc.set_threshold(50_000)  # as the command does, since the libraries make a million lasting objects
os.environ.pop("MLFLOW_TRACKING_URI", None)
# No test reaches the internet, or finds what the user has fetched.
os.environ |= {"STAWDN_MIRROR": "nowhere", "STAWDN_DATA": str(ROOT / "tests" / "no-cache")}
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def kernels(request, tmp_path_factory):
    """Before the whole suite, its workers compile a share of the kernels each.

    Otherwise one would often wait while another compiles a kernel that both need.
    """
    if "PYTEST_XDIST_WORKER" not in os.environ or len(request.session.items) < 500:
        return
    pumped = {"inp": releases.HERE / "project/pumped.inp", "costs": EXAMPLE / "prices.csv"}
    slowest_first = (
        (pumped | {"min_pressure": 20, "demand_nodes_only": True}, stawdn.STA(iterations=1)),
        ({"source": "two_loop"}, stawdn.STA(iterations=1)),
        ({"source": "two_loop"}, stawdn.Guided(iterations=0, round=False, refine=False)),
    )
    for number, (keys, algorithm) in enumerate(slowest_first):
        # Only one worker can make the folder. A fault in stawdn is for the tests to report.
        with suppress(Exception):
            (tmp_path_factory.getbasetemp().parent / f"kernel-{number}").mkdir()
            stawdn.solve(stawdn.load_problem(**keys), algorithm)


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    """A store's tables take seconds to create, so tests start from a copy."""
    path = tmp_path_factory.mktemp("store") / "mlflow.db"
    Store(str(path), create=True)
    return path


@pytest.fixture(scope="session")
def new_folder(tmp_path_factory, empty_store):
    def make():
        folder = tmp_path_factory.mktemp("work")
        shutil.copy(empty_store, folder)
        return folder

    return make


@pytest.fixture
def folder(new_folder):
    return new_folder()


@pytest.fixture
def here(folder, monkeypatch):
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture(scope="session")
def source_of_release(tmp_path_factory):
    """Gives a folder with the source of the release that wrote a format. Do not change it."""

    @cache
    def source(number):
        command = ["git", "archive", releases.COMMITS[number]]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True)
        if archive.returncode:
            pytest.skip("needs the git history")
        folder = tmp_path_factory.mktemp("release")
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        return folder

    return source


@pytest.fixture(scope="session")
def release(source_of_release):
    """The source of the release that wrote format 1."""
    return source_of_release(1)


@pytest.fixture(params=releases.COMMITS, ids="format {}".format)
def any_release(request, source_of_release):
    """The source of each release in turn."""
    return source_of_release(request.param)


@pytest.fixture
def released_store(tmp_path_factory):
    """A folder in which the first release ran a sweep of six runs, with its outputs in old/."""
    return releases.unpack(1, "sweep", tmp_path_factory.mktemp("released"))


@pytest.fixture(scope="module")
def page():
    """A page in a real browser, which may reach files and loopback only."""
    from playwright.sync_api import sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    if browser is None:
        pytest.skip("needs Chromium on PATH")
    flags = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=browser, args=flags)
        yield launched.new_page(viewport={"width": 1500, "height": 1000})
        launched.close()
