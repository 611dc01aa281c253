"""An Optuna sampler and pruner that model the noise of single runs.

Good settings differ by less than a few dozen runs can show, so a race between two is a lottery.
Here a trial gets few runs, and a surrogate pools them all, those of dropped trials included.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from stawdn.network.model import Floats
from stawdn.plan.overrides import Settings
from stawdn.plan.space import Dimension
from stawdn.study.surrogate import Shape, Surrogate

_AT_RANDOM = 2  # trials for each dimension
_REFIT = 1.3  # times as many trials as at the last fit
_MOST_TRIALS = 600  # in the surrogate, whose cost is cubic
_PARENTS, _CHILDREN, _STRANGERS = 8, 400, 100
_STEPS, _CHANGED = (0.05, 0.15, 0.4), 0.35
_DARING = (0.0, 0.5, 1.0, 2.0)  # standard errors, taken in turn
_RACING_P = 0.1
_GOOD = 0.2  # of the trials


class NoiseModel:
    """Scores by trial, as points of a unit cube in which a choice has a corner for each value."""

    def __init__(self, space: Sequence[Dimension], defaults: Settings) -> None:
        self.space, self._defaults = space, defaults
        self._shape: Shape | None = None
        self._fitted_at = 0

    def fit(self, trials: Sequence[tuple[Settings, Sequence[float]]]) -> Surrogate:
        """Scores count as they are near the best, and on a log scale far from it."""
        least = min(min(scores) for _, scores in trials)
        gaps = [float(np.mean(scores)) - least for _, scores in trials]
        self._knee = 2 * float(np.quantile(gaps, _GOOD)) or float(np.mean(gaps)) or 1.0
        self._least = least
        kept = [trials[at] for at in np.sort(np.argsort(gaps, kind="stable")[:_MOST_TRIALS])]
        x = self.encode([settings for settings, _ in kept])
        y, runs = np.array([(self.warped(scores), len(scores)) for _, scores in kept]).T
        surrogate = Surrogate(x, y, runs, self._shape or Shape.first(x.shape[1]))
        if len(trials) >= _REFIT * self._fitted_at:
            self._shape, self._fitted_at = surrogate.fitted_shape(), len(trials)
            surrogate = Surrogate(x, y, runs, self._shape)
        return surrogate

    def estimates(
        self, trials: Sequence[tuple[Settings, Sequence[float]]]
    ) -> Callable[[Sequence[Settings]], list[float]]:
        """What these trials say of any settings' typical score."""
        surrogate, least, knee = self.fit(trials), self._least, self._knee
        return lambda settings: (
            (least + knee * np.expm1(surrogate.predict(self.encode(settings))[0])).round(9).tolist()
        )

    def warped(self, scores: Sequence[float]) -> float:
        return float(np.log1p((np.array(scores) - self._least).clip(min=0) / self._knee).mean())

    def encode(self, settings: Sequence[Settings]) -> Floats:
        rows = [self._defaults | each for each in settings]
        return np.array([[x for d in self.space for x in d.place(row)] for row in rows])


class ModelSampler(optuna.samplers.BaseSampler):
    def __init__(self, model: NoiseModel, seed: int) -> None:
        self.model, self._seed = model, seed
        self._state: tuple[int, Surrogate | None, list[Settings]] = (0, None, [])

    def infer_relative_search_space(self, *_: Any) -> dict[str, BaseDistribution]:
        return {dimension.key: distribution(dimension) for dimension in self.model.space}

    def sample_independent(self, *_: Any) -> Any:
        raise NotImplementedError("Every key is sampled with the others.")

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, _: Mapping[str, Any]
    ) -> Settings:
        rng, space = np.random.default_rng([self._seed, trial.number]), self.model.space
        surrogate, parents = self.leaders(study)
        strangers = rng.random((_STRANGERS, len(space)))
        if surrogate is None:
            return {d.key: d.value_at(share) for d, share in zip(space, strangers[0], strict=True)}
        shares = np.array([[d.share_of(parent.get(d.key)) for d in space] for parent in parents])
        children = shares[rng.integers(len(shares), size=_CHILDREN)]
        moves = rng.normal(size=children.shape) * rng.choice(_STEPS, (_CHILDREN, 1))
        coarse = np.array([dimension.is_coarse for dimension in space])
        moved = np.where(coarse, rng.random(children.shape), (children + moves).clip(0, 1))
        children = np.where(
            rng.random(children.shape) < np.where(coarse, _CHANGED / 2, 2 * _CHANGED),
            moved,
            children,
        )
        candidates = [
            {d.key: d.value_at(share) for d, share in zip(space, row, strict=True)}
            for row in np.vstack([children, strangers]).tolist()
        ]
        mean, error = surrogate.predict(self.model.encode(candidates))
        return candidates[
            int((mean - _DARING[trial.number % len(_DARING)] * error).round(9).argmin())
        ]

    def leaders(self, study: optuna.Study) -> tuple[Surrogate | None, list[Settings]]:
        """The surrogate of the trials that have ended, and those that it thinks best."""
        ended = study.get_trials(deepcopy=False, states=(TrialState.COMPLETE, TrialState.PRUNED))
        if len(ended) != self._state[0] and len(ended) > _AT_RANDOM * len(self.model.space):
            surrogate = self.model.fit(
                [(t.params, list(t.intermediate_values.values())) for t in ended]
            )
            mean, _ = surrogate.predict(self.model.encode([trial.params for trial in ended]))
            best = np.argsort(mean.round(9), kind="stable")[:_PARENTS]
            self._state = len(ended), surrogate, [ended[at].params for at in best]
        return self._state[1:]


class ModelPruner(optuna.pruners.BasePruner):
    """A trial goes on only while its runs look better than the best is thought to be."""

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
    """Optuna's own samplers race each trial against the best, by Wilcoxon's test."""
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
    if dimension.choices is not None:
        return optuna.distributions.CategoricalDistribution(dimension.choices)
    kinds = optuna.distributions.IntDistribution, optuna.distributions.FloatDistribution
    return kinds[not dimension.is_whole](dimension.low, dimension.high, log=dimension.log)
