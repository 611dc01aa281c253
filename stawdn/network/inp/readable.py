"""Make a file that stawdn can read one that EPANET can too, by changes of form only."""

import re
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from stawdn.files import Text
from stawdn.network.inp.file import (
    LINK_SECTIONS,
    MAP_SECTIONS,
    MAX_LINE_BYTES,
    PLACEHOLDER,
    InpFile,
    InpRow,
    rank,
)
from stawdn.network.inp.toolkit import Project, Refusal

_STRAY = re.compile("[\0\x1a\ufeff]")
_ODD_SPACE = re.compile(r"[^\S \t\r\n]")
_COMMENT_WIDTH = 200


class ReadableFile(NamedTuple):
    """A file that EPANET reads as it is meant, and what it took.

    Attributes:
        changes: Each kind of change, as the end of a sentence for the user.
        nodes: The user's ids, in the order in which EPANET numbers this file's nodes.
        links: The same for its links.
    """

    file: InpFile
    changes: tuple[str, ...]
    nodes: tuple[str, ...]
    links: tuple[str, ...]


@lru_cache(8)
def made_readable(inp: InpFile) -> ReadableFile:
    """The file with the fewest changes that let EPANET open it; often none are needed."""
    changes: list[str] = []
    file = inp.with_lines(_plain_lines(inp, changes))
    if _is_encoded_oddly(file.text):
        changes.append("it is in UTF-8 without a byte-order mark")
        file = replace(file, text=Text(file.text.content))
    names = {_spaceless(r.tokens[0]): r.tokens[0] for r in inp.rows() if r.is_hydraulic}
    if _objections(file) is not None:
        ordered = _in_order(file)
        if ordered != file:
            changes.append("its sections are in the order that EPANET needs")
        file = ordered
        if unused := _unused_lines(file):
            changes.append(f"{len(unused):,} faulty lines without hydraulic effect are comments")
            lines = enumerate(file.text.lines())
            file = file.with_lines(f";{line}" if at in unused else line for at, line in lines)

    def ids(*sections: str) -> tuple[str, ...]:
        return tuple(names[row.tokens[0]] for row in file.rows(*sections))

    return ReadableFile(
        file,
        tuple(dict.fromkeys(changes)),
        nodes=ids("JUNCTIONS") + ids("RESERVOIRS", "TANKS"),
        links=ids(*LINK_SECTIONS),
    )


def _spaceless(token: str) -> str:
    return token.replace(" ", "~")


def _plain_lines(inp: InpFile, changes: list[str]) -> list[str]:
    """The file's lines as EPANET can read them. What is done is added to `changes`."""
    lines, newline = inp.text.lines(), inp.text.newline
    rows = {row.line: row for row in inp.rows()}
    for at, line in enumerate(lines[: max(rows) + 1]):
        body = line.rstrip("\r\n")
        parts = _plain_line(inp, body, rows.get(at), changes)
        if line.endswith("\r"):
            changes.append("its lines end as on Windows")
        if parts != [body] or line.endswith("\r"):
            lines[at] = "".join(part + newline for part in parts)
    return lines


def _plain_line(inp: InpFile, line: str, row: InpRow | None, changes: list[str]) -> list[str]:
    """One line as the one or more lines that EPANET reads as it is meant."""
    data, mark, comment = line.partition(";")
    parts = [data]
    if row and (row.is_hydraulic or row.section in MAP_SECTIONS):
        tokens = [_spaceless(token) for token in row.tokens]
        if row.is_too_long:
            changes.append("its longest lines are split")
        elif tuple(tokens) != row.tokens:
            changes.append("its ids have no spaces")
        if row.is_too_long or tuple(tokens) != row.tokens or len(data) > MAX_LINE_BYTES:
            parts = [" " + " ".join(part) for part in inp.within_limits(row, tokens)]
        elif row.section == "PIPES" and len(tokens) > 4 and not tokens[4].strip("0."):
            start, end = row.spans[4]
            parts = [data[:start] + PLACEHOLDER + data[end:]]
    elif row and row.section == "OPTIONS" and row.tokens[0].upper().startswith("HYDR"):
        changes.append("it names no file of saved hydraulics")
        return [f";{line}"]
    if _STRAY.search(line) or (row and row.is_hydraulic and _ODD_SPACE.search(data)):
        changes.append("it has no invisible characters")
        parts = [_ODD_SPACE.sub(" ", _STRAY.sub(" ", part)) for part in parts]
        comment = _STRAY.sub("", comment)
    if len((parts[-1] + comment).encode()) <= MAX_LINE_BYTES:
        return [*parts[:-1], parts[-1] + mark + comment]
    changes.append("its longest lines are split")
    if len(parts[-1].encode()) > MAX_LINE_BYTES:  # free text, such as a title
        parts, comment = [], line
    starts = range(0, len(comment), _COMMENT_WIDTH)
    return [*parts, *(f";{comment[start : start + _COMMENT_WIDTH]}" for start in starts)]


def _is_encoded_oddly(text: Text) -> bool:
    """Whether it is in UTF-16 or UTF-32, or a byte-order mark hides a heading from EPANET."""
    harmless = text.content.lstrip(" \t").upper().startswith(("[TITLE", ";", "\r", "\n"))
    return text.encoding.replace("_", "-").startswith(("utf-16", "utf-32")) or (
        bool(text.mark) and not harmless
    )


def _objections(inp: InpFile) -> frozenset[str] | None:
    """The lines for which EPANET refuses the file's bytes; None if it opens them."""
    try:
        Project(inp, inp.text.encode()).close()
    except Refusal as refusal:
        return refusal.lines
    return None


def _in_order(inp: InpFile) -> InpFile:
    """The file with its sections, comments and all, in the order that EPANET needs."""
    lines, end = inp.text.lines(), inp.end_line
    if not lines[-1].endswith("\n"):
        lines[-1] += inp.text.newline
    bounds = [*((at, rank(section)) for at, section in inp.headings() if at < end), (end, 0)]
    blocks = sorted((order, first, last) for (first, order), (last, _) in pairwise(bounds))
    moved = [line for _, first, last in blocks for line in lines[first:last]]
    return inp.with_lines([*lines[: bounds[0][0]], *moved, *lines[end:]])


def _unused_lines(inp: InpFile) -> set[int]:
    """The indices of the lines that EPANET objects to and that have no hydraulic effect."""
    lines, faulty = inp.text.lines(), _objections(inp) or ()
    return {
        row.line
        for row in inp.rows()
        if not row.is_hydraulic
        and lines[row.line].encode(inp.text.encoding).decode("latin-1").strip() in faulty
    }
