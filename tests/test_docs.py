"""The docs say what is so."""

import re
import shlex
import sys

import pytest

import stawdn

from support import ROOT, call, rows

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_documented_algorithm_is_swept_tuned_and_reported(folder):
    sys.modules.pop("climber", None)  # another test's
    text = (ROOT / "docs/algorithms.md").read_text(encoding="utf-8").split("## Your own")[1]
    for source in (*blocks(text, "python"), *blocks(text, "yaml")):
        path = folder / source.splitlines()[0].removeprefix("# ")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(source)
    sweep, tuning = map(shlex.split, blocks(text, "sh")[0].replace("\\\n", "").splitlines())

    call(folder, *sweep[1:], "workers=1", "max_evaluations=2000")
    runs = rows(folder / "out/runs.csv")
    assert [row["algorithm.pipes"] for row in runs] == list("111333")
    assert all(419_000 <= float(row["cost"]) < 800_000 for row in runs)
    assert "pipes=3" in (folder / "out/report.html").read_text(encoding="utf-8")
    call(folder, *tuning[1:], "workers=1")
    assert "algorithm.pipes: " in (folder / "out/tuned.yaml").read_text()


def tables_of(heading):
    """The rows of the tables under a heading of compatibility.md."""
    text = (ROOT / "docs/compatibility.md").read_text(encoding="utf-8")
    section = text.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return "\n".join(line for line in section.splitlines() if line.startswith("|"))


def test_the_public_names_are_those_of_the_package():
    assert sorted(re.findall(r"`(\w+)`", tables_of("Python"))) == sorted(stawdn.__all__)


def test_the_public_targets_are_those_of_the_configs():
    listed = re.findall(r"\| `(\w+)` \| `(stawdn\S+)` \|", tables_of("Configs and commands"))
    configured = [
        (path.stem, target)
        for path in ROOT.glob("conf/**/*.yaml")
        for target in re.findall(r"_target_: (\S+)", path.read_text(encoding="utf-8"))
    ]
    assert sorted(listed) == sorted(configured) != []


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", PAGES[0].read_text(encoding="utf-8"), re.MULTILINE)
    assert sorted(ROOT / name for name in listed) == PAGES[1:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
