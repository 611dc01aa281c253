"""What Python users call, and the steps that a command shares with it.

The steps are to plan, to run, to conclude and to write the outputs.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from stawdn.errors import some
from stawdn.execution.choice import executor_for
from stawdn.execution.quiet import undisturbed
from stawdn.hydraulics import Assessment, HeadLoss, assess, assess_file, confirm
from stawdn.network import Problem
from stawdn.plan.composition.composer import Composer
from stawdn.plan.configuration import Builder, without_objects
from stawdn.plan.labels import labels
from stawdn.plan.overrides import render_axes
from stawdn.plan.plan import Plan, make_plan, studies_of
from stawdn.plan.schema import TuneConfig, bare
from stawdn.plan.tuning import FORMER_NAMES
from stawdn.progress import Progress, current, reporting_to
from stawdn.report import outputs
from stawdn.report.description import sweep_description
from stawdn.report.results import SweepResult
from stawdn.report.unfinished import UnfinishedDesigns
from stawdn.search.snapshots import Snapshot
from stawdn.study.bounds import SweepBounds
from stawdn.study.grid import run_grid
from stawdn.study.metrics import trial_metrics
from stawdn.study.risk_and_restore import run_simulation
from stawdn.study.sweep import Sweep
from stawdn.tracking import Record, Run, Store, Tracker, best_runs, dump_records, plan_lock, views
from stawdn.tracking.bounds import bound_figures


def sweep(
    *overrides: str,
    config_dir: str | Path | None = None,
    progress: Progress | None = None,
    **keys: Any,
) -> SweepResult:
    """Run, track and report every configuration of a grid, as the command does with these keys.

    It gives the same runs, store and files as the command. Runs that the store has are reused.

    Args:
        *overrides: Settings as on the command line, such as "experiment=two_loop_se_pc".
        config_dir: A folder of further configs, as --config-dir.
        progress: Is told what is going on. By default nothing is printed.
        **keys: Any key of docs/reference/keys.md; `time_limit` is in seconds. A list, range or
            array is an axis of the grid, and a dict stands for dotted keys, as in
            `network={"inp": "town.inp", ...}`. `network` may be a `Problem`, and `algorithm` an
            object, a class or a function of `search`.

    Returns:
        The runs and their summary as tables, the best run, the figures and the output folder.
        Costs are in the price list's currency.

    Raises:
        InputError: If a key, a value or a file is bad. Every configuration is checked before any
            run starts.
        OSError: If the output folder cannot be written.

    Warns:
        UserWarning: If runs fail, the store goes away, or a file reads the environment or writes
            outside the working folder.

    Example:
        done = stawdn.sweep(network="hanoi", se=[10, 20], seed=range(20))
    """
    with undisturbed(), Composer(Path(config_dir) if config_dir else None) as composer:
        settings, axes = composer.read_typed(overrides, **keys)
        builder = Builder(composer)
        words = render_axes(settings, axes)
        command = builder.command_line([*words, "-m"] if axes else words)
        plan = make_plan(studies_of(settings, axes, composer), builder, words, command)
        for line in plan.warnings:
            warnings.warn(line.removeprefix("Warning: "), stacklevel=2)
        done = carry_out(plan, words, progress or Progress(), multirun=bool(axes))
    if troubles := "\n".join(done.troubles()):
        warnings.warn(troubles, stacklevel=2)
    return replace(done, folder=done.folder.resolve())


def tune(*overrides: str, **keys: Any) -> SweepResult:
    """Search for an algorithm's best settings, as the command does with `tune=default`.

    Args:
        *overrides: Settings as on the command line.
        **keys: What `sweep` takes, with no axis but `network`. The keys under `tune` need no
            prefix, such as `trials`, `seeds` and `space`, so `seed` is the whole job's. Its budgets
            are `job_evaluations` and `job_seconds`. Beside either, `max_evaluations` and
            `time_limit` are one run's, as in a command; alone, they are the job's.

    Returns:
        As `sweep`. Its `settings` are those that tuning chose.

    Raises:
        InputError: If a key, a value or a file is bad, or no key of the space applies.
        OSError: If the output folder cannot be written.

    Warns:
        UserWarning: If `max_evaluations` or `time_limit` is taken as the whole job's budget.

    Example:
        tuned = stawdn.tune(network="hanoi", trials=50)
        stawdn.sweep(network="hanoi", **tuned.settings, seed=range(20))
    """
    own = keys.pop("tune") if isinstance(keys.get("tune"), Mapping) else {}
    given = {*own, *keys, *(word.partition("=")[0] for word in overrides)}
    names_its_budget = any(bare(key).removeprefix("tune.") in FORMER_NAMES for key in given)
    of_a_run = FORMER_NAMES.values() if names_its_budget else ()
    jobs = [key for key in TuneConfig.__annotations__ if key in keys and key not in of_a_run]
    own = own | {key: keys.pop(key) for key in jobs}
    if "tune" not in keys and not any(word.lstrip("+").startswith("tune=") for word in overrides):
        overrides = ("tune=default", *overrides)
    return sweep(*overrides, **keys, **{f"tune.{key}": value for key, value in own.items()})


def save_design(
    problem: Problem, design: ArrayLike, folder: str | Path, headloss: str | HeadLoss = "epanet"
) -> Assessment:
    """Check a design, and write the files that a command puts in best/<problem>/.

    A design that fails is written too, so look at the assessment's `verdict`.

    Args:
        problem: The problem that the design is for.
        design: One option index for each decision, such as a result's `design`.
        folder: Where design.inp and the CSV files go. It is made if need be, and an earlier design
            in it is replaced.
        headloss: The formula by which the design is judged, or its name.

    Returns:
        The design's assessment, with margins in the units of the network's file.

    Raises:
        InputError: If the design does not fit the problem, the formula is unknown, or design.inp
            would replace the problem's own file.
        OSError: If the folder cannot be written.
    """
    confirmation = confirm(problem, problem.pipework(design))
    as_epanet = HeadLoss.named(headloss).omega is None
    assessment = assess_file(confirmation) if as_epanet else assess(problem, design, headloss)
    outputs.write_design(Path(folder).expanduser(), problem, design, confirmation, assessment)
    return assessment


def carry_out(
    plan: Plan, words: Sequence[str], progress: Progress, *, multirun: bool
) -> SweepResult:
    """Compute or recall a plan's runs, track them, and write the output files.

    Args:
        plan: What to do.
        words: The overrides as typed, which are saved with the config.
        progress: Is told what is going on.
        multirun: Whether -m was given, so that hydra.sweep.dir is the output folder.
    """
    options = plan.options
    for line in dict.fromkeys(plan.introduction()):
        progress.note(line)
    folder = outputs.output_folder(plan.builder.composer, plan.settings, multirun=multirun)
    is_named = isinstance(plan.settings.get("algorithm", ""), str)  # and so not a Python object
    config = options if is_named else plan.configurations[0].config
    if not (folder / "runs.csv").exists():  # an earlier command's stay until this one has results
        outputs.write_config(folder, config, words)
    with reporting_to(progress), executor_for(plan, folder) as executor, plan_lock(plan.key):
        executor.prepare(
            [c.spec for c in plan.configurations if not c.problem.network.epanet_features]
        )
        store = Store(plan.store, create=True)
        tracker = Tracker(store, options["tracking"]["experiment"], plan.builder.command)
        tracker.expect(plan.configurations)
        with tracker.sweep(
            plan.key,
            plan.name,
            plan.command,
            rerun=options["rerun"],
            labels=labels(options),
            budget=plan.jobs[0].budget if plan.jobs else None,
        ):
            running = Sweep(executor, tracker, progress.advance)
            with _keeping_the_best(running, folder, progress):
                bounds = SweepBounds(plan, tracker)
                records = _compute(plan, running, bounds)
                executor.close()
                bounds.add_to(records, list(running.runs.values()))
            for record in records:
                record.margin = options["report"]["margin"]
                record.command = _command_without_seeds(plan, words)
            outputs.write_config(folder, config, words)
            return conclude(plan, running, records, folder)


def conclude(plan: Plan, running: Sweep, records: list[Record], folder: Path) -> SweepResult:
    """Write a sweep's files, and store them with its summary in MLflow."""
    from stawdn.report.page import write_report

    tracker, runs = running.tracker, list(running.runs.values())
    written = outputs.write_designs(folder, runs)
    solved = {each.run.configuration.problem.name for each in written}
    ended = {run.configuration.problem for run in runs if run.result}
    outputs.clear_earlier(folder, (problem for problem in ended if problem.name not in solved))
    outputs.write_runs(folder, records)
    places = [each.place for each in written]
    done = SweepResult(folder, records, runs, written, tracker.store.name)
    done = replace(done, from_bounds=_write_cheaper_designs(done))
    for kind, own in (("best", places), ("bound", done.from_bounds)):
        if others := sorted({p.name for p in folder.glob(f"{kind}/*/")} - {p.name for p in own}):
            current().note(f"From earlier commands, and kept: {kind}/{some(others)}.")
    if done.tuning:
        outputs.write_tuned(folder, done.settings, done.comparisons)
    write_report(folder, plan.name, plan.command, records, plan.options["report"]["format"])
    tracker.finish(
        _summary(done),
        folder,
        dump_records(records),
        sweep_description(plan, done, tracker.experiment, tracker.parent),
        places,
    )
    if not tracker.lost:
        with tracker.guarded():
            views.save_view(
                tracker.store,
                tracker.experiment,
                tracker.parent,
                done.varying,
                tuning=bool(plan.tuning),
            )
    return replace(
        done, lost=tracker.lost, view=views.sweep_view(tracker.experiment, tracker.parent)
    )


