"""Pump lines in the syntax of EPANET 1, which some programs still export and EPANET 2.3 refuses.

After the pump's id and nodes, such a line has bare numbers:

    power                            a constant power
    head flow                        a design point
    shutoff head flow head flow      a curve through three points; a greatest flow may follow
"""

import re
from itertools import count, takewhile

from stawdn.errors import some
from stawdn.network.inp.file import InpFile

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_FIRST_NUMBER = 3  # its place among the fields


def with_modern_pumps(inp: InpFile) -> tuple[InpFile, list[str]]:
    """The file with those lines in today's syntax, and a note that says how they were read.

    Raises:
        InputError: If a pump has a count of bare numbers that fits no form.
    """
    lines, curves, readings = inp.text.lines(), list[str](), []
    taken = {row.tokens[0] for row in inp.rows("CURVES")}
    unused = (name for number in count(1) if (name := f"pump_curve_{number}") not in taken)
    for row in inp.rows("PUMPS"):
        numbers = list(takewhile(_NUMBER.fullmatch, row.tokens[_FIRST_NUMBER:]))
        if not numbers:
            continue
        if len(numbers) == 1:
            fields, reading = f"POWER {numbers[0]}", f"a constant power of {numbers[0]}"
        elif points := _points(numbers):
            fields = f"HEAD {(curve := next(unused))}"
            curves += [f" {curve} {flow} {head}" for flow, head in points]
            reading = "a head of " + ", ".join(f"{h} at a flow of {q}" for q, h in points)
        else:
            raise inp.error(
                row.line,
                f"{len(numbers)} bare numbers are no form of a pump. Write POWER and its power, "
                "or HEAD and the id of a curve.",
            )
        spans = row.spans[_FIRST_NUMBER:][: len(numbers)]
        line = lines[row.line]
        lines[row.line] = line[: spans[0][0]] + fields + line[spans[-1][1] :]
        readings.append(f"{row.tokens[0]} ({reading})")
    if not readings:
        return inp, []
    if curves:  # at the end, so that messages keep the user's line numbers
        lines.insert(inp.end_line, inp.text.newline.join(["", "[CURVES]", *curves, "", ""]))
    note = f"Read as EPANET 1 wrote pumps, and written in today's form: pump {some(readings, 3)}."
    return inp.with_lines(lines), [note]


def _points(numbers: list[str]) -> list[tuple[str, str]]:
    """A curve's flows and heads; empty if the numbers give none."""
    if len(numbers) == 2:
        return [(numbers[1], numbers[0])]
    if len(numbers) in (5, 6):
        return [("0", numbers[0]), (numbers[2], numbers[1]), (numbers[4], numbers[3])]
    return []
