"""From a composed config to everything that its runs need, checked before any of them starts."""

import json
import shlex
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, is_dataclass, replace
from functools import cache
from typing import Any

from omegaconf import DictConfig

from stawdn.errors import InputError, check_range
from stawdn.files import NULLABLE, redact, redacting
from stawdn.hydraulics import FORMULAS, REVISION, HeadLoss
from stawdn.hydraulics.precheck import check_possible
from stawdn.network import Problem
from stawdn.network.statement import Statement, load_problem
from stawdn.plan import algorithms
from stawdn.plan.composition.composer import Composer, resolve, unresolved
from stawdn.plan.composition.targets import algorithm_class
from stawdn.plan.composition.trust import HIDDEN
from stawdn.plan.overrides import Settings, render, spell
from stawdn.plan.schema import (
    ALGORITHM_KEYS,
    MAX_SECONDS,
    OPERATIONAL_KEYS,
    SOURCE_KEYS,
    UNSET,
    path_of,
)
from stawdn.plan.spec import (
    RunSpec,
    code_of,
    content,
    fingerprint,
    revision,
    setting_names,
    settings_of,
)
from stawdn.search.run import check_budget, fit
from stawdn.search.supervision.supervisor import PUMPED_REVISION

_CHOOSING = ("algorithm", "network", "network.inp", "network.problem")  # a network has a default


@dataclass(frozen=True, eq=False)
class Configuration:
    """A problem with an algorithm and its settings: the runs that differ only in their seed.

    Attributes:
        key: A hash of the problem's content, the settings and the algorithm's revision.
        problem: The problem.
        spec: Its run with the config's own seed.
        params: The settings as they are used, flat, under their override keys.
        overrides: What the user changed from the defaults.
        config: The resolved config.
        best_known: The published cost of this problem under this head-loss formula, if any.
    """

    key: str
    problem: Problem
    spec: RunSpec
    params: dict[str, Any]
    overrides: Settings
    config: dict[str, Any]
    best_known: float | None

    def with_seed(self, seed: int) -> RunSpec:
        """Its run with this seed."""
        return replace(self.spec, seed=seed)

    @property
    def title(self) -> str:
        """The problem's name, then the overrides that say more than where its files are."""
        hidden = ("network", *(f"network.{key}" for key in SOURCE_KEYS))
        shown = {key: value for key, value in self.overrides.items() if key not in hidden}
        return " ".join([self.problem.name, *render(shown)])


