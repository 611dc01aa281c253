"""From a composed config to everything that its runs need, checked before any of them starts."""

import dataclasses
import json
import shlex
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from omegaconf import DictConfig, OmegaConf

from stawdn.errors import InputError, check_range
from stawdn.files.fields import NULLABLE
from stawdn.files.secrets import redact, redacting
from stawdn.hydraulics.headloss import FORMULAS, HeadLoss
from stawdn.hydraulics.screening import check_possible
from stawdn.hydraulics.verdict import REVISION
from stawdn.network.problem import Problem
from stawdn.network.statement import Statement, load_problem
from stawdn.plan import algorithms
from stawdn.plan.composer import Composer, resolve
from stawdn.plan.overrides import Settings, bare, render, spell
from stawdn.plan.schema import ALGORITHM_KEYS, OPERATIONAL_KEYS, UNSET
from stawdn.plan.spec import RunSpec, fingerprint
from stawdn.plan.trust import HIDDEN
from stawdn.search.run import check_budget, fit

MAX_SECONDS = 366 * 24 * 3600

_NOT_SETTINGS = ("_target_", "name")
_SOURCES = ("problem", "inp", "costs", "data", "name", "encoding", "best_known")


@dataclass(frozen=True, eq=False)
class Configuration:
    """A problem with an algorithm and its settings: the runs that differ only in their seed.

    Attributes:
        key: A hash of the problem's content, the settings and the algorithm's revision.
        params: The settings as they are used, flat, under their override keys.
        overrides: What the user changed from the defaults.
        config: The resolved config.
    """

    key: str
    problem: Problem
    spec: RunSpec
    params: dict[str, Any]
    overrides: Settings
    config: dict[str, Any]
    best_known: float | None

    def with_seed(self, seed: int) -> RunSpec:
        return replace(self.spec, seed=seed)

    @property
    def title(self) -> str:
        """The network, then the overrides that say more than where its files are."""
        hidden = ("network", *(f"network.{key}" for key in _SOURCES))
        shown = {key: value for key, value in self.overrides.items() if key not in hidden}
        return " ".join([self.problem.name, *render(shown)])


