"""The flow that a hydrant can give, on one main, where Hazen-Williams says it exactly."""

import pytest

from stawdn.hydraulics import fire
from stawdn.hydraulics.epanet.confirmation import confirm

from support import town

MAIN = (
    "[JUNCTIONS]\nH 10 0\n[RESERVOIRS]\nR 60\n[PIPES]\n1 R H 1000 200 130\n[OPTIONS]\nUnits LPS\n"
)
AVAILABLE = 1000 * (36 * 130**1.852 * 0.2**4.871 / (10.667 * 1000)) ** (1 / 1.852)  # L/s; 14 m left


def one_fire(folder, flow, min_pressure=14):
    keys = {"flow": flow, "min_pressure": min_pressure, "hydrants": "H"}
    problem = town(folder, MAIN, fire=keys)
    (row,) = fire.fire_rows(confirm(problem, problem.as_filed()))
    return row


def test_a_hydrant_that_is_short_even_without_a_fire_has_no_flow(tmp_path):
    row = one_fire(tmp_path, 10, min_pressure=50.5)
    assert (row["available_flow_L/s"], row["passes"]) == (0, False)


@pytest.mark.parametrize(("asked", "most_solves"), [(2, 9), (40, 6), (88, 3), (400, 7)])
def test_the_available_flow_is_found_to_a_thousandth_in_a_few_solves(
    asked, most_solves, tmp_path, monkeypatch
):
    tried, excess = [], fire._excess

    def counted(solution, fires, flows):
        tried.append(1000 * flows[0])
        return excess(solution, fires, flows)

    monkeypatch.setattr(fire, "_excess", counted)
    row = one_fire(tmp_path, asked)
    assert 0.9988 * AVAILABLE < row["available_flow_L/s"] < 1.0002 * AVAILABLE
    assert row["passes"] == (asked < AVAILABLE)
    assert len(tried) <= most_solves
    assert tried[0] == pytest.approx(3 * asked if asked < AVAILABLE else 0)
    assert max(tried) < max(3 * AVAILABLE, asked)


def test_a_hydrant_passes_only_if_it_does_at_both_accuracies(tmp_path):
    """The looser solve is stood in for by that of a narrower main."""
    problem = town(tmp_path, MAIN, fire={"flow": 60, "min_pressure": 14, "hydrants": "H"})
    wide, narrow = (confirm(problem, problem.pipework([size])) for size in (2, 1))
    mixed = wide._replace(ways=[wide.ways[0], narrow.ways[1]])
    assert [fire.fire_rows(each)[0]["passes"] for each in (wide, mixed)] == [True, False]


def test_pressures_are_given_to_a_tenth_of_a_millimetre(tmp_path):
    row, left = one_fire(tmp_path, 60), 50 - 36 * (60 / AVAILABLE) ** 1.852
    for column in ("hydrant_pressure_m", "lowest_pressure_m"):
        assert row[column] == round(row[column], 4) == pytest.approx(left, abs=2e-3)
