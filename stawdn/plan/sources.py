"""Has Hydra read config files with stawdn's YAML reader, and import no package for a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.plugins import Plugins
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf

from stawdn.errors import InputError
from stawdn.files.text import read_text
from stawdn.files.yaml import read_mapping
from stawdn.plan.scalars import path_of, typed
from stawdn.plan.trust import Trust


@contextmanager
def checked_sources(trust: Trust) -> Iterator[None]:
    """Keep it brief: a launcher copies Hydra's registry to its jobs, which want it unchanged."""
    Plugins.instance()  # which registers Hydra's own sources
    kinds: dict[str, Any] = SourcesRegistry.instance().types
    hydras = dict(kinds)
    files: Any = hydras["file"]
    packages: Any = hydras["pkg"]

    class Files(files):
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
        kinds.update(hydras)
