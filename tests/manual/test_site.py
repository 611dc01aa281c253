"""The site builds with no warning, from up-to-date pages, and works from disk in a browser."""

import re
import subprocess
import sys
from urllib.parse import unquote

from support import ROOT


def test_the_site(tmp_path, request):
    command = [sys.executable, ROOT / "scripts/manual", "--check", tmp_path]
    built = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert built.returncode == 0, built.stderr

    pages = {path: path.read_text(encoding="utf-8") for path in tmp_path.rglob("*.html")}
    assert len(pages) > 40
    for path, html in pages.items():
        assert not re.search(r'(src=|<link [^>]*href=)"(https?:)?//', html), path
        for name, anchor in set(re.findall(r'(?:href|src)="(?!https?:)([^"#?]*)#?([^"?]*)', html)):
            target = (path.parent / unquote(name)).resolve() if name else path
            assert target.exists(), (path, name)
            assert not anchor or f'id="{anchor}"' in pages[target], (path, name, anchor)

    page = request.getfixturevalue("page")
    page.goto((tmp_path / "index.html").as_uri())
    page.get_by_placeholder("Search").fill("guard")
    page.keyboard.press("Enter")
    page.locator("#search-results").get_by_role("link", name="The verdict").first.click()
    page.get_by_role("heading", name="When no design can meet a guard").wait_for()
