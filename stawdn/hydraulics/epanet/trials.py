"""EPANET's solve of one instant, taken to the end, with the truth about how it ended.

EPANET's warning code does not tell that: "unstable" is hidden by any warning of a pump, a valve
or a negative pressure. Its count of trials does.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import epanet
import numpy as np

from stawdn.network import (
    FIRST_ERROR,
    AnalysisOption,
    Floats,
    Link,
    LinkState,
    LinkType,
    Network,
    Node,
    Project,
)

_FIRST_TRIALS, _MORE_TRIALS, _MOST_TRIES = 40, 15, 32  # of a tight solve, and of each further try
_MOST_UNSETTLED = 4  # tries, in which some link still switches
_ROUND_OFF = 5.0  # a try that moves the flows less than this many times what a trial does is noise
_SETTLED = 2  # trials; a solve that goes on from a settled state takes no more
_SETTINGS = (AnalysisOption.ACCURACY, AnalysisOption.TRIALS, AnalysisOption.UNBALANCED)


class Ending(NamedTuple):
    """How the solve of one instant ended.

    Attributes:
        time: In seconds.
        trials: How many it took.
        is_balanced: Whether it converged.
        is_unstable: Whether its links kept switching. It then converged only in the extra trials,
            in which no status may change, or only short of the tight accuracy.
        doubt: Where a tight accuracy was out of reach: how far the last trials moved each head and
            each flow, in EPANET's order and the file's units.
    """

    time: int
    trials: int
    is_balanced: bool
    is_unstable: bool
    doubt: tuple[Floats, Floats] | None = None

    @property
    def is_finished(self) -> bool:
        """Whether it converged with every status settled."""
        return self.is_balanced and not self.is_unstable


class Balancer:
    """Solves the present instant of an open project."""

    def __init__(self, network: Network, project: Project) -> None:
        self._project, self._own_accuracy = project, network.convergence.accuracy
        # `Unbalanced Stop` is -1, which would end the period at a step that is then tried again.
        self._extra_trials = max(int(project("getoption", AnalysisOption.UNBALANCED)), 0)
        self._settings = (0.0, 0, 0)

    def balance(self, accuracy: float, trials: int) -> Ending:
        """Solve to `accuracy`, or as near to it as round-off allows.

        EPANET looks at its pumps and check valves only when it has converged. So where a tight
        accuracy is not reached, a solve at the file's own, with `trials`, lets them switch, and
        the tight one goes on from there for as long as the flows still drift.
        """
        own = self._own_accuracy, trials, self._extra_trials
        if accuracy >= self._own_accuracy:
            return self._solve(*own)
        before: tuple[Floats, Floats] | None = None
        unsettled, is_at_rest = 0, False
        for _ in range(_MOST_TRIES):
            tight = self._solve(accuracy, _FIRST_TRIALS if before is None else _MORE_TRIALS, 0)
            if tight.is_finished:
                return tight
            unfinished, loose = self._project.links(Link.FLOW), self._solve(*own)
            head, flow = self._project.nodes(Node.HEAD), self._project.links(Link.FLOW)
            moved = (abs(head - before[0]), abs(flow - before[1])) if before else (head, flow)
            if not loose.is_finished or loose.trials > _SETTLED:
                unsettled += 1
            elif before:
                is_at_rest = bool(moved[1].sum() <= _ROUND_OFF * abs(flow - unfinished).sum())
            if is_at_rest or unsettled == _MOST_UNSETTLED:
                break
            before = head, flow
        return loose._replace(doubt=moved, is_unstable=not is_at_rest)

    @contextmanager
    def switching_for(self, trials: int) -> Iterator[None]:
        """Let pumps and check valves switch in that many trials before a solve has converged.

        EPANET's usual ten can shut every source on a guess, and leave equations that never
        converge. With none that guess is not made, and with many it is taken back.
        """
        usual = self._project("getoption", AnalysisOption.MAX_CHECK)
        self._project("setoption", AnalysisOption.MAX_CHECK, trials)
        try:
            yield
        finally:
            self._project("setoption", AnalysisOption.MAX_CHECK, usual)

    def _solve(self, accuracy: float, trials: int, extra_trials: int) -> Ending:
        """One call of EPANET's solver, with `extra_trials` in which no status may change."""
        if self._settings != (settings := (accuracy, trials, extra_trials)):
            self._settings = settings
            for option, value in zip(_SETTINGS, settings, strict=True):
                self._project("setoption", option, value)
        code, time = epanet.EN_runH(self._project.handle)
        if code >= FIRST_ERROR and self._reopen_tanks():
            code, time = epanet.EN_runH(self._project.handle)
        taken = self._project.trials_taken()
        is_balanced = code < FIRST_ERROR and taken <= trials + extra_trials
        return Ending(time, taken, is_balanced, is_balanced and taken > trials)

    def _reopen_tanks(self) -> bool:
        """Open the pipes that tanks have shut. Gives whether there were any.

        When a pump stops while its tank is full, EPANET begins with no source at all, and its
        equations may be singular. It shuts again any pipe that has to be.
        """
        project = self._project
        shut = (np.flatnonzero(project.links(Link.STATE) == LinkState.TANK_LIMIT) + 1).tolist()
        pipes = [link for link in shut if project("getlinktype", link) == LinkType.PIPE]
        for link in pipes:
            project("setlinkvalue", link, Link.STATUS, 1.0)
        return bool(pipes)
