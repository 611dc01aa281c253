"""Composes configs with Hydra: once for each choice of groups, instead of once a run."""

import copy
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException, ValidationError

from stawdn.errors import InputError, suggest
from stawdn.files.secrets import is_secret, redact, without_login
from stawdn.files.yaml import brief
from stawdn.network.statement import KEYS, named_problems
from stawdn.plan.interpolation import bounded, watched_resolvers
from stawdn.plan.overrides import Settings, bare, put, render, spell
from stawdn.plan.schema import Config
from stawdn.plan.sources import checked_sources
from stawdn.plan.trust import HIDDEN, Trust

_PACKAGE = Path(__file__).resolve().parents[1]
_USUAL_OUTPUT = "outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}"


def bundled(folder: str) -> Path:
    """conf/ or experiments/: inside an installed package, or beside it in a checkout."""
    beside = _PACKAGE.parent / folder
    return (
        beside if (_PACKAGE.parent / "run.py").exists() and beside.is_dir() else _PACKAGE / folder
    )


class Composer(ExitStack):
    """A context in which Hydra knows stawdn's configs, and those in `config_dir`.

    Whatever Hydra and the import path were before, they are again after it.
    """

    def __init__(self, config_dir: Path | None = None) -> None:
        super().__init__()
        self.config_dir = config_dir = config_dir and config_dir.expanduser()
        if config_dir is not None and not config_dir.is_dir():
            raise InputError(f"--config-dir {config_dir} is not a folder. Check the path.")
        self.primary = "config"
        self.trust = Trust()
        self._composed: dict[tuple[str, ...], DictConfig] = {}
        self._search_path = []
        if config_dir is not None:
            self._search_path = render({"hydra.searchpath": [f"file://{config_dir.resolve()}"]})
        ConfigStore.instance().store("schema", Config)
        OmegaConf.register_new_resolver(
            "unless", lambda given, default: default if given is None else None, replace=True
        )

    def __enter__(self) -> "Composer":
        # A user's algorithm may be a module in this directory, or beside its config.
        for folder in {str(p.resolve()) for p in (Path(), self.config_dir) if p} - {*sys.path}:
            sys.path.append(folder)
            self.callback(sys.path.remove, folder)
        users = GlobalHydra.instance().hydra
        self.callback(lambda: setattr(GlobalHydra.instance(), "hydra", users))
        GlobalHydra.instance().clear()
        self.enter_context(watched_resolvers(self.trust))
        with checked_sources(self.trust):
            self.enter_context(initialize_config_dir(str(bundled("conf")), version_base="1.3"))
        self.loader = GlobalHydra.instance().config_loader()
        self.groups = {group for folder in self._folders() for group in _subfolders(folder)}
        return self

    def start_from(self, primary: Mapping[str, Any]) -> None:
        """Compose from a primary config of the user's own, which has a defaults list."""
        self.primary = "users_primary"
        with _explained():
            ConfigStore.instance().store(self.primary, dict(primary))
        self._composed.clear()

    def known_keys(self) -> list[str]:
        return [*_keys(self.config({"tune": "default"})), "experiment", "settings"]

    def show_info(self, topic: str, settings: Mapping[str, Any]) -> None:
        """Have Hydra log its own account of the config, its search path or its plugins."""
        groups = {k: v for k, v in settings.items() if self._is_group(k, v) and v is not None}
        hydra = GlobalHydra.instance().hydra
        assert hydra is not None
        self._compose(groups)  # which checks what Hydra is about to show
        with _explained(), checked_sources(self.trust):
            hydra.show_info(topic, self.primary, [*self._search_path, *render(groups)])

    def options(self, group: str) -> list[str]:
        if group.startswith("hydra/"):
            return self.loader.get_group_options(group)
        return sorted(
            {p.stem for folder in self._folders() for p in (folder / group).glob("*.yaml")}
        )

    def config(self, settings: Mapping[str, Any]) -> DictConfig:
        """The job's config under `settings`, unresolved and without Hydra's own node."""
        settings = self._with_implied_network(dict(settings))
        groups = {key: value for key, value in settings.items() if self._is_group(key, value)}
        config = copy.deepcopy(self._compose(groups))
        own = [
            k for k in settings if k not in groups and not bare(k).startswith(("hydra.", "hydra/"))
        ]
        with _explained():
            added = [bare(k) for k in own if k.startswith("+") and not _has(config, bare(k))]
            for name in added:
                if not _is_read(name, config, settings):
                    raise _unknown(config, name, "Nothing reads the added key")
            for key in sorted(own, key=lambda key: bool(_within_statement(key))):
                _apply(config, key, settings[key])
        return config

    def revealed(self, config: DictConfig, key: str) -> Any:
        """A top-level key, with the values of the secrets that `resolve` hides."""
        with self.trust.revealing():
            return resolve(config)[key]

    def store(self, settings: Mapping[str, Any]) -> str | None:
        """`tracking.uri` for use and not for show: a secret may be its login, or all of it."""
        config = self.config(settings)
        shown = resolve(config)
        self.trust.check_places(shown)
        uri = shown["tracking"]["uri"]
        if uri is None or HIDDEN not in uri:
            return uri
        real = self.revealed(config, "tracking")["uri"]
        is_whole = re.fullmatch(rf"{HIDDEN}\w+", uri) and "://" in real
        is_login = without_login(uri) == without_login(real) and not uri.startswith("sqlite")
        if not (is_whole or is_login or uri == real):
            raise InputError(
                f"tracking.uri={uri} has a secret in the store's own name. "
                "Use one only as the login, as in https://me:${oc.env:MY_TOKEN}@host."
            )
        return real

    def hydra(self, settings: Mapping[str, Any]) -> DictConfig:
        """The default config with Hydra's own node, under those settings that concern that node."""
        own = {key: v for key, v in settings.items() if bare(key).startswith(("hydra.", "hydra/"))}
        for key, value in own.items():
            self._is_group(key, value)
        return self._with_hydra(render(own))

    def check_output(self, settings: Mapping[str, Any]) -> None:
        """Warn of an output folder that a file has put elsewhere."""
        is_set = any(bare(key).startswith(("hydra.", "hydra/")) for key in settings)
        if not (is_set or self.config_dir or self.primary != "config"):
            return
        hydra = self.full(settings).hydra
        with _explained():
            if unresolved(hydra.run)["dir"] != _USUAL_OUTPUT:
                self.trust.check_folder("hydra.run.dir", str(hydra.run.dir))
            if "hydra.sweep.dir" in settings:
                self.trust.check_folder("hydra.sweep.dir", str(hydra.sweep.dir))

    def _with_hydra(self, overrides: list[str]) -> DictConfig:
        with _explained(), checked_sources(self.trust):
            config = compose(self.primary, self._search_path + overrides, return_hydra_config=True)
            for name in config.hydra.job.env_copy:
                if is_secret(name):
                    raise InputError(
                        f"hydra.job.env_copy would store {name}, which is named like a secret. "
                        "Leave it out: jobs inherit the environment."
                    )
                self.trust.variable("hydra.job.env_copy", name, None)
        return config

    def full(self, settings: Mapping[str, Any]) -> DictConfig:
        """The config with Hydra's own node."""
        config = self.config(settings)
        with open_dict(config):
            config.hydra = self.hydra(settings).hydra
        return config

    def _folders(self) -> list[Path]:
        return [bundled("conf"), *filter(None, [self.config_dir])]

    def _with_implied_network(self, settings: Settings) -> Settings:
        """A statement's name or path, or an .inp file, stands for network=custom."""
        name = settings.get("network")
        if name is None and settings.keys() & {"network.inp", "network.problem"}:
            return {"network": "custom"} | settings
        if isinstance(name, str) and name not in self.options("network"):
            if name.lower().endswith(".inp"):
                return settings | {"network": "custom", "network.inp": name}
            if name in named_problems() or name.lower().endswith((".yaml", ".yml")):
                return settings | {"network": "custom", "network.problem": name}
        return settings

    def _is_group(self, key: str, value: Any) -> bool:
        group = bare(key)
        if group not in self.groups and not group.startswith("hydra/"):
            return False
        known = [*self.options(group), *(named_problems() if group == "network" else ())]
        if value is None and (group == "tune" or key.startswith("~")):
            return True
        if value not in known:
            fix = suggest(str(value), known)
            if group == "hydra/launcher":
                fix += " Others come as packages, such as hydra-joblib-launcher."
            raise InputError(f"Unknown {group} '{spell(value)}'. {fix}")
        return not group.startswith("hydra/")

    def _compose(self, groups: Settings) -> DictConfig:
        # `tune` is in the defaults list as null, so it needs no +; nor does it mind one.
        chosen = {
            bare(k) if bare(k) == "tune" else k: v for k, v in groups.items() if v is not None
        }
        overrides = tuple(render(chosen))
        if overrides not in self._composed:
            config = self._with_hydra(list(overrides))
            with _explained(), open_dict(config):
                choices = config.pop("hydra").runtime.choices
                config.algorithm.setdefault("name", choices["algorithm"])
            self._composed[overrides] = config
        return self._composed[overrides]


