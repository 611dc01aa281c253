"""Every key that a user can set: what it takes, what it is for and what it means.

`KEYS` is the only list of them. How an override is read, the types that Hydra enforces, the range
checks and the parameters of a run are all derived from it. Default values stand in conf/.

To add a key, add a row here and its default to conf/. tests/plan/test_schema.py fails until the
rows, conf/ and the reader of problem statements agree.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, make_dataclass, replace
from typing import Any, Literal

from omegaconf import MISSING

from stawdn.errors import InputError, check_range, suggest
from stawdn.files import NULLABLE
from stawdn.network.keys import KEYS as STATEMENT_KEYS

KeyPath = tuple[str, ...]  # the parts of a dotted key

UNSET = "default"  # stands for "not given" under a key for which null means something
MAX_RUNS = 200_000  # in one sweep
MAX_SECONDS = 366 * 24 * 3600  # of any time limit
SAMPLERS = ("model", "tpe", "random", "qmc")
OBJECTIVES = ("mean_cost", "success_rate", "evaluations_to_target", "anytime", "hypervolume")


# What a key takes. This decides whether an unquoted 1e2 is a number or text.
Kind = Literal[
    "whole",  # a whole number
    "number",
    "flag",  # true or false
    "quantity",  # a number with or without a unit, a time, or a mapping or a table of them
    "name",
    "text",  # any text, in which commas and brackets need no quotes
    "uri",  # likewise, but ~ is the home folder
    "path",  # a file, a folder, or the name of something that ships with stawdn
    "names",  # a list of names
    "list",
    "other",  # a mapping, or any other value
]
# What a key is for.
KeyRole = Literal[
    "result",  # it shapes the results of a run
    "algorithm",  # it belongs to whichever algorithm refers to it
    "source",  # it says where a problem's files are, or what the problem is called
    "operation",  # it says how and where to run, and never changes a result
]


@dataclass(frozen=True)
class Key:
    """One key of a config, a command or a study file.

    Attributes:
        kind: What it takes.
        meaning: A line for the user, with units.
        role: What it is for.
        default: Its value where no file of conf/ gives one. With None it may be null.
        limits: Its least and greatest value, which `check_values` enforces. A run's own keys
            have none here: algorithms and problems check theirs, also when Python calls them.
        choices: The values that it may have, if they are few.
        column: For "algorithm", its place among those keys in runs.csv.
    """

    kind: Kind
    meaning: str
    role: KeyRole = "result"
    default: Any = MISSING
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    column: int = 0


def _count(meaning: str, default: int, least: int) -> Key:
    """A count of a tuning job."""
    return Key("whole", meaning, default=default, limits=(least, MAX_RUNS))


# What each word of a problem statement takes, at any depth: `min_pressure` is a quantity in a
# loading too. Which words may stand where is for the reader of statements to say.
STATEMENT_WORDS = {
    "inp": Key("path", "the EPANET file", "source"),
    "costs": Key("path", "the price list: a file, or a table with keys", "source"),
    "data": Key("path", "the folder from which the statement's paths start", "source"),
    "name": Key("text", "the name in reports", "source"),
    "encoding": Key("other", "the files' code page, such as cp1251", "source"),
    "best_known": Key("quantity", "the best known cost by head-loss formula", "source"),
    "edits": Key("other", "lines of the EPANET file to replace or remove on reading"),
    "decisions": Key("list", "groups of pipes, each with its own actions and prices"),
    "pipes": Key("list", "the pipes to size, or to close in turn"),
    "except": Key("list", "pipes that a decision leaves out"),
    "actions": Key("list", "what may be done with a pipe, such as new, keep or duplicate"),
    "roughness": Key("quantity", "the roughness of a pipe that is laid"),
    "same_size": Key("flag", "whether a decision's pipes all get one size"),
    "duplicates": Key("list", "the file's placeholders for duplicate pipes"),
    "duplicate_costs": Key("path", "the price list of duplicates"),
    "cleaning_costs": Key("path", "the price list of cleaning"),
    "cleaned_roughness": Key("quantity", "the roughness of a pipe that is cleaned"),
    "min_diameter": Key("quantity", "the least nominal diameter that is laid"),
    "min_pressure": Key("quantity", "the least pressure at a junction"),
    "min_head": Key("quantity", "the least head at a junction"),
    "max_pressure": Key("quantity", "the greatest pressure at a junction"),
    "min_velocity": Key("quantity", "the velocity that each sized pipe reaches at some time"),
    "max_velocity": Key("quantity", "the greatest velocity in a pipe"),
    "max_gradient": Key("quantity", "the greatest head loss per 1,000 of length"),
    "min_supply": Key("quantity", "the least share of its demand that a junction gets"),
    "pressure_floor": Key("quantity", "the least pressure where no other limit holds"),
    "exempt": Key("list", "junctions without pressure limits"),
    "demand_nodes_only": Key("flag", "whether only junctions with a demand have a minimum"),
    "refill_tanks": Key("flag", "whether tanks must end the period as full as they began"),
    "valve_flows": Key("flag", "whether flow control valves must deliver their flows"),
    "taper": Key("flag", "whether no sized pipe may be wider than all that feed it"),
    "time": Key("quantity", "when the limits hold: all, peak, or a time such as 7:30"),
    "loadings": Key("list", "demand cases; for a fire or an outage, those that it stands on"),
    "demand": Key("quantity", "demands in place of the file's"),
    "extra_demand": Key("quantity", "demands on top of the file's"),
    "demand_multiplier": Key("quantity", "a factor on the demands"),
    "start": Key("quantity", "when the extra demand begins"),
    "duration": Key("quantity", "how long the extra demand, or the fire, lasts"),
    "closed": Key("list", "links that stay shut, whatever the controls say"),
    "levels": Key("quantity", "the tanks' first levels"),
    "settings": Key("quantity", "the pumps' speeds and the valves' settings"),
    "fire": Key("other", "a fire at one hydrant at a time"),
    "hydrants": Key("list", "the junctions at which a fire is checked"),
    "flow": Key("quantity", "the flow that a fire draws"),
    "outages": Key("other", "one pipe out of service at a time"),
    "energy": Key("other", "what pumping costs, which is added to the cost of the pipes"),
    "years": Key("quantity", "the years for which pumping is paid"),
    "discount_rate": Key("quantity", "the yearly rate at which later bills are discounted"),
    "price": Key("quantity", "the price of a kWh, in place of the file's prices and patterns"),
    "efficiency": Key("quantity", "the pumps' efficiency, in place of the file's"),
    "demand_charge": Key("quantity", "the daily price of a kW of peak power"),
    "deliveries": Key("quantity", "the mean inflow that each reservoir must get"),
    "share": Key("quantity", "the share of the year that a loading stands for"),
    "crs": Key("other", "the file's coordinate system, such as EPSG:25832", "source"),
    "skip_rows": Key("list", "lines of a table to leave out"),
}

# The keys of the config, in the order in which it is shown.
CONFIG_KEYS = {
    "network": Key("path", "a named network, custom, a problem's YAML file or an .inp file"),
    "network.problem": Key("path", "a problem's name or YAML file", "source", None),
    **{
        f"network.{word}": replace(
            STATEMENT_WORDS.get(word, Key("other", "")),
            default=UNSET if word in NULLABLE else None,
        )
        for word in STATEMENT_KEYS
    },
    "network.defaults": Key("other", "the STA's settings on this network"),
    "network.defaults.se": Key("whole", "the default of se", default=20),
    "network.defaults.iterations": Key("whole", "the default of iterations", default=None),
    "network.defaults.fixed_pc": Key("number", "pc under penalty=fixed", default=None),
    "network.defaults.linear_pc": Key("number", "pc under penalty=linear", default=None),
    "network.defaults.linear_pc_end": Key("number", "pc_end under penalty=linear", default=None),
    "headloss": Key("name", "the head-loss formula"),
    "headloss.name": Key("name", "its name in reports"),
    "headloss.omega": Key("number", "Hazen-Williams' constant; null: EPANET's", default=None),
    "headloss.alpha": Key("number", "the exponent of the flow", default=1.852),
    "headloss.beta": Key("number", "the exponent of the diameter", default=4.871),
    "algorithm": Key("other", "the algorithm; the keys under it are its own"),
    "seed": Key("whole", "the seed of the run's random numbers"),
    "se": Key("whole", "search enforcement: candidates a transformation", "algorithm", column=1),
    "iterations": Key("whole", "iterations in one run", "algorithm", default=None, column=7),
    "p1": Key("number", "the probability of restoring the best state", "algorithm", column=5),
    "p2": Key("number", "the probability of risking a worse state", "algorithm", column=6),
    "ma": Key("whole", "swap: the most positions exchanged", "algorithm", column=8),
    "mb": Key("whole", "shift: the longest block moved", "algorithm", column=9),
    "mc": Key("whole", "symmetry: the longest centre", "algorithm", column=10),
    "md": Key("whole", "substitute: the most positions changed", "algorithm", column=11),
    "penalty": Key("name", "fixed at pc, or linear from pc to pc_end", "algorithm", column=2),
    "pc": Key("number", "the cost of one unit of deficit", "algorithm", default=None, column=3),
    "pc_end": Key("number", "that cost in the last iteration", "algorithm", default=None, column=4),
    "pc_scale": Key("number", "a factor on pc and pc_end", "algorithm", column=13),
    "pc_rise": Key("number", "pc_end as a multiple of pc", "algorithm", default=None, column=14),
    "rho": Key("number", "the exponent of each deficit in the penalty", "algorithm", column=12),
    "max_evaluations": Key("whole", "candidates in one run", default=None),
    "time_limit": Key("number", "seconds of search in one run", default=None),
    "bound": Key(
        "number",
        "seconds to spend on each problem's lower bound",
        "operation",
        default=None,
        limits=(0, MAX_SECONDS),
    ),
    "name": Key("text", "the sweep's name, in MLflow and the report", "operation", default=None),
    "tags": Key("other", "MLflow tags on the sweep and its runs", "operation", default=None),
    "note": Key("text", "a note on the sweep and its runs", "operation", default=None),
    "workers": Key("whole", "processes that run", "operation", default=None, limits=(1, 1024)),
    "rerun": Key("flag", "whether finished runs are computed again", "operation"),
    "executor": Key("name", "where runs go: local or dask", "operation"),
    "executor.name": Key("name", "the executor's kind", "operation"),
    "executor.address": Key(
        "text", "a Dask scheduler, as tcp://HOST:PORT", "operation", default=None
    ),
    "executor.timeout": Key(
        "number",
        "seconds to wait for the scheduler, and for a worker",
        "operation",
        default=10.0,
        limits=(0.1, MAX_SECONDS),
    ),
    "tracking": Key("other", "where runs are stored", "operation"),
    "tracking.uri": Key("uri", "an MLflow URI, or a .db file", "operation", default=None),
    "tracking.experiment": Key("text", "the MLflow experiment", "operation"),
    "report": Key("other", "how the report is made", "operation"),
    "report.format": Key("name", "the format of figure files", "operation", choices=("svg", "pdf")),
    "report.margin": Key(
        "number",
        "the share within which mean costs count as equivalent",
        "operation",
        default=0.01,
        limits=(1e-9, 0.5),
    ),
    "tune": Key("name", "makes the command a tuning job, as in tune=default", default=None),
    "tune.trials": _count("the settings that are tried", 150, least=1),
    "tune.sampler": Key("name", "what proposes settings", default="model", choices=SAMPLERS),
    "tune.objective": Key("name", "a trial's score", default="mean_cost", choices=OBJECTIVES),
    "tune.target": Key(
        "number", "the cost that counts as a success", default=None, limits=(0, math.inf)
    ),
    "tune.networks": Key("names", "the networks to tune on; null: network", default=None),
    "tune.seed": _count("the seed of the sampler, and of the runs' seeds", 0, least=0),
    "tune.seeds": _count("the most runs of a trial on each network", 24, least=1),
    "tune.race": _count("seeds between two decisions to drop a trial; 0: none", 3, least=0),
    "tune.parallel": _count("trials under way at once", 4, least=1),
    "tune.finalists": _count("the best trials, which are run again", 4, least=1),
    "tune.final_seeds": _count("runs of a finalist, and of a step of the ablation", 40, least=1),
    "tune.test_seeds": _count("runs that compare the winner with the defaults", 100, least=2),
    "tune.space": Key("other", "the keys to vary, each with its range or its choices"),
    "tune.max_evaluations": Key(
        "whole", "the former name of job_evaluations", default=None, limits=(1, math.inf)
    ),
    "tune.time_limit": Key(
        "number", "the former name of job_seconds", default=None, limits=(0.1, MAX_SECONDS)
    ),
    "tune.test_networks": Key("names", "networks that are held out", default=None),
    "tune.job_evaluations": Key(
        "whole", "candidates in the whole job", default=None, limits=(1, math.inf)
    ),
    "tune.job_seconds": Key(
        "number", "seconds for the whole job", default=None, limits=(0.1, MAX_SECONDS)
    ),
}

# Keys that name a file of further settings. They are read before the config is composed.
FILE_KEYS = {
    "experiment": Key("path", "a named study, or a study's YAML file"),
    "settings": Key("path", "a YAML file of overrides"),
}

# The keys that only a study file has. Any other key in it is an override.
STUDY_KEYS = {
    "description": Key("name", "what it is for"),
    "include": Key("names", "the studies that it consists of"),
    "grid": Key("other", "a list of values for each key to sweep"),
    "seeds": Key("other", "the number of seeds, or a list of them"),
    "published": Key("flag", "whether the report shows the paper's figures"),
    "simulation": Key("other", "runs and iterations of the paper's simulation"),
    "leaderboard": Key("flag", "whether its algorithms are tuned alike, and then ranked"),
}

# Every key. A * stands for any name.
KEYS = {
    **CONFIG_KEYS,
    **FILE_KEYS,
    **STUDY_KEYS,
    "network.outages.duplicates": Key("flag", "whether duplicates are closed in turn too"),
    "tags.*": Key("name", "the value of a tag", "operation"),
    "tune.space.*": Key("list", "choices, or a mapping with low, high and log"),
    "hydra": Key("other", "Hydra's own settings", "operation"),
    "hydra.run.dir": Key("path", "the output folder", "operation"),
    "hydra.sweep.dir": Key("path", "the output folder of a command with -m", "operation"),
    "design": Key("path", "for evaluate: a table of sizes, or a front.csv"),
    "point": Key("whole", "for evaluate: the row of a front.csv"),
    "port": Key("whole", "for ui: the dashboard's port", "operation"),
}


def _keys_in(section: str) -> dict[str, Key]:
    """The config's keys directly in `section`, by their last word; "" is the top level."""
    return {
        name.rpartition(".")[2]: key
        for name, key in CONFIG_KEYS.items()
        if name.rpartition(".")[0] == section
    }


