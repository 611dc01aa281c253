"""Branches and mixes, against EPANET's heads for the same pipes."""

import numpy as np
import pytest

import stawdn
from stawdn.network.inp.writer import design_text
from stawdn.search.guided.branches import Branches

from support import TOWN, epanet_values, town

DARCY = TOWN.replace(" 130 0 ", " 0.1 4 ").replace(" Units LPS", " Units LPS\n Headloss D-W")
ONE_PIPE = "[JUNCTIONS]\nA 0 20\n[RESERVOIRS]\nR 90\n[PIPES]\n1 R A 1000 200 130\n"
ONE_PIPE += "[OPTIONS]\nUnits LPS\n[END]\n"


def epanet_heads(text, folder):
    (folder / "checked.inp").write_bytes(text.encode())
    return epanet_values(folder / "checked.inp")[0]


@pytest.mark.parametrize("inp", [TOWN, DARCY], ids=["H-W", "D-W"])
@pytest.mark.parametrize("actions", [["new"], ["keep", "duplicate"]])
def test_a_branch_loses_what_its_pipes_lose_in_epanet(inp, actions, tmp_path):
    problem = town(tmp_path, inp, actions=actions)
    evaluator, design = stawdn.make_evaluator(problem), np.array([3, 2, 1, 0])
    branches = Branches(evaluator)
    mix = branches.mix(design)
    flows = branches.flows(branches.solve(evaluator, mix, np.ones(4)))
    heads = epanet_heads(design_text(problem, design), tmp_path)
    falls = [heads[start] - heads[end] for start, end in ("RA", "AB", "AC", "BC")]
    assert branches.blend(mix, flows.loss)[0] == pytest.approx(falls, abs=1e-3)


def test_a_mix_is_a_pipe_laid_in_lengths_of_each_size(tmp_path):
    evaluator = stawdn.make_evaluator(town(tmp_path, ONE_PIPE))
    branches, mix = Branches(evaluator), np.array([0, 0.3, 0.7, 0])
    two_pipes = ONE_PIPE.replace("1 R A 1000", "0 R M 300 150 130\n1 M A 700")
    heads = epanet_heads(two_pipes.replace("A 0 20", "A 0 20\nM 0 0"), tmp_path)
    assert branches.solve(evaluator, mix, np.ones(1)).head[0, 0] == pytest.approx(heads["A"], 1e-5)
    assert branches.costs @ mix == pytest.approx(300 * 35 + 700 * 55)
    assert (branches.level(mix), branches.ceiling(mix)) == (pytest.approx([1.7]), [2])


def test_a_capacity_is_the_flow_at_the_velocity_limit(tmp_path):
    branches = Branches(stawdn.make_evaluator(town(tmp_path, ONE_PIPE, max_velocity=2)))
    areas = np.pi * np.array([0.1, 0.15, 0.2, 0.3]) ** 2 / 4
    assert branches.capacity[0] == pytest.approx(2 * areas, rel=1e-4)
