"""Each rule of a standard gives the optimum that enumeration on the bare toolkit gives."""

import itertools
import os

import epanet
import numpy as np
import pytest

import stawdn
from stawdn.hydraulics.epanet.confirmation import confirm
from stawdn.hydraulics.epanet.engine import EpanetEvaluator
from stawdn.hydraulics.fire import fire_rows
from stawdn.hydraulics.precheck import check_possible

from support import adding, call, rows, town

SIZES = {60: 10, 100: 22, 150: 45, 220: 90}
PRICES = "diameter_mm,cost_per_m\n" + "".join(f"{d},{c}\n" for d, c in SIZES.items())
NODES = {"A": (10, 4), "B": (16, 3), "C": (12, 6), "D": (20, 0.6)}
PIPES = {
    "1": ("R", "A", 900),
    "2": ("A", "B", 300),
    "3": ("A", "C", 200),
    "4": ("B", "C", 500),
    "5": ("B", "D", 60),
}
LOOP = "\n".join(
    [
        *("[JUNCTIONS]", *(f"{n} {z} {q}" for n, (z, q) in NODES.items()), "[RESERVOIRS]", "R 60"),
        *("[PIPES]", *(f"{k} {a} {b} {length} 150 130" for k, (a, b, length) in PIPES.items())),
        *("[OPTIONS]", "Units LPS", "Accuracy 1e-7", "[END]\n"),
    ]
)
TANK_DAY = (
    adding(
        "[TANKS]",
        "T 50 3 0 4 5",
        "[PIPES]",
        "6 T C 100 150 130",
        "7 A C 400 100 130 0 CV",
        "[RESERVOIRS]",
        "S 30",
        "[PUMPS]",
        "U S A HEAD c",
        "[CURVES]",
        "c 8 30",
        "[VALVES]",
        "V B D 100 TCV 5",
        "[CONTROLS]",
        "LINK U OPEN IF NODE T BELOW 3.5",
        "[PATTERNS]",
        "1 0.5 1 1.6 1",
        "[TIMES]",
        "Duration 3:00",
        to=LOOP,
    )
    .replace("R 60\n", "R 60\nS 30\n[TANKS]\nT 50 3 0 4 5\n")
    .replace("[TANKS]\nT 50 3 0 4 5\n[PIPES]\n6", "[PIPES]\n6")
    .replace("[RESERVOIRS]\nS 30\n", "")
)


@pytest.fixture(scope="module")
def solve(tmp_path_factory):
    """Pressures and flows of a design, with a fire or a pipe out."""
    path = tmp_path_factory.mktemp("loop") / "loop.inp"
    path.write_text(LOOP)
    _, handle = epanet.EN_createproject()
    epanet.EN_open(handle, str(path), os.devnull, "")
    epanet.EN_openH(handle)

    def solved(sizes, fire=(None, 0), out=None):
        for link, (name, size) in enumerate(zip(PIPES, sizes, strict=True), start=1):
            epanet.EN_setlinkvalue(handle, link, 0, float(size))
            epanet.EN_setlinkvalue(handle, link, 4, float(name != out))
        for node, (name, (_, demand)) in enumerate(NODES.items(), start=1):
            epanet.EN_setnodevalue(handle, node, 1, demand + fire[1] * (name == fire[0]) + 0.0)
        epanet.EN_initH(handle, 10)
        epanet.EN_runH(handle)
        links = (np.array(epanet.EN_getlinkvalues(handle, code)[1]) for code in (8, 9, 10))
        return min(epanet.EN_getnodevalues(handle, 11)[1][:4]), *links

    return solved


def tapers(sizes, flow):
    ends = [(a, b) if q > 0 else (b, a) for (a, b, _), q in zip(PIPES.values(), flow, strict=True)]
    return all(
        start == "R"
        or size <= max(d for d, (_, to) in zip(sizes, ends, strict=True) if to == start)
        for size, (start, _) in zip(sizes, ends, strict=True)
    )


LENGTHS = np.array([length for *_, length in PIPES.values()])
RULES = {
    "fire": (
        {"fire": {"flow": 12, "min_pressure": 14}},
        lambda f, s: all(f(s, (n, 12))[0] >= 14 for n in NODES),
    ),
    "outages": (
        {"outages": {"min_pressure": 20}},
        lambda f, s: all(f(s, out=k)[0] >= 20 for k in "234"),
    ),
    "min_diameter": ({"min_diameter": 100}, lambda f, s: min(s) >= 100),
    "max_gradient": ({"max_gradient": 5}, lambda f, s: (f(s)[3] / LENGTHS <= 0.005).all()),
    "min_velocity": ({"min_velocity": {"4": 0.6}}, lambda f, s: f(s)[2][3] >= 0.6),
    "taper": (
        {"taper": True, "max_gradient": {"5": 0.1}},
        lambda f, s: tapers(s, f(s)[1]) and f(s)[3][4] <= 0.006,
    ),
}


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_gives_the_true_optimum(rule, solve, tmp_path):
    keys, holds = RULES[rule]
    every = sorted(
        itertools.product(SIZES, repeat=5), key=lambda s: LENGTHS @ [SIZES[d] for d in s]
    )
    plain = [sizes for sizes in every if solve(sizes)[0] >= 25]
    best = next(sizes for sizes in plain if holds(solve, sizes))
    assert best != plain[0]
    problem = town(tmp_path, LOOP, PRICES, min_pressure=25, **keys)
    for algorithm in (
        stawdn.Guided(iterations=8, exhaust=False),
        stawdn.STA(se=8, iterations=200, p2=0.3, md=3),
    ):
        result = stawdn.solve(problem, algorithm)
        assert result.cost == LENGTHS @ [SIZES[size] for size in best]
        assert result.assessment.verdict == "confirmed"


