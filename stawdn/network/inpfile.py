"""An .inp file as lines of tokens, and the plain copy of it that EPANET is given to read.

EPANET interprets the file; this module only removes what would trip it. The copy is ASCII, has
no comments, and has its sections in the order in which EPANET needs them.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from stawdn.errors import InputError, suggest
from stawdn.files.text import Text, read_text

MAX_ID_BYTES = 31
MAX_LINKS = 100_000
MAX_FIELDS = 40  # EPANET drops the rest of a line
MAX_LINE_BYTES = 1000  # and takes what follows 1,023 bytes for a line of its own
PLACEHOLDER = "0.0001"

# EPANET matches a heading by these prefixes.
_HYDRAULIC = (
    *("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "DEMANDS", "EMITTERS"),
    *("LEAKAGE", "STATUS", "ROUGHNESS", "PATTERNS", "CURVES", "CONTROLS", "RULES", "TIMES"),
)
_MAP = ("COORDINATES", "VERTICES")
_ORDER = ("OPTIONS", *_HYDRAULIC, *_MAP)
_FACTORS_A_LINE = 12
_UNUSED = (
    *("TITLE", "TAGS", "ENERGY", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "REPORT"),
    *("LABELS", "BACKDROP", "END"),
)
_NODES, _LINKS = _HYDRAULIC[:3], _HYDRAULIC[3:6]
# Water quality plays no part, and the other two options would make EPANET open further files.
_UNUSED_OPTIONS = ("QUAL", "HYDR", "MAP")
_TOKEN = re.compile(r'"[^"]*"|[^\s\0\x1a\ufeff]+')


class Record(NamedTuple):
    """A data line: its index in the file, its section, and its tokens with their spans."""

    line: int
    section: str
    tokens: tuple[str, ...]
    spans: tuple[tuple[int, int], ...]

    @property
    def is_hydraulic(self) -> bool:
        if self.section == "OPTIONS":
            return not self.tokens[0].upper().startswith(_UNUSED_OPTIONS)
        return self.section in _HYDRAULIC

    @property
    def is_too_long(self) -> bool:
        return len(self.tokens) > MAX_FIELDS or len(" ".join(self.tokens)) > MAX_LINE_BYTES


class Plain(NamedTuple):
    """The copy for EPANET, the file line that each of its lines came from, and the aliases."""

    lines: tuple[str, ...]
    origins: tuple[int, ...]
    aliases: dict[str, str]


@dataclass(frozen=True)
class InpFile:
    """The text of an EPANET input file, under the name that messages call it by."""

    name: str
    text: Text

    @classmethod
    def read(cls, path: Path, encoding: str | None = None) -> "InpFile":
        return cls(str(path), read_text(path, encoding))

    def __getstate__(self) -> dict[str, object]:
        return {"name": self.name, "text": self.text}

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {line + 1}: {message}")

    def records(self) -> Iterator[Record]:
        """The data lines before [END], in file order."""
        return (record for record in self._scanned if record.tokens)

    def headings(self) -> list[tuple[int, str]]:
        """The line at which each section starts, up to [END]."""
        return [(record.line, record.section) for record in self._scanned if not record.tokens]

    def tags(self, of: str) -> dict[str, str]:
        """The tag of each "NODE" or "LINK" that has one in [TAGS], by id."""
        lines = (record.tokens for record in self.records() if record.section == "TAGS")
        return {t[1]: " ".join(t[2:]) for t in lines if len(t) > 2 and t[0].upper().startswith(of)}

    @cached_property
    def _scanned(self) -> tuple[Record, ...]:
        return tuple(self._scan())

    def _scan(self) -> Iterator[Record]:
        section, links = "", 0
        for index, line in enumerate(self.text.lines()):
            found = list(_TOKEN.finditer(line.partition(";")[0]))
            if not found:
                continue
            if found[0][0].startswith("[") and (section != "TITLE" or len(found) == 1):
                section = self._section(index, found[0][0])
                yield Record(index, section, (), ())
                if section == "END":
                    return
            elif section:
                links += section in _LINKS
                if links > MAX_LINKS:
                    raise self.error(
                        index, f"the network is over the limit of {MAX_LINKS:,} links."
                    )
                tokens = tuple(match[0].strip('"') for match in found)
                yield Record(index, section, tokens, tuple(match.span() for match in found))

    def _section(self, line: int, heading: str) -> str:
        word = heading.strip("[]").upper()
        for name in (*_ORDER, *_UNUSED):
            if word.startswith(name):
                return name
        raise self.error(line, f"unknown section {heading}. {suggest(word, _ORDER + _UNUSED)}")

    @cached_property
    def plain(self) -> Plain:
        records = [record for record in self.records() if record.section in _ORDER]
        if not any(record.section == "PIPES" for record in records):
            raise InputError(f"{self.name} has no [PIPES] data. Is it an EPANET .inp file?")
        drawn = {
            section: {record.tokens[0] for record in records if record.section in owners}
            for section, owners in zip(_MAP, (_NODES, _LINKS), strict=True)
        }
        aliases: dict[str, str] = {}
        lines, origins, section = [], [], ""
        for record in sorted(records, key=lambda record: rank(record.section)):
            first = record.tokens[0]
            if record.section == "OPTIONS" and not record.is_hydraulic:
                continue
            if record.section in _MAP and first not in drawn[record.section]:
                continue  # left on the map by a deleted node or link
            if record.section != section:
                section = record.section
                lines.append(f"[{section}]")
                origins.append(record.line)
            for tokens in self.within_limits(record, self._plain_tokens(record, aliases)):
                lines.append(" ".join(tokens))
                origins.append(record.line)
        return Plain(tuple(lines), tuple(origins), {v: k for k, v in aliases.items()})

    def within_limits(self, record: Record, tokens: Sequence[str]) -> list[Sequence[str]]:
        """A record's tokens as lines that EPANET reads whole. Only a pattern's can be split."""
        if not record.is_too_long:
            return [tokens]
        if record.section != "PATTERNS":
            raise self.error(
                record.line,
                f"EPANET reads at most {MAX_FIELDS} fields and {MAX_LINE_BYTES:,} characters of a "
                "line, and would drop the rest of this one. Split it, or start a comment with ;.",
            )
        firsts = range(1, len(tokens), _FACTORS_A_LINE)
        return [(tokens[0], *tokens[first : first + _FACTORS_A_LINE]) for first in firsts]

    def _plain_tokens(self, record: Record, aliases: dict[str, str]) -> list[str]:
        tokens = list(record.tokens)
        encoding = "utf-8" if self.text.mark else self.text.encoding
        if record.section in (*_NODES, *_LINKS, "PATTERNS", "CURVES") and (
            len(tokens[0].encode(encoding).replace(b"\0", b"")) > MAX_ID_BYTES
        ):
            raise self.error(
                record.line,
                f"the id '{tokens[0]}' is over EPANET's limit of {MAX_ID_BYTES} characters. "
                "Shorten it.",
            )
        if record.section == "PIPES" and len(tokens) > 4 and re.fullmatch(r"0+\.?0*", tokens[4]):
            tokens[4] = PLACEHOLDER  # EPANET refuses a diameter of 0
        for token in tokens[1:]:
            if re.fullmatch(r"[+-]?(nan|inf|infinity)", token, re.IGNORECASE):
                raise self.error(record.line, f"'{token}' is not a number. Give a finite value.")
        return [
            token
            if token.isascii() and token and " " not in token
            else aliases.setdefault(token, f"~alias{len(aliases)}~")
            for token in tokens
        ]


def rank(section: str) -> int:
    """A section's place in an order that EPANET accepts: each names only what came before."""
    return _ORDER.index(section) if section in _ORDER else -1 if section == "TITLE" else len(_ORDER)
