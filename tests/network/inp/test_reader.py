"""An .inp file gives the same network however it was saved, or an error that names its line."""

import codecs
import os
import shutil
import subprocess
import sys
import tempfile

import pytest

import stawdn
from stawdn.network.inp.writer import design_text

from support import TOWN, adding, town

ACCENTED = TOWN.replace("A town", "Réseau d'été").replace(" B ", " Bé ")
CHINESE = TOWN.replace("A town", "供水管网").replace(" B ", " 节点 ")
SECTIONS = TOWN.removesuffix("[END]\n").split("\n\n")
SAVED = {
    "bom": codecs.BOM_UTF8 + TOWN.encode(),
    "utf-16": ACCENTED.encode("utf-16"),
    "windows-1252": ACCENTED.encode("cp1252"),
    "gbk": CHINESE.encode("gbk"),
    "crlf": TOWN.replace("\n", "\r\n").encode(),
    "nul padding": TOWN.encode() + bytes(999),
    "lower case": TOWN.lower().encode(),
    "reordered": "\n".join(SECTIONS[::-1]).encode(),
    "omitted columns": TOWN.replace(" 0 Open", "").encode(),
    "placeholders": TOWN.replace("800 300", "800 0.0001").replace("600 200", "600 0").encode(),
}
DESIGN = [2, 1, 1, 0]


def summary(problem):
    return problem.cost(DESIGN), stawdn.assess(problem, DESIGN).pressure


@pytest.mark.parametrize("saved", SAVED)
def test_an_inp_file_however_it_was_saved(saved, tmp_path):
    folder = tmp_path / "mon réseau (1)"
    folder.mkdir()
    problem = town(folder, SAVED[saved])
    assert summary(problem) == summary(town(tmp_path))
    assert problem.network.node_ids[1] in ("B", "b", "Bé", "节点")
    assert summary(town(folder, design_text(problem, DESIGN).encode())) == summary(problem)


def test_without_a_units_line_a_file_is_in_gpm_as_in_epanet(tmp_path):
    units = town(tmp_path, TOWN.replace("Units LPS", "")).network.units
    assert (units.flow.name, units.pressure.name) == ("gpm", "psi")


@pytest.mark.parametrize(
    ("inp", "message"),
    [
        (TOWN.replace("12.5", "12,5"), "line 6: EPANET error 202.*decimal point"),
        (TOWN.replace("4 B C", "4 B D"), "line 17: EPANET error 203: undefined node D"),
        (TOWN.replace(" 4 B", f" {'x' * 32} B"), "line 17: .*31 characters"),
        (TOWN.replace(" 4 B", " 3 B"), "line 17: EPANET error 215: duplicate"),
        (TOWN.replace("[PIPES]", "[PIPS]"), "line 13: unknown section.*'PIPES'"),
        (TOWN.replace(" 800 ", " nan "), "line 14: 'nan' is not a number"),
        (adding("[PUMPS]", "P R C 40 9 30"), "line 23: 3 bare numbers are no form of a pump"),
        (adding("[JUNCTIONS]", "X 0", "Y 0", "[PIPES]", "9 X Y 9 9 9"), "connects junction X, Y"),
        ("", "has no .PIPES. data"),
    ],
)
def test_a_faulty_inp_file_is_explained(inp, message, tmp_path):
    with pytest.raises(stawdn.InputError, match=f"town.inp.*{message}"):
        town(tmp_path, inp)


def test_a_decimal_comma_locale_changes_nothing(tmp_path):
    build = ["localedef", "-i", "de_DE", "-f", "UTF-8", tmp_path / "de_DE.UTF-8"]
    if not shutil.which("localedef") or subprocess.run(build, capture_output=True).returncode:
        pytest.skip("needs localedef and the source of the de_DE locale")
    script = (
        "import locale, stawdn; locale.setlocale(locale.LC_ALL, '')\n"
        "assert locale.localeconv()['decimal_point'] == ','\n"
        "problem = stawdn.load_problem(inp='town.inp', costs='sizes.csv', min_pressure=30)\n"
        f"print(stawdn.assess(problem, {DESIGN}).pressure)"
    )
    expected = summary(town(tmp_path))[1]
    german = os.environ | {"LOCPATH": str(tmp_path), "LC_ALL": "de_DE.UTF-8"}
    output = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=german, text=True
    )
    assert output.strip() == str(expected)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a file system that takes any bytes")
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_temporary_folder_that_is_not_ascii(encoding, tmp_path, monkeypatch):
    """As on Windows, `fopen` knows the second by other bytes than the binding's UTF-8."""
    expected, folder = summary(town(tmp_path)), tmp_path / os.fsdecode("José".encode(encoding))
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    assert tempfile.gettempdir() == str(folder)
    assert summary(town(tmp_path)) == expected
    with pytest.raises(stawdn.InputError, match="undefined node D"):  # from EPANET's report file
        town(tmp_path, TOWN.replace("4 B C", "4 B D"))


@pytest.mark.parametrize("times", ["Duration 1e30", "Duration 5000000", "Pattern Start 1e30"])
def test_a_time_that_no_simulation_would_finish_is_refused(tmp_path, times):
    with pytest.raises(stawdn.InputError, match=r"over 3,660 days"):
        town(tmp_path, adding(f"[TIMES]\n {times}"))


def test_a_long_line_that_cannot_be_split_is_refused(tmp_path):
    with pytest.raises(stawdn.InputError, match=r"line 23: EPANET reads at most 40 fields"):
        town(tmp_path, adding("[CURVES]", "c" + " 1 2" * 25))
