"""An Optuna sampler and pruner that model the noise of single runs.

Good settings differ by less than a few dozen runs can show, so a race between two is a lottery.
Here a trial gets few runs, and a surrogate pools them all, those of dropped trials included.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial, TrialState

from stawdn.network import Floats
from stawdn.plan.overrides import Settings
from stawdn.plan.space import Dimension
from stawdn.study.tuning.surrogate import Shape, Surrogate

_RANDOM_TRIALS = 2  # for each dimension, before the surrogate is used
_REFIT_GROWTH = 1.3  # the shape is fitted again at so many times the trials of the last fit
_MOST_TRIALS = 600  # in the surrogate, whose cost is cubic
_GOOD_SHARE = 0.2  # of the trials count as near the best
_LEADERS = 8  # the best trials, near which the next is looked for
_NEAR_POINTS, _RANDOM_POINTS = 400, 100  # from which the next trial is chosen
_STEP_SIZES = (0.05, 0.15, 0.4)  # standard deviations, as shares of a range
_CHANCE_TO_STEP, _CHANCE_TO_REDRAW = 0.7, 0.175  # for a fine dimension, and for a coarse one
_OPTIMISM = (0.0, 0.5, 1.0, 2.0)  # standard errors taken off a predicted score, trial by trial
_RACING_P = 0.1  # the p-value at which Wilcoxon's test drops a trial

Scored = Sequence[tuple[Settings, Sequence[float]]]  # each trial's settings, and its runs' scores


class NoiseModel:
    """Fits a `Surrogate` to the scores of a job's trials.

    Args:
        space: The keys that are tuned.
        defaults: The value of any key that a trial does not set.
    """

    def __init__(self, space: Sequence[Dimension], defaults: Settings) -> None:
        self.space, self._defaults = space, defaults
        self._shape = Shape.first(self.encode([{}]).shape[1])
        self._fitted_at = 0

    def fit(self, trials: Scored) -> Surrogate:
        """The surrogate of these trials' `warped` scores, at their `encode`d settings."""
        self._least = min(min(scores) for _, scores in trials)
        gaps = [float(np.mean(scores)) - self._least for _, scores in trials]
        self._knee = 2 * float(np.quantile(gaps, _GOOD_SHARE)) or float(np.mean(gaps)) or 1.0
        kept = [trials[at] for at in np.sort(np.argsort(gaps, kind="stable")[:_MOST_TRIALS])]
        x = self.encode([settings for settings, _ in kept])
        y, runs = np.array([(self.warped(scores), len(scores)) for _, scores in kept]).T
        if len(trials) >= _REFIT_GROWTH * self._fitted_at:
            self._shape = Surrogate(x, y, runs, self._shape).fitted_shape()
            self._fitted_at = len(trials)
        return Surrogate(x, y, runs, self._shape)

    def estimates(self, trials: Scored) -> Callable[[Sequence[Settings]], list[float]]:
        """A function that gives the typical score of any settings, judging by these trials."""
        surrogate, least, knee = self.fit(trials), self._least, self._knee
        return lambda settings: (
            (least + knee * np.expm1(surrogate.predict(self.encode(settings))[0])).round(9).tolist()
        )

    def warped(self, scores: Sequence[float]) -> float:
        """The mean of log(1 + (score - least) / knee), with the least and the knee of the last fit.

        This is linear near the best score and logarithmic far from it, so that a few very bad
        runs do not hide the differences among good settings.
        """
        return float(np.log1p((np.array(scores) - self._least).clip(min=0) / self._knee).mean())

    def encode(self, settings: Sequence[Settings]) -> Floats:
        """Each of the settings as a point in a unit cube, in which a choice has its own corner."""
        rows = [self._defaults | each for each in settings]
        return np.array([[x for d in self.space for x in d.place(row)] for row in rows])


