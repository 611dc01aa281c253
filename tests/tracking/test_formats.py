"""What a release has stored stays readable. Never regenerate the files in format_*/."""

import json
from pathlib import Path

import pytest

import stawdn
from stawdn.cli import main
from stawdn.report.page import write_report
from stawdn.tracking.record import load_records

FIRST = Path(__file__).parent / "format_1"


def test_a_run_of_format_1_opens_whole():
    stored = json.loads((FIRST / "result.json").read_bytes())["result"]
    result = stawdn.RunResult.from_dict(stored)
    assert stawdn.load_problem("two_loop").cost(result.design) == pytest.approx(448_000)
    assert json.loads(json.dumps(result.to_dict())).items() >= stored.items()


def test_a_sweep_of_format_1_makes_a_report(tmp_path):
    records = load_records(json.loads((FIRST / "sweep.json").read_bytes()))
    page = write_report(tmp_path, "old", "", records).read_text(encoding="utf-8")
    assert "The best design costs 420,000" in page


def test_tuned_settings_of_format_1_apply(capsys):
    assert main(["network=hanoi", f"settings={FIRST / 'tuned.yaml'}", "--cfg", "job"]) == 0
    assert "p1: 0.0004223\n" in capsys.readouterr().out
