import shlex
import subprocess

import pytest

from stawdn.cli import main

from support import posix_only


@pytest.mark.parametrize(
    ("shell", "line", "words"),
    [
        ("bash", "stawdn max_e", "max_evaluations="),
        (
            "bash",
            "stawdn e",
            "evaluate executor.address= executor.name= executor.timeout= executor= experiment=",
        ),
        ("bash", "stawdn se=3 network=two_loop,new_york_", "two_loop,new_york_tunnels"),
        ("fish", "stawdn experiment=pa", "experiment=paper"),
    ],
)
def test_keys_commands_and_options_are_completed(shell, line, words, capsys, monkeypatch):
    monkeypatch.setenv("COMP_LINE", line)
    assert main(["-sc", f"query={shell}"]) == 0
    assert capsys.readouterr().out.split() == words.split()


@posix_only
def test_the_installed_script_completes_in_bash(capsys, tmp_path):
    assert main(["-sc", "install=bash"]) == 0
    script = (
        f"eval {shlex.quote(capsys.readouterr().out)}\n"
        'COMP_LINE="stawdn penalty=l se=3" COMP_POINT=16; _stawdn; echo "${COMPREPLY[@]}"'
    )
    assert subprocess.check_output(["bash", "-c", script], cwd=tmp_path, text=True) == "linear\n"