class Builder:
    """Builds configurations from overrides, reading each problem once.

    Args:
        composer: What composes the configs.
        program: How the user starts stawdn, for the commands that repeat a run.
    """

    def __init__(self, composer: Composer, program: str = "stawdn") -> None:
        self.composer = composer
        folder = composer.config_dir
        self._prefix = f"{program} --config-dir {shlex.quote(str(folder))}" if folder else program
        self._problems: dict[str, tuple[Problem, dict[str, float]]] = {}
        self._check_possible = cache(check_possible)

    def command(self, settings: Mapping[str, Any]) -> str:
        """The shell command that runs with these settings, without secrets."""
        return self.command_line(render(settings))

    def command_line(self, words: Iterable[str]) -> str:
        """The shell command with these arguments, without secrets."""
        return f"{self._prefix} {shlex.join(map(redact, words))}"

    def problem(
        self, network: Mapping[str, Any], *, to_check: bool = False
    ) -> tuple[Problem, dict[str, float]]:
        """The problem under a config's `network`, and its best known costs by formula.

        A problem `to_check` is for a given design, and needs no price list.
        """
        keys = _given(network)
        identity = json.dumps([keys, to_check], default=str)
        if identity not in self._problems:
            source = keys.pop("problem", None)
            statement = Statement.read(None if source is None else str(source), **keys)
            self._problems[identity] = statement.problem(to_check=to_check), statement.best_known
        return self._problems[identity]

    def uses(self, settings: Mapping[str, Any], key: str) -> bool:
        """Whether the algorithm, or anything else in the config, refers to a top-level key."""
        if (given := _object(settings, "algorithm")) is not None:
            return key in ALGORITHM_KEYS and key in setting_names(given)
        return f"${{{key}}}" in str(unresolved(self.config(settings)))

    def settings_taken(self, settings: Mapping[str, Any]) -> list[str]:
        """The names that may follow `algorithm.`, for the algorithm that these overrides choose."""
        if (given := _object(settings, "algorithm")) is not None:
            return setting_names(given)
        chosen = {key: settings[key] for key in _CHOOSING if key in settings}
        node = unresolved(self.config(chosen))["algorithm"]
        target = algorithm_class(node["_target_"], "algorithm") if "_target_" in node else None
        return [*node, *(setting_names(target) if target else ())]

    def config(self, settings: Mapping[str, Any]) -> DictConfig:
        """The unresolved config under overrides that may hold a `Problem` or an algorithm."""
        return self.composer.config(without_objects(settings))

    def build(self, settings: Mapping[str, Any]) -> Configuration:
        """The configuration under these overrides, which may hold a `Problem` or an algorithm.

        Raises:
            InputError: If any setting or file is bad, or no design can meet the problem's limits.
        """
        composed = self.config(settings)
        config = resolve(composed)
        budget = config["max_evaluations"], config["time_limit"]
        check_budget(config["seed"], *budget)
        if config["time_limit"] is not None:
            check_range("time_limit", config["time_limit"], 1e-3, MAX_SECONDS)
        secrets = self._secrets(composed, config)
        guarded = redacting if secrets else nullcontext  # an algorithm's error may quote a secret
        with guarded():
            algorithm, arguments = self._algorithm(settings, config, secrets)
        headloss = _headloss(config["headloss"])
        problem, best_known = _object(settings, "network"), dict[str, float]()
        if problem is None or config["network"]["problem"]:
            problem, best_known = self.problem(config["network"])
        headloss.check(problem)
        self._check_possible(problem)
        with guarded():
            algorithm = fit(algorithm, problem, *budget)
        arguments = content(settings_of(algorithm) if is_dataclass(algorithm) else arguments)

        spec = RunSpec(problem.digest, headloss, algorithm, config["seed"], *budget)
        shown = arguments | {key: config["algorithm"][key] for key in secrets if key in arguments}
        return Configuration(
            key=_identity(spec, problem, config["algorithm"]["name"], arguments),
            problem=problem,
            spec=spec,
            params=_params(problem, headloss, config, shown),
            overrides={key: value for key, value in settings.items() if shapes_runs(key)},
            config=config,
            best_known=best_known.get(headloss.name),
        )

    def _secrets(self, composed: DictConfig, config: dict[str, Any]) -> Settings:
        """The settings of a user's own algorithm that hold a secret, with its value."""
        node = config["algorithm"]
        is_users = isinstance(node, dict) and not str(node.get("_target_")).startswith("stawdn.")
        if not is_users or HIDDEN not in str(node):
            return {}
        return {
            key: value
            for key, value in self.composer.revealed(composed, "algorithm").items()
            if key not in ("_target_", "name", algorithms.SPACE) and value != node.get(key, value)
        }

    def _algorithm(
        self, settings: Mapping[str, Any], config: dict[str, Any], secrets: Settings
    ) -> tuple[Any, Any]:
        """The algorithm and its arguments, from the config or from the object in `settings`.

        An object keeps its own settings but for those given, and is then described in `config`.
        """
        if (given := _object(settings, "algorithm")) is None:
            node = config["algorithm"]
            return algorithms.from_config(node | secrets if secrets else node)
        changes = {k: config[k] for k in ALGORITHM_KEYS if k in settings and self.uses(settings, k)}
        changes |= {
            k.partition(".")[2]: v for k, v in settings.items() if k.startswith("algorithm.")
        }
        algorithm, arguments = algorithms.from_object(given, changes)
        config["algorithm"] = {
            "_target_": f"{code_of(algorithm).__module__}.{code_of(algorithm).__qualname__}",
            "name": algorithms.name_of(algorithm),
            **content(arguments),
        }
        return algorithm, arguments


