"""A design as an EPANET file: the user's own text, with only the decided fields changed."""

import math
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stawdn.files.text import Text
from stawdn.network.inpfile import MAX_ID_BYTES, InpFile, Record
from stawdn.network.mending import mended
from stawdn.network.model import SMALLEST_PIPE, Ints
from stawdn.network.problem import Pipework, Problem
from stawdn.network.reader import read_network

_LENGTH, _DIAMETER, _ROUGHNESS, _MINOR_LOSS, _STATUS = range(3, 8)  # columns of [PIPES]


class Written(NamedTuple):
    """A design's file, and the problem's node and link at each place of EPANET's numbering."""

    text: Text
    nodes: Ints
    links: Ints


def design_text(problem: Problem, design: ArrayLike) -> Text:
    """The problem's file with `design` in it. Pipes that are not built are closed."""
    return write(problem, problem.pipework(design)).text


def write(problem: Problem, pipes: Pipework) -> Written:
    network, (file, _, node_ids, link_ids) = problem.network, mended(problem.network.file)
    node, link = (
        {id_: i for i, id_ in enumerate(ids)} for ids in (network.node_ids, network.link_ids)
    )
    links = [link[name] for name in link_ids]
    defining = (r for r in file.records() if r.section in ("PIPES", "PUMPS", "VALVES"))
    records = {k: r for k, r in zip(links, defining, strict=True) if r.section == "PIPES"}
    lines, twins = file.text.lines(), twin_ids(problem, pipes)
    added = [_twin_line(problem, pipes, twin, name, records) for twin, name in twins.items()]
    sized = [k for k in records if problem.links.decision[k] >= 0]
    for k in sized:
        fields = _changed_fields(problem, pipes, k, records[k])
        lines[records[k].line] = _edit(lines[records[k].line], records[k], fields)
    names = {k: records[k].tokens[0] for k in sized if not network.is_switched[k]}
    _set_statuses(problem, pipes, file, names | twins, lines)
    last = next(reversed(records))
    _append(lines, records[last].line, added, file.text.newline)
    links[links.index(last) + 1 : links.index(last) + 1] = twins
    text = file.text._replace(content="".join(lines))
    return Written(text, np.array([node[name] for name in node_ids]), np.array(links))


def _set_statuses(
    problem: Problem, pipes: Pipework, file: InpFile, names: dict[int, str], lines: list[str]
) -> None:
    """[STATUS] overrules [PIPES]. After a range, which may span any id, a pipe gets a line."""
    entries = [record for record in file.records() if record.section == "STATUS"]
    if not entries:
        return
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
    if added:
        ended = lines[after] if lines[after].endswith("\n") else lines[after] + newline
        lines[after] = ended + "".join(line + newline for line in added)


def as_built(problem: Problem, design: ArrayLike, file: InpFile) -> Problem:
    """The problem's limits on a written design file, in which nothing is left to size."""
    network = read_network(file)
    place = {name: link for link, name in enumerate(problem.network.link_ids)}
    place |= {
        name: int(problem.links.original[twin])
        for twin, name in twin_ids(problem, problem.pipework(design)).items()
    }
    original = np.array([place[name] for name in network.link_ids])
    loadings = tuple(
        replace(case, limits=replace(case.limits, max_velocity=case.limits.max_velocity[original]))
        for case in problem.loadings
    )
    return replace(problem, network=network, pipes=(), loadings=loadings)


def twin_ids(problem: Problem, pipes: Pipework) -> dict[int, str]:
    """An unused id for each duplicate that is added to the file."""
    ids, names = problem.network.link_ids, {}
    taken = set(ids)
    for twin in range(len(ids), len(pipes.is_open)):
        if pipes.is_open[twin]:
            stem = ids[problem.links.original[twin]].replace(" ", "_")
            for attempt in count(1):
                suffix = f"_dup{attempt if attempt > 1 else ''}"
                name = stem.encode()[: MAX_ID_BYTES - len(suffix)].decode(errors="ignore") + suffix
                if name not in taken:
                    break
            taken.add(name)
            names[twin] = name
    return names


def _numbers(problem: Problem, pipes: Pipework, link: int) -> dict[int, str]:
    units, links = problem.network.units, problem.links
    values = {
        _LENGTH: links.length[link] / units.length.si,
        _DIAMETER: pipes.diameter[link] / units.diameter.si,
        _ROUGHNESS: pipes.roughness[link] / units.roughness.si,
        _MINOR_LOSS: links.minor_loss[link],
    }
    return {column: f"{value:.10g}" for column, value in values.items()}


def _changed_fields(problem: Problem, pipes: Pipework, link: int, record: Record) -> dict[int, str]:
    network, tokens, fields = problem.network, record.tokens, {}
    numbers = _numbers(problem, pipes, link)
    for column, now, before in (
        (_DIAMETER, pipes.diameter, network.diameter),
        (_ROUGHNESS, pipes.roughness, network.roughness),
    ):
        if not math.isclose(now[link], before[link], rel_tol=1e-10):
            fields[column] = numbers[column]
    has_status = len(tokens) > _MINOR_LOSS and tokens[: _STATUS + 1][-1][0].isalpha()
    column = min(len(tokens) - 1, _STATUS) if has_status else _STATUS
    was_open = not (has_status and tokens[column].upper().startswith("CLOSED"))
    if was_open != pipes.is_open[link] and not network.is_switched[link]:
        fields[column] = "Open" if pipes.is_open[link] else "Closed"
    omitted = range(len(tokens), max(fields, default=0))
    return {column: numbers[column] for column in omitted} | fields


def _twin_line(
    problem: Problem, pipes: Pipework, twin: int, name: str, records: dict[int, Record]
) -> str:
    ends = records[problem.links.original[twin]].tokens[1:3]
    return " " + "\t".join([name, *ends, *_numbers(problem, pipes, twin).values(), "Open"])


def _edit(line: str, record: Record, fields: dict[int, str]) -> str:
    """Replace tokens from the right, so that spans stay true; further columns follow the last."""
    for column in sorted(fields, reverse=True):
        if column < len(record.spans):
            start, end = record.spans[column]
            line = line[:start] + fields[column] + line[end:]
        else:
            end = record.spans[-1][1]
            line = f"{line[:end]} {fields[column]}{line[end:]}"
    return line
