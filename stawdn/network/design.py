"""Designs as tables, in the units of the user's file: written out, and read back in."""

import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from stawdn.errors import InputError, some, suggest
from stawdn.files.fields import read_id_table
from stawdn.files.sheets import Row
from stawdn.network.model import Ints
from stawdn.network.prices import DIAMETER_WORDS, length_unit
from stawdn.network.problem import Action, Option, Problem, SizedPipe

_SAME_SIZE = 2e-3  # relative; lets 457 mm stand for 18 in
_PREFERRED = (Action.NEW, Action.DUPLICATE, Action.NONE, Action.KEEP, Action.REPLACE, Action.CLEAN)


def chosen_options(problem: Problem, design: ArrayLike) -> Iterator[tuple[SizedPipe, Option]]:
    (indices,) = problem.check_designs(design)
    return ((pipe, pipe.options[indices[pipe.decision]]) for pipe in problem.pipes)


def design_rows(problem: Problem, design: ArrayLike) -> list[Row]:
    """A row for each sized pipe. For a duplicate, the size is that of the added pipe."""
    network, units = problem.network, problem.network.units
    return [
        {
            "pipe_id": network.link_ids[pipe.link],
            "action": option.action.value,
            f"diameter_{units.diameter.name}": round(option.diameter / units.diameter.si, 9),
            "roughness": round(option.roughness / units.roughness.si, 9),
            f"length_{units.length.name}": round(length / units.length.si, 9),
            "cost": round(option.price * length, 6),
        }
        for pipe, option in chosen_options(problem, design)
        for length in [float(network.length[pipe.link])]
    ]


def bill_of_quantities(problem: Problem, design: ArrayLike) -> list[Row]:
    """The length and cost of the work, by action, size and price."""
    network, units = problem.network, problem.network.units
    lengths = defaultdict(list)
    for pipe, option in chosen_options(problem, design):
        if option.action not in (Action.NONE, Action.KEEP):
            lengths[option.action.value, option.diameter, option.price].append(
                float(network.length[pipe.link])
            )
    return [
        {
            "action": action,
            f"diameter_{units.diameter.name}": round(diameter / units.diameter.si, 9),
            "pipes": len(laid),
            f"length_{units.length.name}": round(sum(laid) / units.length.si, 6),
            f"cost_per_{units.length.name}": round(price * units.length.si, 9),
            "cost": round(price * sum(laid), 6),
        }
        for (action, diameter, price), laid in sorted(lengths.items())
    ]


def read_design(path: Path, problem: Problem) -> Ints:
    """The design in a table of pipe ids and diameters, with an optional action column."""
    table, id_column = read_id_table(path, None)
    sized = table.columns_with(*DIAMETER_WORDS)
    if not sized:
        raise table.error(table.header_line, "no diameter column. Add one, such as diameter_mm.")
    unit = length_unit(table.header[sized[0]]) or problem.network.units.diameter
    actions = table.columns_with("action")
    waiting = {problem.network.link_ids[pipe.link]: pipe for pipe in problem.pipes}
    design = np.full(len(problem.option_counts), -1)
    for row in table.rows:
        name, size = table.text(row, id_column), table.number(row, sized[0])
        if name not in waiting:
            raise table.error(row.line, f"'{name}' is not a sized pipe, or is listed twice.")
        pipe = waiting.pop(name)
        action = table.text(row, actions[0]).lower() if actions else ""
        if action and action not in (offered := [option.action for option in pipe.options]):
            hint = suggest(action, offered)
            raise table.error(row.line, f"pipe {name} has no action '{action}'. {hint}")
        meanings = {o.action for o in pipe.options if size and _fits(o, size * unit.si, action)}
        if len(meanings) > 1:
            raise table.error(
                row.line,
                f"{size:g} {unit.name} for pipe {name} could mean {' or '.join(sorted(meanings))}. "
                "Say which in an action column.",
            )
        index = _match(pipe, size * unit.si, action)
        if index is None:
            offer = dict.fromkeys(f"{option.diameter / unit.si:g}" for option in pipe.options)
            raise table.error(
                row.line,
                f"pipe {name} has no option {f'{action} {size:g}'.strip()} {unit.name}. "
                f"Its sizes are {some(offer, 20)}.",
            )
        if design[pipe.decision] not in (-1, index):
            raise table.error(row.line, f"pipe {name} must have the same size as its group.")
        design[pipe.decision] = index
    if waiting:
        raise InputError(f"{path} has no row for pipe {some(waiting)}. List every sized pipe.")
    return design


def price_as_filed(problem: Problem) -> tuple[float, list[str]]:
    """The cost of the sizes in the .inp file, and the pipes whose size has no price."""
    network, cost, unpriced = problem.network, 0.0, []
    for pipe in problem.pipes:
        if (index := _as_filed(problem, pipe)) is None:
            unpriced.append(network.link_ids[pipe.link])
        else:
            cost += pipe.options[index].price * float(network.length[pipe.link])
    return cost, unpriced


def filed_design(problem: Problem) -> Ints | None:
    """The design that has the file's own sizes, if they are all on offer."""
    design = np.full(len(problem.option_counts), -1)
    for pipe in problem.pipes:
        index = _as_filed(problem, pipe)
        if index is None or design[pipe.decision] not in (-1, index):
            return None
        design[pipe.decision] = index
    return design


def _as_filed(problem: Problem, pipe: SizedPipe) -> int | None:
    network = problem.network
    if pipe.twin is not None and pipe.twin < len(network.link_ids) and network.is_open[pipe.twin]:
        return _match(pipe, network.diameter[pipe.twin], Action.DUPLICATE)
    if network.is_open[pipe.link] or network.is_switched[pipe.link]:
        kept = _match(pipe, network.diameter[pipe.link], Action.KEEP)
        return _match(pipe, network.diameter[pipe.link], "") if kept is None else kept
    return _match(pipe, 0.0, Action.NONE)


def _match(pipe: SizedPipe, diameter: float, action: str) -> int | None:
    """The option that fits best."""
    fits = [
        (round(abs(option.diameter - diameter), 9), _PREFERRED.index(option.action), index)
        for index, option in enumerate(pipe.options)
        if _fits(option, diameter, action)
    ]
    return min(fits)[2] if fits else None


def _fits(option: Option, diameter: float, action: str) -> bool:
    """Size 0 stands for building nothing, and an empty action for any."""
    return action in ("", option.action) and (
        math.isclose(option.diameter, diameter, rel_tol=_SAME_SIZE)
        or (diameter == 0 and option.action is Action.KEEP)
    )
