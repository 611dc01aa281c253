"""A run ends with full tanks wherever a plain design has them, and else says what falls short."""

import numpy as np
import pytest

import stawdn
from stawdn.network import design_text

import audit
from pumping import WEAK, only_narrow_mains
from support import SIZES, adding, epanet_values, town

# A wide pipe to a second tank drains the first, so the largest sizes fail.
LEAKY = adding("[TANKS]", "U 30 1 0 20 60 0", "[PIPES]", "3 B U 9000 100 130", to=WEAK).replace(
    "c 15 48", "c 22 50"
)


def faults(problem, design, folder):
    (folder / "design.inp").write_bytes(design_text(problem, design).encode())
    return audit.faults(folder / "design.inp", 30)


@pytest.mark.parametrize(
    ("inp", "sizes", "name"),
    [
        (WEAK.replace("2000 200", "2000 100"), SIZES, "the largest sizes"),
        (LEAKY, SIZES, "the file's own sizes"),
        (
            LEAKY,
            SIZES.replace("200,", "210,").replace("150,", "160,"),
            "sizes next to the file's own",
        ),
    ],
    ids=["largest", "filed", "not on offer"],
)
@pytest.mark.parametrize("budget", [None, 200])
def test_a_search_that_never_refills_the_tanks_falls_back(inp, sizes, name, budget, tmp_path):
    problem = town(tmp_path, inp, sizes)
    assert bool(faults(problem, problem.largest_design, tmp_path)) == (inp == LEAKY)
    result = stawdn.solve(problem, only_narrow_mains, max_evaluations=budget)
    assert result.assessment.verdict == "confirmed"
    assert not faults(problem, result.design, tmp_path)
    assert f"this one has {name}" in result.assessment.notes[0]


def test_where_nothing_refills_them_one_line_gives_each_tanks_shortfall(tmp_path):
    inp = adding("[TANKS]", "U 48 4 0 9 30 0", "[PIPES]", "3 B U 500 100 130", to=WEAK)
    problem = town(tmp_path, inp.replace("c 15 48", "c 5 48"))
    result = stawdn.solve(problem, stawdn.Guided(iterations=2))
    faults(problem, result.design, tmp_path)
    first, *_, last = epanet_values(tmp_path / "design.inp")
    (warning,) = result.warnings
    shortfalls = {tank: first[tank] - last[tank] for tank in "TU"}
    assert np.min([*shortfalls.values()]) > 0.01
    assert all(warning.count(f"{short:.4g} m") == 1 for short in shortfalls.values())
    assert not any("tank T" in note for note in result.assessment.notes)
