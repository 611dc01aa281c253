"""What the rules on pipes (pressure classes, the least velocity and the taper) say of choices."""

from collections.abc import Iterator

import numpy as np

from stawdn.bound.model.branches import Branches
from stawdn.bound.model.cases import ALLOWANCE, Case
from stawdn.hydraulics import AREA, Verdict
from stawdn.hydraulics.limits.limit import CARRYING
from stawdn.hydraulics.limits.sizes import PipeLimit
from stawdn.hydraulics.limits.velocity import MinVelocity
from stawdn.network import SMALLEST_PIPE, Bools, Floats, Ints, Problem

_SURELY_CARRYING = 10 * CARRYING  # m³/s


def ruled_out(verdict: Verdict, branches: Branches) -> Ints:
    """The choices that break a rule in every design."""
    fails = np.zeros(len(branches.state), dtype=bool)
    for kind in verdict.enforced:
        if isinstance(kind, PipeLimit):
            fails |= kind.of_states[branches.state] > ALLOWANCE
        elif isinstance(kind, MinVelocity) and not branches.chain.any():
            flow = _greatest_flows(verdict.problem, branches)[branches.branch[branches.choice]]
            is_slow = flow / branches.table[:, AREA] < kind.least[branches.link] - ALLOWANCE
            fails |= is_slow & (flow > _SURELY_CARRYING) & _is_alone(verdict.problem, branches)
    return np.unique(branches.choice[fails])


def taper_rows(
    problem: Problem, branches: Branches, low: Floats, high: Floats
) -> Iterator[tuple[Ints, Ints]]:
    """Pairs of sets of choices: a design that has one of the first has one of the second.

    Args:
        low, high: By branch, the range of its flow at the peak.
    """
    links = problem.links
    area = links.states.diameter[branches.state] ** 2
    widest, ruled = np.zeros((2, len(branches.branch)))
    np.maximum.at(widest, branches.choice, area * links.states.is_open[branches.state])
    is_ruled = _is_alone(problem, branches) & (links.decision[branches.link] >= 0)
    ruled[branches.choice[is_ruled]] = area[is_ruled]
    # Each branch twice: along its direction, and against it.
    tail, head = np.append(branches.start, branches.end), np.append(branches.end, branches.start)
    least, most = np.append(low, -high), np.append(high, -low)
    for way in np.flatnonzero((least > _SURELY_CARRYING) & problem.network.is_junction[tail]):
        enters = head == tail[way]
        if (least[enters] > _SURELY_CARRYING).any():
            feeders = np.isin(branches.branch, np.flatnonzero(enters & (most > 0)) % len(low))
            own = np.flatnonzero(branches.branch == way % len(low))
            for size in np.unique(ruled[own][ruled[own] > 0]):
                is_wide_enough = widest >= size * (1 - ALLOWANCE)
                yield own[ruled[own] >= size], np.flatnonzero(feeders & is_wide_enough)


def _is_alone(problem: Problem, branches: Branches) -> Bools:
    """By pipe, whether it is the one open pipe of its choice, and so has all the branch's flow."""
    pipes = problem.links.states.take(branches.state)
    is_one = np.bincount(branches.choice, pipes.is_open)[branches.choice] == 1
    return is_one & pipes.is_open & (pipes.diameter >= SMALLEST_PIPE)


def _greatest_flows(problem: Problem, branches: Branches) -> Floats:
    """By branch of a tree, its greatest flow in the statement's own loadings."""
    own = range(problem.own_loadings)
    cases = (Case(loading, time) for loading in own for time in problem.instants(loading))
    return np.abs([branches.tree_flows(case.demand(problem)) for case in cases]).max(axis=0)
