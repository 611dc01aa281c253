"""From a composed config to everything that its runs need, checked before any of them starts."""

import dataclasses
import inspect
import json
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from hydra.utils import get_class
from omegaconf import OmegaConf

from stawdn.errors import InputError, suggest
from stawdn.hydraulics.headloss import FORMULAS, HeadLoss
from stawdn.hydraulics.screening import check_possible
from stawdn.hydraulics.verdict import REVISION
from stawdn.network.fields import NULLABLE
from stawdn.network.problem import Problem
from stawdn.network.statement import Statement, load_problem
from stawdn.search.run import check_budget, fit
from stawdn.study.composer import Composer, resolve
from stawdn.study.overrides import Settings, bare, render, spell
from stawdn.study.schema import ALGORITHM_KEYS, OPERATIONAL_KEYS, UNSET
from stawdn.study.spec import RunSpec, fingerprint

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
        return f"{self._prefix} {shlex.join(render(settings))}"

    def problem(self, network: Mapping[str, Any]) -> tuple[Problem, dict[str, float]]:
        """The problem under a config's `network`, and its best known costs by formula."""
        keys = _given(network)
        identity = json.dumps(keys, default=str)
        if identity not in self._problems:
            source = keys.pop("problem", None)
            statement = Statement.read(None if source is None else str(source), **keys)
            self._problems[identity] = statement.problem(), statement.best_known
        return self._problems[identity]

    def uses(self, settings: Mapping[str, Any], key: str) -> bool:
        """Whether the algorithm, or anything else in the config, refers to a top-level key."""
        return f"${{{key}}}" in str(OmegaConf.to_container(self.composer.config(settings)))

    def build(self, settings: Mapping[str, Any]) -> Configuration:
        config = resolve(self.composer.config(settings))
        budget = config["max_evaluations"], config["time_limit"]
        check_budget(config["seed"], *budget)
        algorithm, arguments = _instantiate(config["algorithm"])
        headloss = _headloss(config["headloss"])
        problem, records = self.problem(config["network"])
        headloss.check(problem)
        if problem.digest not in self._possible:
            check_possible(problem)
            self._possible.add(problem.digest)
        algorithm = fit(algorithm, problem, *budget)
        if dataclasses.is_dataclass(algorithm):
            arguments = {f.name: getattr(algorithm, f.name) for f in dataclasses.fields(algorithm)}

        name, kind = config["algorithm"]["name"], type(algorithm)
        limits = {k: v for k, v in _given(config["network"]).items() if k not in _SOURCES}
        params = {
            "network": problem.name,
            "algorithm": name,
            "headloss": headloss.name,
            **{key: arguments[key] for key in ALGORITHM_KEYS if key in arguments},
            **{f"algorithm.{k}": v for k, v in arguments.items() if k not in ALGORITHM_KEYS},
            "max_evaluations": budget[0],
            "time_limit": budget[1],
            **{f"network.{key}": _scalar(value) for key, value in limits.items()},
        }
        identity = (problem.digest, vars(headloss), name, kind.__qualname__, _revision(kind))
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


def shapes_runs(key: str) -> bool:
    """Whether an override can change a configuration."""
    return bare(key).replace("/", ".").split(".")[0] not in (*OPERATIONAL_KEYS, "tune", "seed")


def _given(network: Mapping[str, Any]) -> dict[str, Any]:
    unset = {key: UNSET if key in NULLABLE else None for key in network}
    return {key: v for key, v in network.items() if v != unset[key] and key != "defaults"}


@cache
def _papers_problems() -> set[str]:
    return {load_problem(name).digest for name in ("two_loop", "hanoi", "new_york")}


def _scalar(value: Any) -> Any:
    return value if isinstance(value, str | int | float) else spell(value)


def _headloss(config: Mapping[str, Any]) -> HeadLoss:
    """A formula whose constants were changed loses its name, and so its best known costs."""
    formula = HeadLoss(**config)
    if FORMULAS.get(formula.name, formula) == formula:
        return formula
    return replace(formula, name=f"hw_{formula.omega:g}_{formula.alpha:g}_{formula.beta:g}")


def _instantiate(config: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    arguments = {key: value for key, value in config.items() if key not in ("_target_", "name")}
    where = f"algorithm/{config['name']}.yaml"
    if "_target_" not in config:
        raise InputError(
            f"{where} names no class. Add a line such as '_target_: my_module.MyClass'."
        )
    try:
        kind = get_class(config["_target_"])
    except Exception as error:
        raise InputError(
            f"Cannot load {config['_target_']}, the class in {where}: {error.__cause__ or error}. "
            "Put its module in this directory, or install it."
        ) from None
    signature = inspect.signature(kind)
    try:
        signature.bind(**arguments)
    except TypeError as error:
        unknown = [key for key in arguments if key not in signature.parameters]
        hint = suggest(unknown[0], signature.parameters) if unknown else f"Add it to {where}."
        raise InputError(f"{kind.__name__} {error}. {hint}") from None
    return kind(**arguments), arguments


def _revision(kind: type) -> object:
    """A class's own `revision`; or else its source, so that an edit never reuses older runs."""
    if "revision" in vars(kind):
        return vars(kind)["revision"]
    files = {inspect.getsourcefile(base) for base in kind.__mro__ if base.__module__ != "builtins"}
    return fingerprint(sorted(Path(file).read_bytes().hex() for file in files if file))