class ModelSampler(optuna.samplers.BaseSampler):
    """Proposes the settings that the surrogate thinks most promising.

    The first trials are random. A proposal depends only on the seed, the trial's number and the
    scores that the ended trials have reported.
    """

    def __init__(self, model: NoiseModel, seed: int) -> None:
        self.model, self._seed = model, seed
        self._trials_fitted = 0
        self._fit: tuple[Surrogate | None, list[Settings]] = (None, [])

    def infer_relative_search_space(self, *_: Any) -> dict[str, BaseDistribution]:
        return {dimension.key: distribution(dimension) for dimension in self.model.space}

    def sample_independent(self, *_: Any) -> Any:
        raise NotImplementedError("Every key is sampled with the others.")

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, _: Mapping[str, Any]
    ) -> Settings:
        """Of points near the leaders and points at random, that of the lowest optimistic score."""
        rng = np.random.default_rng([self._seed, trial.number])
        surrogate, leaders = self.leaders(study)
        anywhere = rng.random((_RANDOM_POINTS, len(self.model.space)))
        if surrogate is None:
            return self._settings_at(anywhere[0])
        points = np.vstack([self._points_near(leaders, rng), anywhere])
        proposals = [self._settings_at(point) for point in points.tolist()]
        mean, error = surrogate.predict(self.model.encode(proposals))
        optimistic = mean - _OPTIMISM[trial.number % len(_OPTIMISM)] * error
        return proposals[int(optimistic.round(9).argmin())]

    def leaders(self, study: optuna.Study) -> tuple[Surrogate | None, list[Settings]]:
        """The surrogate of the ended trials, and the settings of those that it thinks best.

        While there are too few trials, they are None and empty.
        """
        ended = study.get_trials(deepcopy=False, states=(TrialState.COMPLETE, TrialState.PRUNED))
        if len(ended) > max(self._trials_fitted, _RANDOM_TRIALS * len(self.model.space)):
            surrogate = self.model.fit(
                [(t.params, [*t.intermediate_values.values()]) for t in ended]
            )
            mean, _ = surrogate.predict(self.model.encode([trial.params for trial in ended]))
            best = np.argsort(mean.round(9), kind="stable")[:_LEADERS]
            self._trials_fitted = len(ended)
            self._fit = surrogate, [ended[at].params for at in best]
        return self._fit

    def _points_near(self, leaders: Sequence[Settings], rng: np.random.Generator) -> Floats:
        """Copies of the leaders, as shares of each range, with some of their values changed."""
        space = self.model.space
        shares = np.array([[d.share_of(leader.get(d.key)) for d in space] for leader in leaders])
        points = shares[rng.integers(len(shares), size=_NEAR_POINTS)]
        steps = rng.normal(size=points.shape) * rng.choice(_STEP_SIZES, (_NEAR_POINTS, 1))
        is_coarse = np.array([dimension.is_coarse for dimension in space])
        changed = np.where(is_coarse, rng.random(points.shape), (points + steps).clip(0, 1))
        chance = np.where(is_coarse, _CHANCE_TO_REDRAW, _CHANCE_TO_STEP)
        return np.where(rng.random(points.shape) < chance, changed, points)

    def _settings_at(self, shares: Sequence[float]) -> Settings:
        return {d.key: d.value_at(share) for d, share in zip(self.model.space, shares, strict=True)}


class ModelPruner(optuna.pruners.BasePruner):
    """Drops a trial unless its runs look better than the best trial is thought to be.

    Until there is a surrogate, it drops every trial at the first look.
    """

    def __init__(self, sampler: ModelSampler) -> None:
        self._sampler = sampler

    def prune(self, study: optuna.Study, trial: FrozenTrial) -> bool:
        (surrogate, leaders), model = self._sampler.leaders(study), self._sampler.model
        if surrogate is None:
            return True
        (best,), _ = surrogate.predict(model.encode(leaders[:1]))
        return model.warped(list(trial.intermediate_values.values())) >= float(best)


def sampler_and_pruner(
    name: str, seed: int, model: NoiseModel
) -> tuple[optuna.samplers.BaseSampler, optuna.pruners.BasePruner]:
    """The sampler that `tune.sampler` names, and the pruner that goes with it.

    With Optuna's own samplers, each trial is raced against the best by Wilcoxon's test.
    """
    if name == "model":
        sampler = ModelSampler(model, seed)
        return sampler, ModelPruner(sampler)
    samplers: dict[str, Callable[..., optuna.samplers.BaseSampler]] = {
        "tpe": partial(
            optuna.samplers.TPESampler, multivariate=True, group=True, constant_liar=True
        ),
        "random": optuna.samplers.RandomSampler,
        "qmc": partial(optuna.samplers.QMCSampler, scramble=True),
    }
    return samplers[name](seed=seed), optuna.pruners.WilcoxonPruner(p_threshold=_RACING_P)


def distribution(dimension: Dimension) -> BaseDistribution:
    """A dimension of the search space in Optuna's form."""
    if dimension.choices is not None:
        return CategoricalDistribution(dimension.choices)
    kind = IntDistribution if dimension.is_whole else FloatDistribution
    return kind(dimension.low, dimension.high, log=dimension.log)
