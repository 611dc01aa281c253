import re
from itertools import combinations

import pytest

from stawdn import InputError
from stawdn.plan.tuning import ABLATION, FINAL, SEARCH, TEST


@pytest.fixture
def tuning(plan):
    """Gives the plan of a tuning job, by default over a small space."""
    return lambda line, space="{se:[4,8],p1:[0.2]}": plan(f"tune=default tune.space={space} {line}")


def test_every_trial_has_the_evaluations_of_the_defaults(tuning):
    job = tuning("").tuning
    budgets = {job.configurations({"se": se})[0].spec.max_evaluations for se in (4, 8)}
    assert budgets == {8 + 200 * 4 * 8}  # a first batch, then four transformations an iteration


def test_a_key_that_the_user_sets_is_not_tuned(tuning):
    made = tuning("se=5")
    assert [dimension.key for dimension in made.tuning.space] == ["p1"]
    assert "Note: what you set is not tuned: se=5." in made.introduction()


def test_a_held_out_network_takes_no_part(tuning):
    job = tuning("network=two_loop,hanoi tune.test_networks=[hanoi]").tuning
    names = [[c.problem.name for c in job.configurations({}, held_out=h)] for h in (False, True)]
    assert names == [["two_loop"], ["hanoi"]]


def test_a_larger_budget_continues_the_same_job(tuning):
    small, large = (tuning(f"tune.max_evaluations={budget}") for budget in ("1e6", "2e6"))
    assert small.tuning.budget == {"max_evaluations": 1_000_000}
    assert small.key == large.key != tuning("tune.max_evaluations=1e6 tune.seed=1").key


def test_no_two_phases_or_jobs_share_a_seed(tuning):
    jobs = [tuning(f"tune.seed={seed}").tuning for seed in (0, 1)]
    phases = [job.seeds(p, 200_000) for job in jobs for p in (SEARCH, FINAL, TEST, ABLATION)]
    assert all(a.stop <= b.start or b.stop <= a.start for a, b in combinations(phases, 2))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("seed=1,2", "A tuning job cannot also be a sweep"),
        ("tune.sampler=tp", "Did you mean 'tpe'?"),
        ("tune.trials=1e5", "tune.trials times tune.seeds is over the limit"),
        ("tune.target=1 tune.test_networks=[hanoi]", "a cost on one network"),
        ("tune.test_networks=[two_loop]", "leaves nothing to tune on"),
        ("tune.objective=hypervolume", "needs a front"),
        ("tune.max_evaluations=1e4", "Give at least 64,080"),
        ("tune.job_evaluations=1e4", "Give at least 64,080"),
        ("tune.job_seconds=5 tune.time_limit=5", "Give only that"),
        ("se=4 p1=0.5", "applies to algorithm=sta, but for those that you have set."),
        ("tune.space.p1={low:0.1,high:2.0}", "p1=2.0 is not valid"),
        ("tune.space.max_evaluations=[5,9]", "same problem and budget"),
        ("tune.space.algorithm.sea=[5,9]", "sea"),
    ],
)
def test_a_job_that_cannot_work_is_refused(line, message, tuning):
    with pytest.raises(InputError, match=re.escape(message)):
        tuning(line)


def test_a_budget_by_its_former_name_is_the_same_job_with_a_warning(tuning):
    former, present = tuning("tune.time_limit=9"), tuning("tune.job_seconds=9")
    assert former.key == present.key and former.tuning.budget == present.tuning.budget
    assert present.warnings == [] and "Call it job_seconds" in former.warnings[0]


def test_an_algorithms_own_space_lies_beneath_what_is_typed(plan):
    def space(line):
        return {d.key: d.high for d in plan(f"tune=default algorithm=dds {line}").tuning.space}

    assert space("") == {"algorithm.radius": 0.5, "algorithm.passes": 12, "pc_scale": 30}
    typed = "tune.space.algorithm.radius={low:0.1,high:0.3} tune.space.algorithm.passes=null"
    assert space(typed) == {"algorithm.radius": 0.3, "pc_scale": 30}
    assert space("tune.space={algorithm.passes:{low:1,high:2}}") == {"algorithm.passes": 2}
