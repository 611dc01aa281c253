import re

from report.made_up import NONE, record, runs, tuning

from stawdn.report.page import draw_figures, write_report


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def titles(page):
    return re.findall("<h2>(.*)</h2>", page.read_text(encoding="utf-8"))[1:]


def test_each_of_several_studies_has_its_own_titles_and_description(tmp_path):
    first = record(runs([NONE]), title="one", description="<Why>")
    page = write_report(tmp_path, "", "", [first, record(runs([NONE]), title="two")])
    assert titles(page) == ["one: p under epanet", "two: p under epanet"]
    text = page.read_text(encoding="utf-8")
    assert "<b>one.</b> &lt;Why&gt;" in text and "<script" not in text and "Convergence" not in text


def test_a_tuning_job_comes_before_its_held_out_runs(tmp_path):
    job = record(
        runs([NONE], phase="test"), title="job", tuning=tuning([1, 1], [2, 2], importances={})
    )
    page = write_report(tmp_path, "", "", [job])
    assert titles(page) == ["job", "p under epanet, on the held-out seeds"]
    assert {"ablation.csv", "job-trials.tex"} < {*names(tmp_path / "tables")}


def test_sections_with_like_names_keep_their_own_files_and_figures(tmp_path):
    records = [record(runs([5], problem="a b"), runs([7], problem="a-b"))]
    write_report(tmp_path, "", "", records, "pdf")
    figures = ["a-b-epanet-convergence-evaluations", "a-b-epanet-convergence-evaluations-again"]
    assert {*names(tmp_path / "figures")} == {f"{name}.pdf" for name in figures}
    assert list(draw_figures(records)) == figures
    assert (tmp_path / "figures" / f"{figures[0]}.pdf").read_bytes().startswith(b"%PDF")