def resolve(config: DictConfig) -> dict[str, Any]:
    with _explained():
        return cast(
            dict[str, Any], OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
        )


def unresolved(config: DictConfig) -> dict[str, Any]:
    return cast(dict[str, Any], OmegaConf.to_container(config))


def _subfolders(folder: Path) -> list[str]:
    found = [path.name for path in folder.iterdir() if path.is_dir() and any(path.glob("*.yaml"))]
    return [name for name in found if name != "experiments"]


@contextmanager
def _explained() -> Iterator[None]:
    try:
        with bounded():
            yield
    except (InputError, OSError):
        raise
    except RecursionError:
        raise InputError("The config includes itself, or is nested too deeply. Mend it.") from None
    except Exception as error:  # Hydra meets a malformed file with errors of every kind
        cause = str(error.__cause__ or error.__context__ or "")
        cause = redact(str(error) if str(error).strip() else cause)
        lines = [line.strip()[:300] for line in cause.splitlines() if line.strip()] or [repr(error)]
        if own := re.search(r"InputError raised while resolving interpolation: (.*)", cause):
            raise InputError(own[1]) from None
        raise InputError(f"The config is not valid: {' '.join(lines[:3])}") from None


def _within_statement(key: str) -> re.Match[str] | None:
    """The parts of a key such as network.costs.column."""
    parts = re.fullmatch(r"\+*network\.(\w+)\.(.+)", key)
    return parts if parts and parts[1] in KEYS else None