def _write_cheaper_designs(done: SweepResult) -> tuple[Path, ...]:
    """Write in bound/ each design that a bound found, if no run's is as cheap; give the folders."""
    bounds = {(group.problem, group.headloss): group.bound for _, group in done.groups}
    best, places = best_runs(done.ended), []
    for run, name in zip(best, outputs.folder_names(best), strict=True):
        problem, formula = run.configuration.problem, run.configuration.spec.headloss
        bound = bounds.get((problem.digest, formula.name))
        if bound and bound.design and run.result and bound.is_cheaper_than(run.result.cost):
            places.append(done.folder.resolve() / "bound" / name)
            save_design(problem, bound.design, places[-1], formula)
    return tuple(places)


@contextmanager
def _keeping_the_best(running: Sweep, folder: Path, progress: Progress) -> Iterator[None]:
    """Show long runs as they go; and if the work is stopped, write and check its best design."""
    unfinished = UnfinishedDesigns(folder)

    def see(run: Run, snapshot: Snapshot) -> None:
        title = f"{run.configuration.problem.name}, seed {run.seed}"
        progress.running(title, snapshot.cost, snapshot.seconds, snapshot.seconds_left)
        unfinished.see_ended(running.runs.values())
        unfinished.see(run, snapshot)

    running.on_snapshot = see
    try:
        yield
    except KeyboardInterrupt:
        running.executor.close()
        unfinished.see_ended(running.runs.values())
        for line in unfinished.check():
            progress.note(line)
        raise
    unfinished.discard()


