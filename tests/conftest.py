import os
import shutil
import subprocess
import sys

import pytest
from hypothesis import settings

from stawdn.tracking.store import Store, quieten

from support import ROOT

FORMAT_1 = "743351e679339d089f78c35e7e5df90938aace23"
FORMAT_2 = "29a1a2ec45f14f1f8ecc9d59eb1288d41f5c9f6a"

quieten()
os.environ.pop("MLFLOW_TRACKING_URI", None)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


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
def release(tmp_path_factory):
    """The source of the release that wrote format 1."""
    return source_of(FORMAT_1, tmp_path_factory.mktemp("release"))


@pytest.fixture(params=[FORMAT_1, FORMAT_2], ids=["format 1", "format 2"])
def any_release(request, tmp_path):
    return source_of(request.param, tmp_path)


def source_of(commit, folder):
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("needs the git history")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


@pytest.fixture
def released_store(release, folder):
    """A folder in which that release ran a sweep of six runs."""
    command = [sys.executable, release / "run.py", "-m", "se=4,8", "seed=0,1,2", "workers=1"]
    subprocess.run([*command, "hydra.run.dir=old"], cwd=folder, check=True, capture_output=True)
    return folder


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