def _apply(config: DictConfig, key: str, value: Any) -> None:
    name = bare(key)
    if name.startswith("tune.") and config.tune is None:
        raise InputError(f"{name} belongs to a tuning job. Add tune=default.")
    if name.startswith(("tune.space.", "tags.")) and not key.startswith("~"):
        key = f"+{name}"  # these take any key
    if parts := _within_statement(key):
        table = unresolved(config.network)[parts[1]]
        is_reference = isinstance(table, str) and re.fullmatch(r"\$\{[\w.]+\}", table)
        if table is None or (parts[1] == "outages" and not isinstance(table, dict)):
            with open_dict(config.network):  # one key, dot and all: a file may have the rest
                config.network[f"{parts[1]}.{parts[2]}"] = value
            return
        if not isinstance(table, list) and not is_reference:
            name = key = f"network.{parts[1]}"
            value = put(table, name, parts[2], value)
    if not _has(config, name) and not key.startswith("+"):
        raise _unknown(config, name, "Unknown key")
    if isinstance(value, float) and value.is_integer() and _is_whole(config, name):
        value = int(value)  # max_evaluations=1e5
    if name.startswith("tune.space.algorithm."):  # one key of the space, dot and all
        with open_dict(config):
            config.tune.space[name.removeprefix("tune.space.")] = value
        return
    try:
        with open_dict(config):
            OmegaConf.update(config, name, None if key.startswith("~") else value, merge=False)
    except ValidationError as error:
        wanted = re.search(r"converted to (\w+)", str(error))
        kinds = {"Integer": "a whole number", "Float": "a number", "bool": "true or false"}
        fix = (
            f"give {kinds[wanted[1]]}"
            if wanted and wanted[1] in kinds
            else str(error).splitlines()[0]
        )
        raise InputError(f"{name}={brief(spell(value))} is not valid: {fix}.") from None
    except OmegaConfBaseException as error:
        raise InputError(
            f"{name}={brief(spell(value))} is not valid: {str(error).splitlines()[0][:300]}."
        ) from None


def _unknown(config: DictConfig, name: str, fault: str) -> InputError:
    known = [*_keys(config), "experiment", "settings"]
    near = [key for key in known if key.lower() == name.lower() or key.endswith(f".{name}")]
    hint = f"Did you mean '{near[0]}'?" if near else suggest(name, known)
    return InputError(f"{fault} '{name}'. {hint}")


def _is_read(name: str, config: DictConfig, settings: Settings) -> bool:
    """An algorithm, a search space and a statement check their own keys. Others need a `${key}`."""
    if name.startswith(("algorithm.", "tune.space.", "network.", "tags.")):
        return not name.startswith("network.defaults.")
    texts = str([OmegaConf.to_container(config), settings])
    read = re.findall(r"\$\{(?:oc\.select:)?\s*\.*([\w.]+)", texts)
    return any(f"{key}.".startswith(f"{name}.") or name.startswith(f"{key}.") for key in read)


def _has(config: Any, name: str) -> bool:
    first, _, rest = name.partition(".")
    if not isinstance(config, DictConfig) or first not in config.keys():  # noqa: SIM118
        return False
    return not rest or _has(config[first], rest)


def _is_whole(config: DictConfig, name: str) -> bool:
    counts = ("seed", "se", "iterations", "ma", "mb", "mc", "md", "max_evaluations", "workers")
    return name in counts or isinstance(
        OmegaConf.select(config, name, throw_on_resolution_failure=False), int
    )


def _keys(config: DictConfig) -> Iterator[str]:
    for key, value in config.items_ex(resolve=False):
        yield str(key)
        if isinstance(value, DictConfig) and len(value):
            inner = (name for name in _keys(value) if not name.startswith("_"))
            yield from (f"{key!s}.{name}" for name in inner)
