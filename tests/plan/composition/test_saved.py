"""--config-name."""

from pathlib import Path

import pytest

from stawdn import InputError
from stawdn.report.outputs import write_config

from support import EXAMPLE


@pytest.fixture
def from_saved(plan):
    """Gives the plan of a command line, and that of its saved config under further overrides."""

    def make(line, changes=""):
        first = plan(line)
        write_config(Path(), first.options, [])
        return first, plan(changes, config_name=".hydra/config")

    return make


@pytest.mark.parametrize(
    "line",
    [
        "network=hanoi penalty=linear seed=3 p1=0.02 algorithm.ma=3",
        f"network={EXAMPLE.as_posix()}/hillside.yaml algorithm.polish=false "
        "network.pressure_floor=null",
        "algorithm=ga max_evaluations=99 headloss.omega=10.6",
    ],
    ids=["sta", "own network", "own formula"],
)
def test_a_saved_config_repeats_its_run(line, from_saved):
    first, again = from_saved(line)
    assert again.configurations[0].key == first.configurations[0].key
    assert again.options == first.options
    assert again.command == "stawdn --config-name .hydra/config -m"


def test_an_override_of_a_saved_config_reaches_its_algorithm(from_saved):
    (changed,) = from_saved("network=hanoi penalty=linear p2=0.3", "p2=0.7 seed=9")[
        1
    ].configurations
    assert (changed.spec.seed, changed.spec.algorithm.p2) == (9, 0.7)


def test_a_primary_config_of_ones_own(fresh_plan):
    Path("mine.yaml").write_text("defaults: [config, override network: hanoi, _self_]\nse: 3")
    (found,) = fresh_plan("", config_name="mine").configurations
    assert (found.problem.name, found.params["se"]) == ("hanoi", 3)


@pytest.mark.parametrize(
    ("name", "message"), [("other", "There is no config other.yaml"), ("a", "Add --config-dir")]
)
def test_a_missing_config_or_algorithm_is_refused(name, message, plan):
    Path("a.yaml").write_text("algorithm: {name: mine}")
    with pytest.raises(InputError, match=message):
        plan("", config_name=name)
