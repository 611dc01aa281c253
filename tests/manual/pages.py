"""Follows a page of the manual as a reader would, and compares the output with what it shows.

- A `sh` block is run, and so is a `python` block.
- A block that starts with a file's name, as in `# climber.py`, is saved. With ", continued" after
  the name, it is added to that file.
- A `text` block after those must have been printed. `[...]` stands for anything.

A comment above a block changes that:

    <!-- not run -->               for servers, installing, and what takes long
    <!-- exit status 3 -->
    <!-- figures vary -->          for output that depends on the processor or the clock
    <!-- output of: COMMAND -->    for output whose command the page does not show
    <!-- save as: FILE -->

With PROGRAM=/path/to/stawdn, commands go to that installation, each in a process of its own.
"""

import io
import os
import re
import shlex
import shutil
import subprocess
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from stawdn.cli import main

from support import ROOT

PAGES = [
    *(ROOT / name for name in ("README.md", "CONTRIBUTING.md", "records/README.md")),
    *sorted(ROOT.glob("docs/**/*.md")),
]
PROGRAM = os.environ.get("PROGRAM")


class Block(NamedTuple):
    comments: str
    language: str
    text: str

    def says(self, opening):
        """The rest of the comment that starts so, or None."""
        found = re.search(rf"<!-- {opening}:? ?(.*?) ?-->", self.comments)
        return found and found[1]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    pattern = r"(?ms)^((?:<!--[^\n]*-->\n)*)```(\w+)\n(.*?)^```"
    return [Block(*found) for found in re.findall(pattern, page.read_text(encoding="utf-8"))]


def commands(text):
    """The commands of a `sh` block, each as its words."""
    lines = text.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def follow(page):
    """Do all that a page says in the working folder, and give how many outputs were compared."""
    printed, compared = None, 0
    for block in blocks(page):
        named = re.match(r"# ([\w/]+\.\w+)(, continued)?\n", block.text)
        if block.says("not run") is not None:
            printed = None
        elif named or block.says("save as"):
            _save(Path(named[1] if named else block.says("save as")), block, named and named[2])
        elif block.language == "sh":
            status = int(block.says("exit status") or 0)
            printed = "".join(_run(words, status) for words in commands(block.text))
        elif block.language == "python":
            printed = _run_python(block.text)
        elif command := block.says("output of"):
            assert_shown(block, _run(shlex.split(command), 0))
            compared += 1
        elif block.language == "text" and printed is not None:
            assert_shown(block, printed)
            compared += 1
    return compared


def assert_shown(block, printed):
    """Each piece of the block is in the output, in its order, however the spaces fall."""

    def plain(text):
        text = " ".join(re.sub("─+", "─", text).replace(os.sep, "/").split())
        return text if block.says("figures vary") is None else re.sub(r"\d[\d,.e-]*", "0", text)

    rest = plain(printed)
    for line in block.text.splitlines():
        for piece in filter(None, map(plain, line.split("[...]"))):
            _, found, rest = rest.partition(piece)
            assert found, f"The page shows\n{line}\nbut the output was\n{printed}"


def _save(path, block, is_continued):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a" if is_continued else "w", encoding="utf-8") as file:
        file.write(block.text)


def _run(words, status):
    """Run one command, and give what it printed. Python does those of the shell, for Windows."""
    match words:
        case ["mkdir", folder]:
            Path(folder).mkdir()
        case ["cd", folder]:
            os.chdir(folder)
        case ["cp", *files, folder]:
            for file in files:
                shutil.copy(file, folder)
        case ["cat", file]:
            return Path(file).read_text(encoding="utf-8")
        case ["stawdn", *arguments] if PROGRAM:
            return _process([PROGRAM, *arguments], status)
        case ["stawdn", *arguments]:
            with redirect_stdout(output := io.StringIO()), redirect_stderr(output):
                ended = main(arguments)
            assert ended == status, output.getvalue()
            return output.getvalue()
        case _:
            raise AssertionError(f"Cannot run {shlex.join(words)}. Mark it <!-- not run -->.")
    return ""


def _run_python(source):
    if PROGRAM:
        return _process([Path(PROGRAM).with_name("python"), "-c", source], 0)
    with redirect_stdout(output := io.StringIO()):
        exec(source, {"__name__": "__main__"})
    return output.getvalue()


def _process(command, status):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    done = subprocess.run(command, **pipes)
    assert done.returncode == status, done.stdout
    return done.stdout
