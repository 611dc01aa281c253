"""What the keys of a command and of a study file take and mean. Defaults stand in conf/."""

import math
from dataclasses import replace
from typing import Any

from stawdn.files import NULLABLE
from stawdn.network.keys import KEYS as STATEMENT_KEYS
from stawdn.plan.schema.key import Key, Kind
from stawdn.plan.schema.statement import STATEMENT_WORDS

UNSET = "default"  # stands for "not given" under a key for which null means something
MAX_RUNS = 200_000  # in one sweep
MAX_SECONDS = 366 * 24 * 3600  # of any time limit
SAMPLERS = ("model", "tpe", "random", "qmc")
OBJECTIVES = ("mean_cost", "success_rate", "evaluations_to_target", "anytime", "hypervolume")


def _count(meaning: str, default: int, least: int) -> Key:
    """A count of a tuning job."""
    return Key("whole", meaning, default=default, limits=(least, MAX_RUNS))


def _of_sta(kind: Kind, meaning: str, column: int, **more: Any) -> Key:
    """A setting of the paper's STA, which any other algorithm's config may refer to."""
    return Key(kind, meaning, "algorithm", column=column, **more)


_BY_NETWORK: dict[str, Any] = {"default": None, "otherwise": "by network"}

# The keys of the config, in the order in which it is shown.
CONFIG_KEYS = {
    "network": Key(
        "path",
        "The problem: a name that `stawdn networks` lists, a problem's YAML file, an `.inp` file, "
        "or `custom`.",
    ),
    "network.problem": Key("path", "With `custom`: a problem's name or YAML file.", "source", None),
    **{
        f"network.{word}": replace(
            STATEMENT_WORDS.get(word, Key("other", "")),
            default=UNSET if word in NULLABLE else None,
        )
        for word in STATEMENT_KEYS
    },
    "network.defaults": Key("other", "The STA's settings on this network."),
    "network.defaults.se": Key("whole", "The default of `se`.", default=20),
    "network.defaults.iterations": Key("whole", "The default of `iterations`.", default=None),
    "network.defaults.fixed_pc": Key("number", "`pc` under `penalty=fixed`.", default=None),
    "network.defaults.linear_pc": Key("number", "`pc` under `penalty=linear`.", default=None),
    "network.defaults.linear_pc_end": Key(
        "number", "`pc_end` under `penalty=linear`.", default=None
    ),
    "headloss": Key(
        "name", "The head-loss formula. Outside the paper's three networks it is `epanet`."
    ),
    "headloss.name": Key("name", "The formula's name in reports."),
    "headloss.omega": Key(
        "number",
        "The constant ω of Hazen-Williams; `null` is the file's own formula, as EPANET has it.",
        default=None,
    ),
    "headloss.alpha": Key("number", "The exponent of the flow.", default=1.852),
    "headloss.beta": Key("number", "The exponent of the diameter.", default=4.871),
    "algorithm": Key(
        "other", "The search method. Outside the paper's three networks it is `guided`."
    ),
    "seed": Key("whole", "The seed of the run's random numbers."),
    "se": _of_sta(
        "whole",
        "Search enforcement: the candidates that each transformation makes.",
        column=1,
        otherwise="by network",
    ),
    "iterations": _of_sta(
        "whole",
        "The iterations of one run; `null` is as many as the budget allows.",
        column=7,
        **_BY_NETWORK,
    ),
    "p1": _of_sta("number", "The probability of restoring the best design so far.", column=5),
    "p2": _of_sta("number", "The probability of risking a worse design.", column=6),
    "ma": _of_sta("whole", "The most pipes whose sizes a swap exchanges.", column=8),
    "mb": _of_sta("whole", "The longest block of sizes that a shift moves.", column=9),
    "mc": _of_sta("whole", "The longest centre about which a symmetry mirrors.", column=10),
    "md": _of_sta("whole", "The most pipes that a substitution changes.", column=11),
    "penalty": _of_sta("name", "`fixed` at `pc`, or `linear` from `pc` to `pc_end`.", column=2),
    "pc": _of_sta(
        "number",
        "The penalty coefficient: the cost of a deficit of 1 m, or of 1 ft in a US network.",
        column=3,
        **_BY_NETWORK,
    ),
    "pc_end": _of_sta(
        "number", "A linear penalty's value in the last iteration.", column=4, **_BY_NETWORK
    ),
    "pc_scale": _of_sta("number", "A factor on `pc` and `pc_end`.", column=13),
    "pc_rise": _of_sta("number", "`pc_end` as a multiple of `pc`.", column=14, default=None),
    "rho": _of_sta("number", "The exponent of each deficit in the penalty.", column=12),
    "max_evaluations": Key("whole", "The most candidates in one run.", default=None),
    "time_limit": Key("number", "The most seconds of search in one run.", default=None),
    "bound": Key(
        "number",
        "The seconds to spend on each problem's lower bound.",
        "operation",
        default=None,
        limits=(0, MAX_SECONDS),
        otherwise="3 on your own network, else 0",
    ),
    "name": Key(
        "text",
        "The sweep's name in MLflow and the report.",
        "operation",
        default=None,
        otherwise="the overrides",
    ),
    "tags": Key(
        "other",
        "MLflow tags, as in `{paper:fig3}`, on the sweep and its runs, reused ones too.",
        "operation",
    ),
    "note": Key("text", "A note on the sweep and its runs.", "operation", default=None),
    "workers": Key(
        "whole",
        "The processes that compute runs.",
        "operation",
        default=None,
        limits=(1, 1024),
        otherwise="one for each core",
    ),
    "rerun": Key("flag", "Whether finished runs are computed again.", "operation"),
    "executor": Key("name", "Where runs are computed.", "operation"),
    "executor.name": Key("name", "The executor's kind, which `executor` sets.", "operation"),
    "executor.address": Key(
        "text",
        "The address of a Dask scheduler, as `tcp://HOST:PORT`.",
        "operation",
        default=None,
        otherwise="a new cluster on this machine",
    ),
    "executor.timeout": Key(
        "number",
        "The seconds to wait for the scheduler, and for its first worker.",
        "operation",
        default=10.0,
        limits=(0.1, MAX_SECONDS),
    ),
    "tracking": Key("other", "Where runs are stored.", "operation"),
    "tracking.uri": Key(
        "uri",
        "The store: an MLflow URI, or the path of a `.db` file.",
        "operation",
        default=None,
        otherwise="`MLFLOW_TRACKING_URI`, or else `mlflow.db`",
    ),
    "tracking.experiment": Key(
        "text",
        "The MLflow experiment.",
        "operation",
        otherwise="`MLFLOW_EXPERIMENT_NAME`, or else `stawdn`",
    ),
    "report": Key("other", "How the report is made.", "operation"),
    "report.format": Key(
        "name", "The format of figure files.", "operation", choices=("svg", "pdf")
    ),
    "report.margin": Key(
        "number",
        "The share within which two mean costs count as equivalent.",
        "operation",
        default=0.01,
        limits=(1e-9, 0.5),
    ),
    "tune": Key("name", "Makes the command a tuning job.", default=None),
    "tune.trials": _count("How many settings are tried.", 150, least=1),
    "tune.sampler": Key("name", "What proposes the settings.", default="model", choices=SAMPLERS),
    "tune.objective": Key(
        "name",
        "How a trial is scored. `anytime` is the mean cheapest feasible cost against the logarithm "
        "of evaluations.",
        default="mean_cost",
        choices=OBJECTIVES,
    ),
    "tune.target": Key(
        "number",
        "The cost that counts as a success.",
        default=None,
        limits=(0, math.inf),
        otherwise="the cheapest that the defaults find",
    ),
    "tune.networks": Key(
        "names",
        "The networks to tune on, as in `[hanoi,new_york]`.",
        default=None,
        otherwise="`network`",
    ),
    "tune.seed": _count("The job's seed, from which the runs' seeds are drawn.", 0, least=0),
    "tune.seeds": _count("The most runs of a trial on each network.", 24, least=1),
    "tune.race": _count(
        "The seeds between two decisions to drop a trial; with 0, none is dropped.", 3, least=0
    ),
    "tune.parallel": _count("The trials that are under way at once.", 4, least=1),
    "tune.finalists": _count("How many of the best trials run again.", 4, least=1),
    "tune.final_seeds": _count(
        "The runs of a finalist, and of a step of the ablation.", 40, least=1
    ),
    "tune.test_seeds": _count("The runs that compare the winner with the defaults.", 100, least=2),
    "tune.space": Key(
        "other",
        "The keys to vary, each with its range or its choices.",
        otherwise="as `conf/tune/default.yaml` and the algorithm's config have them",
    ),
    "tune.max_evaluations": Key(
        "whole",
        "Another name for `job_evaluations`, which gives a warning.",
        default=None,
        limits=(1, math.inf),
    ),
    "tune.time_limit": Key(
        "number",
        "Another name for `job_seconds`, which gives a warning.",
        default=None,
        limits=(0.1, MAX_SECONDS),
    ),
    "tune.test_networks": Key(
        "names",
        "Networks that only the test sees, to show whether the settings carry over.",
        default=None,
    ),
    "tune.job_evaluations": Key(
        "whole",
        "In place of `trials`: the candidates of all runs before the test.",
        default=None,
        limits=(1, math.inf),
    ),
    "tune.job_seconds": Key(
        "number",
        "In place of `trials`: the seconds before the test.",
        default=None,
        limits=(0.1, MAX_SECONDS),
    ),
}

