"""What a tuning job is to do, checked before any run starts."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from stawdn.errors import InputError, suggest
from stawdn.plan.algorithms import SPACE
from stawdn.plan.composition.composer import resolve
from stawdn.plan.configuration import Builder, Configuration
from stawdn.plan.overrides import Settings
from stawdn.plan.schema import ALGORITHM_KEYS, MAX_RUNS, TuneConfig, bare, check_values
from stawdn.plan.space import Dimension, read_space, without_fixed
from stawdn.search.defaults import default_evaluations

# A job's budgets, each with its former name, which still works and is the one that is stored.
FORMER_NAMES = {"job_evaluations": "max_evaluations", "job_seconds": "time_limit"}
BUDGETS = ("trials", *FORMER_NAMES.values(), *FORMER_NAMES)
SEARCH, FINAL, TEST, ABLATION = range(4)  # the phases of a job
_SEEDS_A_PHASE = 1_000_000
_FEWEST_RUNS = 10  # on each network, that a job's budget must allow
_WITHOUT_FRONT = ("sta", "guided", "ga", "de", "pso", "dds")


class NothingToTune(InputError):
    """No key of the space applies to the algorithm."""


@dataclass(frozen=True)
class TuningJob:
    """The options, the space and the networks of one tuning job.

    Attributes:
        options: The values under `tune`.
        space: The keys to vary.
        networks: For each network, the settings that all its trials share, budget included.
        defaults: The value of each key of the space before tuning.
        builder: What builds a trial's configurations.
        test_networks: As `networks`, for those that take no part in the search.
        fixed: The algorithm's keys that the user set.
    """

    options: TuneConfig
    space: list[Dimension]
    networks: list[Settings]
    defaults: Settings
    builder: Builder
    test_networks: list[Settings] = field(default_factory=list)
    fixed: Settings = field(default_factory=dict)

    @classmethod
    def plan(cls, settings: Settings, builder: Builder, networks: list[Any]) -> "TuningJob":
        """The checked job that these overrides ask for.

        Args:
            settings: The overrides, with `tune` among them.
            builder: What builds configurations.
            networks: The values of a `network` axis, which `tune.networks` replaces.

        Raises:
            InputError: If an option or any end of the space is bad, or nothing is left to tune.
        """
        config = resolve(builder.config(settings))
        _check(options := TuneConfig(**config["tune"]))
        if "tune.space" not in map(bare, settings):  # which replaces the whole of it
            options = replace(options, space=_with_own_space(options.space, config["algorithm"]))
        shared = [settings | {"network": n} for n in options.networks or networks] or [settings]
        held_out = [settings | {"network": name} for name in options.test_networks or ()]
        problems = {builder.build(entry).spec.problem for entry in held_out}
        shared = [
            _with_budget(entry, builder)
            for entry in shared
            if builder.build(entry).spec.problem not in problems
        ]
        if not shared:
            raise InputError("tune.test_networks leaves nothing to tune on. Add to tune.networks.")
        first = builder.build(shared[0])
        if options.objective == "hypervolume" and first.params["algorithm"] in _WITHOUT_FRONT:
            raise InputError("tune.objective=hypervolume needs a front. Add algorithm=pareto.")
        known = first.config | first.params
        defaults = {key: known[key] for key in (*ALGORITHM_KEYS, *first.params) if key in known}
        if "pc_end" in first.params:
            defaults["pc_rise"] = first.params["pc_end"] / (first.params["pc"] or 1)
        fixed = {
            bare(key): value
            for key, value in settings.items()
            if _is_tunable(bare(key)) and value is not None
        }
        space = [
            dimension
            for dimension in without_fixed(read_space(options.space), fixed, defaults)
            if dimension.key not in ALGORITHM_KEYS or builder.uses(shared[0], dimension.key)
        ]
        if not space:
            but = ", but for those that you have set" if fixed else ""
            raise NothingToTune(
                f"No key of tune.space applies to algorithm={first.params['algorithm']}{but}. "
                "Add one, such as 'tune.space.algorithm.steps={low:1,high:9}', "
                f"or give its config a {SPACE}."
            )
        held_out = [_with_budget(entry, builder) for entry in held_out]
        job = cls(options, space, shared, defaults, builder, held_out, fixed)
        job._check_space()
        job._check_budget()
        return job

    @property
    def budget(self) -> dict[str, float]:
        """The job's limits that are in force, by the names under which they are stored."""
        given = {
            former: getattr(self.options, key) or getattr(self.options, former)
            for key, former in FORMER_NAMES.items()
        }
        return {k: v for k, v in given.items() if v is not None} or {"trials": self.options.trials}

    @property
    def identity(self) -> tuple[Any, ...]:
        """What decides which trials the job makes. Its budget only decides how many."""
        options = {key: value for key, value in vars(self.options).items() if key not in BUDGETS}
        return options, list(self.budget), [dimension.key for dimension in self.space]

    @property
    def warnings(self) -> list[str]:
        """A line for each budget that was given by its former name."""
        return [
            f"Warning: here {former} is the budget of the whole tuning job, and not of one run. "
            f"Call it {key}, or tune.{key} in a command. Beside that, {former} is one run's."
            for key, former in FORMER_NAMES.items()
            if getattr(self.options, former) is not None
        ]

    def seeds(self, phase: int, count: int) -> range:
        """The seeds of a phase's runs: far from any that a user would try, and from others'."""
        first = (3 * self.options.seed + min(phase, TEST) + 1) * _SEEDS_A_PHASE
        first += _SEEDS_A_PHASE // 2 if phase == ABLATION else 0
        return range(first, first + count)

    def configurations(self, chosen: Settings, *, held_out: bool = False) -> list[Configuration]:
        """The configuration with the `chosen` settings on each network, or each held-out one."""
        return [
            self.builder.build(shared | chosen)
            for shared in (self.test_networks if held_out else self.networks)
        ]

    def _check_budget(self) -> None:
        """Refuse a budget that allows too few runs, as one that was meant for a single run does."""
        least = _FEWEST_RUNS * sum(shared["max_evaluations"] for shared in self.networks)
        if self.budget.get("max_evaluations", least) < least:
            raise InputError(
                f"tune.job_evaluations is the budget of the whole job, and a run takes up to "
                f"{least // _FEWEST_RUNS:,}. Give at least {least:,}, and better {100 * least:,}."
            )

    def _check_space(self) -> None:
        """Refuse a key that cannot be tuned, or an end of its range that is not valid."""
        for dimension in self.space:
            if not _is_tunable(dimension.key):
                raise InputError(
                    f"tune.space.{dimension.key} cannot be tuned: every trial has the same problem "
                    f"and budget. {suggest(dimension.key, set(ALGORITHM_KEYS) - {'iterations'})}"
                )
            for value in dimension.extremes():
                self.builder.build(self.networks[0] | {dimension.key: value})


