import argparse
import shlex

import pytest

from stawdn.cli.request import read_request
from stawdn.plan.composition.composer import Composer


def _plan(composer, line, **flags):
    words = shlex.split(line)
    return read_request(
        argparse.Namespace(overrides=words, multirun=True, program="stawdn", **flags), composer
    )


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def composer():
    """Hydra is slow to compose, so the tests of a module share what it has composed."""
    with Composer() as shared:
        yield shared


@pytest.fixture
def plan(composer):
    """Gives the plan of a command line with -m."""
    return lambda line, **flags: _plan(composer, line, **flags)


@pytest.fixture
def params(plan):
    """Gives the values of some keys in each configuration of a command line."""
    return lambda line, *keys: [
        tuple(configuration.params.get(key) for key in keys)
        for configuration in plan(line).configurations
    ]


@pytest.fixture
def fresh_plan():
    """As `plan`, for a test that has configs of its own, or asks what is trusted."""

    def make(line, config_dir=None, **flags):
        with Composer(config_dir) as own:
            return _plan(own, line, **flags)

    return make
