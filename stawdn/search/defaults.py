"""Default settings, and estimates of effort, from a problem's size and prices.

An effort is a rough number of seconds. It comes from counts and never from a clock, so a search
that plans by it gives the same result on a fast machine as on a slow one.
"""

from stawdn.hydraulics import only_in_epanet
from stawdn.network import Problem
from stawdn.search.supervision.active_cases import MOST_CASES

_COMPILED_LINK, _EPANET_LINK = 4e-8, 2e-6  # seconds to solve one link at one time step
_FILE_LINK = 1.5e-5  # seconds to write and open one
_EPANET_OVERHEAD = 60  # links' worth of time that a call from Python takes
_LATER_STEP = 0.6  # the time for a step after the first, as a share of the first's
_ALONE = 10  # the time for a design alone, as a multiple of that in a batch
_PYTHON = 2e-5  # seconds to make a candidate, in a search loop that is not compiled
_DEFAULT_SECONDS = 60.0  # that a run without a budget may take


def default_pc(problem: Problem) -> float:
    """The penalty coefficient at which a metre of deficit costs 2% of an average design.

    It is per unit of the network's own length, and rounded to two digits.
    """
    average = (problem.option_costs.sum(axis=1) / problem.option_counts).sum()
    average += problem.energy.greatest_cost / 2 if problem.energy else 0.0
    return float(f"{0.02 * average * problem.network.units.length.si:.2g}") or 1.0


def default_evaluations(problem: Problem) -> int:
    """The default budget: 2,400 a decision, as in the paper's Hanoi runs, if that is affordable."""
    return _budget(2400 * max(len(problem.option_counts), 8), solve_effort(problem))


def front_evaluations(problem: Problem) -> int:
    """The default budget for a front: 200,000 a decision, if that is affordable."""
    return _budget(200_000 * len(problem.option_counts), front_effort(problem))


def _budget(wanted: int, effort: float) -> int:
    """The `wanted` evaluations, or as many as are affordable at that `effort` each."""
    return max(2000, min(wanted, int(_DEFAULT_SECONDS / effort)))


def solve_effort(problem: Problem) -> float:
    """The seconds to evaluate one design of a batch."""
    network, links = problem.network, len(problem.links.start)
    if only_in_epanet(network):
        return _epanet_effort(problem)
    if network.epanet_features:
        period = _COMPILED_LINK * links * (1 + _LATER_STEP * _time_steps(problem))
        return _PYTHON + period * len(problem.loadings)
    steps = len(network.times) if problem.time is None else 1
    return _COMPILED_LINK * links * steps * _active_loadings(problem)


def lone_effort(problem: Problem) -> float:
    """The seconds to solve one design alone, with its heads and flows in every case."""
    if problem.network.epanet_features:
        return solve_effort(problem) * (1 if only_in_epanet(problem.network) else _ALONE)
    cases = len(problem.loadings) - problem.own_loadings
    return solve_effort(problem) + _ALONE * _COMPILED_LINK * len(problem.links.start) * cases


def front_effort(problem: Problem) -> float:
    """The seconds to find one design's cost and resilience."""
    alone = lone_effort(problem) + _ALONE * _PYTHON if problem.network.epanet_features else 0.0
    return solve_effort(problem) * len(problem.loadings) / _active_loadings(problem) + alone


def check_effort(problem: Problem) -> float:
    """The seconds for EPANET to check one design during a search, at two accuracies."""
    return 2 * _epanet_effort(problem)


def confirmation_effort(problem: Problem) -> float:
    """The seconds to write a design's file, open it, and solve every case at two accuracies."""
    solving = check_effort(problem) * len(problem.loadings) / _active_loadings(problem)
    return _FILE_LINK * (len(problem.links.start) + _EPANET_OVERHEAD) + solving


def _epanet_effort(problem: Problem) -> float:
    """The seconds for EPANET to solve one design."""
    links = len(problem.links.start) + _EPANET_OVERHEAD
    return _EPANET_LINK * links * _time_steps(problem) * _active_loadings(problem)


def _active_loadings(problem: Problem) -> int:
    """The most loadings that a search solves for each candidate."""
    return min(len(problem.loadings), problem.own_loadings + MOST_CASES)


def _time_steps(problem: Problem) -> int:
    """The hydraulic steps in the longest simulation of any loading."""
    return max(span.end for span in problem.spans) // problem.network.hydraulic_step + 1
