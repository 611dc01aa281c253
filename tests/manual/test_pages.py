"""The pages as plain Markdown: their links, their list, and what is generated from the source."""

import dataclasses
import inspect
import re

import pytest
import yaml
from manual.pages import PAGES, blocks, name_of

import stawdn

from support import ROOT

CONTENTS = ROOT / "docs/README.md"


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def links(page):
    """Each link within the repository: its file, and its anchor or ""."""
    found = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / name).resolve() if name else page, anchor) for name, anchor in found]


def test_links_lead_somewhere():
    def anchors(page):
        headings = re.findall(r"(?m)^#+ (.*)", prose(page))
        return [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]

    broken = [
        (name_of(page), target.name, anchor)
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_contents_list_every_page_and_some_page_shows_every_picture():
    assert {target for target, _ in links(CONTENTS)} == {*PAGES} - {CONTENTS, ROOT / "README.md"}
    shown = {target for page in PAGES for target, _ in links(page)}
    assert {*ROOT.glob("docs/pictures/*")} <= shown


def test_the_pages_that_the_source_names_exist():
    sources = [path for name in ("stawdn", "tests/judge") for path in (ROOT / name).rglob("*.py")]
    text = "".join(path.read_text(encoding="utf-8") for path in sources)
    named = set(re.findall(r"docs/[\w/-]+\.md", text))
    assert len(named) > 3
    assert [name for name in named if not (ROOT / name).exists()] == []


@pytest.mark.parametrize("kind", ["how-to", "explanation", "reference"])
def test_each_page_opens_with_its_purpose_and_an_example(kind):
    for page in ROOT.glob(f"docs/{kind}/*.md"):
        opening = page.read_text(encoding="utf-8").split("\n## ")[0]
        assert re.search(r"(?m)^# .*\n\nThis page ", opening), page
        assert (blocks(page) and blocks(page)[0].text in opening) or "For example" in opening, page


def test_the_table_of_algorithms_has_them_all():
    text = (ROOT / "docs/explanation/algorithms.md").read_text(encoding="utf-8").split("\n## ")[0]
    listed = re.findall(r"`(\w+)`", " ".join(re.findall(r"(?m)^\|(.*?)\|", text)))
    assert {*listed} - {"algorithm"} == {path.stem for path in ROOT.glob("conf/algorithm/*.yaml")}


@pytest.mark.parametrize("name", stawdn.__all__)
def test_the_api_page_loses_no_word_of_a_docstring_and_no_field(name):
    entry = (ROOT / "docs/reference/api.md").read_text(encoding="utf-8").split(f"\n### {name}\n")[1]
    words = set(re.findall(r"\w+", entry.split("\n### ")[0]))
    item = getattr(stawdn, name)
    fields = dataclasses.fields(item) if dataclasses.is_dataclass(item) else ()
    wanted = {*re.findall(r"\w+", inspect.getdoc(item)), *(field.name for field in fields)}
    assert wanted - words <= {"Args", "Attributes", "Example"}


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == stawdn.__version__
