"""Sizing a network of one's own."""

import shutil

import pytest

from support import EXAMPLE, SIZES, TOWN, adding, call, epanet_values, rows

FILES = ("network.inp=mon réseau (1).inp", "network.costs=sizes.csv")
BRIEFLY = ("max_evaluations=300", "workers=1")


def place(folder, inp=TOWN):
    (folder / "mon réseau (1).inp").write_text(inp, encoding="utf-8")
    (folder / "sizes.csv").write_text(SIZES)


def test_a_file_and_a_price_list_give_a_design_that_epanet_confirms(folder):
    place(folder, adding("[EMITTERS]", "B 0.5"))
    output = call(folder, "network=custom", *FILES, "network.min_pressure=30", *BRIEFLY)
    assert "compiled solver, with its emitters; EPANET checks" in output
    (pressures,) = epanet_values(
        shutil.copy(folder / "out/best/mon_réseau_1_/design.inp", folder / "d.inp"), 11
    )
    node = min("ABC", key=pressures.get)
    assert pressures[node] >= 30
    assert f"tightest margin {pressures[node] - 30:.4f} m at node {node}" in output
    assert (folder / "mon réseau (1).inp").read_text() == adding("[EMITTERS]", "B 0.5")


def test_no_feasible_design_names_the_worst_nodes_and_fails(folder):
    place(folder)
    output = call(folder, *FILES, "network.min_pressure=45.9", *BRIEFLY, status=3)
    assert "No run found a feasible design. In the least infeasible, node C is" in output
    assert rows(folder / "out/runs.csv")[0]["cost"] == ""
    assert not (folder / "out/best").exists()


def test_evaluate_confirms_the_worked_examples_design(folder):
    problem = f"network={EXAMPLE / 'hillside.yaml'}"
    call(folder, problem, *BRIEFLY)
    cost = float(rows(folder / "out/runs.csv")[0]["cost"])
    quantities = rows(folder / "out/best/hillside/quantities.csv")
    assert sum(float(row["cost"]) for row in quantities) == pytest.approx(cost)
    output = call(folder, "evaluate", problem, "design=out/best/hillside/design.csv")
    assert f"Cost: {cost:,.2f}\nUnder EPANET: feasible" in output
