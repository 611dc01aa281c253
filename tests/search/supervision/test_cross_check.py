"""Where the compiled solver is wrong about a device, a run still ends with EPANET's optimum."""

import numpy as np
import pytest

import stawdn
from stawdn.hydraulics.pumped.plant_reader import PlantReader

from pumping import WEAK, only_narrow_mains
from support import adding, town

PUMPED = adding("[PUMPS]", "P S A HEAD c", "[CURVES]", "c 47 38").replace("R 60", "R 20\nS 20")
PUMPED = PUMPED.replace(" 1 R A 800 300 130 0 Open", " 1 R A 800 300 130 0 Closed")
ALGORITHMS = {
    "guided": stawdn.Guided(iterations=3),
    "sta": stawdn.STA(se=8, iterations=40, p2=0.3, md=3),
}


def optimum(problem):
    every = np.indices(problem.option_counts).reshape(len(problem.option_counts), -1).T
    return problem.cost(
        next(d for d in sorted(every, key=problem.cost) if stawdn.assess(problem, d).feasible)
    )


def with_wrong_pump(monkeypatch, metres):
    read = PlantReader._pump

    def misread(reader, device):
        pump = read(reader, device)
        return pump._replace(lift=pump.lift + metres, most_lift=pump.most_lift + metres)

    monkeypatch.setattr(PlantReader, "_pump", misread)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("metres", [-30, -4, 0, 9])
def test_a_run_notices_goes_on_with_epanet_and_says_so(algorithm, metres, tmp_path, monkeypatch):
    with_wrong_pump(monkeypatch, metres)
    problem = town(tmp_path, PUMPED, min_pressure=38)
    result = stawdn.solve(problem, ALGORITHMS[algorithm])
    assert (result.cost, result.assessment.verdict) == (optimum(problem), "confirmed")
    assert result.engine == ("epanet" if metres else "compiled")
    assert any("went on with EPANET" in note for note in result.assessment.notes) == bool(metres)
    costs = [step.cost for step in result.improvements]
    assert costs == sorted(set(costs), reverse=True)


def test_with_a_budget_it_notices_early_and_keeps_to_it(tmp_path, monkeypatch):
    with_wrong_pump(monkeypatch, -4)
    problem = town(tmp_path, PUMPED, min_pressure=38)
    result = stawdn.solve(problem, stawdn.STA(se=8, p2=0.3, md=3), max_evaluations=1500)
    assert (result.cost, result.engine) == (optimum(problem), "epanet")
    assert result.evaluations <= 1500 and not result.warnings


class OneBatch:
    def run(self, search):
        search.evaluate(search.problem.option_counts - 1)


def test_noticed_too_late_it_is_a_warning(tmp_path, monkeypatch):
    with_wrong_pump(monkeypatch, -4)
    result = stawdn.solve(town(tmp_path, PUMPED, min_pressure=38), OneBatch(), max_evaluations=1)
    assert result.feasible and "a cheaper one may have been missed" in result.warnings[0]


def test_a_fallback_that_epanet_then_beats_is_not_named(tmp_path, monkeypatch):
    """The compiled pump refills the tower only through the largest main."""
    with_wrong_pump(monkeypatch, -1.5)
    problem = town(tmp_path, WEAK.replace("2000 200", "2000 100"))
    result = stawdn.solve(problem, only_narrow_mains)
    assert result.engine == "epanet" and result.cost < problem.cost(problem.largest_design)
    assert not any("the largest sizes" in note for note in result.assessment.notes)
