import os
import shutil

import pytest
from hypothesis import settings

from stawdn.study.store import Store, quieten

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