def _is_tunable(key: str) -> bool:
    """Whether the key is a setting of the algorithm, and not its budget."""
    return (key in ALGORITHM_KEYS and key != "iterations") or key.startswith("algorithm.")


def _with_own_space(space: Any, algorithm: Mapping[str, Any]) -> Any:
    """`tune.space`, and beneath it the space in the algorithm's own config."""
    own = algorithm.get(SPACE) or {}
    if not isinstance(own, Mapping):
        raise InputError(
            f"algorithm/{algorithm['name']}.yaml: {SPACE} should hold entries such as "
            "steps: {low: 1, high: 9}."
        )
    if not own or not isinstance(space, Mapping):
        return space
    entries = {}
    for key, entry in own.items():
        if isinstance(entry, Mapping) and isinstance(when := entry.get("when"), Mapping):
            entry = {**entry, "when": {f"algorithm.{name}": v for name, v in when.items()}}
        entries[f"algorithm.{key}"] = entry
    return entries | dict(space)


def _with_budget(settings: Settings, builder: Builder) -> Settings:
    """The settings with the defaults' evaluations as a limit, so no trial wins by spending more."""
    default = builder.build(settings)
    own = getattr(default.spec.algorithm, "evaluations", None)
    budget = min(filter(None, (default.spec.max_evaluations, own)), default=None)
    rest = {key: value for key, value in settings.items() if key != "iterations"}
    if own is None and "iterations" in default.params:  # its work is not in its evaluations
        rest["iterations"] = default.params["iterations"]
    return rest | {"max_evaluations": budget or default_evaluations(default.problem)}


def _check(options: TuneConfig) -> None:
    """Refuse options that are out of range, alone or together."""
    check_values({f"tune.{name}": value for name, value in vars(options).items()})
    for key, former in FORMER_NAMES.items():
        if None not in (getattr(options, key), getattr(options, former)):
            raise InputError(f"tune.{former} is the former name of tune.{key}. Give only that.")
    if options.trials * options.seeds > MAX_RUNS:
        raise InputError(f"tune.trials times tune.seeds is over the limit of {MAX_RUNS:,} runs.")
    if options.target is not None and (len(options.networks or ()) > 1 or options.test_networks):
        raise InputError("tune.target is a cost on one network. With several, leave it null.")
