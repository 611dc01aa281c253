"""Plan, run, conclude, write the outputs: the one mechanism behind commands and calls."""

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
from stawdn.hydraulics.assessment import Assessment, assess, assess_file
from stawdn.hydraulics.confirmation import confirm
from stawdn.hydraulics.headloss import HeadLoss
from stawdn.network.problem import Problem
from stawdn.plan.composer import Composer
from stawdn.plan.configuration import Builder, without_objects
from stawdn.plan.labels import labels
from stawdn.plan.overrides import bare, combine, render_axes
from stawdn.plan.plan import Plan, make_plan, studies_of
from stawdn.plan.schema import TuneConfig
from stawdn.progress import Progress, current, reporting_to
from stawdn.report import outputs
from stawdn.report.description import describe
from stawdn.report.results import SweepResult
from stawdn.report.unfinished import Unfinished
from stawdn.search.snapshots import Snapshot
from stawdn.study.grid import run_grid
from stawdn.study.metrics import trial_metrics
from stawdn.study.monte_carlo import run_simulation
from stawdn.study.sweep import Sweep
from stawdn.tracking import views
from stawdn.tracking.record import Record, dump_records
from stawdn.tracking.run import Run
from stawdn.tracking.store import Store
from stawdn.tracking.tracker import Tracker, alone


def sweep(
    *overrides: str,
    config_dir: str | Path | None = None,
    progress: Progress | None = None,
    **keys: Any,
) -> SweepResult:
    """Do what the command does with these keys: the same runs, store and files.

    Args:
        overrides: As on the command line, such as "experiment=two_loop_se_pc".
        config_dir: A folder of further configs.
        progress: Is told what is going on; by default nobody is.
        keys: Any key of the config. A list, range or array is an axis, and a dict stands for dotted
            keys, as in `network={"inp": "town.inp", ...}`. `network` may be a `Problem`, and
            `algorithm` an object or a class.

    Example:
        done = stawdn.sweep(network="hanoi", se=[10, 20], seed=range(20))
    """
    with undisturbed(), Composer(Path(config_dir) if config_dir else None) as composer:
        settings, axes = combine(overrides, keys, composer.loader)
        composer.trust.accept([*settings, *axes])
        builder, words = Builder(composer), render_axes(settings, axes)
        command = builder.command_line([*words, *["-m"] * bool(axes)])
        plan = make_plan(studies_of(settings, axes, composer), builder, words, command)
        for line in plan.warnings:
            warnings.warn(line.removeprefix("Warning: "), stacklevel=2)
        done = carry_out(plan, words, progress or Progress(), multirun=bool(axes))
    if troubles := "\n".join(done.troubles()):
        warnings.warn(troubles, stacklevel=2)
    return replace(done, folder=done.folder.resolve())


def tune(*overrides: str, **keys: Any) -> SweepResult:
    """Search for better settings, as `tune=default` does; the result's `settings` has them.

    It takes what `sweep` takes. The keys under `tune`, such as `trials` and `seed`, need no prefix.

    Example:
        tuned = stawdn.tune(network="hanoi", trials=50)
        stawdn.sweep(network="hanoi", **tuned.settings, seed=range(20))
    """
    own = keys.pop("tune") if isinstance(keys.get("tune"), Mapping) else {}
    own = own | {key: keys.pop(key) for key in TuneConfig.__annotations__ if key in keys}
    chosen = "tune" in keys or any(word.lstrip("+").startswith("tune=") for word in overrides)
    named = {f"tune.{key}": value for key, value in own.items()}
    return sweep(*["tune=default"] * (not chosen), *overrides, **keys, **named)


def save_design(
    problem: Problem, design: ArrayLike, folder: str | Path, headloss: str | HeadLoss = "epanet"
) -> Assessment:
    """Write the files that a command puts in best/<problem>/, and give the design's assessment.

    A design that fails is written too, so look at the assessment's `verdict`.
    """
    confirmation = confirm(problem, problem.pipework(design))
    as_epanet = HeadLoss.named(headloss).omega is None
    assessment = assess_file(confirmation) if as_epanet else assess(problem, design, headloss)
    outputs.write_design(Path(folder).expanduser(), problem, design, confirmation, assessment)
    return assessment


