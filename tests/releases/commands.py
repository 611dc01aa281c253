"""The commands of the releases' docs, with small budgets."""

import io
import shlex
from contextlib import redirect_stderr, redirect_stdout

from stawdn.cli import main

SIX_RUNS = "-m se=4,8 seed=0,1,2 workers=1"
TUNING = (
    "tune=default iterations=50 tune.sampler=random tune.seed=4 tune.trials=4 tune.seeds=3 "
    "tune.race=0 tune.parallel=2 tune.finalists=2 tune.final_seeds=2 tune.test_seeds=3 "
    "tune.objective=mean_cost"
)

# By the first release that took them.
_COMMANDS = {
    1: {
        "sweep": "-m network=two_loop se=4,8 penalty=fixed,linear seed=range(2) name=grid",
        "settings": "network=hanoi headloss=hw_10_5088 settings=settings.yaml seed=3",
        "study": "experiment=both",
        "tuning": f"{TUNING} name=tuning",
        "own_algorithm": "--config-dir mine algorithm=climber -m algorithm.pipes=1,3 "
        "max_evaluations=2000",
        "ga": "algorithm=ga algorithm.population=20 algorithm.crossover_eta=2 "
        "algorithm.mutation_eta=4 max_evaluations=300 tracking.experiment=baselines",
        "guided": "network=custom network.inp=pumped.inp network.costs=hillside/prices.csv "
        "network.pipes=1..3 network.min_pressure=28 network.demand_nodes_only=true iterations=5",
        "problem_file": "network=hillside/hillside.yaml algorithm=sta iterations=100",
    },
    2: {
        "standard": "network=hillside/standard.yaml algorithm=sta iterations=100 "
        "tags={paper:fig3} note=first report.format=pdf",
        "networks": "-m network=two_loop,new_york p1=0.1,0.01 iterations=50 seed=range(2) "
        "report.margin=0.05",
        "front": "algorithm=pareto headloss=epanet algorithm.guided=false max_evaluations=1500",
        "point": "evaluate headloss=epanet design=old/front/best/two_loop/front.csv point=3",
    },
}


def of(release):
    """The command lines that a release took, by name."""
    lines = (own.items() for since, own in _COMMANDS.items() if since <= release)
    return {name: _on_one_core(line) for own in lines for name, line in own}


def _on_one_core(line):
    return line if line.startswith("evaluate") else f"{line} workers=1"


def perform(line):
    """Run a command line in this process and this folder, and give what it printed."""
    with redirect_stdout(output := io.StringIO()), redirect_stderr(output):
        status = main(shlex.split(line))
    assert status == 0, f"{line}\n{output.getvalue()}"
    return output.getvalue()
