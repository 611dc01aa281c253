import json
import zipfile

from report.made_up import NONE, record, runs

from stawdn.report.iohanalyzer import write_iohanalyzer


def test_a_curve_starts_at_twice_the_dearest_first_design_and_runs_to_the_end(tmp_path):
    curve = [(10, 0.1, 40.0), (30, 0.2, 20.0)]
    made = record(runs([20], se=1, improvements=curve), runs([NONE], se=2))
    write_iohanalyzer(tmp_path / "curves.zip", [made])
    with zipfile.ZipFile(tmp_path / "curves.zip") as archive:
        about = json.loads(archive.read("configuration_1/IOHprofiler_f1.json"))
        (scenario,) = about["scenarios"]
        found, none = (archive.read(f"configuration_{n}/{scenario['path']}") for n in (1, 2))
    assert found == b"evaluations raw_y\n1 80.0\n10 40.0\n30 20.0\n100 20.0\n"
    assert none == b"evaluations raw_y\n1 80.0\n100 80.0\n"
    assert about["algorithm"]["name"] == "se=1"
    assert scenario["runs"] == [
        {"instance": 1, "evals": 100, "best": {"evals": 30, "y": 20, "x": []}}
    ]
