"""An .inp file as rows of tokens, and the plain copy of it that EPANET is given to read.

EPANET interprets the file; this module only removes what would trip it. The copy is ASCII, has
no comments, and has its sections in the order in which EPANET needs them.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from stawdn.errors import InputError, suggest
from stawdn.files import Text, read_text

MAX_ID_BYTES = 31
MAX_LINKS = 100_000
MAX_FIELDS = 40  # EPANET drops the rest of a line
MAX_LINE_BYTES = 1000  # and takes what follows 1,023 bytes for a line of its own
PLACEHOLDER = "0.0001"  # the diameter written for 0, which EPANET refuses

# EPANET matches a heading by these prefixes.
NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")
MAP_SECTIONS = ("COORDINATES", "VERTICES")
_HYDRAULIC = (
    *NODE_SECTIONS,
    *LINK_SECTIONS,
    *("DEMANDS", "EMITTERS", "LEAKAGE", "STATUS", "ROUGHNESS", "PATTERNS", "CURVES"),
    *("CONTROLS", "RULES", "TIMES"),
)
_ORDER = ("OPTIONS", *_HYDRAULIC, *MAP_SECTIONS)
_FACTORS_A_LINE = 12
_UNUSED = (
    *("TITLE", "TAGS", "ENERGY", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "REPORT"),
    *("LABELS", "BACKDROP", "END"),
)
# Water quality plays no part, and the other two options would make EPANET open further files.
_UNUSED_OPTIONS = ("QUAL", "HYDR", "MAP")
_TOKEN = re.compile(r'"[^"]*"|[^\s\0\x1a\ufeff]+')


class InpRow(NamedTuple):
    """One line of an .inp file, without its comment. A section's heading has no tokens.

    Attributes:
        line: Its index in the file, from 0.
        spans: Where each token starts and ends in the line.
    """

    line: int
    section: str
    tokens: tuple[str, ...]
    spans: tuple[tuple[int, int], ...]

    @property
    def is_hydraulic(self) -> bool:
        """Whether it bears on heads and flows."""
        if self.section == "OPTIONS":
            return not self.tokens[0].upper().startswith(_UNUSED_OPTIONS)
        return self.section in _HYDRAULIC

    @property
    def is_too_long(self) -> bool:
        """Whether EPANET would drop the end of it."""
        return len(self.tokens) > MAX_FIELDS or len(" ".join(self.tokens)) > MAX_LINE_BYTES


class Plain(NamedTuple):
    """The plain copy of a file, which EPANET is given to read.

    Attributes:
        origins: For each of `lines`, the index of the file's line that it came from.
        aliases: For each stand-in of a token that EPANET cannot take, the user's own token.
    """

    lines: tuple[str, ...]
    origins: tuple[int, ...]
    aliases: dict[str, str]


@dataclass(frozen=True)
class InpFile:
    """The text of an EPANET input file, under the name that messages call it by.

    Attributes:
        with_energy: Whether its `plain` copy has [ENERGY] too. Usually not, so that a fault there
            stops nobody who prices only pipes.
    """

    name: str
    text: Text
    with_energy: bool = False

    @classmethod
    def read(cls, path: Path, encoding: str | None = None) -> "InpFile":
        """Read the file at `path`. Without an `encoding`, it is worked out from the bytes."""
        return cls(str(path), read_text(path, encoding))

    def __getstate__(self) -> dict[str, object]:
        return {"name": self.name, "text": self.text}

    def with_lines(self, lines: Iterable[str]) -> "InpFile":
        """A file of the same name and encoding, made of `lines`, each with its line end."""
        return replace(self, text=self.text._replace(content="".join(lines)))

    def error(self, line: int, message: str) -> InputError:
        """An error that names the file and the line at that index."""
        return InputError(f"{self.name}, line {line + 1}: {message}")

    def rows(self, *sections: str) -> Iterator[InpRow]:
        """The data lines before [END], in file order: of those `sections`, or else of all."""
        return (r for r in self._scanned if r.tokens and (r.section in sections or not sections))

    def headings(self) -> list[tuple[int, str]]:
        """The line at which each section starts, up to [END]."""
        return [(row.line, row.section) for row in self._scanned if not row.tokens]

    @property
    def end_line(self) -> int:
        """The index of the [END] line, or else the number of lines."""
        return next((at for at, name in self.headings() if name == "END"), len(self.text.lines()))

    def tags(self, of: str) -> dict[str, str]:
        """The tag of each "NODE" or "LINK" that has one in [TAGS], by id."""
        lines = (row.tokens for row in self.rows("TAGS"))
        return {t[1]: " ".join(t[2:]) for t in lines if len(t) > 2 and t[0].upper().startswith(of)}

    @cached_property
    def _scanned(self) -> list[InpRow]:
        """The headings and the data lines, up to [END]."""
        rows, section, links = [], "", 0
        for index, line in enumerate(self.text.lines()):
            found = list(_TOKEN.finditer(line.partition(";")[0]))
            if not found or section == "END":
                continue
            if found[0][0].startswith("[") and (section != "TITLE" or len(found) == 1):
                section = self._section(index, found[0][0])
                rows.append(InpRow(index, section, (), ()))
            elif section:
                links += section in LINK_SECTIONS
                if links > MAX_LINKS:
                    raise self.error(
                        index, f"the network is over the limit of {MAX_LINKS:,} links."
                    )
                tokens = tuple(match[0].strip('"') for match in found)
                rows.append(InpRow(index, section, tokens, tuple(match.span() for match in found)))
        return rows

    def _section(self, line: int, heading: str) -> str:
        """The name of the section that a heading starts."""
        word = heading.strip("[]").upper()
        for name in (*_ORDER, *_UNUSED):
            if word.startswith(name):
                return name
        raise self.error(line, f"unknown section {heading}. {suggest(word, _ORDER + _UNUSED)}")

    @cached_property
    def plain(self) -> Plain:
        """The copy for EPANET.

        Raises:
            InputError: If the file has no pipes, or a line that EPANET would misread.
        """
        if not any(self.rows("PIPES")):
            raise InputError(f"{self.name} has no [PIPES] data. Is it an EPANET .inp file?")
        drawn = {
            "COORDINATES": {row.tokens[0] for row in self.rows(*NODE_SECTIONS)},
            "VERTICES": {row.tokens[0] for row in self.rows(*LINK_SECTIONS)},
        }
        aliases: dict[str, str] = {}
        lines, origins, section = list[str](), list[int](), ""
        sections = (*_ORDER, "ENERGY") if self.with_energy else _ORDER
        for row in sorted(self.rows(*sections), key=lambda row: rank(row.section)):
            # A deleted node or link may be left on the map.
            is_drawn = row.tokens[0] in drawn.get(row.section, ())
            if row.is_hydraulic or is_drawn or row.section == "ENERGY":
                heading = [] if row.section == section else [[f"[{row.section}]"]]
                parts = [*heading, *self.within_limits(row, self._plain_tokens(row, aliases))]
                lines += [" ".join(tokens) for tokens in parts]
                origins += [row.line] * len(parts)
                section = row.section
        return Plain(tuple(lines), tuple(origins), {v: k for k, v in aliases.items()})

    def within_limits(self, record: InpRow, tokens: Sequence[str]) -> list[Sequence[str]]:
        """A row's tokens as lines that EPANET reads whole. Only a pattern's can be split."""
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

    def _plain_tokens(self, row: InpRow, aliases: dict[str, str]) -> list[str]:
        """A row's tokens as EPANET can take them. New stand-ins are added to `aliases`."""
        tokens = list(row.tokens)
        encoding = "utf-8" if self.text.mark else self.text.encoding
        if row.section in (*NODE_SECTIONS, *LINK_SECTIONS, "PATTERNS", "CURVES") and (
            len(tokens[0].encode(encoding).replace(b"\0", b"")) > MAX_ID_BYTES
        ):
            raise self.error(
                row.line,
                f"the id '{tokens[0]}' is over EPANET's limit of {MAX_ID_BYTES} characters. "
                "Shorten it.",
            )
        if row.section == "PIPES" and len(tokens) > 4 and re.fullmatch(r"0+\.?0*", tokens[4]):
            tokens[4] = PLACEHOLDER
        for token in tokens[1:]:
            if re.fullmatch(r"[+-]?(nan|inf|infinity)", token, re.IGNORECASE):
                raise self.error(row.line, f"'{token}' is not a number. Give a finite value.")
        return [
            token
            if token.isascii() and token and " " not in token
            else aliases.setdefault(token, f"~alias{len(aliases)}~")
            for token in tokens
        ]


def rank(section: str) -> int:
    """A section's place in an order that EPANET accepts: each names only what came before."""
    return _ORDER.index(section) if section in _ORDER else -1 if section == "TITLE" else len(_ORDER)