def _identity(spec: RunSpec, problem: Problem, name: str, arguments: Mapping[str, Any]) -> str:
    """A configuration's key. Stored runs are found by it, so keep its parts and their order."""
    parts = (
        spec.problem,
        vars(spec.headloss),
        name,
        code_of(spec.algorithm).__qualname__,
        revision(code_of(spec.algorithm)),
        arguments,
        (spec.max_evaluations, spec.time_limit),
    )
    if len(problem.network.tanks.node) or (problem.network.held_node >= 0).any():
        return fingerprint(*parts, REVISION, PUMPED_REVISION)
    # Every revision of the verdict judges the paper's problems alike under its formulas.
    as_in_the_paper = spec.headloss.omega is not None and spec.problem in _papers_problems()
    return fingerprint(*parts) if as_in_the_paper else fingerprint(*parts, REVISION)


def _params(
    problem: Problem, headloss: HeadLoss, config: Mapping[str, Any], arguments: Mapping[str, Any]
) -> dict[str, Any]:
    """A configuration's settings as MLflow and runs.csv show them: flat, and without nulls."""
    stated = {
        k: v for k, v in _given(config["network"]).items() if path_of(k)[0] not in SOURCE_KEYS
    }
    params = {
        "network": problem.name,
        "algorithm": config["algorithm"]["name"],
        "headloss": headloss.name,
        **{key: arguments[key] for key in ALGORITHM_KEYS if key in arguments},
        **{f"algorithm.{k}": v for k, v in arguments.items() if k not in ALGORITHM_KEYS},
        "max_evaluations": config["max_evaluations"],
        "time_limit": config["time_limit"],
        **{f"network.{key}": _scalar(value) for key, value in stated.items()},
    }
    return {key: _scalar(value) for key, value in params.items() if value is not None}


def without_objects(settings: Mapping[str, Any]) -> Settings:
    """The settings less any problem or algorithm from Python, which Hydra cannot hold.

    Raises:
        InputError: If `network` is an object but no `Problem`, or has keys of its own beside one.
    """
    plain = dict(settings)
    if _object(settings, "algorithm") is not None:
        plain = {key: v for key, v in plain.items() if key.partition(".")[0] != "algorithm"}
    if (problem := _object(settings, "network")) is not None:
        if not isinstance(problem, Problem):
            raise InputError(f"network={problem!r} is not valid: give a name, a path or a Problem.")
        if own := [key for key in settings if key.startswith("network.")]:
            raise InputError(f"A Problem is complete. Give {own[0]} to load_problem instead.")
        bundled = _papers_problems().get(problem.digest) == problem.name
        plain["network"] = problem.name if bundled else "custom"
    return plain


def _object(settings: Mapping[str, Any], key: str) -> Any:
    """The value of a setting if it is a Python object, and not a name; otherwise None."""
    value = settings.get(key)
    return None if isinstance(value, str | int | float | Mapping) else value


def shapes_runs(key: str) -> bool:
    """Whether an override can change a configuration."""
    return path_of(key.replace("/", "."))[0] not in (*OPERATIONAL_KEYS, "tune", "seed")


def _given(network: Mapping[str, Any]) -> dict[str, Any]:
    """The keys under a config's `network` that go to the statement and have been set."""
    return {
        key: value
        for key, value in network.items()
        if key != "defaults" and value != (UNSET if key in NULLABLE else None)
    }


@cache
def _papers_problems() -> dict[str, str]:
    """The names of the paper's three problems, by digest."""
    return {load_problem(name).digest: name for name in ("two_loop", "hanoi", "new_york")}


def _scalar(value: Any) -> Any:
    """A value as one cell: a list or a mapping is spelt as in an override."""
    return value if isinstance(value, str | int | float) else spell(value)


def _headloss(config: Mapping[str, Any]) -> HeadLoss:
    """The formula under a config's `headloss`.

    One whose constants were changed loses its name, and so its best known costs.
    """
    formula = HeadLoss(**config)
    if FORMULAS.get(formula.name, formula) == formula:
        return formula
    return replace(formula, name=f"hw_{formula.omega:g}_{formula.alpha:g}_{formula.beta:g}")
