from report.made_up import axes, design, hydrant, old_design, table, tank

from stawdn.report.blocks import Figure
from stawdn.report.sections.design import design_blocks


def facts(shown):
    return design_blocks(shown)[0]


def test_two_margins_are_each_labelled():
    two = {"headloss": "hw_10_5088", "epanet_margin": -0.5, "epanet_node": "C"}
    assert "under the run's formula (hw_10_5088) is 1.25 m, at node B." in facts(design(**two))
    assert "under EPANET's formula is -0.5 m, at node C." in facts(design(**two))
    assert "under EPANET's formula is -0.5 m." in facts(old_design(**two))
    assert facts(design()).count("margin") == 1


def test_a_feasible_design_has_its_resilience_and_its_zigzags():
    text = facts(design(network_resilience=0.25, zigzags=2))
    assert "index is 0.300. Prasad and Park's network resilience is 0.250." in text
    assert "feeds them: 2." in text


def test_an_infeasible_design_has_its_violations_instead():
    blocks = design_blocks(design(cost=None, tightest_margin=None, violations=["node B is low"]))
    assert blocks[0] == "From seed 0. It is not feasible."
    assert table(blocks, "violations") == [{"violation": "node B is low"}]


def test_the_bill_totals_its_pipes_lengths_and_costs():
    keys = ("action", "diameter_mm", "pipes", "length_m", "cost_per_m", "cost", "name")
    lines = ("new", 100, 2, 50, 3, 150, "PE"), ("new", 200, 1, 10, 7, 70, "PE")
    bill = [dict(zip(keys, line, strict=True)) for line in lines]
    *_, total = table(design_blocks(design(bill=bill)), "quantities")
    assert list(total.values()) == ["total", "", "3", "60", "", "220", ""]


def test_the_hydrant_with_the_lowest_pressure_comes_first():
    fire = [hydrant("A", 20, 5, True), hydrant("B", 9, 40, False)]
    rows = table(design_blocks(design(fire=fire)), "fire")
    assert [(row["hydrant"], row["passes"]) for row in rows] == [("B", "NO"), ("A", "yes")]


def test_every_tank_is_plotted_in_every_loading():
    tanks = [tank(f"T{n}", loading) for loading in ("summer", "_fire") for n in range(21)]
    blocks = design_blocks(design(tanks=tanks))
    first, second = (axes(blocks, name).figure for name in ("tanks", "tanks-2"))
    titles = [panel.get_title("left") for panel in (*first.axes, *second.axes)]
    assert titles == [f"tank T{n}" for n in range(21)]
    assert [text.get_text() for text in first.legends[0].texts][:2] == [" summer", " _fire"]
    assert first.get_supylabel() == "level (m)"


def test_a_steady_state_has_no_tank_levels():
    blocks = design_blocks(design(tanks=[tank("T") | {"hours": [0], "level": [3]}]))
    assert not [block for block in blocks if isinstance(block, Figure)]
