"""Chooses the executor that a plan asks for."""

from pathlib import Path

from stawdn.execution.executor import Executor
from stawdn.execution.pool import Pool, available_cores
from stawdn.plan.configuration import without_objects
from stawdn.plan.plan import Plan


def executor_for(plan: Plan, folder: Path) -> Executor:
    """Start the plan's executor, with no more workers than runs. The caller must close it.

    Args:
        plan: Has the keys `workers`, `executor` and `hydra/launcher`.
        folder: The output folder, in which a launcher's jobs leave their logs and results.

    Raises:
        InputError: If Dask is asked for and is not installed, or its cluster cannot be used.
    """
    options = plan.options
    runs = sum(len(seeds) for _, grid in plan.studies for _, seeds in grid)
    if not (runs or plan.tuning):
        return Executor()
    allowed = options["workers"] or available_cores()
    workers = allowed if plan.tuning else min(allowed, runs)
    if options["executor"]["name"] == "dask":
        from stawdn.execution.cluster import Cluster

        return Cluster(options["executor"]["address"], workers, options["executor"]["timeout"])
    if plan.launcher:
        from stawdn.execution.launcher import MOST_JOBS, ON_THIS_MACHINE, Launcher

        jobs = workers if options["workers"] or plan.launcher in ON_THIS_MACHINE else MOST_JOBS
        return Launcher(plan.builder.composer, without_objects(plan.settings), folder, jobs)
    return Pool(workers) if allowed > 1 else Executor()
