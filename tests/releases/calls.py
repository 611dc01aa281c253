"""Calls of the names and keys in the releases' docs, from a folder with `project/` and `hillside/`.

Only documented names may be used here, since this runs on every release.
"""

import json
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import yaml

import stawdn

from releases.commands import perform

HILLSIDE = "hillside/hillside.yaml"
OPTIMUM = [10, 6, 9, 3, 9, 6, 6, 0]  # of two_loop

_CALLS = {}


def of(release):
    """The names of the calls that a release took."""
    return [name for name, (first, _) in _CALLS.items() if first <= release]


def answer(name):
    """What a call gives, as JSON would have it."""
    return json.loads(json.dumps(_CALLS[name][1](), default=lambda array: array.tolist()))


def since(release):
    def register(function):
        _CALLS[function.__name__] = release, function
        return function

    return register


def fields(thing, names):
    return {name: getattr(thing, name) for name in names.split()}


def of_run(result):
    assert isinstance(result, stawdn.RunResult)
    return fields(
        result,
        "design feasible cost violation final_design final_objective final_feasible evaluations "
        "solves programmes evaluations_to_best solves_to_best history successes engine "
        "epanet_feasible epanet_margin",
    ) | {"improvements": [fields(each, "evaluations solves cost") for each in result.improvements]}


def of_assessment(assessment):
    names = "feasible balanced head pressure margin tightest_node tightest_margin resilience"
    violations = [fields(each, "limit id amount unit when") for each in assessment.violations]
    return fields(assessment, names) | {"violations": violations}


@since(1)
def one_run():
    return of_run(stawdn.solve("hanoi", stawdn.STA(se=20, iterations=1000, pc=4e4), seed=3))


@since(1)
def a_formula_of_ones_own():
    formula = stawdn.HeadLoss("mine", omega=10.9031, alpha=1.85, beta=4.87)
    sta = stawdn.STA(se=8, iterations=None, pc=2e4)
    return of_run(stawdn.solve(Path(HILLSIDE), sta, 1, headloss=formula, max_evaluations=1500))


@since(1)
def the_guided_sta():
    moves = dict.fromkeys(("scatter", "reroute", "round", "refine", "polish"), True)
    guided = stawdn.Guided(iterations=3, p1=0.2, p2=0.2, **moves)
    problem = stawdn.load_problem("two_loop", pipes=[1, 2, 3])
    return fields(stawdn.solve(problem, guided, time_limit=600), "design cost engine")


