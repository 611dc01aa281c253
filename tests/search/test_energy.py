"""Sizing for the whole cost, against enumeration by EPANET's toolkit alone."""

import itertools

import numpy as np
import pytest

import stawdn
from stawdn.hydraulics.pumped.engine import PumpedEvaluator
from stawdn.network import design_text
from stawdn.search.baselines.dds import DDS
from stawdn.search.baselines.evolution import DifferentialEvolution
from stawdn.search.baselines.swarm import ParticleSwarm
from stawdn.search.genetic import GeneticAlgorithm
from stawdn.search.nsga import NSGA2

import audit
from pumping import DAYS, ENERGY, TOWER, a_day, epanet_report
from support import adding, epanet_values, town

ALGORITHMS = {
    "guided": stawdn.Guided(iterations=2),
    "guided, by annealing alone": stawdn.Guided(
        iterations=0, exhaust=False, round=False, refine=False
    ),
    "sta": stawdn.STA(se=8),
    "ga": GeneticAlgorithm(population=20),
    "de": DifferentialEvolution(),
    "pso": ParticleSwarm(),
    "dds": DDS(),
    "pareto": stawdn.Pareto(),
    "nsga2": NSGA2(population=20),
}
INSTANT = TOWER.replace("Duration 24", "Duration 0").replace(" day\n", "\n")
TO_A_LAKE = INSTANT.replace("[TANKS]\n T 50 2 0.5 5 12 0", " T 52").replace("LINK P", ";")
DEMAND = 9  # EPANET's code for what a node takes


def written(problem, design, folder):
    (folder / "design.inp").write_bytes(design_text(problem, design).encode())
    return folder / "design.inp"


@pytest.fixture(scope="module")
def tower(tmp_path_factory):
    """The problem, and the cost of the pipes and of the energy of each sound design."""
    problem = town(folder := tmp_path_factory.mktemp("tower"), TOWER, energy=ENERGY)
    return problem, {
        design: (problem.cost(design), DAYS * a_day(epanet_report(path, price=0.15)))
        for design in itertools.product(range(4), repeat=3)
        if not audit.faults(path := written(problem, design, folder), 30)
    }


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_algorithm_minimises_pipes_plus_energy(name, tower):
    problem, costs = tower
    best = min(costs, key=lambda design: sum(costs[design]))
    assert costs[best][0] > min(pipes for pipes, _ in costs.values()), "energy decides nothing"
    result = stawdn.solve(problem, ALGORITHMS[name], max_evaluations=800)
    assert result.design == best
    assert (result.pipe_cost, result.energy_cost) == pytest.approx(costs[best], rel=1e-5)
    assert result.cost == result.improvements[-1].cost == pytest.approx(sum(costs[best]), rel=1e-5)
    assert all(
        point.cost == pytest.approx(sum(costs[point.design]), 1e-4) for point in result.front
    )


@pytest.mark.parametrize("price", [0.01, 2.0])
def test_the_programmes_alone_widen_the_main_when_energy_is_dear(price, tmp_path):
    """A main of 100 mm cannot refill the tower, so cheap energy gets 150 mm."""
    inp = TOWER.replace("Duration 24", "Duration 240")
    problem = town(tmp_path, inp, energy=ENERGY | {"price": price})
    result = stawdn.solve(
        problem, stawdn.Guided(iterations=0, exhaust=False, polish=False, refine=False)
    )
    assert result.design == (3 if price > 1 else 1, 1, 1)


def test_the_stas_shortcuts_and_its_cache_keep_the_energy(tower):
    problem, _ = tower
    result = stawdn.solve(problem, sta := stawdn.STA(se=8, iterations=30, pc=1e3))
    (cost,), (violation,) = stawdn.make_evaluator(problem).evaluate(result.final_design)
    assert result.solves < result.evaluations / 2
    assert result.final_objective == pytest.approx(cost + sta.pc * violation, rel=1e-12)


def test_no_energy_is_saved_by_emptying_a_tank_even_where_that_was_allowed(tmp_path):
    inp = TOWER.replace("T 50 2 0.5 5 12", "T 50 4 0.5 5 30").replace("BELOW 2.2", "BELOW 4.2")
    free = town(tmp_path, inp, refill_tanks=False)
    design = stawdn.solve(free, stawdn.Guided(iterations=2)).design
    assert ("refill", "T") in audit.faults(written(free, design, tmp_path), 30)
    paid = town(tmp_path, inp, refill_tanks=False, energy=ENERGY)
    result = stawdn.solve(paid, stawdn.Guided(iterations=2))
    assert not audit.faults(written(paid, result.design, tmp_path), 30)
    assert "so the energy cost is too low" in stawdn.assess(paid, design).warnings[0]


@pytest.mark.parametrize("inp", [INSTANT, TO_A_LAKE], ids=["a tank at an instant", "a reservoir"])
def test_no_energy_is_saved_by_delivering_less_than_the_files_sizes_do(inp, tmp_path):
    def delivered(problem, design):
        return epanet_values(written(problem, design, tmp_path), DEMAND)[0]["T"]

    problem = town(tmp_path, inp, energy=ENERGY)
    result, narrow = stawdn.solve(problem, stawdn.Guided(iterations=2)), [0, 1, 1]
    assert result.assessment.verdict == "confirmed"
    assert delivered(problem, result.design) == pytest.approx(delivered(problem, [2, 1, 1]), 1e-3)
    assert stawdn.assess(problem, narrow).energy_cost < result.energy_cost
    short = delivered(problem, [2, 1, 1]) - delivered(problem, narrow)
    assert f"node T gets {short:.4g} L/s too little" in " ".join(
        stawdn.assess(problem, narrow).warnings
    )

    less = town(tmp_path, inp, energy=ENERGY | {"deliveries": {"T": "4 L/s"}})
    design = stawdn.solve(less, stawdn.Guided(iterations=2)).design
    assert design[0] == 1 and delivered(less, design) > 4


def test_no_energy_is_saved_by_starving_a_pressure_driven_demand(tmp_path):
    inp = adding("Demand Model PDA", "Required Pressure 38", to=TOWER)
    designs = [
        stawdn.solve(
            problem := town(tmp_path, inp, min_pressure=5, min_supply=0.5, **keys),
            stawdn.Guided(iterations=1),
        ).design
        for keys in ({}, {"energy": ENERGY})
    ]
    drawn = [
        np.mean([step["B"] for step in epanet_values(written(problem, d, tmp_path), DEMAND)])
        for d in (*designs, (*designs[1][:1], 3, 3))
    ]
    assert drawn[0] < 0.99 * drawn[2] < drawn[1]


@pytest.mark.parametrize("name", ["sta", "guided, by annealing alone"])
def test_giving_up_a_period_early_changes_no_result(name, tower, monkeypatch):
    outcomes, given_up = PumpedEvaluator.outcomes, []

    def run(gives_up):
        def watched(evaluator, designs, rho, enough=None):
            found = outcomes(evaluator, designs, rho, enough if gives_up else None)
            given_up.append(np.isnan(found.energy).sum())
            return found

        monkeypatch.setattr(PumpedEvaluator, "outcomes", watched)
        result = stawdn.solve(tower[0], ALGORITHMS[name], max_evaluations=800)
        steps = [(step.evaluations, step.cost) for step in result.improvements]
        return result.final_design, result.history, result.successes, steps

    assert run(gives_up=True) == run(gives_up=False)
    assert sum(given_up) > 10
