"""The manual's commands work, and print what it shows. PAGES=all follows every page."""

import os
import shutil
import subprocess
import sys

import pytest
from manual.pages import PAGES, Block, assert_shown, blocks, commands, follow, name_of

from stawdn.cli import COMMANDS, main

from support import ROOT

TUTORIALS = [page for page in PAGES if page.parent.name == "tutorials"]
FOLLOWED = [*TUTORIALS, ROOT / "docs/how-to/add-an-algorithm.md"]
EVERY = [page for page in PAGES if page.name != "api.md"]  # whose code is signatures
CHANGES = sorted(ROOT.glob("examples/changes/*.patch"))


@pytest.mark.parametrize("page", EVERY if os.environ.get("PAGES") else FOLLOWED, ids=name_of)
def test_a_page_can_be_followed(page, here, monkeypatch):
    for name in ("examples", "records"):
        shutil.copytree(ROOT / name, here / name)
    monkeypatch.delitem(sys.modules, "climber", raising=False)  # another test's
    compared = follow(page)
    if page in TUTORIALS:
        assert compared == sum(block.language == "text" for block in blocks(page)) >= 5


def test_a_figure_that_is_not_the_one_printed_is_noticed():
    printed = "It costs  419,000.\nEPANET confirms it."
    assert_shown(Block("", "text", "It costs 419,000. [...] confirms"), printed)
    assert_shown(Block("<!-- figures vary -->", "text", "It costs 420,000."), printed)
    for wrong in ("It costs 420,000.", "confirms [...] It costs"):
        with pytest.raises(AssertionError, match="The page shows"):
            assert_shown(Block("", "text", wrong), printed)


def test_the_other_pages_commands_have_keys_that_exist(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    lines = [
        [word for word in words[1:] if not word.startswith(("design=", "point=", "settings="))]
        for page in PAGES
        for block in blocks(page)
        if page not in FOLLOWED and block.language == "sh" and not block.says("exit status")
        for words in commands(block.text)
        if words[0] == "stawdn" and any("=" in word for word in words)
    ]
    own = {"--config-dir", "experiment=rising", "report"}  # which need the page's own files
    lines = [[w for w in words if w not in COMMANDS] for words in lines if not own & {*words}]
    assert len(lines) > 20
    for words in lines:
        assert main([*words, "--cfg", "job"]) == 0, (words, capsys.readouterr().err)


@pytest.mark.parametrize("patch", CHANGES, ids=lambda path: path.stem)
def test_a_worked_change_still_applies(patch):
    def applies(*flags):
        return not subprocess.run(["git", "apply", "--check", *flags, patch], cwd=ROOT).returncode

    assert applies() or applies("--reverse")  # a reader may be trying it out


def test_the_code_in_the_contributors_guide_is_that_of_the_worked_changes():
    added = "".join(patch.read_text(encoding="utf-8") for patch in CHANGES).replace("\n+", "\n")
    shown = [b for b in blocks(ROOT / "CONTRIBUTING.md") if b.language in ("python", "yaml")]
    assert len(shown) >= len(CHANGES) == 3
    assert [block.text for block in shown if block.text not in added] == []
