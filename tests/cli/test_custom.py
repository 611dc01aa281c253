import shutil

import pytest

from stawdn.cli import main

from support import EXAMPLE, SIZES, TOWN, adding, call, epanet_values, rows, run, start

FILES = ("network.inp=mon réseau (1).inp", "network.costs=sizes.csv")


def place(folder, inp=TOWN):
    (folder / "mon réseau (1).inp").write_text(inp, encoding="utf-8")
    (folder / "sizes.csv").write_text(SIZES)


def test_a_file_and_a_price_list_give_a_design_that_epanet_confirms(folder):
    place(folder, adding("[EMITTERS]", "B 0.5"))
    output = call(
        folder, "network=custom", *FILES, "network.min_pressure=30", "max_evaluations=2000"
    )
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
    output = call(folder, *FILES, "network.min_pressure=45.9", "max_evaluations=2000", status=3)
    assert "No run found a feasible design. In the least infeasible, node C is" in output
    assert rows(folder / "out/runs.csv")[0]["cost"] == ""
    assert not (folder / "out/best").exists()


def test_the_worked_example_and_evaluate(folder, capsys, monkeypatch):
    problem = f"network={EXAMPLE / 'hillside.yaml'}"
    run(folder, problem)
    cost = float(rows(folder / "out/runs.csv")[0]["cost"])
    assert sum(
        float(row["cost"]) for row in rows(folder / "out/best/hillside/quantities.csv")
    ) == pytest.approx(cost)
    monkeypatch.chdir(folder)
    assert main(["evaluate", problem, "design=out/best/hillside/design.csv"]) == 0
    assert f"Cost: {cost:,.2f}\nUnder EPANET: feasible" in capsys.readouterr().out


def test_evaluate_lists_every_violation_of_the_file_as_it_stands(tmp_path, capsys, monkeypatch):
    place(tmp_path)
    monkeypatch.chdir(tmp_path)
    limits = ("network.min_pressure=45", "network.max_pressure=48", "network.max_velocity=0.65")
    assert main(["evaluate", *FILES, *limits]) == 3
    output = capsys.readouterr().out
    assert "Cost: 161,500.00" in output
    assert [line.split()[:2] for line in sorted(output.splitlines()) if " is " in line] == [
        *(["node", "A"], ["node", "C"], ["pipe", "1"])
    ]


def test_a_reader_that_leaves_early_costs_no_file(folder):
    process = start(folder, "hydra.run.dir=out")
    process.stdout.close()
    assert process.wait(240) == 0
    assert (folder / "out/report.html").exists()


def test_an_id_that_the_terminal_cannot_show_is_escaped(tmp_path, monkeypatch):
    place(tmp_path, TOWN.replace(" C ", " Čá "))
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    output = run(tmp_path, "evaluate", *FILES, "network.min_pressure=45", status=3)
    assert r"node \u010c\xe1 is" in output
