"""Sphinx's settings. The pages are plain Markdown, and docs/README.md gives the site its menu."""

import posixpath
import re
from pathlib import Path

from sphinx.application import Sphinx

import stawdn

CONTENTS = Path(__file__).resolve().parents[2] / "docs" / "README.md"

project, release = "stawdn", stawdn.__version__
extensions = ["myst_parser"]

# The source folder is the whole repository, so that a link is the same there and on the site.
root_doc = "README"
source_suffix = {".md": "markdown"}
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**", "records/README.md"]
exclude_patterns = [".*", "mlruns", "outputs", "site", "stawdn", "tests"]  # not worth a look
myst_heading_anchors = 4
smartquotes = False  # which would turn the -- of a flag into a dash
highlight_language = "text"

html_theme = "furo"
html_title = "stawdn"
html_copy_source = html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["manual.css"]


def _menu() -> str:
    """A hidden table of contents for each section of docs/README.md, with the pages it lists."""
    menus = ["Contents </docs/README>"]
    for section in CONTENTS.read_text(encoding="utf-8").split("\n## ")[1:]:
        pages = re.findall(r"(?m)^\| \[(.+?)\]\((.+?)\.md\)", section)
        entries = [f"{title} <{posixpath.normpath(f'docs/{path}')}>" for title, path in pages]
        menus.append("\n".join([f":caption: {section.splitlines()[0]}", *entries]))
    return "".join(f"\n```{{toctree}}\n:hidden:\n{menu}\n```\n" for menu in menus)


def _add_menu(_: Sphinx, page: str, source: list[str]) -> None:
    if page == root_doc:
        source[0] += _menu()


def setup(app: Sphinx) -> None:
    """Sphinx calls this, as it does for an extension."""
    app.connect("source-read", _add_menu)