# In the order of their columns in runs.csv.
ALGORITHM_KEYS = tuple(
    sorted((name for name in KEYS if KEYS[name].role == "algorithm"), key=lambda n: KEYS[n].column)
)
OPERATIONAL_KEYS = (*(n for n, key in _keys_in("").items() if key.role == "operation"), "hydra")
SOURCE_KEYS = tuple(word for word, key in _keys_in("network").items() if key.role == "source")


def bare(key: str) -> str:
    """An override's key without the + that adds it or the ~ that removes it."""
    return key.lstrip("+~")


def path_of(key: str) -> KeyPath:
    """The parts of a dotted key."""
    return tuple(bare(key).split("."))


def is_stated(key: KeyPath) -> bool:
    """Whether the key's value goes to the reader of statements and tables, which takes text."""
    if key[:1] == ("network",):
        return len(key) > 1 and key[1] != "defaults"
    return key[:1] == ("design",)


def kind_of(key: str) -> Kind:
    """What a dotted key takes; "other" for one that has no row, such as an algorithm's own."""
    name = bare(key)
    row = KEYS.get(name) or KEYS.get(f"{name.rpartition('.')[0]}.*")
    return row.kind if row else "other"


def kinds_along(key: KeyPath) -> list[Kind]:
    """What each part of a key takes: for a.b.c, the kinds of a, a.b and a.b.c.

    Inside a statement, a part that has no row of its own goes by its word.
    """
    names = [".".join(key[: at + 1]) for at in range(len(key))]
    words = STATEMENT_WORDS if is_stated(key) else {}
    return [
        words[word].kind if word in words and name not in KEYS else kind_of(name)
        for word, name in zip(key, names, strict=True)
    ]


