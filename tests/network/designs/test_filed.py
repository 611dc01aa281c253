"""The design that the .inp file itself has."""

import numpy as np
import pytest

from stawdn.network.designs.filed import filed_design, filed_pipework, price_as_filed

from support import TOWN, adding, town


def test_the_files_sizes_are_matched_to_options(tmp_path):
    problem = town(tmp_path, TOWN.replace("600 200", "600 200.3"))
    assert filed_design(problem).tolist() == [3, 2, 2, 0]
    assert price_as_filed(problem) == (800 * 100 + 1300 * 55 + 500 * 20, [])


def test_there_is_no_such_design_if_a_size_is_not_on_offer_or_a_group_differs(tmp_path):
    assert filed_design(town(tmp_path, TOWN.replace("600 200", "600 210"))) is None
    assert filed_design(town(tmp_path, decisions=[{"pipes": [1, 2], "same_size": True}])) is None


@pytest.mark.parametrize(("status", "cost"), [("Closed", 0), ("Open", 600 * 35)])
def test_a_placeholder_or_a_duplicate_costs_nothing_until_it_is_open(status, cost, tmp_path):
    inp = adding("[PIPES]", f"5 A B 600 150 130 0 {status}")
    new = town(tmp_path, inp, pipes=5, actions=["none", "new"])
    entry = {"pipes": 2, "duplicates": 5, "actions": ["keep", "duplicate"]}
    assert (
        price_as_filed(new) == price_as_filed(town(tmp_path, inp, decisions=[entry])) == (cost, [])
    )


def test_of_two_materials_the_one_with_the_files_roughness_gives_price_and_rating(tmp_path):
    costs = "Material,Diameter (mm),C,Class (m),Cost per m\nPVC,300,150,60,1\nIron,300,125,160,2\n"
    problem = town(tmp_path, costs=costs, pipes=[1, 2])
    assert price_as_filed(problem) == (800 * 2, ["2"])
    assert filed_pipework(problem).rating.tolist() == [160, np.inf, np.inf, np.inf]