class Builder:
    """Builds configurations, reading each problem once."""

    def __init__(self, composer: Composer, program: str = "stawdn") -> None:
        self.composer = composer
        folder = composer.config_dir
        self._prefix = f"{program} --config-dir {shlex.quote(str(folder))}" if folder else program
        self._problems: dict[str, tuple[Problem, dict[str, float]]] = {}
        self._possible: set[str] = set()

    def command(self, settings: Mapping[str, Any]) -> str:
        return self.command_line(render(settings))

    def command_line(self, words: Iterable[str]) -> str:
        return f"{self._prefix} {shlex.join(map(redact, words))}"

    def problem(
        self, network: Mapping[str, Any], *, to_check: bool = False
    ) -> tuple[Problem, dict[str, float]]:
        """The problem under a config's `network`, and its best known costs by formula."""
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
            return key in ALGORITHM_KEYS and key in algorithms.settings_of(given)
        return f"${{{key}}}" in str(OmegaConf.to_container(self.config(settings)))

    def config(self, settings: Mapping[str, Any]) -> DictConfig:
        return self.composer.config(without_objects(settings))

    def build(self, settings: Mapping[str, Any]) -> Configuration:
        composed = self.config(settings)
        config = resolve(composed)
        budget = config["max_evaluations"], config["time_limit"]
        check_budget(config["seed"], *budget)
        if config["time_limit"] is not None:
            check_range("time_limit", config["time_limit"], 1e-3, MAX_SECONDS)
        secrets = self._secrets(composed, config)
        with _without_secrets(bool(secrets)):
            algorithm, arguments = self._algorithm(settings, config, secrets)
        headloss, records = _headloss(config["headloss"]), dict[str, float]()
        problem = _object(settings, "network")
        if problem is None or config["network"]["problem"]:
            problem, records = self.problem(config["network"])
        headloss.check(problem)
        if problem.digest not in self._possible:
            check_possible(problem)
            self._possible.add(problem.digest)
        with _without_secrets(bool(secrets)):
            algorithm = fit(algorithm, problem, *budget)
        if dataclasses.is_dataclass(algorithm):
            arguments = algorithms.settings_of(algorithm)
        arguments = algorithms.content(arguments)

        name, kind = config["algorithm"]["name"], type(algorithm)
        limits = {k: v for k, v in _given(config["network"]).items() if not _is_source(k)}
        shown = arguments | {k: config["algorithm"][k] for k in secrets if k in arguments}
        params = {
            "network": problem.name,
            "algorithm": name,
            "headloss": headloss.name,
            **{key: shown[key] for key in ALGORITHM_KEYS if key in shown},
            **{f"algorithm.{k}": v for k, v in shown.items() if k not in ALGORITHM_KEYS},
            "max_evaluations": budget[0],
            "time_limit": budget[1],
            **{f"network.{key}": _scalar(value) for key, value in limits.items()},
        }
        identity = (
            problem.digest,
            vars(headloss),
            name,
            kind.__qualname__,
            algorithms.revision(kind),
        )
        # Every revision of the verdict judges the paper's problems alike under its formulas.
        as_in_the_paper = headloss.omega is not None and problem.digest in _papers_problems()
        return Configuration(
            key=fingerprint(*identity, arguments, budget, *[REVISION] * (not as_in_the_paper)),
            problem=problem,
            spec=RunSpec(problem.digest, headloss, algorithm, config["seed"], *budget),
            params={key: _scalar(value) for key, value in params.items() if value is not None},
            overrides={key: value for key, value in settings.items() if shapes_runs(key)},
            config=config,
            best_known=records.get(headloss.name),
        )

    def _secrets(self, composed: DictConfig, config: dict[str, Any]) -> Settings:
        """The settings of a user's own algorithm that hold a secret, with its value."""
        node = config["algorithm"]
        if HIDDEN not in str(node) or not isinstance(node, dict):
            return {}
        if str(node.get("_target_")).startswith("stawdn."):
            return {}
        real = self.composer.revealed(composed, "algorithm")
        return {k: v for k, v in real.items() if v != node.get(k, v) and k not in _NOT_SETTINGS}

    def _algorithm(
        self, settings: Mapping[str, Any], config: dict[str, Any], secrets: Settings
    ) -> tuple[Any, Any]:
        """An object keeps its own settings but for those given, and takes the config's node."""
        if (given := _object(settings, "algorithm")) is None:
            node = config["algorithm"]
            return algorithms.from_config(node | secrets if secrets else node)
        changes = {k: config[k] for k in ALGORITHM_KEYS if k in settings and self.uses(settings, k)}
        changes |= {
            k.partition(".")[2]: v for k, v in settings.items() if k.startswith("algorithm.")
        }
        algorithm, arguments = algorithms.from_object(given, changes)
        target = f"{type(algorithm).__module__}.{type(algorithm).__qualname__}"
        node = {"_target_": target, "name": algorithms.name_of(algorithm)}
        config["algorithm"] = node | algorithms.content(arguments)
        return algorithm, arguments


def _without_secrets(has_some: bool) -> AbstractContextManager[None]:
    """An algorithm's own error may quote its settings."""
    return redacting() if has_some else nullcontext()


def without_objects(settings: Mapping[str, Any]) -> Settings:
    """Settings for Hydra, which cannot hold the problems and algorithms that Python may give."""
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
    value = settings.get(key)
    return None if isinstance(value, str | int | float | Mapping) else value


def shapes_runs(key: str) -> bool:
    """Whether an override can change a configuration."""
    return bare(key).replace("/", ".").split(".")[0] not in (*OPERATIONAL_KEYS, "tune", "seed")


def _given(network: Mapping[str, Any]) -> dict[str, Any]:
    unset = {key: UNSET if key in NULLABLE else None for key in network}
    return {key: v for key, v in network.items() if v != unset[key] and key != "defaults"}


def _is_source(key: str) -> bool:
    return key.partition(".")[0] in _SOURCES


@cache
def _papers_problems() -> dict[str, str]:
    return {load_problem(name).digest: name for name in ("two_loop", "hanoi", "new_york")}


def _scalar(value: Any) -> Any:
    return value if isinstance(value, str | int | float) else spell(value)


def _headloss(config: Mapping[str, Any]) -> HeadLoss:
    """A formula whose constants were changed loses its name, and so its best known costs."""
    formula = HeadLoss(**config)
    if FORMULAS.get(formula.name, formula) == formula:
        return formula
    return replace(formula, name=f"hw_{formula.omega:g}_{formula.alpha:g}_{formula.beta:g}")
