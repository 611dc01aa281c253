"""Write a design as an EPANET file: the user's own text, with only the decided fields changed."""

import math
from itertools import count
from typing import NamedTuple

import numpy as np

from stawdn.files import Text
from stawdn.network.inp.file import LINK_SECTIONS, MAX_ID_BYTES, InpFile, InpRow
from stawdn.network.inp.readable import made_readable
from stawdn.network.model import SMALLEST_PIPE, Ints
from stawdn.network.problem import Pipework, Problem

_LENGTH, _DIAMETER, _ROUGHNESS, _MINOR_LOSS, _STATUS = range(3, 8)  # columns of [PIPES]


class DesignFile(NamedTuple):
    """A design's file, and the problem's node and link at each place of EPANET's numbering."""

    text: Text
    nodes: Ints
    links: Ints


def design_text(problem: Problem, design: np.typing.ArrayLike) -> Text:
    """The problem's file with `design` in it. Pipes that are not built are closed.

    Args:
        design: An option index for each decision.

    Returns:
        Its text; `encode()` gives the bytes, in the file's own encoding where EPANET reads that.
    """
    return write(problem, problem.pipework(design)).text


def write(problem: Problem, pipes: Pipework) -> DesignFile:
    """The problem's file with its sized links in the state `pipes`, and its duplicates added."""
    network, (file, _, node_ids, link_ids) = problem.network, made_readable(problem.network.file)
    node_of = {name: node for node, name in enumerate(network.node_ids)}
    link_of = {name: link for link, name in enumerate(network.link_ids)}
    links = [link_of[name] for name in link_ids]  # in the order of the file's lines
    rows = {
        link: row
        for link, row in zip(links, file.rows(*LINK_SECTIONS), strict=True)
        if row.section == "PIPES"
    }
    lines, twins = file.text.lines(), twin_ids(problem, pipes)
    added = [_twin_line(problem, pipes, twin, name, rows) for twin, name in twins.items()]
    sized = [k for k in rows if problem.links.decision[k] >= 0]
    for k in sized:
        fields = _changed_fields(problem, pipes, k, rows[k])
        lines[rows[k].line] = _edit(lines[rows[k].line], rows[k], fields)
    names = {k: rows[k].tokens[0] for k in sized if not network.is_switched[k]}
    _set_statuses(problem, pipes, file, names | twins, lines)
    last = next(reversed(rows))
    _append(lines, rows[last].line, added, file.text.newline)
    after = links.index(last) + 1
    return DesignFile(
        file.with_lines(lines).text,
        nodes=np.array([node_of[name] for name in node_ids]),
        links=np.array([*links[:after], *twins, *links[after:]]),
    )


def _set_statuses(
    problem: Problem, pipes: Pipework, file: InpFile, names: dict[int, str], lines: list[str]
) -> None:
    """Bring [STATUS], which overrules [PIPES], in line with the links that have these `names`.

    A range there may span any id, so after one a pipe whose status is in doubt gets its own line.
    """
    entries = list(file.rows("STATUS"))
    status = {name: "Open" if pipes.is_open[link] else "Closed" for link, name in names.items()}
    for entry in entries:
        wanted = status.get(entry.tokens[0]) if len(entry.tokens) == 2 else None
        if wanted and entry.tokens[1].lower() != wanted.lower():
            lines[entry.line] = _edit(lines[entry.line], entry, {1: wanted})
    if any(len(entry.tokens) > 2 for entry in entries):
        filed = problem.as_filed()
        unsure = (pipes.is_open != filed.is_open) | (filed.diameter < SMALLEST_PIPE)
        added = [f" {name} {status[name]}" for link, name in names.items() if unsure[link]]
        _append(lines, entries[-1].line, added, file.text.newline)


def _append(lines: list[str], after: int, added: list[str], newline: str) -> None:
    """Put lines after the one at index `after`, without moving the index of any other."""
    if added:
        ended = lines[after] if lines[after].endswith("\n") else lines[after] + newline
        lines[after] = ended + "".join(line + newline for line in added)


def twin_ids(problem: Problem, pipes: Pipework) -> dict[int, str]:
    """By link, an unused id such as P7_dup for each duplicate that is added to the file."""
    ids, names = problem.network.link_ids, {}
    taken = set(ids)
    for twin in (twin for twin in range(len(ids), len(pipes.is_open)) if pipes.is_open[twin]):
        stem = ids[problem.links.original[twin]].replace(" ", "_").encode()
        suffixes = (f"_dup{attempt if attempt > 1 else ''}" for attempt in count(1))
        tried = (stem[: MAX_ID_BYTES - len(end)].decode(errors="ignore") + end for end in suffixes)
        names[twin] = next(name for name in tried if name not in taken)
        taken.add(names[twin])
    return names


def _numbers(problem: Problem, pipes: Pipework, link: int) -> dict[int, str]:
    """By column of [PIPES], a link's numbers in the file's units."""
    units, links = problem.network.units, problem.links
    values = {
        _LENGTH: links.length[link] / units.length.si,
        _DIAMETER: pipes.diameter[link] / units.diameter.si,
        _ROUGHNESS: pipes.roughness[link] / units.roughness.si,
        _MINOR_LOSS: links.minor_loss[link],
    }
    return {column: f"{value:.10g}" for column, value in values.items()}


def _changed_fields(problem: Problem, pipes: Pipework, link: int, row: InpRow) -> dict[int, str]:
    """By column, the fields of a pipe's line that change, and any omitted ones before them."""
    network, tokens = problem.network, row.tokens
    numbers = _numbers(problem, pipes, link)
    fields = {
        column: numbers[column]
        for column, now, before in (
            (_DIAMETER, pipes.diameter, network.diameter),
            (_ROUGHNESS, pipes.roughness, network.roughness),
        )
        if not math.isclose(now[link], before[link], rel_tol=1e-10)
    }
    has_status = len(tokens) > _MINOR_LOSS and tokens[: _STATUS + 1][-1][0].isalpha()
    column = min(len(tokens) - 1, _STATUS) if has_status else _STATUS
    was_open = not (has_status and tokens[column].upper().startswith("CLOSED"))
    if was_open != pipes.is_open[link] and not network.is_switched[link]:
        fields[column] = "Open" if pipes.is_open[link] else "Closed"
    omitted = range(len(tokens), max(fields, default=0))
    return {column: numbers[column] for column in omitted} | fields


def _twin_line(
    problem: Problem, pipes: Pipework, twin: int, name: str, rows: dict[int, InpRow]
) -> str:
    ends = rows[problem.links.original[twin]].tokens[1:3]
    return " " + "\t".join([name, *ends, *_numbers(problem, pipes, twin).values(), "Open"])


def _edit(line: str, row: InpRow, fields: dict[int, str]) -> str:
    """The line with those `fields` replaced or added. Going from the right keeps spans true."""
    for column in sorted(fields, reverse=True):
        start, end = row.spans[min(column, len(row.spans) - 1)]
        before = line[:start] if column < len(row.spans) else f"{line[:end]} "
        line = before + fields[column] + line[end:]
    return line
