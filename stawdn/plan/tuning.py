"""What a tuning job is to do, checked before any run starts."""

from dataclasses import dataclass
from typing import Any

from stawdn.errors import InputError, check_range, suggest
from stawdn.plan.composer import resolve
from stawdn.plan.configuration import Builder, Configuration
from stawdn.plan.overrides import MAX_RUNS, Settings
from stawdn.plan.schema import ALGORITHM_KEYS, TuneConfig
from stawdn.plan.space import Dimension, read_space
from stawdn.search.defaults import default_evaluations

SAMPLERS = ("tpe", "random", "qmc")
OBJECTIVES = ("mean_cost", "success_rate", "evaluations_to_target")
_SEEDS_A_PHASE = 1_000_000


@dataclass(frozen=True)
class TuningJob:
    """The options, the space and the networks of one job.

    Attributes:
        networks: For each network, the settings that all its trials share, budget included.
        defaults: The value of each key of the space before tuning.
    """

    options: TuneConfig
    space: list[Dimension]
    networks: list[Settings]
    defaults: Settings
    builder: Builder

    @classmethod
    def plan(cls, settings: Settings, builder: Builder, networks: list[Any]) -> "TuningJob":
        options = TuneConfig(**resolve(builder.config(settings))["tune"])
        _check(options)
        names = options.networks or networks
        shared = [settings | {"network": name} for name in names] or [settings]
        shared = [_with_budget(entry, builder) for entry in shared]
        space = [
            dimension
            for dimension in read_space(options.space)
            if dimension.key not in ALGORITHM_KEYS or builder.uses(shared[0], dimension.key)
        ]
        first = builder.build(shared[0])
        if not space:
            raise InputError(
                f"No key of tune.space applies to algorithm={first.params['algorithm']}. Add one, "
                "such as 'tune.space.algorithm.steps={low:1,high:9}'."
            )
        known = first.config | first.params
        defaults = {key: known[key] for key in (*ALGORITHM_KEYS, *first.params) if key in known}
        if "pc_end" in first.params:
            defaults["pc_rise"] = first.params["pc_end"] / (first.params["pc"] or 1)
        job = cls(options, space, shared, defaults, builder)
        job._check_space()
        return job

    def seeds(self, phase: int, count: int) -> range:
        """Seeds far from any that a user would try, and apart for search, final and test."""
        first = (3 * self.options.seed + phase + 1) * _SEEDS_A_PHASE
        return range(first, first + count)

    def configurations(self, chosen: Settings) -> list[Configuration]:
        return [self.builder.build(shared | chosen) for shared in self.networks]

    def _check_space(self) -> None:
        for dimension in self.space:
            key = dimension.key
            if (
                key not in ALGORITHM_KEYS and not key.startswith("algorithm.")
            ) or key == "iterations":
                raise InputError(
                    f"tune.space.{key} cannot be tuned: every trial has the same problem and "
                    f"budget. {suggest(key, set(ALGORITHM_KEYS) - {'iterations'})}"
                )
            for value in dimension.extremes():
                self.builder.build(self.networks[0] | {key: value})


def _with_budget(settings: Settings, builder: Builder) -> Settings:
    """Fix the evaluations at what the defaults use, so that no trial wins by spending more."""
    default = builder.build(settings)
    own = getattr(default.spec.algorithm, "evaluations", None)
    budget = min(filter(None, (default.spec.max_evaluations, own)), default=None)
    rest = {key: value for key, value in settings.items() if key != "iterations"}
    return rest | {"max_evaluations": budget or default_evaluations(default.problem)}


def _check(options: TuneConfig) -> None:
    for name, known in (("sampler", SAMPLERS), ("objective", OBJECTIVES)):
        if (value := getattr(options, name)) not in known:
            raise InputError(f"Unknown tune.{name} '{value}'. {suggest(value, known)}")
    least = {"trials": 1, "seeds": 1, "race": 0, "parallel": 1, "finalists": 1, "seed": 0}
    for name, low in (least | {"final_seeds": 1, "test_seeds": 2}).items():
        check_range(f"tune.{name}", getattr(options, name), low, MAX_RUNS, whole=True)
    if options.trials * options.seeds > MAX_RUNS:
        raise InputError(f"tune.trials times tune.seeds is over the limit of {MAX_RUNS:,} runs.")
    if options.target is not None:
        check_range("tune.target", options.target, 0)
        if len(options.networks or ()) > 1:
            raise InputError("tune.target is a cost on one network. With several, leave it null.")
