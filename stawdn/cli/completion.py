"""Shell completion of keys and of their choices, under Hydra's flag for it."""

import argparse
import os
import shlex
import sys
from pathlib import Path

from stawdn.cli import COMMANDS
from stawdn.cli.terminal import say
from stawdn.errors import InputError
from stawdn.network.statement import named_problems
from stawdn.plan.composition.composer import Composer
from stawdn.plan.studies import study_files

_BASH = """\
_stawdn() {{
    local IFS=$'\\n' line="${{COMP_LINE:0:COMP_POINT}}"
    COMPREPLY=($(COMP_LINE="$line" {query}=bash 2>/dev/null))
    [[ ${{COMPREPLY[0]}} == *= ]] && compopt -o nospace 2>/dev/null
    return 0
}}
complete -o default -F _stawdn {name}"""
_SCRIPTS = {  # by action and shell
    "install": {
        "bash": _BASH,
        "zsh": "autoload -U +X bashcompinit && bashcompinit\n" + _BASH,
        "fish": "complete -c {name} -a '(env COMP_LINE=(commandline -cp) {query}=fish)'",
    },
    "uninstall": {
        "bash": "complete -r {name}",
        "zsh": "compdef -d {name}",
        "fish": "complete -e -c {name}",
    },
}


def run(arguments: argparse.Namespace) -> int:
    """Print the script that installs or removes completion, or the words that complete a line."""
    action, _, shell = "".join(arguments.overrides[:1]).partition("=")
    if action not in (*_SCRIPTS, "query") or shell not in _SCRIPTS["install"]:
        raise InputError(
            f'Write eval "$({arguments.program} -sc install=bash)", or the same with zsh or fish.'
        )
    if action == "query":
        word = os.environ.get("COMP_LINE", "").rpartition(" ")[2]
        # To bash, what follows = is a word of its own.
        cut = word.find("=") + 1 if shell == "bash" else 0
        with Composer(arguments.config_dir) as composer:
            say("\n".join(choice[cut:] for choice in _choices(word, composer)))
    else:
        query = f"{shlex.quote(sys.executable)} -m stawdn -sc query"
        name = Path(arguments.program.split()[-1]).name
        say(_SCRIPTS[action][shell].format(query=query, name=name))
    return 0


def _choices(word: str, composer: Composer) -> list[str]:
    """The keys and commands that start with `word`; after an =, the key's options."""
    key, equals, value = word.partition("=")
    if not equals:
        keys = [f"{key}=" for key in (*composer.groups, *composer.known_keys())]
        return sorted({each for each in (*keys, *COMMANDS) if each.startswith(word)})
    more = {"network": named_problems(), "experiment": study_files(composer.config_dir)}
    values = {*(composer.options(key) if key in composer.groups else ()), *more.get(key, ())}
    before = word[: len(word) - len(value.rpartition(",")[2])]
    return sorted(each for name in values if (each := before + name).startswith(word))
