from types import SimpleNamespace

import pytest

import stawdn
from stawdn.report.unfinished import UnfinishedDesigns
from stawdn.search.archive import Point
from stawdn.search.snapshots import Snapshot
from stawdn.tracking.run import Run

import audit
from support import rows, town

WIDE, WIDEST, NARROW = (3, 2, 2, 0), (3, 3, 3, 3), (0, 0, 0, 0)


@pytest.fixture
def see(tmp_path):
    """Shows a design of a run that is going to the keeper, which it returns."""
    problem, keeper = town(tmp_path), UnfinishedDesigns(tmp_path)
    spec = SimpleNamespace(problem=problem.digest, headloss=stawdn.HeadLoss.named("epanet"))
    run = Run(SimpleNamespace(problem=problem, spec=spec), seed=0)

    def show(design, violation=0.0, front=()):
        keeper.see(run, Snapshot(design, None, violation, 1, 1.0, None, (), front))
        return keeper

    return show


@pytest.fixture
def place(tmp_path):
    return tmp_path / "best/town-unfinished"


def test_a_feasible_design_is_written_at_once_and_goes_when_the_sweep_ends(see, place):
    keeper = see(WIDEST)
    assert "It costs 260,000. EPANET has not checked it" in (place / "UNFINISHED.txt").read_text()
    assert not audit.faults(place / "design.inp", 30)
    keeper.discard()
    assert not place.parent.exists()


def test_a_stop_has_epanet_check_the_cheapest_feasible_design_and_the_front(see, place):
    see(WIDEST, front=[Point(260_000, 0.9, WIDEST)])
    see(WIDE, front=[Point(52_000, 0.1, NARROW)])
    first, *_ = see(NARROW, violation=5.0).check()
    assert "costs 161,500" in first and first.endswith("verdict on design.inp: confirmed.")
    assert first in (place / "UNFINISHED.txt").read_text()
    assert [float(row["cost"]) for row in rows(place / "front.csv")] == [260_000]


def test_an_infeasible_design_is_not_written(see, place):
    said = list(see(NARROW, violation=5.0).check())
    assert said == ["Unfinished: no design of town was feasible yet."] and not place.exists()
