"""What an engine finds for one state of the pipes."""

from typing import NamedTuple

from stawdn.network.model import Bools, Floats, Ints


class Solution(NamedTuple):
    """Heads (m), flows and demands (m³/s), with a row for each loading and time that is checked."""

    loading: Ints
    time: Ints
    head: Floats
    flow: Floats
    demand: Floats
    balanced: bool

    def take(self, rows: Ints) -> "Solution":
        loading, time, head, flow, demand, balanced = self
        return Solution(loading[rows], time[rows], head[rows], flow[rows], demand[rows], balanced)


class Levels(NamedTuple):
    """The heads of `Network.tanks` at every step of the period, checked or not."""

    loading: Ints
    time: Ints
    head: Floats


class Simulation(Solution):
    """A solution that also tells what the devices do.

    Attributes:
        state: By row and link, a `toolkit.State`.
        setting: By row and link, the flow that a flow control valve is set to; else 0.
        unstable: By row, whether some links kept switching.
        rough: By row, whether it fell back on the file's own accuracy.
        doubt: If any row did, how far the last trials moved each head and each flow.
        unbalanced: The loadings that ended at a step which did not balance.
        unaccounted: By row of `levels` and tank, the change of volume in the step before that its
            flows do not explain (m³); None from an engine that cannot lose water.
        mended_tanks: Those of `Network.tanks` that EPANET alone would have run past a limit.
        slopes: Some links, and by row the slope of their devices' losses, where those are known.
    """

    state: Ints
    setting: Floats
    unstable: Bools
    rough: Bools
    levels: Levels
    slopes: tuple[Ints, Floats] | None = None
    doubt: tuple[Floats, Floats] | None = None
    unbalanced: tuple[int, ...] = ()
    unaccounted: Floats | None = None
    mended_tanks: tuple[int, ...] = ()

    def shifted(self, head: Floats, flow: Floats) -> "Simulation":
        """The same with other heads and flows."""
        other = self._replace(head=head, flow=flow)
        vars(other).update(vars(self))
        return other
