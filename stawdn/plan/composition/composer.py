"""Composes configs with Hydra.

Hydra is slow, so it composes once for each choice of groups. Other overrides change a copy.
"""

import copy
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from omegaconf import DictConfig, OmegaConf, open_dict

from stawdn.errors import InputError, suggest
from stawdn.files import is_secret, redact, without_login
from stawdn.network.statement import named_problems
from stawdn.plan.composition import changes, guards
from stawdn.plan.composition.trust import HIDDEN, Trust
from stawdn.plan.overrides import Axes, Settings, combine, render, spell
from stawdn.plan.schema import Config, bare

_PACKAGE = Path(__file__).resolve().parents[2]
_USUAL_OUTPUT = "outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}"


def bundled(folder: str) -> Path:
    """The path of "conf" or "experiments": in an installed package, or beside it in a checkout."""
    beside = _PACKAGE.parent / folder
    is_checkout = (_PACKAGE.parent / "run.py").exists() and beside.is_dir()
    return beside if is_checkout else _PACKAGE / folder


class Composer(ExitStack):
    """Makes configs from overrides, within a `with` block.

    In the block Hydra knows stawdn's configs and those in `config_dir`. After it, Hydra and the
    import path are as they were before.

    Attributes:
        config_dir: The user's folder of further configs, if any.
        primary: The name of the config from which composition starts.
        trust: Which keys were typed, and the warnings about the others.
        loader: Hydra's config loader.
        groups: The names of the config groups, such as "network".
    """

    def __init__(self, config_dir: Path | None = None) -> None:
        super().__init__()
        self.config_dir = config_dir = config_dir and config_dir.expanduser()
        if config_dir is not None and not config_dir.is_dir():
            raise InputError(f"--config-dir {config_dir} is not a folder. Check the path.")
        self.primary = "config"
        self.trust = Trust()
        self._composed: dict[tuple[str, ...], DictConfig] = {}
        self._folders = [bundled("conf"), config_dir] if config_dir else [bundled("conf")]
        uris = [f"file://{folder.resolve()}" for folder in self._folders[1:]]
        self._search_path = render({"hydra.searchpath": uris}) if uris else []
        ConfigStore.instance().store("schema", Config)
        OmegaConf.register_new_resolver(
            "unless", lambda given, default: default if given is None else None, replace=True
        )

    def __enter__(self) -> "Composer":
        # A user's algorithm may be a module in this directory, or beside its config.
        for folder in {str(p.resolve()) for p in (Path(), self.config_dir) if p} - {*sys.path}:
            sys.path.append(folder)
            self.callback(sys.path.remove, folder)
        callers = GlobalHydra.instance().hydra
        self.callback(lambda: setattr(GlobalHydra.instance(), "hydra", callers))
        GlobalHydra.instance().clear()
        self.enter_context(guards.watched_resolvers(self.trust))
        with guards.checked_sources(self.trust):
            self.enter_context(initialize_config_dir(str(bundled("conf")), version_base="1.3"))
        self.loader = GlobalHydra.instance().config_loader()
        self.groups = {
            file.parent.name
            for folder in self._folders
            for file in folder.glob("*/*.yaml")
            if file.parent.name != "experiments"
        }
        return self

    def read_typed(self, arguments: Iterable[str], /, **keys: Any) -> tuple[Settings, Axes]:
        """Read the overrides that the user typed, as strings or keywords, and trust their keys."""
        settings, axes = combine(arguments, keys, self.loader)
        self.trust.accept([*settings, *axes])
        return settings, axes

    def start_from(self, primary: Mapping[str, Any]) -> None:
        """Compose from a primary config of the user's own, which has a defaults list."""
        self.primary = "users_primary"
        with _explained():
            ConfigStore.instance().store(self.primary, dict(primary))
        self._composed.clear()

    def known_keys(self) -> list[str]:
        """Every dotted key that can be set under the default groups, or in a tuning job."""
        return changes.settable_keys(self.config({"tune": "default"}))

    def show_info(self, topic: str, settings: Mapping[str, Any]) -> None:
        """Have Hydra log its own account of the config, its search path or its plugins."""
        groups = {k: v for k, v in settings.items() if self._is_group(k, v) and v is not None}
        hydra: Any = GlobalHydra.instance().hydra
        self._compose(groups)  # which checks what Hydra is about to show
        with _explained(), guards.checked_sources(self.trust):
            hydra.show_info(topic, self.primary, [*self._search_path, *render(groups)])

    def options(self, group: str) -> list[str]:
        """The names that a group can take, such as "hanoi" for "network"."""
        if group.startswith("hydra/"):
            return self.loader.get_group_options(group)
        return sorted({p.stem for folder in self._folders for p in (folder / group).glob("*.yaml")})

    def config(self, settings: Mapping[str, Any]) -> DictConfig:
        """The config under `settings`, unresolved and without Hydra's own node.

        Raises:
            InputError: If a key or an option is unknown, or a value or a file is bad.
        """
        settings = self._with_implied_network(dict(settings))
        groups = {key: value for key, value in settings.items() if self._is_group(key, value)}
        config = copy.deepcopy(self._compose(groups))
        others = {k: v for k, v in settings.items() if k not in groups and not _is_hydras(k)}
        with _explained():
            changes.apply_changes(config, others, settings)
        return config

    def revealed(self, config: DictConfig, key: str) -> Any:
        """The value of a top-level key, with the secrets in it that `resolve` hides."""
        with self.trust.revealing():
            return resolve(config)[key]

    def store(self, settings: Mapping[str, Any]) -> str | None:
        """The tracking URI to connect to, or None for the default store.

        It may hold a secret, as its login or as all of it, so it must not be shown.

        Raises:
            InputError: If a secret is part of the store's name.
        """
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
        own = {key: value for key, value in settings.items() if _is_hydras(key)}
        for key, value in own.items():
            self._is_group(key, value)  # which refuses an unknown option
        return self._with_hydra(render(own))

    def check_output(self, settings: Mapping[str, Any]) -> None:
        """Warn of an output folder that a file has put elsewhere."""
        if not (any(map(_is_hydras, settings)) or self.config_dir or self.primary != "config"):
            return
        hydra = self.full(settings).hydra
        with _explained():
            if unresolved(hydra.run)["dir"] != _USUAL_OUTPUT:
                self.trust.check_folder("hydra.run.dir", str(hydra.run.dir))
            if "hydra.sweep.dir" in settings:
                self.trust.check_folder("hydra.sweep.dir", str(hydra.sweep.dir))

    def _with_hydra(self, overrides: list[str]) -> DictConfig:
        """Have Hydra compose the config and its own node, with the guards in place."""
        with _explained(), guards.checked_sources(self.trust):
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
        """The config under `settings`, with Hydra's own node."""
        config = self.config(settings)
        with open_dict(config):
            config.hydra = self.hydra(settings).hydra
        return config

    def _with_implied_network(self, settings: Settings) -> Settings:
        """The settings with network=custom, where they name a statement or an .inp file."""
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
        """Whether the override picks an option of one of `groups`. An unknown option is refused."""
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
            given = value if isinstance(value, str) else spell(value)
            raise InputError(f"Unknown {group} '{given}'. {fix}")
        return not group.startswith("hydra/")

    def _compose(self, groups: Settings) -> DictConfig:
        """The config under a choice of groups. It is cached, so change only a copy."""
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
    """A config as plain values, with its `${...}` filled in. Secrets stay hidden.

    Raises:
        InputError: If a value is missing, or an interpolation fails or grows too large.
    """
    with _explained():
        return cast(
            dict[str, Any], OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
        )


def unresolved(config: DictConfig) -> dict[str, Any]:
    """A config as plain values, with its `${...}` as they are written."""
    return cast(dict[str, Any], OmegaConf.to_container(config))


def _is_hydras(key: str) -> bool:
    """Whether an override concerns Hydra's own node."""
    return bare(key).startswith(("hydra.", "hydra/"))


@contextmanager
def _explained() -> Iterator[None]:
    """Bound the work of interpolations, and turn Hydra's errors into a short `InputError`."""
    try:
        with guards.bounded():
            yield
    except (InputError, OSError):
        raise
    except RecursionError:
        raise InputError(
            "The config includes itself, or is nested too deeply. Check its defaults."
        ) from None
    except Exception as error:  # Hydra meets a malformed file with errors of every kind
        cause = redact(str(error).strip() or str(error.__cause__ or error.__context__ or ""))
        lines = [line.strip()[:300] for line in cause.splitlines() if line.strip()] or [repr(error)]
        if own := re.search(r"InputError raised while resolving interpolation: (.*)", cause):
            raise InputError(own[1]) from None
        raise InputError(f"The config is not valid: {' '.join(lines[:3])}") from None
