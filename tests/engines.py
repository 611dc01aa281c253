"""Lines that send a small town to each of the three engines, and hardly change its heads."""

import numpy as np
import pytest

import stawdn
from stawdn.network.inp.writer import design_text

from support import epanet_values

TO_ENGINE = {
    "gravity": (),
    "pumped": ("[EMITTERS]", "B 1e-9"),
    "epanet": ("[LEAKAGE]", "2 1e-9 0"),
}


def engine_of(problem):
    """The name of the package whose evaluator a problem gets."""
    return type(stawdn.make_evaluator(problem)).__module__.split(".")[-2]


def assert_agrees_with_epanet(problem, folder, seed=0):
    design = np.random.default_rng(seed).integers(problem.option_counts)
    (folder / "design.inp").write_bytes(design_text(problem, design).encode())
    theirs = [
        [step[n] for n in problem.network.node_ids] for step in epanet_values(folder / "design.inp")
    ]
    ours = stawdn.make_evaluator(problem).solve(problem.pipework(design))
    assert ours.balanced
    assert ours.head[0] == pytest.approx(
        np.array(theirs[0]) * problem.network.units.length.si, abs=1e-3
    )
