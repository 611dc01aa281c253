"""Pump lines in the syntax of EPANET 1."""

import pytest

from stawdn.hydraulics.assessment import check_file
from stawdn.network.inp.writer import design_text

from support import TOWN, adding, epanet_values, town


@pytest.mark.parametrize(
    ("old", "modern"),
    [
        ("9.5", "POWER 9.5"),
        ("40 50", "HEAD c\n[CURVES]\nc 50 40"),
        *(
            (f"55 40 50 20 80{end}", "HEAD c\n[CURVES]\nc 0 55\nc 50 40\nc 80 20")
            for end in ("", " 95")
        ),
    ],
)
def test_an_old_pump_line_is_its_modern_twin_and_is_written_so(old, modern, tmp_path):
    lifted = TOWN.replace("R 60", "R 60\nS 25")
    twin = town(tmp_path, adding("[PUMPS]", f"U S C {modern}", to=lifted))
    expected = epanet_values(tmp_path / "town.inp")
    problem = town(tmp_path, adding("[PUMPS]", f"U S C {old} ;the old works", to=lifted))
    assert check_file(problem).head == check_file(twin).head
    assert "as EPANET 1 wrote pumps" in problem.notes[0]
    (tmp_path / "design.inp").write_bytes(design_text(problem, [3, 2, 2, 0]).encode())
    assert epanet_values(tmp_path / "design.inp") == expected
