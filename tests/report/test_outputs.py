"""A folder that several commands write to loses no design, and shows none as another's."""

import os
import shutil

import pytest

import stawdn
from stawdn.cli import main

from support import case, finish, rows, start, stored, town

OUT = {"hydra.run.dir": "out", "workers": 1}


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


class Stops:
    def run(self, search):
        raise KeyboardInterrupt


def test_another_problems_design_stays_whatever_becomes_of_the_next_command(here):
    stawdn.sweep(**OUT)
    everything, design = files(here / "out"), files(here / "out/best/two_loop")
    with pytest.raises(KeyboardInterrupt):
        stawdn.sweep(network="hanoi", algorithm=Stops(), **OUT)
    assert files(here / "out") == everything
    assert not stawdn.sweep(network="hanoi", pc=0, iterations=2, **OUT).feasible
    assert stawdn.sweep(network="hanoi", **OUT).feasible
    assert files(here / "out/best/two_loop") == design
    latest = max(stored(here, "sweep"), key=lambda run: run.info.start_time).info.run_id
    assert [p.name for p in here.glob(f"ml*/*/{latest}/artifacts/best/*")] == ["hanoi"]


def test_a_design_that_is_not_replaced_is_set_aside_and_one_that_is_leaves_nothing(here):
    fire = {"flow": 5, "min_pressure": 14}
    stawdn.sweep(network=town(here, fire=fire), **OUT)
    first = files(here / "out/best/town")
    assert not stawdn.sweep(network=town(here, min_pressure=45.9), **OUT).feasible
    assert [*files(here / "out/best").values()] == [*first.values()]
    assert [place.name for place in (here / "out/best").iterdir()] == ["town-earlier"]
    for keys in ({"fire": fire}, {}):
        stawdn.sweep(network=town(here, **keys), **OUT)
        assert (here / "out/best/town/fire.csv").exists() == bool(keys)


def test_evaluate_leaves_a_runs_files_alone(here):
    stawdn.sweep(network=town(here, fire={"flow": 5, "min_pressure": 14}), **OUT)
    design = files(here / "out/best/town")
    keys = ["network=town.inp", "network.min_pressure=30", "network.fire={flow:9,min_pressure:14}"]
    assert main(["evaluate", *keys, "hydra.run.dir=out"]) == 0
    assert files(here / "out/best/town") == design
    assert rows(here / "out/best/town-evaluated/fire.csv")[0]["fire_flow_L/s"] == "9"


def test_accents_work_under_an_ascii_locale(folder):
    shutil.copy(case("village.inp"), folder / "réseau.inp")
    statement = f"name: Écully\ninp: réseau.inp\ncosts: {case('prices.csv')}\nmin_pressure: 20\n"
    (folder / "own.yaml").write_text(statement, encoding="utf-8")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    words = ("network=own.yaml", "name=été", "workers=1", "hydra.run.dir=out")
    finish(start(folder, *words, env=ascii_only))
    assert (folder / "out/best/Écully/design.inp").exists()
    assert stored(folder, "sweep")[0].info.run_name == "été"


def test_a_fronts_warning_is_counted_in_runs_csv(here):
    """The paper's smaller constant gives designs that EPANET's formula fails."""
    keys = {"algorithm": "pareto", "headloss": "hw_10_5088", "max_evaluations": 200_000}
    done = stawdn.sweep(network="hanoi", **keys, **OUT)
    said = [line for line in done.conclusions() if line.startswith("Warning:")]
    assert any("front" in line for line in said)
    assert done.runs.warnings[0] == len(set(said))
