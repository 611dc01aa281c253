"""Settings that follow from a problem's size and prices, for users who give none."""

from stawdn.network.problem import Problem

# Links times time steps that each engine solves in about half a minute.
_COMPILED_WORK, _EPANET_WORK = 1e9, 2.5e7
_EPANET_OVERHEAD = 100  # links' worth of time that a call from Python takes


def default_pc(problem: Problem) -> float:
    """A metre of deficit costs 2% of an average design; two digits, per the file's length unit."""
    average = (problem.option_costs.sum(axis=1) / problem.option_counts).sum()
    return float(f"{0.02 * average * problem.network.units.length.si:.2g}") or 1.0


def affordable_solves(problem: Problem) -> int:
    """How many designs can be solved in about half a minute, from the problem's size alone."""
    network, links = problem.network, len(problem.links.start)
    if not network.epanet_features:
        steps = len(network.times) if problem.time is None else 1
        return int(_COMPILED_WORK / (links * steps * len(problem.loadings)))
    duration = network.duration if problem.time is None else problem.time
    steps = duration // min(network.pattern_step, 3600) + 1
    return int(_EPANET_WORK / ((links + _EPANET_OVERHEAD) * steps * len(problem.loadings)))


def default_evaluations(problem: Problem) -> int:
    """2,400 a decision, as in the paper's Hanoi runs, where the engine can afford that."""
    return max(2000, min(2400 * max(len(problem.option_counts), 8), affordable_solves(problem)))
