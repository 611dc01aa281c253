"""Both parts of the cost and each pump's work, wherever a user looks."""

import pytest
import yaml

import stawdn

from pumping import DAYS, ENERGY, TOWER, a_day, epanet_report
from support import SIZES, call, rows, stored

NETWORK = "network=tower.yaml"


@pytest.fixture(scope="module")
def sized(new_folder):
    """A command's folder and output, and EPANET's reports of the design and of the file."""
    folder = new_folder()
    (folder / "tower.inp").write_text(TOWER.replace("2000 200", "2000 300"))
    (folder / "sizes.csv").write_text(SIZES)
    keys = {"inp": "tower.inp", "costs": "sizes.csv", "min_pressure": 30, "energy": ENERGY}
    (folder / "tower.yaml").write_text(yaml.safe_dump(keys))
    output = call(folder, NETWORK, "iterations=2")
    paths = folder / "out/best/tower/design.inp", folder / "tower.inp"
    return folder, output, *(epanet_report(path, price=0.15) for path in paths)


def test_the_terminal_and_the_page_give_both_parts_beside_the_files(sized):
    folder, output, ours, filed = sized
    (run,) = rows(folder / "out/runs.csv")
    pipes, energy = float(run["pipe_cost"]), float(run["energy_cost"])
    assert energy == pytest.approx(DAYS * a_day(ours), rel=1e-6)
    assert float(run["filed_energy_cost"]) == pytest.approx(DAYS * a_day(filed), rel=1e-6)
    assert float(run["cost"]) == pytest.approx(pipes + energy)
    assert pipes == sum(float(row["cost"]) for row in rows(folder / "out/best/tower/design.csv"))
    page, said = (folder / "out/report.html").read_text(), " ".join(output.split())
    for text in (said, page.replace("&#39;", "'")):
        assert f"Pipes cost {pipes:,.0f}. Energy costs {energy:,.0f} at present value" in text
        assert "With the file's own sizes, pipes cost 228,000 and energy" in text
        assert all(f"{report.pumps[0][1]:,.1f}" in text for report in (ours, filed))


def test_the_tables_and_mlflow_have_each_pump(sized):
    folder, _, ours, filed = sized
    (pump,), (run,) = rows(folder / "out/best/tower/pumps.csv"), rows(folder / "out/runs.csv")
    for row, prefix, report in ((pump, "", ours), (pump, "filed_", filed), (run, "pump.P.", ours)):
        found = [float(row[f"{prefix}{name}_per_day"]) for name in ("hours", "kwh", "cost")]
        assert found == pytest.approx(report.pumps[0], rel=1e-5)
    (logged,) = stored(folder)
    for name in ("pipe_cost", "energy_cost", "filed_pipe_cost", "filed_energy_cost"):
        assert logged.data.metrics[name] == pytest.approx(float(run[name]), rel=1e-12)
    assert rows(next(folder.glob(f"ml*/*/{logged.info.run_id}/artifacts/pumps.csv"))) == [pump]


def test_a_stored_run_comes_back_with_its_energy(sized, monkeypatch):
    folder, _, ours, _ = sized
    monkeypatch.chdir(folder)
    done = stawdn.sweep(NETWORK, "iterations=2", "hydra.run.dir=again")
    assert done.ended[0].reused
    assert done.best.assessment.energy.pumps[0].kwh == pytest.approx(ours.pumps[0][1], rel=1e-5)


def test_evaluate_gives_the_total_and_its_parts(sized):
    folder, *_, filed = sized
    (run,) = rows(folder / "out/runs.csv")
    output = call(folder, "evaluate", NETWORK, "design=out/best/tower/design.csv")
    assert f"Cost: {float(run['cost']):,.2f}\n" in output and "with the file's sizes" in output
    assert rows(folder / "out/best/tower-evaluated/pumps.csv") == rows(
        folder / "out/best/tower/pumps.csv"
    )
    as_it_stands = call(folder, "evaluate", NETWORK)
    total = float(as_it_stands.split("Cost: ")[1].split()[0].replace(",", ""))
    assert total == pytest.approx(228_000 + DAYS * a_day(filed), rel=1e-6)


def test_without_energy_there_is_no_trace_of_it(sized, folder):
    network = f"network={sized[0] / 'tower.yaml'}"
    output = call(folder, network, "network.energy=false", "iterations=1", "workers=1")
    assert "nergy costs" not in output and not list(folder.glob("**/pumps.csv"))
    assert "energy_cost" not in rows(folder / "out/runs.csv")[0]