def carry_out(
    plan: Plan, words: Sequence[str], progress: Progress, *, multirun: bool
) -> SweepResult:
    options, composer = plan.options, plan.builder.composer
    for line in dict.fromkeys(plan.introduction()):
        progress.note(line)
    folder = outputs.output_folder(composer, plan.settings, multirun=multirun)
    config = plan.configurations[0].config if _has_objects(plan) else options
    if not (folder / "runs.csv").exists():  # an earlier command's stay until this one has results
        outputs.write_config(folder, config, words)
    with reporting_to(progress), executor_for(plan, folder) as executor, alone(plan.key):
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
            budget=plan.tuning.budget if plan.tuning else None,
        ):
            running = Sweep(executor, tracker, progress.advance)
            with _keeping_the_best(running, folder, progress):
                records = _work(plan, running)
            executor.close()
            for record in records:
                record.margin, record.command = options["report"]["margin"], _seedless(plan, words)
            outputs.write_config(folder, config, words)
            return conclude(plan, running, records, folder)


def conclude(plan: Plan, running: Sweep, records: list[Record], folder: Path) -> SweepResult:
    """Write the files, and put the summary and the files under the sweep in MLflow."""
    from stawdn.report.page import write_report

    tracker, runs = running.tracker, list(running.runs.values())
    written = outputs.write_designs(folder, runs)
    solved = {each.run.configuration.problem.name for each in written}
    ended = {run.configuration.problem for run in runs if run.result}
    outputs.clear_earlier(folder, (problem for problem in ended if problem.name not in solved))
    outputs.write_runs(folder, records)
    places = [each.place for each in written]
    if others := sorted({*folder.glob("best/*/")} - {*places}):
        current().note(f"From earlier commands, and kept: best/{some(p.name for p in others)}.")
    done = SweepResult(folder, records, runs, written, tracker.store.name)
    if done.tuning:
        outputs.write_tuned(folder, done.settings, done.comparisons)
    write_report(folder, plan.name, plan.command, records, plan.options["report"]["format"])
    view = views.sweep_view(tracker.experiment, tracker.parent)
    tracker.finish(
        _summary(done),
        folder,
        dump_records(records),
        describe(plan, done, tracker.experiment, tracker.parent),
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
    return replace(done, lost=tracker.lost, view=view)


@contextmanager
def _keeping_the_best(running: Sweep, folder: Path, progress: Progress) -> Iterator[None]:
    """Show long runs as they go; and if the work is stopped, write and check its best design."""
    unfinished = Unfinished(folder)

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


def _seedless(plan: Plan, words: Sequence[str]) -> str:
    """The command to which more seeds can be added. Objects from Python have none."""
    if plan.tuning or without_objects(plan.settings) != plan.settings:
        return ""
    kept = [word for word in words if bare(word.partition("=")[0]) not in ("seed", "rerun")]
    return plan.builder.command_line(["-m", *kept])


def _has_objects(plan: Plan) -> bool:
    return not isinstance(plan.settings.get("algorithm", ""), str)


def _work(plan: Plan, running: Sweep) -> list[Record]:
    if plan.tuning:
        from stawdn.study.tuning import Tuner

        return [Tuner(plan.tuning, running).run()]
    return [
        run_simulation(study, running) if study.simulation else run_grid(study, grid, running)
        for study, grid in plan.studies
    ]


def _summary(done: SweepResult) -> dict[str, Any]:
    """Costs are summarised only where every run is of one configuration."""
    metrics: dict[str, Any] = {"runs": len(done.ended)}
    if len({run.configuration.key for run in done.ended}) == 1 and len(done.groups) == 1:
        (entry,) = done.groups[0][1].entries
        metrics = trial_metrics(done.ended) | {"sd_cost": entry.sd, "hits": entry.hits}
    return metrics | {"failed_runs": done.errors.total()}
