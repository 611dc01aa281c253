"""Sizing under the guards and the written file, against enumeration by EPANET's toolkit alone."""

import itertools

import pytest

import stawdn
from stawdn.network.inp.writer import design_text
from stawdn.search.genetic import GeneticAlgorithm

import audit
from engines import TO_ENGINE
from support import SHARED, TOWN, adding, case, epanet_values, town

ALGORITHMS = [
    stawdn.Guided(iterations=8),
    stawdn.STA(se=8, iterations=40),
    GeneticAlgorithm(population=20),
]
NAMES = ["guided", "sta", "ga"]
RIDGE = TOWN.replace(" 1 R A 800", " 0 R Top 400 300 130\n 1 Top A 400").replace(
    " A 10", " Top HEIGHT 0\n A 10"
)
TOWER = case("networks/tank.inp").read_text()
VALVE = adding("[JUNCTIONS]", "V 10 0", "[RESERVOIRS]", "S 45", "[PIPES]", "5 V S 50 300 130")
VALVE = adding("[VALVES]", "F C V 200 FCV 30", to=VALVE)


def written(problem, design, folder):
    (folder / "d.inp").write_bytes(design_text(problem, design).encode())
    return folder / "d.inp"


def cheapest(problem, holds):
    designs = sorted(itertools.product(*map(range, problem.option_counts)), key=problem.cost)
    return problem.cost(next(filter(holds, designs)))


@pytest.mark.parametrize("algorithm", ALGORITHMS, ids=NAMES)
@pytest.mark.parametrize(
    ("inp", "keys", "off"),
    [
        (RIDGE.replace("HEIGHT", "58"), {"demand_nodes_only": True}, {"pressure_floor": None}),
        (TOWER, {}, {"refill_tanks": False}),
        (VALVE, {"pipes": "1..4"}, {"valve_flows": False}),
    ],
    ids=["floor", "tank", "valve"],
)
def test_every_algorithm_meets_a_guard(algorithm, inp, keys, off, tmp_path):
    sizes = case("prices.csv").read_text() + "300,205\n" * (inp != TOWER)
    problem = town(tmp_path, inp, sizes, min_pressure=20, **keys)
    least = cheapest(problem, lambda d: not audit.faults(written(problem, d, tmp_path), 20))
    result = stawdn.solve(problem, algorithm, max_evaluations=1500)
    assert result.assessment.verdict == "confirmed"
    assert least <= result.cost <= least * (1.1 if isinstance(algorithm, stawdn.STA) else 1)
    unguarded = town(tmp_path, inp, sizes, min_pressure=20, **keys, **off)
    assert stawdn.solve(unguarded, algorithm, max_evaluations=1500).cost < least


@pytest.mark.parametrize("algorithm", ALGORITHMS, ids=NAMES)
@pytest.mark.parametrize("engine", TO_ENGINE)
def test_a_guard_that_no_size_meets_does_no_avoidable_harm(algorithm, engine, tmp_path):
    problem = town(
        tmp_path, adding(*TO_ENGINE[engine], to=RIDGE.replace("HEIGHT", "63")), exempt="Top"
    )

    def holds(design):
        (pressure,) = epanet_values(written(problem, design, tmp_path), code=11)
        return design[0] == 3 and min(pressure[node] for node in "ABC") >= 30

    result = stawdn.solve(problem, algorithm, max_evaluations=1500)
    assert result.cost == cheapest(problem, holds)
    (warning,) = result.warnings
    assert warning.startswith("node Top is 3.6")


def test_a_guard_that_fights_a_stated_limit_gives_way(tmp_path):
    """Only a main that holds the ridge under a vacuum keeps A below its maximum."""
    inp = RIDGE.replace("HEIGHT", "58").replace("Top A 400", "Top A 1")
    problem = town(
        tmp_path, inp, exempt="Top", min_pressure=10, max_pressure={"A": 40}, pipes=[0, 2, 3, 4]
    )
    result = stawdn.solve(problem, stawdn.Guided(iterations=8))
    assert result.assessment.verdict == "meets the limits, with warnings"
    assert epanet_values(written(problem, result.design, tmp_path), code=11)[0]["A"] <= 40


@pytest.mark.parametrize("algorithm", ALGORITHMS, ids=NAMES)
def test_a_network_that_meets_its_limits_is_left_alone(algorithm, tmp_path):
    result = stawdn.solve(town(tmp_path, actions=["keep", "replace", "duplicate"]), algorithm)
    assert (result.cost, result.evaluations) == (0, 1)


def test_a_design_that_fails_at_the_files_own_accuracy_is_repaired_at_least_cost(tmp_path):
    inp = adding("[OPTIONS]", "Accuracy 0.1", to=case("village.inp").read_text())
    problem = town(tmp_path, inp, case("prices.csv").read_text(), min_pressure=18.78)
    evaluator = stawdn.make_evaluator(problem)

    def holds(design, accuracies=(1e-8, None)):
        near = evaluator.evaluate(design).violation < 1  # spares EPANET the hopeless ones
        path = near and written(problem, design, tmp_path)
        return near and not any(audit.faults(path, 18.78, each) for each in accuracies)

    result = stawdn.solve(problem, stawdn.Guided(iterations=8))
    assert result.cost == cheapest(problem, holds) == result.improvements[-1].cost
    assert result.cost > cheapest(problem, lambda design: holds(design, [1e-8]))
    assert "repaired" in result.assessment.notes[0]
    (violation,) = stawdn.assess(problem, result.final_design).violations
    assert violation.when == "at the file's own accuracy of 0.1"


PUBLIC = {"Net1.inp": 20, "Net3.inp": 20, "Anytown.inp": 20, "pda.inp": 10, "01-uk-style.inp": 10}
MENTIONS = {"refill": "ends", "dry": "runs dry", "floor": "pressure floor"}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_models_design_is_sound_or_warned_about(name, tmp_path):
    if not (SHARED / "inp" / name).exists():
        pytest.skip(f"needs the reference data in {SHARED}")
    sizes = case("prices.csv").read_text() + "300,205\n450,370\n600,560\n900,1020\n"
    inp = (SHARED / "inp" / name).read_bytes()
    problem = town(tmp_path, inp, sizes, min_pressure=PUBLIC[name], demand_nodes_only=True)
    result = stawdn.solve(problem, stawdn.Guided(), max_evaluations=150)
    assert result.cost < problem.cost(problem.option_counts - 1)
    for kind, place in audit.faults(written(problem, result.design, tmp_path), PUBLIC[name]):
        assert any(MENTIONS.get(kind, kind) in w and place in w for w in result.warnings), kind
