"""Changes of form, never of content, by which EPANET itself can read a file that stawdn can."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from stawdn.files.text import Text
from stawdn.network.inpfile import MAX_LINE_BYTES, PLACEHOLDER, InpFile, Record, rank
from stawdn.network.toolkit import Project, Refusal

_STRAY = re.compile("[\0\x1a\ufeff]")
_ODD_SPACE = re.compile(r"[^\S \t\r\n]")
_COMMENT_WIDTH = 200
_NODES, _LINKS = ("JUNCTIONS", "RESERVOIRS", "TANKS"), ("PIPES", "PUMPS", "VALVES")


class Mended(NamedTuple):
    """A file that EPANET reads as it is meant, and what it took.

    Attributes:
        nodes: The user's ids, in the order in which EPANET numbers this file's nodes.
        links: The same for its links.
    """

    file: InpFile
    changes: tuple[str, ...]
    nodes: tuple[str, ...]
    links: tuple[str, ...]


@lru_cache(8)
def mended(inp: InpFile) -> Mended:
    """`inp` itself wherever that will do."""
    changes: list[str] = []
    file = _with_lines(inp, _plain_lines(inp, changes))
    if _is_encoded_oddly(file.text):
        changes.append("it is in UTF-8 without a byte-order mark")
        file = replace(file, text=Text(file.text.content))
    names = {_spaceless(r.tokens[0]): r.tokens[0] for r in inp.records() if r.is_hydraulic}
    if _objections(file) is not None:
        ordered = _in_order(file)
        if ordered != file:
            changes.append("its sections are in the order that EPANET needs")
        file = ordered
        if unused := _unused_lines(file, _objections(file) or ()):
            changes.append(f"{len(unused):,} faulty lines without hydraulic effect are comments")
            lines = enumerate(file.text.lines())
            file = _with_lines(file, (";" * (at in unused) + line for at, line in lines))

    def ids(*sections: str) -> tuple[str, ...]:
        return tuple(names[r.tokens[0]] for r in file.records() if r.section in sections)

    nodes = ids(*_NODES[:1]) + ids(*_NODES[1:])
    return Mended(file, tuple(dict.fromkeys(changes)), nodes, ids(*_LINKS))


def _with_lines(inp: InpFile, lines: Iterable[str]) -> InpFile:
    return replace(inp, text=inp.text._replace(content="".join(lines)))


def _spaceless(token: str) -> str:
    return token.replace(" ", "~")


def _plain_lines(inp: InpFile, changes: list[str]) -> list[str]:
    lines, newline = inp.text.lines(), inp.text.newline
    records = {record.line: record for record in inp.records()}
    for at, line in enumerate(lines[: max(records) + 1]):
        body = line.rstrip("\r\n")
        parts = _plain_line(inp, body, records.get(at), changes)
        if line.endswith("\r"):
            changes.append("its lines end as on Windows")
        if parts != [body] or line.endswith("\r"):
            lines[at] = "".join(part + newline for part in parts)
    return lines


def _plain_line(inp: InpFile, line: str, record: Record | None, changes: list[str]) -> list[str]:
    data, mark, comment = line.partition(";")
    parts = [data]
    if record and (record.is_hydraulic or record.section in ("COORDINATES", "VERTICES")):
        tokens = [_spaceless(token) for token in record.tokens]
        if record.is_too_long:
            changes.append("its longest lines are split")
        elif tuple(tokens) != record.tokens:
            changes.append("its ids have no spaces")
        if record.is_too_long or tuple(tokens) != record.tokens or len(data) > MAX_LINE_BYTES:
            parts = [" " + " ".join(part) for part in inp.within_limits(record, tokens)]
        elif record.section == "PIPES" and len(tokens) > 4 and not tokens[4].strip("0."):
            start, end = record.spans[4]  # EPANET refuses a diameter of 0
            parts = [data[:start] + PLACEHOLDER + data[end:]]
    elif record and record.section == "OPTIONS" and record.tokens[0].upper().startswith("HYDR"):
        changes.append("it names no file of saved hydraulics")
        return [f";{line}"]
    if _STRAY.search(line) or (record and record.is_hydraulic and _ODD_SPACE.search(data)):
        changes.append("it has no invisible characters")
        parts, comment = (
            [_ODD_SPACE.sub(" ", _STRAY.sub(" ", p)) for p in parts],
            _STRAY.sub("", comment),
        )
    if len((parts[-1] + comment).encode()) <= MAX_LINE_BYTES:
        return [*parts[:-1], parts[-1] + mark + comment]
    changes.append("its longest lines are split")
    if len(parts[-1].encode()) > MAX_LINE_BYTES:  # free text, such as a title
        parts, comment = [], line
    starts = range(0, len(comment), _COMMENT_WIDTH)
    return [*parts, *(f";{comment[start : start + _COMMENT_WIDTH]}" for start in starts)]


def _is_encoded_oddly(text: Text) -> bool:
    """EPANET reads bytes, so a byte-order mark hides the first heading, which may be needed."""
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
    """Whole sections move, with their comments."""
    lines, headings = inp.text.lines(), inp.headings()
    if not lines[-1].endswith("\n"):
        lines[-1] += inp.text.newline
    end = next((at for at, section in headings if section == "END"), len(lines))
    bounds = [*((at, rank(section)) for at, section in headings if at < end), (end, 0)]
    blocks = sorted((order, first, last) for (first, order), (last, _) in pairwise(bounds))
    moved = [line for _, first, last in blocks for line in lines[first:last]]
    return _with_lines(inp, [*lines[: bounds[0][0]], *moved, *lines[end:]])


def _unused_lines(inp: InpFile, objections: Iterable[str]) -> set[int]:
    lines, faulty = inp.text.lines(), set(objections)
    return {
        record.line
        for record in inp.records()
        if not record.is_hydraulic
        and lines[record.line].encode(inp.text.encoding).decode("latin-1").strip() in faulty
    }
