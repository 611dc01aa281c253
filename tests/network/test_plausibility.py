"""Warnings of likely mistakes in a model."""

import pytest

from support import TOWN, adding, town


@pytest.mark.parametrize(
    ("formula", "units", "roughness", "meant"),
    [
        *(("D-W", "LPS", 130, "H-W"), ("D-W", "GPM", 80, "H-W"), ("C-M", "LPS", 130, "H-W")),
        *(("H-W", "LPS", 0.1, "D-W"), ("H-W", "GPM", 0.012, "C-M"), ("C-M", "LPS", 0.1, "D-W")),
        *(("D-W", "LPS", 30, None), ("H-W", "LPS", 20, None), ("C-M", "LPS", 0.012, None)),
    ],
)
def test_a_roughness_from_another_formula_is_named(formula, units, roughness, meant, tmp_path):
    inp = TOWN.replace(" 130 ", f" {roughness} ").replace("LPS", f"{units}\nHeadloss {formula}")
    warnings = town(tmp_path, inp).warnings
    assert [f"Headloss {meant}" in text for text in warnings] == [True] * bool(meant)


@pytest.mark.parametrize(
    ("inp", "warning"),
    [
        (
            TOWN.replace(" 600 ", " 0.6 ").replace(" 700 ", " 0.7 ").replace(" 500 ", " 0.5 "),
            "their median is 0.65, and the longest, pipe 1, has 800",
        ),
        (adding("[DEMANDS]", "A 0", "B 0", "C -1"), "no junction has a demand"),
        (adding("[DEMANDS]", "A 0", "B 0", "C 0", "[EMITTERS]", "A 1"), None),
        (adding("[PUMPS]", "U R A POWER 5"), "pump U has a constant power in kW"),
        (adding("[PUMPS]", "U R A POWER 5").replace("LPS", "GPM"), None),
        (adding("[PATTERNS]", "1" + " 1" * 40), "pattern 1 (line 23) has more on one line"),
        (adding("[CONTROLS]", "LINK 4 CLOSED IF NODE C BELOW 9 DISABLED"), "line 23 is DISABLED"),
        (adding("[CONTROLS]", "LINK 4 CLOSED AT TIME 1 DISABLED"), None),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_a_likely_mistake_is_warned_of(inp, warning, tmp_path):
    warnings = town(tmp_path, inp).warnings
    assert [warning in text for text in warnings] == ([True] if warning else [])