def _command_without_seeds(plan: Plan, words: Sequence[str]) -> str:
    """The command to which more seeds can be added; "" for tuning, or with Python objects."""
    if plan.tuning or without_objects(plan.settings) != plan.settings:
        return ""
    kept = [word for word in words if bare(word.partition("=")[0]) not in ("seed", "rerun")]
    return plan.builder.command_line(["-m", *kept])


def _compute(plan: Plan, running: Sweep, bounds: SweepBounds) -> list[Record]:
    """Run the tuning job, the leaderboard or each study, and give their records."""
    if plan.tuning:
        from stawdn.study.tuning.tuner import Tuner

        return [Tuner(plan.tuning, running).run()]
    if plan.leaderboard:
        from stawdn.study.leaderboard import run_leaderboard

        return [run_leaderboard(plan.leaderboard, running)]
    return [
        run_simulation(study, running)
        if study.simulation
        else run_grid(study, bounds.without_needless_searches(grid), running)
        for study, grid in plan.studies
    ]


def _summary(done: SweepResult) -> dict[str, Any]:
    """A sweep's metrics in MLflow. It has costs only if every run is of one configuration."""
    metrics: dict[str, Any] = {"runs": len(done.ended)}
    if len({run.configuration.key for run in done.ended}) == 1 and len(done.groups) == 1:
        (entry,) = done.groups[0][1].entries
        metrics = trial_metrics(done.ended) | {"sd_cost": entry.sd, "hits": entry.hits}
    if len(done.groups) == 1 and (bound := done.groups[0][1].bound):
        metrics |= bound_figures(bound, done.groups[0][1].cheapest)
    return metrics | {"failed_runs": done.errors.total()}