def check_values(values: Mapping[str, Any]) -> None:
    """Refuse any value, by its dotted key, that is outside the key's `limits` or `choices`.

    Raises:
        InputError: For the first such value. Null is never refused.
    """
    for name, key in CONFIG_KEYS.items():
        value = values.get(name)
        if value is not None and key.limits:
            check_range(name, value, *key.limits, whole=key.kind == "whole")
        if value is not None and key.choices and value not in key.choices:
            if len(key.choices) == 2:
                raise InputError(f"{name}={value} is not valid: give {' or '.join(key.choices)}.")
            raise InputError(f"Unknown {name} '{value}'. {suggest(value, key.choices)}")


_TYPES = {
    "whole": int,
    "number": float,
    "flag": bool,
    "name": str,
    "text": str,
    "uri": str,
    "names": list[str],
}


def _structure(title: str, section: str, **inner: type) -> Any:
    """A dataclass of a section's keys, by which Hydra checks the types of their values.

    A statement's keys get no type: its reader checks them, with errors that name the file.

    Args:
        title: The class's name.
        section: The section's dotted key; "" is the top level.
        inner: The dataclass of each section inside it.
    """
    fields = []
    for word, key in _keys_in(section).items():
        wanted: Any = inner.get(word, Any if section == "network" else _TYPES.get(key.kind, Any))
        if word in inner and key.default is MISSING:
            fields.append((word, wanted, field(default_factory=wanted)))
        else:
            is_nullable = key.default is None and wanted is not Any
            fields.append((word, wanted | None if is_nullable else wanted, key.default))
    return make_dataclass(title, fields, namespace={"__module__": __name__})


NetworkDefaults: Any = _structure("NetworkDefaults", "network.defaults")
NetworkConfig: Any = _structure("NetworkConfig", "network", defaults=NetworkDefaults)
HeadLossConfig: Any = _structure("HeadLossConfig", "headloss")
ExecutorConfig: Any = _structure("ExecutorConfig", "executor")
TrackingConfig: Any = _structure("TrackingConfig", "tracking")
ReportConfig: Any = _structure("ReportConfig", "report")
TuneConfig: Any = _structure("TuneConfig", "tune")
Config: Any = _structure(
    "Config",
    "",
    network=NetworkConfig,
    headloss=HeadLossConfig,
    executor=ExecutorConfig,
    tracking=TrackingConfig,
    report=ReportConfig,
    tune=TuneConfig,
)
