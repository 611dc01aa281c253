"""A design as an EPANET file: the user's own text, with only the decided fields changed."""

import re
from dataclasses import replace
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from stawdn.network.inpfile import MAX_ID_BYTES, PLACEHOLDER, InpFile, Record
from stawdn.network.problem import Pipework, Problem
from stawdn.network.reader import read_network
from stawdn.network.text import Text

_LENGTH, _DIAMETER, _ROUGHNESS, _MINOR_LOSS, _STATUS = range(3, 8)  # columns of [PIPES]


def design_text(problem: Problem, design: ArrayLike) -> Text:
    """The problem's file with `design` in it. Pipes that are not built are closed."""
    network, pipes = problem.network, problem.pipework(design)
    lines, records = network.file.text.lines(), list(network.file.records())
    by_id = {record.tokens[0]: record for record in records if record.section == "PIPES"}
    statuses = {r.tokens[0]: r for r in records if r.section == "STATUS" and len(r.tokens) == 2}
    added = _added_twins(problem, pipes, by_id, lines)
    for link, name in enumerate(network.link_ids):
        if name not in by_id:
            continue
        record, fields = by_id[name], _changed_fields(problem, pipes, link, by_id[name])
        if name in statuses and problem.links.decision[link] >= 0 and not network.is_switched[link]:
            entry, status = statuses[name], "Open" if pipes.is_open[link] else "Closed"
            if entry.tokens[1].lower() != status.lower():
                lines[entry.line] = _edit(lines[entry.line], entry, {1: status})
        lines[record.line] = _edit(lines[record.line], record, fields)
    if added:
        last = max(record.line for record in by_id.values())
        ending = re.search(r"\r*\n|\r", lines[0])
        newline = ending[0] if ending else "\n"
        ended = lines[last] if lines[last].endswith(("\r", "\n")) else lines[last] + newline
        lines[last] = ended + "".join(line + newline for line in added)
    return network.file.text._replace(content="".join(lines))


def as_built(problem: Problem, design: ArrayLike, file: InpFile) -> Problem:
    """The problem's limits on a written design file, in which nothing is left to size."""
    network = read_network(file)
    place = {name: link for link, name in enumerate(problem.network.link_ids)}
    place |= {
        name: int(problem.links.original[twin])
        for twin, name in twin_ids(problem, problem.pipework(design)).items()
    }
    original = np.array([place[name] for name in network.link_ids])
    loadings = tuple(replace(c, max_velocity=c.max_velocity[original]) for c in problem.loadings)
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
    if len(tokens) > _DIAMETER and not tokens[_DIAMETER].strip("0."):
        fields[_DIAMETER] = PLACEHOLDER  # EPANET refuses a diameter of 0
    if problem.links.decision[link] < 0:
        return fields
    numbers = _numbers(problem, pipes, link)
    for column, now, before in (
        (_DIAMETER, pipes.diameter, network.diameter),
        (_ROUGHNESS, pipes.roughness, network.roughness),
    ):
        if not np.isclose(now[link], before[link], rtol=1e-10, atol=0):
            fields[column] = numbers[column]
    has_status = len(tokens) > _MINOR_LOSS and tokens[: _STATUS + 1][-1][0].isalpha()
    column = min(len(tokens) - 1, _STATUS) if has_status else _STATUS
    was_open = not (has_status and tokens[column].upper().startswith("CLOSED"))
    if was_open != pipes.is_open[link] and not network.is_switched[link]:
        fields[column] = "Open" if pipes.is_open[link] else "Closed"
    omitted = range(len(tokens), max(fields, default=0))
    return {column: numbers[column] for column in omitted} | fields


def _added_twins(
    problem: Problem, pipes: Pipework, by_id: dict[str, Record], lines: list[str]
) -> list[str]:
    added = []
    for twin, name in twin_ids(problem, pipes).items():
        record = by_id[problem.network.link_ids[problem.links.original[twin]]]
        ends = [lines[record.line][start:end] for start, end in record.spans[1:3]]
        added.append(
            " " + "\t".join([name, *ends, *_numbers(problem, pipes, twin).values(), "Open"])
        )
    return added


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
