"""Settings that follow from a problem's size and prices, for users who give none."""

from stawdn.hydraulics.engines import only_in_epanet
from stawdn.hydraulics.focus import MOST_CASES
from stawdn.network.problem import Problem

_COMPILED_LINK, _EPANET_LINK = 4e-8, 2e-6  # seconds to solve one link at one time step
_FILE_LINK = 1.5e-5  # seconds to write and open one
_WARM, _ALONE = 0.6, 10  # a step after the first; a design alone; both as shares of that
_PYTHON = 2e-5  # seconds to make a candidate, in a search loop that is not compiled
_PATIENCE = 60.0  # seconds
_EPANET_OVERHEAD = 60  # links' worth of time that a call from Python takes


def default_pc(problem: Problem) -> float:
    """A metre of deficit costs 2% of an average design; two digits, per the file's length unit."""
    average = (problem.option_costs.sum(axis=1) / problem.option_counts).sum()
    return float(f"{0.02 * average * problem.network.units.length.si:.2g}") or 1.0


def solve_effort(problem: Problem) -> float:
    """Roughly the seconds for a design in a batch, from the problem's size: no clock is read."""
    network, links = problem.network, len(problem.links.start)
    if only_in_epanet(network):
        return _in_epanet(problem)
    if network.epanet_features:
        return _PYTHON + _COMPILED_LINK * links * (1 + _WARM * _steps(problem)) * len(
            problem.loadings
        )
    steps = len(network.times) if problem.time is None else 1
    return _COMPILED_LINK * links * steps * _in_focus(problem)


def lone_effort(problem: Problem) -> float:
    """The same for one design with its heads and flows, where that takes much longer."""
    network = problem.network
    if network.epanet_features:
        return solve_effort(problem) * (1 if only_in_epanet(network) else _ALONE)
    cases = len(problem.loadings) - problem.own_loadings
    return solve_effort(problem) + _ALONE * _COMPILED_LINK * len(problem.links.start) * cases


def _in_focus(problem: Problem) -> int:
    return min(len(problem.loadings), problem.own_loadings + MOST_CASES)


def check_effort(problem: Problem) -> float:
    """The same for a referee's check, at two accuracies."""
    return 2 * _in_epanet(problem)


def confirmation_effort(problem: Problem) -> float:
    """The same for writing a design's file, opening it, and solving it at two accuracies."""
    return _FILE_LINK * (len(problem.links.start) + _EPANET_OVERHEAD) + check_effort(problem) * len(
        problem.loadings
    ) / _in_focus(problem)


def _in_epanet(problem: Problem) -> float:
    links = len(problem.links.start) + _EPANET_OVERHEAD
    return _EPANET_LINK * links * _steps(problem) * _in_focus(problem)


def _steps(problem: Problem) -> int:
    return max(span.end for span in problem.spans) // problem.network.hydraulic_step + 1


def default_evaluations(problem: Problem) -> int:
    """2,400 a decision, as in the paper's Hanoi runs, where the engine can afford that."""
    affordable = int(_PATIENCE / solve_effort(problem))
    return max(2000, min(2400 * max(len(problem.option_counts), 8), affordable))


def front_effort(problem: Problem) -> float:
    """Roughly the seconds for a design's two objectives."""
    alone = lone_effort(problem) + _ALONE * _PYTHON if problem.network.epanet_features else 0.0
    return solve_effort(problem) * len(problem.loadings) / _in_focus(problem) + alone


def front_evaluations(problem: Problem) -> int:
    """200,000 a decision, where the engine can afford that."""
    return max(
        2000, min(200_000 * len(problem.option_counts), int(_PATIENCE / front_effort(problem)))
    )
