"""Write the manual's generated pages, and build its site. Any broken link is an error."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import api_page
import keys_page
from sphinx.cmd.build import build_main

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
GENERATED = {"docs/reference/keys.md": keys_page.text, "docs/reference/api.md": api_page.text}


def build(site: Path) -> int:
    """Have Sphinx build every page afresh, with warnings as errors, and give its exit status."""
    with tempfile.TemporaryDirectory() as cache:
        options = ["--fail-on-warning", "--quiet", "--conf-dir", str(HERE), "--doctree-dir", cache]
        if status := build_main([*options, str(ROOT), str(site)]):
            return status
    shutil.copy(site / "README.html", site / "index.html")
    print(f"Open {site / 'index.html'}")
    return 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser("scripts/docs", description=__doc__)
    parser.add_argument("site", nargs="?", type=Path, default=ROOT / "site", help="default: site/")
    parser.add_argument(
        "--check", action="store_true", help="fail if a generated page is out of date, and keep it"
    )
    arguments = parser.parse_args()
    for name, text in GENERATED.items():
        if not arguments.check:
            (ROOT / name).write_text(text(), encoding="utf-8", newline="\n")
        elif (ROOT / name).read_text(encoding="utf-8") != text():
            sys.exit(f"{name} no longer follows from the source. Run scripts/docs, and commit it.")
    sys.exit(build(arguments.site))
