"""Tuning jobs beside irace's of 1,000 runs, judged by their winners' gap on 200 fresh seeds."""

import json
import os
import shutil
import subprocess
import tempfile
from contextlib import chdir
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

from measure import show

import stawdn
from stawdn.plan.composition.composer import Composer
from stawdn.plan.configuration import Builder, Configuration
from stawdn.plan.tuning import TuningJob
from stawdn.study.objectives import cost_score
from stawdn.tracking.run import Run

NETWORKS = os.environ.get("NETWORKS", "hanoi new_york fossolo").split()
OWN_RUNS = [int(runs) for runs in os.environ.get("RUNS", "1000 333").split()]
RECORDS = {"fossolo": 28_186}  # which has no published cost
RUNS, JOBS, FRESH = 1000, range(1, 6), range(900_000_000, 900_000_200)
# irace asks for each run on its standard output, so that one Python process serves them all.
IRACE = """
answers <- file("stdin"); open(answers)
tell <- function(what, values) {{
  cat(what, paste0(names(values), "=", unlist(lapply(values, format, scientific=FALSE))), "\\n")
  flush(stdout())
}}
runner <- function(experiment, scenario) {{
  tell("RUN", c(as.list(experiment$configuration), seed=experiment$seed))
  list(cost=as.numeric(readLines(answers, 1)))
}}
scenario <- list(targetRunner=runner, instances="network", maxExperiments={runs}, seed={seed},
                 logFile="", digits=6)
space <- irace::readParameters(text='{space}', digits=6)
tell("BEST", as.list(irace::removeConfigurationsMetaData(irace::irace(scenario, space)[1, ])))
"""


def main(_: Path) -> None:
    for network in NETWORKS:
        with Composer(None) as composer:
            named = {"tune": "default", "network": network, "algorithm": "sta"}
            job, gaps = TuningJob.plan(named, Builder(composer), []), {}
            tuners = {f"stawdn with {runs} runs": partial(own, runs=runs) for runs in OWN_RUNS}
            for name, tuner in (tuners | {"irace": irace}).items():
                if name == "irace" and not has_irace():
                    print("  irace is not installed (Debian: r-cran-irace)")
                    continue
                each = [gap(job.configurations(tuner(job, seed))[0]) for seed in JOBS]
                print(f"  {network}, {name}, gaps in %: {' '.join(f'{g:.2f}' for g in each)}")
                gaps[name] = fmean(each)
                show(f"{network}, {name}, mean gap in %", gaps[name])
            show(f"{network}, the defaults' gap in %", gap(job.configurations({})[0]))
        for name in tuners if "irace" in gaps else ():
            show(f"{network}, {name} over irace", gaps[name] / gaps["irace"])


def own(job: TuningJob, seed: int, runs: int) -> dict[str, Any]:
    (shared,) = job.networks
    budget = runs * shared["max_evaluations"]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        keys = {"seed": seed, "job_evaluations": budget, "test_seeds": 2, "workers": 1}
        return stawdn.tune(network=shared["network"], algorithm="sta", **keys).settings


def has_irace() -> bool:
    check = ["Rscript", "-e", "library(irace)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(check, capture_output=True).returncode
    )


def irace(job: TuningJob, seed: int) -> dict[str, Any]:
    """On the same space, with irace's own defaults."""
    lines = []
    for d in job.space:
        kind = "c" if d.choices else ("i" if d.is_whole else "r") + ",log" * d.log
        values = ",".join(map(str, d.choices or (d.low, d.high)))
        when = "".join(f' | {key} == "{value}"' for key, value in d.when.items())
        lines.append(f'{d.key} "" {kind} ({values}){when}')
    with tempfile.NamedTemporaryFile("w", suffix=".R") as script:
        script.write(IRACE.format(runs=RUNS, seed=seed, space="\n".join(lines)))
        script.flush()
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        built: dict[str, Configuration] = {}
        with subprocess.Popen(["Rscript", script.name], **pipes) as process:
            assert process.stdin and process.stdout
            for line in process.stdout:
                what, *pairs = line.split() or [""]
                if what in ("RUN", "BEST"):
                    given = dict(pair.split("=") for pair in pairs if not pair.endswith("=NA"))
                    settings = {k: v if v.isalpha() else json.loads(v) for k, v in given.items()}
                    if what == "BEST":
                        return settings
                    run_seed = settings.pop("seed")
                    if (key := str(settings)) not in built:
                        (built[key],) = job.configurations(settings)
                    print(cost(built[key], run_seed), file=process.stdin, flush=True)
    raise RuntimeError("irace ended without a result")


def cost(configuration: Configuration, seed: int) -> float:
    spec = configuration.spec
    limits: Any = {"headloss": spec.headloss, "max_evaluations": spec.max_evaluations}
    result = stawdn.solve(configuration.problem, spec.algorithm, seed, **limits)
    return cost_score(Run(configuration, seed, result=result))


def gap(configuration: Configuration) -> float:
    best = configuration.best_known or RECORDS[configuration.problem.name]
    return 100 * (fmean(cost(configuration, seed) for seed in FRESH) / best - 1)
