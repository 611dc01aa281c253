"""What a real sweep returns, says, and leaves in MLflow for `stawdn report`."""

from contextlib import chdir
from dataclasses import replace

import pytest

import stawdn
from stawdn.report.conclusions.design import file_conclusion
from stawdn.tracking.store import Store
from stawdn.tracking.stored import chosen_sweeps

from support import call, rows, stored

KEYS = {"iterations": 10, "headloss": "epanet", "workers": 1}


@pytest.fixture(scope="module")
def place(new_folder):
    return new_folder()


@pytest.fixture(scope="module")
def done(place):
    """Two configurations on two networks."""
    with chdir(place):
        networks = ["two_loop", "new_york"]
        return stawdn.sweep(network=networks, pc_scale=[2.0, 5.0], name="grid", **KEYS)


def test_the_tables_are_those_of_the_files(done):
    filed = rows(done.folder / "runs.csv")
    assert list(done.runs.columns) == list(filed[0])
    assert list(done.runs.cost) == pytest.approx([float(row["cost"]) for row in filed])
    assert list(done.summary.best_cost) == list(done.runs.cost)
    assert {*done.figures} == {path.stem for path in done.folder.glob("figures/*")}


def test_each_network_has_its_own_best(done):
    cheapest = done.runs.groupby("network").cost.min()
    assert {title.split()[0]: best.cost for title, best in done.bests.items()} == dict(cheapest)
    with pytest.raises(stawdn.InputError, match="cannot be compared across two_loop"):
        _ = done.best
    assert done.feasible and not hasattr(done, "settings")


def test_it_shows_its_summary_and_conclusions(done):
    for text in (repr(done), done._repr_html_()):
        assert "new_york under epanet: The best design costs" in text
        assert "EPANET confirms two_loop/design.inp; tightest margin" in text
        assert "Over 2 networks the best mean rank" in text and str(done.report) in text


def test_its_description_in_mlflow_has_each_networks_leader_first(done, place):
    lines = stored(place, "sweep")[0].data.tags["mlflow.note.content"].splitlines()
    _, *cells = (line.split(" | &emsp;") for line in lines if line.startswith("| "))
    assert [row[0].split()[1] for row in cells] == [r"two\_loop", r"new\_york"] * 2
    assert cells[0][3] == f"{done.bests['two_loop under epanet'].cost:,.0f}"
    assert lines[-1] == r"**Axes.** network: two\_loop, new\_york; pc\_scale: 2, 5"


def test_the_report_command_makes_the_same_tables_from_the_store(done, place):
    assert "grid" in call(place, "report")
    for name in ("runs.csv", "tables/ranking.csv"):
        assert rows(place / "out" / name) == rows(done.folder / name)


def test_a_store_without_sweeps_has_nothing_to_report(here):
    with pytest.raises(stawdn.InputError, match="holds no finished sweep"):
        chosen_sweeps(Store(), ["all"])


def test_a_file_that_epanet_rejects_is_not_called_confirmed(done):
    failing = stawdn.assess(stawdn.load_problem("two_loop"), [5] * 8)
    said = file_conclusion(replace(done.written[0], check=failing), "design.inp")
    assert said == f"EPANET rejects design.inp: {failing.violations[0]}."


class Fails:
    def run(self, search):
        raise ValueError("no luck")


def test_where_every_run_fails_the_errors_are_counted_and_there_is_no_best(here):
    with pytest.warns(UserWarning, match="2 of 2 runs failed.*\n  2 x ValueError: no luck"):
        done = stawdn.sweep(algorithm=Fails(), seed=range(2), workers=1)
    assert not done.feasible
    with pytest.raises(stawdn.InputError, match=r"No run has a result\. ValueError: no luck"):
        _ = done.best
