"""The first release's sweeps and tuning, called by its paths and with its keywords."""

import pytest

from stawdn.compat.study import also_taking


def test_a_function_takes_either_keyword_and_needs_one():
    function = also_taking(lambda first, run, target, **more: (run, target, more), outcome="run")
    assert function(0, outcome=1, target=2, x=3) == function(0, 1, 2, x=3) == (1, 2, {"x": 3})
    with pytest.raises(TypeError, match="'run'"):
        function(0, target=2)


@pytest.fixture
def session(here):
    """A session on a real store, and the builder of its configurations."""
    from stawdn.study.composer import Composer
    from stawdn.study.configuration import Builder
    from stawdn.study.executor import Executor
    from stawdn.study.session import Session
    from stawdn.study.store import Store
    from stawdn.study.tracker import Tracker

    (here / ".stawdn").mkdir()
    with Composer(None) as composer:
        builder = Builder(composer)
        tracker = Tracker(Store(str(here / "mlflow.db")), "old", builder.command)
        with tracker.sweep("key", "name", "command", rerun=False):
            yield Session(Executor(), tracker, lambda wanted, done: None), builder


def test_jobs_give_outcomes_that_are_logged_scored_and_recorded(session):
    from stawdn.study.outcome import Job
    from stawdn.study.record import Record, best_outcomes
    from stawdn.study.scoring import cost_score, evaluations_score, failure_score

    from stawdn.study.sweep import trial_metrics

    session, builder = session
    job, other = (Job(builder.build({"iterations": 20}), seed) for seed in (3, 4))
    (outcome,) = session.run(jobs=[job])
    cost = outcome.result.cost
    assert (outcome.job.seed, outcome.of(other).job.seed, len(session.outcomes)) == (3, 4, 1)
    assert cost_score(outcome=outcome) == cost_score(run=outcome) == cost
    assert failure_score(outcome=outcome, target=cost) == 0
    assert evaluations_score(outcome=outcome, target=0) == 2
    assert trial_metrics(outcomes=[outcome])["mean_cost"] == cost
    assert best_outcomes(outcomes=[outcome]) == [outcome]

    record = Record("old")
    record.add(outcomes=[outcome], study="mine")
    record.draw(outcomes=[outcome])
    assert (record.runs[0]["study"], record.designs[0]["cost"]) == ("mine", cost)

    assert session.tracker.recall(job=other) is None
    assert session.tracker.log(job=other, answer=outcome.result).run_id != outcome.run_id


def test_a_grid_a_simulation_and_a_tuning_job_take_a_session(session):
    from stawdn.study.monte_carlo import run_simulation
    from stawdn.study.plan import Study

    from stawdn.study.sweep import run_grid
    from stawdn.study.tuning import Tuner, TuningJob

    session, builder = session
    grid = [(builder.build({"iterations": 2}), [0])]
    assert len(run_grid(study=Study(""), grid=grid, session=session).runs) == 1

    axes = {"p1": [{"p1": 0.1}], "p2": [{"p2": 0.2}]}
    study = Study("small", grid=axes, simulation={"runs": 5, "iterations": 3})
    assert len(run_simulation(study=study, session=session).simulation["cells"]) == 1

    few = {f"tune.{key}": 2 for key in ("seeds", "final_seeds", "test_seeds")}
    few |= {"tune.trials": 1, "tune.space": {"se": [4]}, "iterations": 2}
    job = TuningJob.plan({"tune": "default"} | few, builder, [])
    assert Tuner(job=job, session=session).run().tuning["winner"] == 0
