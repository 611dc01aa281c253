import re
import shlex

import pytest

from support import ROOT, rows, run

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_documented_algorithm_is_swept_tuned_and_reported(folder):
    text = (ROOT / "docs/algorithms.md").read_text(encoding="utf-8").split("## Your own")[1]
    for source in (*blocks(text, "python"), *blocks(text, "yaml")):
        path = folder / source.splitlines()[0].removeprefix("# ")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(source)
    sweep, tuning = map(shlex.split, blocks(text, "sh")[0].replace("\\\n", "").splitlines())

    run(folder, *sweep[1:])
    runs = rows(folder / "out/runs.csv")
    assert [row["algorithm.pipes"] for row in runs] == list("111333")
    assert all(419_000 <= float(row["cost"]) < 800_000 for row in runs)
    assert "pipes=3" in (folder / "out/report.html").read_text(encoding="utf-8")
    run(folder, *tuning[1:])
    assert "algorithm.pipes: " in (folder / "out/tuned.yaml").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
