"""A design as tables, in the file's units: pipe by pipe, and as a bill of quantities."""

from collections import defaultdict
from collections.abc import Iterator

from numpy.typing import ArrayLike

from stawdn.files import Row
from stawdn.network.problem import Action, Option, Problem, SizedPipe


def chosen_options(problem: Problem, design: ArrayLike) -> Iterator[tuple[SizedPipe, Option]]:
    """Each sized pipe, with the option that `design` gives it."""
    (indices,) = problem.check_designs(design)
    return ((pipe, pipe.options[indices[pipe.decision]]) for pipe in problem.pipes)


def design_rows(problem: Problem, design: ArrayLike) -> list[Row]:
    """The rows of design.csv, one for each sized pipe. A duplicate has the added pipe's size."""
    network, units = problem.network, problem.network.units
    lengths = network.length.tolist()
    return [
        {
            "pipe_id": network.link_ids[pipe.link],
            "action": option.action.value,
            f"diameter_{units.diameter.name}": round(option.diameter / units.diameter.si, 9),
            "roughness": round(option.roughness / units.roughness.si, 9),
            f"length_{units.length.name}": round(lengths[pipe.link] / units.length.si, 9),
            "cost": round(option.price * lengths[pipe.link], 6),
            "name": option.article.name,
        }
        for pipe, option in chosen_options(problem, design)
    ]


def bill_of_quantities(problem: Problem, design: ArrayLike) -> list[Row]:
    """The rows of quantities.csv: the length and cost of the work, by action, size and price."""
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
