"""A folder that several commands write to loses no design, and shows none as another's."""

import os
import shutil

import pytest

import stawdn
from stawdn.cli import main

from support import case, finish, posix_only, rows, start, stored, town

OUT = {"hydra.run.dir": "out", "workers": 1}
QUICK = OUT | {"iterations": 10}


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


class Stops:
    def run(self, search):
        raise KeyboardInterrupt


def test_another_problems_design_stays_whatever_becomes_of_the_next_command(here):
    stawdn.sweep(**QUICK)
    everything, design = files(here / "out"), files(here / "out/best/two_loop")
    with pytest.raises(KeyboardInterrupt):
        stawdn.sweep(network="hanoi", algorithm=Stops(), **OUT)
    assert files(here / "out") == everything
    assert not stawdn.sweep(network="hanoi", pc=0, iterations=2, **OUT).feasible
    assert stawdn.sweep(network="new_york", **QUICK).feasible
    assert files(here / "out/best/two_loop") == design
    latest = max(stored(here, "sweep"), key=lambda run: run.info.start_time).info.run_id
    assert [p.name for p in here.glob(f"ml*/*/{latest}/artifacts/best/*")] == ["new_york"]


def test_a_design_that_is_not_replaced_is_set_aside(here):
    fire = {"flow": 5, "min_pressure": 14}
    stawdn.sweep(network=town(here, fire=fire), **QUICK)
    first = files(here / "out/best/town")
    assert not stawdn.sweep(network=town(here, min_pressure=45.9), **QUICK).feasible
    assert [*files(here / "out/best").values()] == [*first.values()]
    assert [place.name for place in (here / "out/best").iterdir()] == ["town-earlier"]


def test_a_design_without_fires_leaves_no_fire_table_of_the_one_that_it_replaces(tmp_path):
    for keys in ({"fire": {"flow": 5, "min_pressure": 14}}, {}):
        stawdn.save_design(town(tmp_path, **keys), [3] * 4, tmp_path / "best")
        assert (tmp_path / "best/fire.csv").exists() == bool(keys)


def test_a_design_is_never_written_over_its_own_input(here):
    stawdn.save_design(town(here), [3] * 4, place := here / "out/best/town")
    before = files(place)
    again = stawdn.load_problem(
        inp=place / "design.inp", costs=here / "sizes.csv", min_pressure=30, name="town"
    )
    with pytest.raises(stawdn.InputError, match="is the problem's own file"):
        stawdn.save_design(again, [2] * 4, place)
    assert stawdn.sweep(network=again, **QUICK).written[0].place.name == "town-new"
    assert files(place) == before


def test_evaluate_leaves_a_runs_files_alone(here):
    stawdn.sweep(network=town(here, fire={"flow": 5, "min_pressure": 14}), **QUICK)
    design = files(here / "out/best/town")
    keys = ["network=town.inp", "network.min_pressure=30", "network.fire={flow:9,min_pressure:14}"]
    assert main(["evaluate", *keys, "hydra.run.dir=out"]) == 0
    assert files(here / "out/best/town") == design
    assert rows(here / "out/best/town-evaluated/fire.csv")[0]["fire_flow_L/s"] == "9"


@posix_only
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
    keys = {"algorithm": "pareto", "headloss": "hw_10_5088", "max_evaluations": 60_000}
    done = stawdn.sweep(network="hanoi", **keys, **OUT)
    said = [line for line in done.conclusions() if line.startswith("Warning:")]
    assert any("front" in line for line in said)
    assert done.runs.warnings[0] == len(set(said))