# Keys that name a file of further settings. They are read before the config is composed.
FILE_KEYS = {
    "experiment": Key("path", "A named study, or a study's YAML file."),
    "settings": Key("path", "A YAML file of overrides, such as the `tuned.yaml` of a tuning job."),
}

# The keys that only a study file has. Any other key in it is an override.
STUDY_KEYS = {
    "description": Key("name", "The question that the study asks, for the report."),
    "include": Key("names", "The studies that it consists of."),
    "grid": Key("other", "A list of values for each key to sweep."),
    "seeds": Key("other", "The number of seeds, or a list of them."),
    "published": Key("flag", "Whether the report shows the paper's figures beside its own."),
    "simulation": Key("other", "The `runs` and `iterations` of the paper's simulation."),
    "leaderboard": Key("flag", "Whether its algorithms are tuned alike, and then ranked."),
}

# Keys that the config of a run does not have: Hydra's, and those of single commands.
COMMAND_KEYS = {
    "hydra": Key("other", "Hydra's own settings.", "operation"),
    "hydra.run.dir": Key(
        "path", "The output folder.", "operation", otherwise="`outputs/DATE/TIME`"
    ),
    "hydra.sweep.dir": Key(
        "path", "The output folder under `-m`.", "operation", otherwise="`hydra.run.dir`"
    ),
    "design": Key(
        "path",
        "For `evaluate`: a table of pipe ids and sizes, or a `front.csv`.",
        otherwise="the `.inp` file as it stands",
    ),
    "point": Key("whole", "For `evaluate`: the row of a `front.csv`."),
    "port": Key(
        "whole", "For `ui`: the dashboard's port.", "operation", otherwise="5000, or any free one"
    ),
}
