"""The field's benchmark networks, whose EPANET files are fetched on first use.

Some of those files are for non-commercial use only, so none ships with stawdn. Their prices and
limits do, in data/benchmarks/.
"""

import hashlib
import logging
import os
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from platformdirs import user_cache_path

from stawdn import progress
from stawdn.errors import InputError
from stawdn.files import redact

BENCHMARKS = Path(__file__).parent / "data" / "benchmarks"


@dataclass(frozen=True)
class PublicNetwork:
    """A benchmark's EPANET file: where it comes from, and on what terms.

    Attributes:
        name: That of its statement, as in network=modena.
        file: Its place in the cache, or in the folder that `network.data` names.
        path: Its place under the base address.
        sha256: Its checksum.
        pipes: How many are to be sized.
        citation: Who published the network.
        licence: The terms of the file.
    """

    name: str
    file: str
    path: str
    sha256: str
    pipes: int
    citation: str
    licence: str

    @property
    def address(self) -> str:
        """Its pinned address, or the same path under STAWDN_MIRROR."""
        base = os.environ.get("STAWDN_MIRROR") or _catalogue()["address"]
        return f"{base.rstrip('/')}/{quote(self.path)}"

    @property
    def cached(self) -> Path:
        """Where it is kept once it has been fetched."""
        return cache_folder() / self.file

    @property
    def is_at_hand(self) -> bool:
        """Whether the cache has it, with the right checksum."""
        path = self.cached
        return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256

    def fetch(self) -> Path:
        """Its path in the cache. If it is not there it is downloaded, and its terms are announced.

        A file there that has another checksum is kept beside it, with .changed after its name.

        Raises:
            InputError: If it cannot be downloaded, or what arrives has another checksum.
        """
        if self.is_at_hand:
            return self.cached
        changed = self.cached.read_bytes() if self.cached.is_file() else None
        try:
            self._download()
        except (OSError, ValueError) as error:  # which the errors of requests are too
            raise InputError(self._advice(error, is_changed=changed is not None)) from None
        lines = [
            f"Fetched {self.name} from {redact(self.address)} to {self.cached}.",
            f"  Cite: {self.citation}; and, for the file, WaterBenchmarkHub.",
            f"  Licence: {self.licence}.",
        ]
        if changed is not None:
            (aside := Path(f"{self.cached}.changed")).write_bytes(changed)
            lines.append(f"  The file that was there had another checksum, and is now {aside}.")
        progress.current().announce("\n".join(lines))
        return self.cached

    def _download(self) -> None:
        import pooch

        log = pooch.get_logger()
        level, log.level = log.level, logging.ERROR  # it would print the address, login and all
        try:
            pooch.retrieve(
                self.address,
                f"sha256:{self.sha256}",
                fname=self.cached.name,
                path=self.cached.parent,
                downloader=pooch.HTTPDownloader(timeout=30),
            )
        finally:
            log.setLevel(level)

    def _advice(self, error: Exception, *, is_changed: bool) -> str:
        """Why the file is not at hand, and which file to put where."""
        if status := getattr(getattr(error, "response", None), "status_code", None):
            cause = f"the server answered with status {status}"
        elif "hash of downloaded file" in str(error):
            cause = "the file that arrived has the wrong checksum, and was not kept"
        elif isinstance(error, ValueError):
            cause = "STAWDN_MIRROR is not an http or https address"
        elif type(error).__module__ == "builtins":
            cause = f"the cache cannot be written ({error}); STAWDN_DATA names another"
        else:
            cause = "there is no connection"
        present = " The file that is there has the wrong checksum." if is_changed else ""
        return (
            f"Cannot fetch the network {self.name}: {cause}. Get {redact(self.address)} "
            f"(SHA-256 {self.sha256}), and save it as {self.cached}.{present}"
        )


def cache_folder() -> Path:
    """The folder of the fetched files: STAWDN_DATA, or else one in the user's cache."""
    given = os.environ.get("STAWDN_DATA")
    return Path(given).expanduser().absolute() if given else user_cache_path("stawdn") / "networks"


def public_networks() -> dict[str, PublicNetwork]:
    """The networks that are fetched, by name."""
    return {name: PublicNetwork(name, **own) for name, own in _catalogue()["networks"].items()}


@cache
def _catalogue() -> dict[str, Any]:
    return tomllib.loads((BENCHMARKS / "sources.toml").read_text(encoding="utf-8"))