@since(1)
def assessments():
    problem = stawdn.load_problem(HILLSIDE)
    assert isinstance(problem, stawdn.Problem)
    return [
        of_assessment(stawdn.assess(problem, problem.option_counts // 2)),
        of_assessment(stawdn.assess(problem, problem.option_counts - 1)),
        of_assessment(stawdn.assess(stawdn.load_problem("two_loop"), OPTIMUM, "hw_10_5088")),
    ]


@since(1)
def a_batch():
    problem = stawdn.load_problem("new_york")
    designs = np.arange(3)[:, None] * np.ones_like(problem.option_counts)
    cost, violation = stawdn.make_evaluator(problem).evaluate(designs)
    squared = stawdn.make_evaluator(problem, "hw_10_6744").evaluate(designs, rho=2)
    return [problem.cost(designs[1]), cost, violation, squared.cost, squared.violation]


@since(1)
def bad_input():
    try:
        stawdn.solve("hanoy", stawdn.STA())
    except stawdn.InputError as error:
        return "hanoi" in str(error)


@since(1)
def the_command_evaluate():
    design = "old/problem_file/best/hillside/design.csv"
    output = perform(f"evaluate network={HILLSIDE} design={design}")
    return re.findall(r"(?:Cost|Tightest margin|Todini resilience): .*", output)


@dataclass
class Everything:
    """Uses all that the docs said of `search`, and notes what it saw."""

    seen: list
    batch: int = 0
    revision = 1

    def for_problem(self, problem, max_evaluations, time_limit):
        return Everything(self.seen, len(problem.option_counts) + max_evaluations // 100)

    def run(self, search):
        assert isinstance(search, stawdn.Search)
        search.evaluate(search.problem.option_counts - 1)
        while True:  # `evaluate` ends the run
            designs = search.random_designs(self.batch)
            cost, violation = search.evaluate(designs)
            search.count_solve()
            aside = search.evaluator.evaluate(designs[:1])
            search.successes["guess"] += int((violation == 0).sum())
            search.trace(search.best, 1e4)
            self.seen.append(
                {
                    "scores": [cost, violation, aside.cost, aside.violation],
                    "draw": search.rng.random(),
                    "best": fields(search.best, "design cost violation"),
                    "work": fields(search, "evaluations solves evaluations_left cheapest"),
                }
            )


@since(1)
def an_algorithm_of_ones_own():
    seen = []
    return [of_run(stawdn.solve("two_loop", Everything(seen), 5, max_evaluations=100)), seen]


@since(2)
def objectives():
    class Guesser:
        def run(self, search):
            seen.extend(search.objectives([OPTIMUM, [13] * 8, [12] * 8, [9] * 8]))

    seen = []
    return [of_run(stawdn.solve("two_loop", Guesser())), seen]


@since(2)
def an_enumerated_front():
    pareto = stawdn.Pareto(evaluations=1000, annealing=0.3, chains=16, guided=False)
    result = stawdn.solve(stawdn.load_problem("two_loop", pipes=[1, 3]), pareto)
    return [result.cost, result.design, result.front]


@since(2)
def saved_designs():
    problem, found = stawdn.load_problem("two_loop"), []
    for design in (OPTIMUM, [8] * 8):
        saved = stawdn.save_design(problem, design, "saved")
        table = Path("saved/design.csv").read_text(encoding="utf-8")
        found += [of_assessment(saved), fields(saved, "verdict network_resilience"), table]
    return found


# The keys of a problem.


def problem_with(keys):
    """The options that these keys give, and the scores of some designs among them."""
    problem = stawdn.load_problem(**keys)
    counts = problem.option_counts
    designs = [counts - 1, counts // 2, counts * 2 // 3, (np.arange(len(counts)) + 1) % counts]
    cost, violation = stawdn.make_evaluator(problem).evaluate(designs)
    return {"name": problem.name, "options": counts, "cost": cost, "violation": violation}


VILLAGE = {"inp": "hillside/hillside.inp", "costs": "hillside/prices.csv", "min_pressure": 33}
PUMPED = {"inp": "pumped.inp", "costs": "hillside/prices.csv", "min_pressure": 28, "exempt": "S"}
SIZES = {"file": "hillside/sizes.csv", "column": "cost_per_m"}
CLEANING = {"file": "hillside/sizes.csv", "column": "cleaning_per_m"}
LIST = {
    "file": "list.csv",
    "header_row": 2,
    "decimal": ",",
    "column": "nine",
    "diameter_unit": "mm",
}

_PROBLEMS = {
    1: {
        "pipes": VILLAGE | {"pipes": ["N*", {"file": "roads.csv", "column": "Pipe ID"}]},
        "actions": VILLAGE | {"actions": ["new", "none"], "pipes": "N*"},
        "roughness": VILLAGE | {"costs": SIZES, "roughness": 110},
        "decisions": VILLAGE
        | {
            "decisions": [
                {
                    "pipes": "N*",
                    "except": "N4",
                    "same_size": True,
                    "costs": SIZES,
                    "roughness": 120,
                },
                {"pipes": "N4", "actions": ["new", "none"]},
                {
                    "pipes": ["M1", "M2"],
                    "actions": ["keep", "clean", "duplicate"],
                    "cleaning_costs": CLEANING,
                    "cleaned_roughness": 125,
                    "duplicate_costs": SIZES,
                },
            ]
        },
        "min_pressure by node": VILLAGE | {"min_pressure": {"default": 25, "E5": 34}},
        "min_head": {"inp": VILLAGE["inp"], "costs": SIZES, "min_head": 94},
        "max_pressure": VILLAGE | {"max_pressure": 45},
        "max_velocity": VILLAGE | {"max_velocity": 0.6},
        "exempt": VILLAGE | {"exempt": ["E5"]},
        "loadings": VILLAGE
        | {
            "loadings": [
                {"name": "summer", "demand_multiplier": 1.2},
                {"name": "fair", "demand": {"Square": 25}, "max_velocity": 1},
                {"name": "fire", "extra_demand": {"School": 15}, "min_pressure": 36},
            ]
        },
        "a range": {"source": "hanoi", "pipes": "4..9"},
        "a file with its data elsewhere": {"source": "village.yaml"},
        "edits": VILLAGE | {"edits": {"PIPES": {"M5": "remove"}, "RESERVOIRS": {"Spring": 91}}},
    },
    2: {
        "units": VILLAGE | {"min_pressure": "3.3 bar", "max_velocity": "2 ft/s"},
        "a table of limits": VILLAGE
        | {"min_pressure": {"file": "minima.csv", "id_column": 1, "column": 2, "unit": "m"}},
        "a list of bores": VILLAGE
        | {
            "costs": LIST
            | {"diameter_column": "one", "unit": "per 6 m", "roughness_column": "five"}
            | {"class_column": "six", "class_unit": "bar", "name_column": "eight", "skip_rows": [5]}
        },
        "a list of walls": VILLAGE
        | {
            "costs": LIST
            | {
                "outside_column": "two",
                "wall_column": "three",
                "wall_unit": "mm",
                "nominal_column": "eleven",
            }
            | {"length_column": "ten", "length_unit": "m", "material_column": "seven"}
            | {"where": {"seven": "PVC"}}
        },
        "a list of SDRs": VILLAGE
        | {"costs": LIST | {"outside_column": "two", "sdr_column": "four", "unit": "per 6 m"}},
        "one SDR": VILLAGE
        | {"costs": LIST | {"outside_column": "two", "sdr": 17, "unit": "per m"}},
        "min_diameter": VILLAGE | {"min_diameter": 125},
        "max_gradient": VILLAGE | {"max_gradient": {"M*": 1}},
        "min_velocity": VILLAGE | {"min_velocity": {"M1": 1.5}},
        "taper": VILLAGE | {"taper": True},
        "fire": VILLAGE
        | {
            "fire": {"hydrants": ["School", "E4"], "flow": 20, "min_pressure": 32}
            | {"max_velocity": 1.5, "demand_multiplier": 0.8, "exempt": "E5"}
        },
        "outages": VILLAGE | {"outages": {"pipes": ["M2", "N6"], "min_pressure": 31}},
        "closed": VILLAGE | {"loadings": [{"name": "works", "closed": ["M3"]}]},
        "pressure_floor": VILLAGE | {"exempt": "E5", "pressure_floor": 34},
        "a period": PUMPED | {"demand_nodes_only": True, "exempt": None},
        "guards off": PUMPED | {"refill_tanks": False, "valve_flows": False},
        "time": PUMPED | {"time": "1:30", "refill_tanks": False},
        "a timed loading": PUMPED
        | {
            "time": "all",
            "loadings": [
                {"name": "fire", "extra_demand": {"B": 20}, "start": 1, "duration": "1:30"}
                | {"levels": {"T": 2}, "settings": {"F": 2, "P": 0.95}}
            ],
        },
    },
}
for first, problems in _PROBLEMS.items():
    for title, keys in problems.items():
        _CALLS[f"problem: {title}"] = first, partial(problem_with, keys)


# The keys of conf/.


def config_of(line):
    return yaml.safe_load(perform(f"{line} --cfg job --resolve"))


_CHOICES = {
    1: (
        "network=two_loop algorithm=sta penalty=fixed headloss=hw_10_6744 executor=local",
        "network=hanoi penalty=linear headloss=hw_10_5088 executor=dask",
        "network=new_york algorithm=ga headloss=epanet",
        "network=custom algorithm=guided",
        "tune=default",
    ),
    2: ("algorithm=pareto", "algorithm=nsga2"),
}
for first, lines in _CHOICES.items():
    for line in lines:
        _CALLS[f"config: {line}"] = first, partial(config_of, line)
