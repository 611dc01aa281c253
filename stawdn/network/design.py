"""Designs as tables, in the units of the user's file: and the design that the file has."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from stawdn.files.sheets import Row
from stawdn.network.model import Ints
from stawdn.network.problem import Action, Option, Pipework, Problem, SizedPipe

SAME_SIZE = 2e-3  # relative; lets 457 mm stand for 18 in
PREFERRED = (Action.NEW, Action.DUPLICATE, Action.NONE, Action.KEEP, Action.REPLACE, Action.CLEAN)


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
            "name": option.article.name,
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
            lengths[option.action.value, option.diameter, option.price, option.article.name].append(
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
            "name": name,
        }
        for (action, diameter, price, name), laid in sorted(lengths.items())
    ]


def price_as_filed(problem: Problem) -> tuple[float, list[str]]:
    """The cost of the sizes in the .inp file, and the pipes whose size has no price."""
    network, cost, unpriced = problem.network, 0.0, []
    for pipe in problem.pipes:
        if (index := _as_filed(problem, pipe)) is None or math.isnan(pipe.options[index].price):
            unpriced.append(network.link_ids[pipe.link])
        else:
            cost += pipe.options[index].price * float(network.length[pipe.link])
    return cost, unpriced


def filed_pipework(problem: Problem) -> Pipework:
    """The file's own pipes, each with the pressure class of the option that prices it."""
    pipes, rating = problem.as_filed(), np.full(len(problem.links.start), np.inf)
    for pipe in problem.pipes:
        if (index := _as_filed(problem, pipe)) is not None:
            option = pipe.options[index]
            laid = pipe.twin if option.action is Action.DUPLICATE else pipe.link
            rating[laid] = option.article.rating
    return replace(pipes, rating=rating)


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
        return (
            _match(pipe, network.diameter[pipe.link], "", network.roughness[pipe.link])
            if kept is None
            else kept
        )
    return _match(pipe, 0.0, Action.NONE)


def _match(pipe: SizedPipe, diameter: float, action: str, roughness: float = 0.0) -> int | None:
    """The best fit: of several materials, the nearest in roughness, and then the cheapest."""
    fits = [
        (
            round(abs(option.diameter - diameter), 9),
            PREFERRED.index(option.action),
            abs(option.roughness - roughness),
            option.price,
            index,
        )
        for index, option in enumerate(pipe.options)
        if fits_size(option, diameter, action)
    ]
    return min(fits)[-1] if fits else None


def fits_size(option: Option, diameter: float, action: str) -> bool:
    """Size 0 stands for building nothing, and an empty action for any."""
    return action in ("", option.action) and (
        math.isclose(option.diameter, diameter, rel_tol=SAME_SIZE)
        or (diameter == 0 and option.action is Action.KEEP)
    )
