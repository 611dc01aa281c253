"""The design that the .inp file itself has, in terms of the problem's options."""

import math
from dataclasses import replace

import numpy as np

from stawdn.network.model import SAME_SIZE, Ints
from stawdn.network.problem import Action, Option, Pipework, Problem, SizedPipe

# Of the options that fit a size equally well, the one that is taken to be meant.
PREFERRED = (Action.NEW, Action.DUPLICATE, Action.NONE, Action.KEEP, Action.REPLACE, Action.CLEAN)


def price_as_filed(problem: Problem) -> tuple[float, list[str]]:
    """The cost of the sizes in the .inp file, and the ids of the pipes whose size has no price."""
    network, cost, unpriced = problem.network, 0.0, []
    for pipe in problem.pipes:
        if (index := _as_filed(problem, pipe)) is None or math.isnan(pipe.options[index].price):
            unpriced.append(network.link_ids[pipe.link])
        else:
            cost += pipe.options[index].price * float(network.length[pipe.link])
    return cost, unpriced


def filed_pipework(problem: Problem) -> Pipework:
    """The file's own pipes, each with the pressure class of the option that prices it."""
    rating = np.full(len(problem.links.start), np.inf)
    for pipe in problem.pipes:
        if (index := _as_filed(problem, pipe)) is not None:
            rating[pipe.link_laid(pipe.options[index])] = pipe.options[index].article.rating
    return replace(problem.as_filed(), rating=rating)


def filed_design(problem: Problem) -> Ints | None:
    """The design that has the file's own sizes; None unless they are all on offer."""
    design = np.full(len(problem.option_counts), -1)
    for pipe in problem.pipes:
        index = _as_filed(problem, pipe)
        if index is None or design[pipe.decision] not in (-1, index):
            return None
        design[pipe.decision] = index
    return design


def fits_size(option: Option, diameter: float, action: str) -> bool:
    """Whether an option has that size (m) and action. 0 is "nothing laid", and "" any action."""
    return action in ("", option.action) and (
        math.isclose(option.diameter, diameter, rel_tol=SAME_SIZE)
        or (diameter == 0 and option.action is Action.KEEP)
    )


def _as_filed(problem: Problem, pipe: SizedPipe) -> int | None:
    """The index of the option that the file has for a pipe; None if it is not on offer."""
    network, link, twin = problem.network, pipe.link, pipe.twin
    if twin is not None and twin < len(network.link_ids) and network.is_open[twin]:
        return _best_fit(pipe, network.diameter[twin], Action.DUPLICATE)
    if network.is_closed_pipe[link]:
        return _best_fit(pipe, 0.0, Action.NONE)
    if (kept := _best_fit(pipe, network.diameter[link], Action.KEEP)) is not None:
        return kept
    return _best_fit(pipe, network.diameter[link], "", network.roughness[link])


def _best_fit(pipe: SizedPipe, diameter: float, action: str, roughness: float = 0.0) -> int | None:
    """The option nearest in size; of several materials, the nearest in roughness, then cheapest."""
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
