"""Small inputs with known answers. cases/cases.csv gives each command, its outcome and why."""

import re
import shlex
import shutil

import pytest

from stawdn.cli import main

from support import ROOT, rows

FOLDER = ROOT / "tests" / "cases"
OUTCOMES = {2: "refused", 3: "infeasible"}


@pytest.mark.parametrize("case", rows(FOLDER / "cases.csv"), ids=lambda case: case["case"])
def test_a_case_has_its_known_answer(case, folder, capsys, monkeypatch):
    shutil.copytree(FOLDER, folder, dirs_exist_ok=True)
    monkeypatch.chdir(folder)
    monkeypatch.setenv("CASE_TOKEN", "value-of-a-private-variable")
    arguments = shlex.split(case["arguments"])
    status = main(arguments if "evaluate" in arguments else [*arguments, "workers=1"])
    output = "".join(capsys.readouterr())

    warnings = "\n".join(re.findall(r"^Warning:.*", output, re.MULTILINE))
    outcome = OUTCOMES[status] if status else "warns" if warnings else "feasible"
    assert outcome in case["outcome"].split("|"), output
    if outcome != "feasible":
        assert re.search(case["names"], warnings if outcome == "warns" else output, re.IGNORECASE)
    for name, label in ("cost", "(?:Cost:|design costs)"), ("margin", "ightest margin:?"):
        if case[name] and outcome != "refused":
            found = re.search(label + r"\s*(-?[\d,]+(?:\.\d+)?)", output)[1].replace(",", "")
            assert float(found) == pytest.approx(float(case[name]), abs=0.02)
    stored = b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())
    assert b"value-of-a-private" not in stored + output.encode()
    assert not list(folder.parent.glob("*/started"))
