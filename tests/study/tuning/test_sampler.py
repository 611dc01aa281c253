import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from stawdn.plan.space import Dimension
from stawdn.study.tuning.sampler import NoiseModel, distribution, sampler_and_pruner

SPACE = [
    Dimension("rate", 1e-4, 1.0, log=True),
    Dimension("size", 1, 40),
    Dimension("kind", choices=["a", "b", "c"]),
]


def truth(rate, size, kind):
    """Least, at 1, where the rate is 0.01, the size 30 and the kind b."""
    return 1 + (np.log10(rate) + 2) ** 2 / 4 + ((size - 30) / 20) ** 2 + 0.5 * (kind != "b")


def searched(trials, seed=0):
    """A study whose trials each report three noisy runs, and are then all dropped."""
    sampler, pruner = sampler_and_pruner("model", seed, NoiseModel(SPACE, {}))
    study, rng = optuna.create_study(sampler=sampler, pruner=pruner), np.random.default_rng(1)
    for _ in range(trials):
        trial = study.ask()
        mean = truth(**{dimension.key: dimension.suggest(trial) for dimension in SPACE})
        for step, score in enumerate(rng.normal(mean, 0.05, 3)):
            trial.report(score, step)
        study.tell(trial, state=optuna.trial.TrialState.PRUNED)
    return study


def params(study):
    return [trial.params for trial in study.trials]


def is_dropped(study, score):
    trial = study.ask()
    trial.report(score, 0)
    return trial.should_prune()


@pytest.fixture(scope="module")
def study():
    return searched(30)


def test_the_sampler_closes_in_on_the_best_settings_from_dropped_trials_alone(study):
    # Of settings at random, one in thirty is as good as this.
    assert np.median([truth(**each) for each in params(study)[20:30]]) < 1.1
    _, (leader, *_) = study.sampler.leaders(study)
    assert truth(**leader) < 1.03


def test_the_seed_decides_the_trials(study):
    assert params(searched(9)) == params(study)[:9] != params(searched(9, seed=1))


def test_a_trial_goes_on_only_if_it_looks_better_than_the_best(study):
    assert [is_dropped(study, score) for score in (0.9, 1.15)] == [False, True]


def test_no_trial_goes_on_until_there_are_over_two_for_each_dimension():
    assert [is_dropped(searched(trials), 0.0) for trials in (6, 7)] == [True, False]


def test_neighbours_outweigh_one_lucky_run():
    model, rng = NoiseModel([Dimension("x", 0.0, 1.0)], {}), np.random.default_rng(0)
    trials = [({"x": x}, rng.normal(2 + x, 0.2, 4)) for x in np.linspace(0, 1, 30)]
    estimate = model.estimates([*trials, ({"x": 0.8}, [1.5])])
    assert estimate([{"x": 0.2}, {"x": 0.8}]) == pytest.approx([2.2, 2.8], abs=0.15)


def test_scores_are_warped_by_their_gap_to_the_least():
    model = NoiseModel([Dimension("x", 0.0, 1.0)], {})
    model.fit([({"x": gap / 5}, [10.0 + gap]) for gap in range(6)])  # a fifth lie within 1
    assert model.warped([9, 10, 12, 16]) == pytest.approx((0 + 0 + np.log(2) + np.log(4)) / 4)


def test_settings_are_placed_in_a_unit_cube_with_the_defaults_for_the_rest():
    model = NoiseModel(SPACE, {"rate": 1.0, "size": 1, "kind": "a"})
    assert model.encode([{"rate": 0.01, "kind": "c"}])[0] == pytest.approx([0.5, 1 / 80, 0, 0, 1])


def test_each_kind_of_dimension_has_optunas_distribution():
    assert list(map(distribution, SPACE)) == [
        FloatDistribution(1e-4, 1.0, log=True),
        IntDistribution(1, 40),
        CategoricalDistribution(["a", "b", "c"]),
    ]


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("name", ["TPE", "Random", "QMC"])
def test_optunas_own_samplers_are_raced_by_wilcoxons_test(name):
    sampler, pruner = sampler_and_pruner(name.lower(), 0, NoiseModel(SPACE, {}))
    assert type(sampler) is getattr(optuna.samplers, f"{name}Sampler")
    assert type(pruner) is optuna.pruners.WilcoxonPruner
