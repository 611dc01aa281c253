"""Settings that follow from a problem's size and prices, for users who give none."""

from stawdn.network.problem import Problem

_COMPILED_LINK, _EPANET_LINK = 4e-8, 2e-6  # seconds to solve one link at one time step
_FILE_LINK = 1.5e-5  # seconds to write and open one
_PATIENCE = 60.0  # seconds
_EPANET_OVERHEAD = 60  # links' worth of time that a call from Python takes


def default_pc(problem: Problem) -> float:
    """A metre of deficit costs 2% of an average design; two digits, per the file's length unit."""
    average = (problem.option_costs.sum(axis=1) / problem.option_counts).sum()
    return float(f"{0.02 * average * problem.network.units.length.si:.2g}") or 1.0


def solve_effort(problem: Problem) -> float:
    """Roughly the seconds that a solve takes, from the problem's size alone: no clock is read."""
    network, links = problem.network, len(problem.links.start)
    if not network.epanet_features:
        steps = len(network.times) if problem.time is None else 1
        return _COMPILED_LINK * links * steps * len(problem.loadings)
    return _in_epanet(problem)


def confirmation_effort(problem: Problem) -> float:
    """The same for writing a design's file, opening it, and solving it at two accuracies."""
    return _FILE_LINK * (len(problem.links.start) + _EPANET_OVERHEAD) + 2 * _in_epanet(problem)


def _in_epanet(problem: Problem) -> float:
    network, links = problem.network, len(problem.links.start)
    whole = problem.time is None or (
        len(network.tanks.node) and any(case.refill_tanks for case in problem.loadings)
    )
    duration = network.duration if whole else min(problem.time or 0, network.duration)
    steps = duration // min(network.pattern_step, 3600) + 1
    return _EPANET_LINK * (links + _EPANET_OVERHEAD) * steps * len(problem.loadings)


def default_evaluations(problem: Problem) -> int:
    """2,400 a decision, as in the paper's Hanoi runs, where the engine can afford that."""
    affordable = int(_PATIENCE / solve_effort(problem))
    return max(2000, min(2400 * max(len(problem.option_counts), 8), affordable))
