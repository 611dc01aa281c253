"""A Pareto front as a table: a row for each design, and a column for each sized pipe."""

import csv
import math
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from stawdn.errors import InputError
from stawdn.files import Row
from stawdn.network.model import SAME_SIZE, Ints
from stawdn.network.problem import Action, Problem

_LEADING, _OPTIONS = ("point", "cost", "network_resilience"), "option_indices"


@lru_cache(4)
def sizes(problem: Problem) -> list[list[float]]:
    """The size that stands for each option in the table, by sized pipe, in the file's unit.

    For a pipe that may get a duplicate it is the duplicate's, and so 0 if the pipe is only kept.
    """
    unit = problem.network.units.diameter.si
    return [
        [
            round(option.diameter / unit, 9)
            if option.action is not Action.KEEP or pipe.twin is None
            else 0.0
            for option in pipe.options
        ]
        for pipe in problem.pipes
    ]


def front_rows(problem: Problem, front: Sequence[tuple[float, float, Sequence[int]]]) -> list[Row]:
    """The rows of front.csv. Where one size can mean several options, a last column says which.

    Args:
        front: Each point's cost, network resilience and design.
    """
    ids = (problem.network.link_ids[pipe.link] for pipe in problem.pipes)
    headings = [f"pipe {name}" if name in (*_LEADING, _OPTIONS) else name for name in ids]
    offered = sizes(problem)
    ambiguous = any(len(set(own)) < len(own) for own in offered)
    rows = []
    for number, (cost, index, design) in enumerate(front, start=1):
        row: Row = dict(zip(_LEADING, (number, round(cost, 4), round(index, 9)), strict=True))
        row |= {
            heading: own[design[pipe.decision]]
            for heading, own, pipe in zip(headings, offered, problem.pipes, strict=True)
        }
        rows.append(row | ({_OPTIONS: " ".join(map(str, design))} if ambiguous else {}))
    return rows


def read_point(path: Path, point: object, problem: Problem) -> Ints:
    """The design of the point with that number, counted from 1, in a front.csv.

    Raises:
        InputError: If the file is no front of this problem, or has no such point.
    """
    try:
        header, *rows = csv.reader(path.read_text(encoding="utf-8-sig").splitlines())
    except (OSError, ValueError, csv.Error):
        raise InputError(f"Cannot read {path} as a front. Give a run's front.csv.") from None
    expected = [*front_rows(problem, [(0, 0, [0] * len(problem.option_counts))])[0]]
    if [name.removeprefix("'") for name in header] != [name.removeprefix("'") for name in expected]:
        raise InputError(
            f"{path} does not have the columns of a front of {problem.name}: "
            f"{', '.join(expected[:5])} and so on. Give the network that it was found for."
        )
    row = next((row for row in rows if row[:1] == [str(point)] and len(row) == len(header)), None)
    if row is None:
        raise InputError(f"{path} has no point {point}. Give point=N, from 1 to {len(rows):,}.")
    design = np.full(len(problem.option_counts), -1)
    stated = dict(enumerate(row[-1].split())) if header[-1] == _OPTIONS else {}  # by decision
    for pipe, offered, name, cell in zip(
        problem.pipes, sizes(problem), header[3:], row[3:], strict=False
    ):
        try:
            off = [abs(size - float(cell)) for size in offered]
        except ValueError:
            off = [math.inf]
        fits = [at for at, own in enumerate(off) if own == min(off) <= SAME_SIZE * offered[at]]
        fits = [at for at in fits if len(fits) == 1 or stated.get(pipe.decision) == str(at)]
        if len(fits) != 1 or design[pipe.decision] not in (-1, *fits):
            raise InputError(
                f"{path}, point {point}: '{cell}' is not one of the options of pipe {name}. "
                "Give the price list that the front was found with."
            )
        design[pipe.decision] = fits[0]
    return design
