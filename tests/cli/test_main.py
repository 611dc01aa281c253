"""Errors, exit statuses, and the flags that show a config instead of running it."""

import pytest
import yaml

from stawdn.cli import main
from stawdn.execution.quiet import undisturbed

from support import call, plugin, posix_only


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("SE=20", "Unknown key 'SE'. Did you mean 'se'?"),
        ("se=8,0 -m", "se=0 is not valid"),
        ("seed=range(3)", "Add -m"),
        ("report", "There is no store"),
        ("--cfg job --package tracking.url", "The config has no 'tracking.url'"),
        ("-sc install=csh", "-sc install=bash"),
        pytest.param(
            "hydra.run.dir=/dev/null/out",
            "Not a directory (/dev/null/out). Correct that",
            marks=posix_only,
        ),
        ("hanoi", "'hanoi' is not a setting. Did you mean network=hanoi?"),
        ("town.INP", "Did you mean network=town.INP?"),
        ("evalute network=hanoi", "'evalute' is not a command. Did you mean 'evaluate'?"),
        ("tune network=hanoi", "Did you mean tune=default?"),
        ("run network=hanoi", "A run needs no command, so leave out 'run'."),
        ("network hanoi", "Did you mean network=hanoi?"),
        ("seed = 3", "Did you mean seed=3?"),
        ("--network hanoi", "'--network' is not a flag. Did you mean network=hanoi?"),
        ("--time-limit=5", "Did you mean time_limit=5?"),
        ("--multirn", "'--multirn' is not a flag. --help lists them."),
        ("network.min_pressure=2 bar", "the one before, write 'network.min_pressure=2 bar'."),
        ("seeds=20", "To run 20 seeds, give -m 'seed=range(20)'."),
        ("tune=true", "Unknown tune 'true'. Choose from: default."),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(line, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(line.split()) == 2
    (error,) = capsys.readouterr().err.splitlines()
    assert message in error
    assert not list(tmp_path.iterdir())


def test_cfg_shows_the_first_runs_config_with_the_users_groups(tmp_path):
    (tmp_path / "mine" / "headloss").mkdir(parents=True)
    (tmp_path / "mine" / "headloss" / "round.yaml").write_text("name: round\nomega: 10.7\n")
    line = "network=hanoi se=3,4 --cfg job --resolve --config-dir mine headloss=round"
    config = yaml.safe_load(call(tmp_path, *line.split()))
    assert (config["pc"], config["se"], config["headloss"]["omega"]) == (4e4, 3, 10.7)


def test_cfg_shows_one_part_and_warns_apart_from_it(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.yaml").write_text("se: ${oc.env:NOT_SET,5}")
    assert main(["settings=a.yaml", "--cfg", "all", "--resolve", "-p", "algorithm.se"]) == 0
    shown = capsys.readouterr()
    assert yaml.safe_load(shown.out) == 5
    assert shown.err == "Warning: se reads the environment variable NOT_SET.\n"


def test_info_shows_hydras_account(tmp_path):
    with undisturbed():  # by Hydra, which logs it
        assert "network/hanoi" in call(tmp_path, "network=hanoi", "--info", "defaults")


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [("ValueError('no luck')", 1, "no luck"), ("KeyboardInterrupt", 130, "Finished runs are kept")],
)
def test_a_failed_or_stopped_run_has_its_exit_status(error, status, message, folder):
    source = f"class Mine:\n    def run(self, search):\n        raise {error}"
    chosen = plugin(folder, f"ends_with_{status}", source)
    assert message in call(folder, *chosen, "workers=1", status=status)
