"""The bound command."""

import re
from itertools import count

import pytest

from stawdn import clock
from stawdn.bound.bracket import Bracket

from support import SIZES, TOWN, adding, call, stored

OWN = ("bound", "network.inp=town.inp", "network.costs=sizes.csv", "network.min_pressure=40")


def figure(output):
    return float(re.search(r"^Lower bound: (\S+)$", output, re.MULTILINE)[1].replace(",", ""))


def test_a_bound_is_stored_for_its_formula_and_improved_by_a_longer_time(folder, monkeypatch):
    ticks = count()
    monkeypatch.setattr(clock, "now", lambda: float(next(ticks)))  # so the work is repeatable
    first = call(folder, "bound", "network=two_loop", "time_limit=20")
    assert "The proof is not complete" in first
    again = call(folder, "bound", "network=two_loop", "time_limit=10")
    assert "Reused the stored lower bound of two_loop, which had 20 s" in again
    assert figure(again) == figure(first) < 419_000
    assert figure(call(folder, "bound", "time_limit=1", "rerun=true")) == figure(first)
    assert figure(call(folder, "bound", "time_limit=1", "headloss=epanet")) < figure(first)

    longer = call(folder, "bound", "network=two_loop", "time_limit=1e6")
    assert figure(longer) == 419_000
    assert "This design is the cheapest possible." in longer
    assert "Cost: 419,000.00" in call(folder, "evaluate", "design=out/bound/two_loop/design.csv")
    assert len(stored(folder, "bound")) == 4


def test_ctrl_c_prints_and_keeps_the_bound_so_far(folder, monkeypatch):
    def interrupt(bracket):
        if bracket.floor > bracket.problem.least_cost:
            raise KeyboardInterrupt

    monkeypatch.setattr(Bracket, "check", interrupt)
    so_far = figure(call(folder, "bound", "network=two_loop", status=130))
    (kept,) = stored(folder, "bound")
    assert 16_000 < so_far == pytest.approx(kept.data.metrics["lower_bound"], abs=0.01)
    assert so_far < 419_000
    assert float(kept.data.params["bound"]) < 30  # or the same command would not go on


def test_where_no_design_exists_it_says_so(folder):
    (folder / "town.inp").write_text(TOWN)
    (folder / "sizes.csv").write_text(SIZES.replace("300,100\n", ""))
    assert "No design exists" in call(folder, *OWN, status=3)
    assert "No design exists" in call(folder, *OWN, status=3)  # from the store


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (OWN, "There is no lower bound for town: "),
        (("bound", "network=hanoi,two_loop"), "give 'network' one value"),
        (("bound", "time_limit=-1"), "time_limit"),
        (("bound=-1",), "bound"),
        (("bound=soon",), "bound"),
    ],
)
def test_what_cannot_be_bounded_is_refused(words, message, folder):
    (folder / "town.inp").write_text(adding("[PUMPS]", "U R A POWER 5"))
    (folder / "sizes.csv").write_text(SIZES)
    assert message in call(folder, *words, status=2).splitlines()[-1]
