"""Guards that stand in for parts of Hydra and OmegaConf while a config is read and resolved.

They act where the libraries do the work, since a text can be put together so that no search of
it would find what it does.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.plugins import Plugins
from hydra.plugins.config_source import ConfigResult
from omegaconf import Container, Node, OmegaConf
from omegaconf.basecontainer import BaseContainer
from omegaconf.resolvers import oc

from stawdn.errors import InputError
from stawdn.files import MAX_CHARACTERS, parse_yaml, read_mapping, read_text
from stawdn.plan.composition.trust import Trust
from stawdn.plan.scalars import typed
from stawdn.plan.schema import path_of

MAX_INTERPOLATIONS = 5000  # in one config


@contextmanager
def watched_resolvers(trust: Trust) -> Iterator[None]:
    """Within the block, `oc.env` asks `trust`, and `oc.create` keeps to the limits on YAML."""

    def env(name: str, *default: Any, _node_: Node) -> Any:
        return trust.variable(_node_._get_full_key(None), str(name), oc.env(name, *default))

    def create(content: Any, _parent_: Container) -> Any:
        if isinstance(content, str):
            parse_yaml(content, "The text in oc.create")
        return oc.create(content, _parent_)

    own: dict[str, Any] = {"oc.env": env, "oc.create": create}
    before = {name: each for name, each in BaseContainer._resolvers.items() if name in own}
    for name, resolver in own.items():
        OmegaConf.register_new_resolver(name, resolver, replace=True)
    try:
        yield
    finally:
        BaseContainer._resolvers.update(before)


@contextmanager
def bounded() -> Iterator[None]:
    """Within the block, refuse interpolations that multiply each other beyond the limits."""
    resolve = Container.resolve_parse_tree
    count = characters = 0

    def counting(*arguments: Any, **keys: Any) -> Any:
        nonlocal count, characters
        count += 1
        if count <= MAX_INTERPOLATIONS and characters <= MAX_CHARACTERS:
            value = resolve(*arguments, **keys)
            characters += len(str(value))
            if characters <= MAX_CHARACTERS:
                return value
        raise InputError(
            f"'${{...}}' expands over the limit of {MAX_INTERPOLATIONS:,} interpolations or "
            f"{MAX_CHARACTERS:,} characters. Use fewer."
        )

    Container.resolve_parse_tree = counting  # type: ignore[method-assign]
    try:
        yield
    finally:
        Container.resolve_parse_tree = resolve  # type: ignore[method-assign]


@contextmanager
def checked_sources(trust: Trust) -> Iterator[None]:
    """Replace Hydra's sources of file:// and pkg:// configs within the block.

    Keep the block short: a launcher copies Hydra's registry to its jobs, which need it unchanged.
    """
    Plugins.instance()  # which registers Hydra's own sources
    kinds: dict[str, Any] = SourcesRegistry.instance().types
    files: Any = kinds["file"]
    packages: Any = kinds["pkg"]

    class Files(files):
        """Reads a config within the limits on YAML, with each value typed by its key."""

        def load_config(self, config_path: str) -> ConfigResult:
            path = Path(self.path) / self._normalize_file_name(config_path)
            content = read_mapping(path, or_empty=True)
            header = self._get_header_dict(read_text(path).content[:512])
            package = header["package"] or "_group_"
            package = package.replace("_group_", config_path.rpartition("/")[0].replace("/", "."))
            key = tuple(part for part in path_of(package) if part not in ("", "_global_"))
            config = OmegaConf.create(typed(content, key, in_yaml=True))
            return ConfigResult(self.provider, f"file://{self.path}", config, header)

    class Packages(packages):
        """Refuses a package on the search path, unless the user typed it."""

        def __init__(self, provider: str, path: str) -> None:
            if provider.startswith("hydra.searchpath") and not trust.is_typed("hydra.searchpath"):
                raise InputError(
                    f"hydra.searchpath: a file may not name {path}, since that runs its code. "
                    "Give its folder as --config-dir."
                )
            super().__init__(provider, path)

    kinds.update(file=Files, pkg=Packages)
    try:
        yield
    finally:
        kinds.update(file=files, pkg=packages)