EVERYTHING = {
    "fire": {"flow": {"default": 9, "D": 5}, "min_pressure": 14, "max_velocity": 2.5},
    "outages": {"min_pressure": 18},
    **{"taper": True, "max_gradient": 30, "min_velocity": 0.2},
}
STAGED = [
    {"name": "day"},
    {"closed": ["U", "7"], "levels": {"T": 0.5}, "settings": {"V": 90}, "refill_tanks": False},
    {
        "extra_demand": {"B": 9},
        "start": "0:40",
        "duration": 1,
        "settings": {"U": 0.9},
        "closed": "V",
    },
    {"name": "day again"},
]


@pytest.mark.parametrize(
    ("inp", "more"), [(LOOP, {}), (TANK_DAY, {"loadings": STAGED})], ids=["gravity", "day"]
)
def test_the_compiled_engines_judge_as_epanet_does(inp, more, tmp_path):
    keys = EVERYTHING | more | {"fire": EVERYTHING["fire"] | {"duration": 2}}
    problem = town(tmp_path, inp, PRICES, min_pressure=25, **keys)
    ours, theirs, counts = (
        stawdn.make_evaluator(problem),
        EpanetEvaluator(problem),
        problem.option_counts,
    )
    designs = np.random.default_rng(0).integers(1, counts, size=(16, len(counts)))
    expected = theirs.evaluate(designs).violation
    assert ours.evaluate(designs).violation == pytest.approx(expected, rel=2e-3, abs=5e-3)
    assert [ours.evaluate(d).violation[0] for d in designs] == pytest.approx(
        expected, rel=2e-3, abs=5e-3
    )
    if more:  # a loading leaves nothing behind in the project
        found = theirs.solve(problem.pipework(designs[0]))
        assert found.head[found.loading == 3] == pytest.approx(
            found.head[found.loading == 0], abs=1e-6
        )
        assert not found.flow[found.loading == 1][
            :, [problem.network.link_ids.index(k) for k in "U7"]
        ].any()
        drawn = (found.demand - problem.network.demand[problem.network.steps_at(found.time)])[:, 1]
        assert (
            found.time[drawn > 0.008][[0]].tolist() == [2400]
            and 6000 in found.time[found.loading == 2]
        )


def test_a_tank_must_last_the_fire_even_in_a_steady_file(tmp_path):
    inp = LOOP.replace("[RESERVOIRS]\nR 60", "[TANKS]\nR 57 3 0 4 8")  # 151 m³, drawn at 23.6 L/s
    for hours, lasts in ((1.7, True), (1.85, False)):
        fire = {"hydrants": "A", "flow": 10, "min_pressure": 5, "duration": hours}
        found = stawdn.assess(town(tmp_path, inp, PRICES, min_pressure=25, fire=fire), [3] * 5)
        assert ("tank_lasts" not in {v.limit for v in found.violations}) == lasts == found.feasible


def test_the_available_flow_leaves_just_the_minimum(solve, tmp_path):
    problem = town(tmp_path, LOOP, PRICES, min_pressure=25, **RULES["fire"][0])
    for row in fire_rows(confirm(problem, problem.as_filed())):
        name, _, lowest, _, _, available, passes = row.values()
        assert lowest == pytest.approx(solve([150] * 5, (name, 12))[0], abs=1e-3) and passes
        assert solve([150] * 5, (name, available))[0] == pytest.approx(14, abs=0.06)


def test_what_cannot_be_met_is_named_before_the_search(tmp_path):
    assert "pipe 1, 5 cuts" in town(tmp_path, LOOP, PRICES, outages={"pipes": "all"}).notes[
        -1
    ].replace(" and", ",")
    with pytest.raises(stawdn.InputError, match="pipe 5 cuts customers off"):
        town(tmp_path, LOOP, PRICES, outages={"pipes": ["2", "5"]})
    with pytest.raises(
        stawdn.InputError, match=r"pipe 5 lies in no loop.*min_diameter.*min_velocity"
    ):
        check_possible(town(tmp_path, LOOP, PRICES, min_velocity=0.2, min_diameter=100))


def test_evaluate_analyses_a_network_as_it_stands(folder):
    town(folder, LOOP, PRICES)
    keys = (
        "network=custom",
        "network.inp=town.inp",
        "network.costs=sizes.csv",
        "network.min_pressure=25",
    )
    output = call(folder, "evaluate", *keys, "network.fire={flow:24,min_pressure:14}", status=3)
    found = rows(folder / "out/best/town/fire.csv")
    assert f"{sum(row['passes'] == 'True' for row in found)} of 4 hydrants pass" in output
    assert "fire at D" in output and [row["hydrant"] for row in found] == [*NODES]
