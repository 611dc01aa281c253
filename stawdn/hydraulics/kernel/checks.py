"""How a kernel holds its lanes against the limits, without knowing what any of them is.

Each kind in `limits` gives a compiled check: a NamedTuple of the arrays that it needs, with

- a first field `places`, which is empty where the limit is not in force;
- a method `at_instant(now)`, which both kernels call after each solve; or
- a method `at_end(designs, work)`, which they call after the last loading; or both.

A check raises rows of `Work.worst` to its excess. A design's violation is the sum of those rows.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from stawdn.hydraulics.headloss import LEAK
from stawdn.hydraulics.kernel.arrays import Index, Records, records_of
from stawdn.hydraulics.kernel.friction import coefficient
from stawdn.hydraulics.kernel.jit import inlined
from stawdn.hydraulics.kernel.lanes import (
    LaneIndex,
    Lanes,
    down_column,
    if_less,
    load,
    magnitude,
    pick,
    raise_to,
    spread,
)
from stawdn.hydraulics.kernel.layout import Layout
from stawdn.hydraulics.kernel.newton import Work
from stawdn.hydraulics.kernel.powers import power
from stawdn.network import Floats, Ints, Problem

UNSOLVED = 1e15  # the violation of a design whose equations did not converge

Check: TypeAlias = Any
Checks: TypeAlias = tuple[Check, ...]


class Step(NamedTuple):
    """What the pumped solver adds to an `Instant`: where each lane is in its simulation.

    Attributes:
        is_first: Whether the loading has just begun.
        is_solved: (lane,): 1 where the lane has taken this step, whether or not it is `counted`.
        is_last: (lane,): 1 where that step ends its simulation.
        time: (lane,), in seconds.
        status: (device, lane): a `LinkState`.
        setting: (device, lane), in SI.
    """

    is_first: bool
    is_solved: Floats
    is_last: Floats
    time: Ints
    status: Ints
    setting: Floats


class Instant(NamedTuple):
    """Eight lanes that have just been solved, as a check sees them.

    Attributes:
        designs: (design, decision): those in the lanes. Spare lanes repeat the last.
        work: Their pipes, flows and heads. A node that is cut off has a head of NaN.
        loading: Each lane's; read a limit with `from_rows(limit, now.loading, place)`.
        demand: (row, node), in m³/s.
        demand_row: The row that each lane draws.
        counted: 1 in the lanes in which the limits apply now, and else 0.
        at_peak: 1 in the lanes that are at the problem's peak.
        step: None in the gravity solver.
    """

    designs: Ints
    work: Work
    loading: LaneIndex
    demand: Floats
    demand_row: LaneIndex
    counted: Lanes
    at_peak: Lanes
    step: Any


class PlacedLink(NamedTuple):
    """One of the problem's links, as a check finds it in a kernel."""

    link: Index  # its place in the arrays of `Work`
    row: Index  # its row in `Work.worst`, if some limit applies to it
    start: Index
    end: Index
    sign: float  # -1 where the kernel's flow runs from its end to its start
    decision: int  # -1 if it is not sized
    first_row: int  # of its options in `Links.states`
    device: int  # its row in `Step.status`, or -1


class Placing(NamedTuple):
    """Where a problem's links are in one kernel.

    `Work.worst` has a row for each node, and then one for each of the `limited` links.

    Attributes:
        limited: The links that some limit applies to, in rising order.
        device: By link, its device in the pumped solver, or -1.
    """

    problem: Problem
    layout: Layout
    limited: Ints
    device: Ints

    @property
    def rows(self) -> int:
        """The length of `Work.worst`."""
        return len(self.problem.network.node_ids) + len(self.limited)

    def links(self, chosen: Ints) -> Records:
        """A `PlacedLink` for each of some links."""
        links, place = self.problem.links, self.layout.place[chosen]
        return records_of(
            PlacedLink,
            place,
            len(self.problem.network.node_ids) + np.searchsorted(self.limited, chosen),
            links.start[chosen],
            links.end[chosen],
            self.layout.sign[place],
            links.decision[chosen],
            links.first_row[chosen],
            self.device[chosen],
        )


@inlined
def note_excess(now: Instant, row: int, excess: Lanes) -> None:
    """Raise one row of `Work.worst` to an excess, in the lanes that are counted."""
    raise_to(now.work.worst, row, if_less(0.0, now.counted, excess, 0.0))


@inlined
def carried(work: Work, link: int) -> Lanes:
    """|Q| in a pipe, in m³/s; 0 in the lanes where it is closed or not built."""
    return if_less(0.0, coefficient(work.pipes, LEAK, link), 0.0, magnitude(load(work.flow, link)))


@inlined
def by_option(values: Floats, pipe: PlacedLink, designs: Ints) -> Lanes:
    """From values by row of `Links.states`, that of a `PlacedLink`'s option in each lane."""
    return pick(values, pipe.first_row, down_column(designs, pipe.decision))


def check_instant(checks: Checks, now: Instant) -> None:
    """Call `at_instant` on each check that has it and is in force. Kernels can call this too."""
    for check in checks:
        if len(check.places) and hasattr(check, "at_instant"):
            check.at_instant(now)


def check_end(checks: Checks, designs: Ints, work: Work) -> None:
    """Call `at_end` on each check that has it and is in force. Kernels can call this too."""
    for check in checks:
        if len(check.places) and hasattr(check, "at_end"):
            check.at_end(designs, work)


@inlined
def total_violation(worst: Floats, per_metre: float, rho: float) -> Lanes:
    """The paper's Σ excess^rho over the rows of `worst`; UNSOLVED where that is NaN.

    Args:
        per_metre: The network's own length units in a metre, in which a violation counts.
    """
    total = spread(0.0)
    for row in range(len(worst)):
        beyond = load(worst, row) * per_metre
        total += beyond if rho == 1.0 else if_less(0.0, beyond, power(beyond, rho), beyond)
    return if_less(total, UNSOLVED, total, UNSOLVED)
