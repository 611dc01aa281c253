import pytest

from stawdn.execution.launcher import Launcher
from stawdn.plan.composition.composer import Composer

from support import call, posix_only, results, stored

SWEEP = ("-m", "se=4,8", "seed=0,1", "max_evaluations=60", "workers=1")


@pytest.fixture
def launcher(tmp_path):
    """Three of joblib's jobs, which it runs one after another in this process."""
    settings = {"hydra/launcher": "joblib", "hydra.launcher.n_jobs": 1}
    with Composer(None) as composer, Launcher(composer, settings, tmp_path, 3) as launcher:
        yield launcher
    assert not (tmp_path / "jobs/post").exists()


def test_results_equal_those_of_this_process(launcher, computes_as_solve_does):
    computes_as_solve_does(launcher)


def test_a_long_run_is_shown(launcher, shows_a_long_run):
    shows_a_long_run(launcher)


def test_the_runs_of_a_job_that_ends_early_fail_with_its_error(launcher, work, algorithms):
    ((index, failure),) = launcher.map(*work(algorithms.unloadable, 1))
    assert index == 0
    assert failure.message.startswith("The launcher's job ended early; see ")
    assert failure.message.endswith("invalid literal for int() with base 10: 'unloadable'")


@pytest.fixture(scope="module")
def expected(new_folder):
    call(folder := new_folder(), *SWEEP)
    return results(folder / "out/runs.csv")


@pytest.mark.parametrize("name", ["joblib", pytest.param("submitit_local", marks=posix_only)])
def test_a_command_gives_the_same_runs_under_one_sweep(name, folder, expected):
    call(folder, *SWEEP, f"hydra/launcher={name}")
    assert results(folder / "out/runs.csv") == expected
    assert (folder / "out/jobs").exists()
    (sweep,) = stored(folder, "sweep")
    assert {entry.data.tags["stawdn.sweep"] for entry in stored(folder)} == {sweep.info.run_id}
    assert sweep.data.metrics["runs"] == 4
