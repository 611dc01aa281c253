"""Records of runs that were never made, so that the report is tested on chosen numbers."""

import csv
import io
import math

from stawdn.report.blocks import Table
from stawdn.report.groups import record_groups
from stawdn.tracking.record import Record

NONE = math.inf  # the cost of a run that found no feasible design


def runs(costs, *, first_seed=0, problem="p", **columns):
    """One configuration's rows, with a seed for each cost. Each finds its cost at evaluation 10."""
    shared = {
        **{"problem": problem, "network": problem, "headloss": "epanet", "algorithm": "sta"},
        **{"configuration": f"{problem} {columns}", "error": None, "best_known": None},
        **{"evaluations": 100, "seconds": 1.0, "solves": 90, "programmes": 0},
    }
    return [
        shared
        | {"seed": seed, "feasible": cost < NONE, "cost": cost if cost < NONE else None}
        | {"improvements": [(10, 0.1, cost)] if cost < NONE else []}
        | {"evaluations_to_best": 10 if cost < NONE else None}
        | columns
        for seed, cost in enumerate(costs, start=first_seed)
    ]


def record(*configurations, title="", **fields):
    return Record(title, runs=[run for own in configurations for run in own], **fields)


def group(*configurations, **fields):
    (only,) = record_groups(record(*configurations, **fields))
    return only


def design(**changes):
    """A source and one loop, with a pipe that is not built. Node B is in the middle of the map."""
    return {
        **{"problem": "p", "headloss": "epanet", "configuration": "c", "seed": 0},
        **{"cost": 1000.0, "violation": 0.0, "violations": [], "bill": [], "resilience": 0.3},
        **{"tightest_node": "B", "tightest_margin": 1.25, "warnings": [], "notes": []},
        **{"epanet_feasible": True, "epanet_node": "B", "epanet_margin": 1.25, "tanks": []},
        "units": {"diameter": "mm", "length": "m", "pressure": "m"}
        | {"flow": "L/s", "velocity": "m/s", "gradient": "m/km"},
        "nodes": {
            "id": ["R", "A", "B", "C"],
            "is_source": [True, False, False, False],
            "xy": [[0, 100], [0, 50], [50, 50], [100, 0]],
            "head": [60, 55, 51.25, 50],
            "pressure": [0, 45, 31.25, 38],
            "margin": [None, 5, 1.25, 8],
        },
        "links": {
            "id": ["P1", "P2", "P3", "P4"],
            "start": [0, 1, 2, 1],
            "end": [1, 2, 3, 3],
            "vertices": [[], [], [[100, 50]], []],
            "diameter": [300, 200, 100, 0],
            "action": ["new", "new", "new", "none"],
            "flow": [40, 30, 9, None],
            "velocity": [0.57, 0.955, 1.15, None],
            "gradient": [1.1, 14.7, 4.5, None],
        },
    } | changes


def old_design(**changes):
    """As format 1 stored it."""
    old = design(**changes)
    for key in ("tanks", "warnings", "notes", "epanet_node"):
        del old[key]
    for key in ("flow", "velocity", "gradient"):
        del old["links"][key], old["units"][key]
    return old


def hydrant(node, lowest, available, passes):
    return {
        **{"hydrant": node, "fire_flow_L/s": 10, "lowest_pressure_m": lowest, "lowest_node": "C"},
        **{"hydrant_pressure_m": 30, "available_flow_L/s": available, "passes": passes},
    }


def tank(name, loading=""):
    curve = {"hours": [0, 12, 24], "level": [3, 1.5, 3.2], "min_level": 1, "max_level": 5}
    return {"id": name, "loading": loading, **curve}


def tuning(tuned, defaults, *, path=(), **changes):
    """A job that trial 1 won, from its held-out scores and those of each step of its ablation."""
    return {
        **{"objective": "mean_cost", "winner": 1, "settings": {"se": 4, "pc": 4e4}},
        "trials": [
            {"trial": 0, "score": 1.2, "runs": 4, "dropped": False, "se": 8},
            {"trial": 1, "score": 1.1, "runs": 4, "dropped": False, "se": 4, "pc": 4e4},
            {"trial": 2, "score": 9.0, "runs": 2, "dropped": True, "se": 50},
        ],
        **{"finalists": [{"trial": 1, "score": 1.1}], "importances": {"se": 0.7}, "labels": {}},
        "test": {"tuned": list(tuned), "defaults": list(defaults), "seeds": len(tuned)},
        "ablation": [
            {"key": "se", "from": None, "to": step, "settings": {"se": step}}
            | {"seeds": len(scores), "scores": list(scores)}
            for step, scores in enumerate(path)
        ],
    } | changes


def table(blocks, name):
    """The rows of the table of this name, as its CSV file has them."""
    (found,) = (block for block in blocks if isinstance(block, Table) and block.name == name)
    return list(csv.DictReader(io.StringIO(found.csv())))


def axes(blocks, name):
    """The axes of the figure of this name, once it is drawn."""
    from matplotlib.figure import Figure

    (found,) = (b for b in blocks if getattr(b, "name", None) == name and hasattr(b, "draw"))
    found.draw(canvas := Figure(layout="constrained"))
    return canvas.axes[0]
