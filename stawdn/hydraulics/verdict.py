"""The one verdict: every kind of limit that is in force, held against one solution."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stawdn.errors import some
from stawdn.hydraulics.limits import KINDS
from stawdn.hydraulics.limits.limit import Limit, Limits, Role, Worst
from stawdn.hydraulics.limits.solved import Solved
from stawdn.hydraulics.limits.supply import CutOff
from stawdn.network.model import Floats, clock
from stawdn.network.problem import Problem

REVISION = 3  # part of a run's identity: raise it when the verdict on some design changes
UNSOLVED = 1e15  # the violation of a design whose equations did not converge

Excesses = dict[str, Worst]  # by kind
Leeway = Mapping[str, Floats | float]  # by guard; see `Limit.leeway`
_ENFORCED = (Role.STATED, Role.GUARD)
_NAMED = 8  # in a warning, beside the worst


class Violation(NamedTuple):
    """One limit that fails, at its worst time in one loading, in the file's units."""

    limit: str  # such as min_pressure, max_pressure, max_velocity, min_supply or cut_off
    id: str
    amount: float
    unit: str
    when: str

    def __str__(self) -> str:
        amount = format(self.amount, ",.0f" if abs(self.amount) >= 1000 else ".4g")
        amount += self.unit if self.unit == "%" else f" {self.unit}"
        wording = KINDS[self.limit].wording.format(id=self.id, amount=amount)
        return wording + (f" ({self.when})" if self.when else "")


class Verdict:
    """Judges solutions of one problem.

    Attributes:
        kinds: The limits in force.
        limits: What those that a search must meet ask of heads and velocities.
    """

    def __init__(self, problem: Problem, leeway: Leeway | None = None) -> None:
        self.problem, self.leeway = problem, leeway or {}
        every = (kind(problem, self.leeway.get(name, 0.0)) for name, kind in KINDS.items())
        self.kinds = [kind for kind in every if kind.in_force()]
        self.enforced = [kind for kind in self.kinds if kind.role in _ENFORCED]
        self.guards = [kind for kind in self.kinds if kind.role is Role.GUARD]
        nodes = np.full((len(problem.loadings), len(problem.network.node_ids)), np.inf)
        links = np.full((len(problem.loadings), len(problem.links.start)), np.inf)
        self.limits = Limits(-nodes, nodes, links)
        for kind in self.enforced:
            kind.tighten(self.limits)

    def excesses(self, solved: Solved, *, caveats: bool = False) -> Excesses:
        """Of hydraulics that do not balance, only what is cut off can be known."""
        kinds = self.kinds if caveats else self.enforced
        known = (k for k in kinds if solved.solution.balanced or isinstance(k, CutOff))
        return {kind.name: kind.worst(solved) for kind in known}

    def total(
        self, excesses: Excesses, rho: float = 1.0, role: Role | None = None, tolerance: float = 0.0
    ) -> float:
        """The sum, over nodes and links, of the worst excess at each raised to `rho`.

        It counts what a search must meet, or else one `role`, in the network's own length unit.
        """
        worst: list[Floats] = [np.zeros(1), np.zeros(1)]
        for kind in self.enforced:
            if role in (None, kind.role):
                beyond = (excesses[kind.name].excess - kind.leeway).max(axis=0)
                worst[kind.on_links] = np.maximum(worst[kind.on_links], beyond)
        each = np.concatenate(worst)
        each = np.where(each <= tolerance, 0.0, each) / self.problem.network.units.length.si
        total = float((each**rho).sum())
        return total if total < UNSOLVED else UNSOLVED

    def by_loading(
        self, excesses: Excesses, role: Role | None = None, kinds: Sequence[Limit] | None = None
    ) -> Floats:
        """The greatest excess in each, of what a search must meet, a role or some kinds."""
        chosen = (k for k in kinds or self.enforced if role in (None, k.role))
        kinds = [kind for kind in chosen if not isinstance(kind, CutOff)]
        found = [(excesses[kind.name].excess - kind.leeway).max(axis=1) for kind in kinds]
        cut_off = excesses[CutOff.name].excess.max(axis=1)
        return np.max([np.where(cut_off > 0, cut_off, -np.inf), *found], axis=0)

    def eased_to(self, solved: Solved) -> Leeway:
        return {kind.name: kind.ease(solved) for kind in self.guards}

    def violations(self, excesses: Excesses, tolerance: float = 0.0) -> tuple[Violation, ...]:
        """The stated limits that fail, the worst first."""
        stated = (kind for kind in self.kinds if kind.role is Role.STATED)
        found = [item for kind in stated for item in self._failures(kind, excesses, tolerance)]
        return tuple(violation for _, violation in sorted(found, key=lambda item: -item[0]))

    def warnings(self, excesses: Excesses, tolerance: float = 0.0) -> dict[str, str]:
        """One line for each guard or caveat that fails anywhere."""
        lines = {}
        for kind in (kind for kind in self.kinds if kind.role is not Role.STATED):
            found = sorted(self._failures(kind, excesses, tolerance), key=lambda item: -item[0])
            if found:
                (_, worst), others = found[0], dict.fromkeys(v.id for _, v in found)
                del others[worst.id]
                also = f"; likewise {some(others, _NAMED)}" * bool(others)
                lines[kind.name] = f"{worst}{also}. {kind.advice}"
        return lines

    def _failures(
        self, kind: Limit, excesses: Excesses, tolerance: float
    ) -> Iterator[tuple[float, Violation]]:
        if kind.name not in excesses:
            return
        problem, network, (excess, time) = self.problem, self.problem.network, excesses[kind.name]
        for loading, at in np.argwhere(excess > tolerance).tolist():
            has_time = bool(network.duration or problem.time_shifts[loading])
            when = [problem.loadings[loading].name] * (len(problem.loadings) > 1)
            when += [f"at {clock(time[loading, at])}"] * has_time
            when *= not kind.is_timeless
            name = (
                network.link_ids[problem.links.original[at]]
                if kind.on_links
                else network.node_ids[at]
            )
            size = float(excess[loading, at])
            yield size, Violation(kind.name, name, *kind.amount(size, loading), ", ".join(when))
