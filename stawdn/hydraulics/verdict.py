"""The one verdict: every kind of limit that is in force, held against one solution."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stawdn.errors import some
from stawdn.hydraulics.kernel import UNSOLVED, Checks, Layout, Placing
from stawdn.hydraulics.limits import KINDS
from stawdn.hydraulics.limits.limit import Bounds, Limit, Role, Worst
from stawdn.hydraulics.limits.supply import CutOff
from stawdn.hydraulics.solution import Solution
from stawdn.network import Floats, Ints, Problem, clock

REVISION = 3  # part of a run's identity: raise it when the verdict on some design changes

Excesses = dict[str, Worst]  # by kind
Leeway = Mapping[str, Floats | float]  # by guard; see `Limit.leeway`
_NAMED = 8  # in a warning, beside the worst


class Violation(NamedTuple):
    """One limit that fails at one place, at its worst time in one loading. `str` gives a sentence.

    Attributes:
        id: The node's or the link's.
        amount: By how much it fails, in `unit`, which is one of the file's.
        when: The loading and the time, where the problem has more than one.
    """

    limit: str  # such as min_pressure, max_pressure, max_velocity, min_supply or cut_off
    id: str
    amount: float
    unit: str
    when: str

    @property
    def size(self) -> str:
        """The amount with its unit."""
        amount = format(self.amount, ",.0f" if abs(self.amount) >= 1000 else ".4g")
        return amount + (self.unit if self.unit == "%" else f" {self.unit}")

    def __str__(self) -> str:
        wording = KINDS[self.limit].wording.format(id=self.id, amount=self.size)
        return wording + (f" ({self.when})" if self.when else "")


class Verdict:
    """Judges the solutions of one problem.

    Attributes:
        leeway: What each guard allows beyond its limit.
        kinds: The limits in force.
        enforced: Those that a search must meet: the stated ones, and the guards.
        guards: The guards among them.
        limits: What the enforced ones ask of heads and velocities.
    """

    def __init__(self, problem: Problem, leeway: Leeway | None = None) -> None:
        self.problem, self.leeway = problem, leeway or {}
        self._every = [kind(problem, self.leeway.get(name, 0.0)) for name, kind in KINDS.items()]
        self.kinds = [kind for kind in self._every if kind.in_force()]
        self.enforced = [kind for kind in self.kinds if kind.role is not Role.CAVEAT]
        self.guards = [kind for kind in self.kinds if kind.role is Role.GUARD]
        nodes = np.full((len(problem.loadings), len(problem.network.node_ids)), np.inf)
        links = np.full((len(problem.loadings), len(problem.links.start)), np.inf)
        self.limits = Bounds(-nodes, nodes, links)
        for kind in self.enforced:
            kind.tighten(self.limits)

    def compiled(
        self, solver: str, layout: Layout, device: Ints | None = None
    ) -> tuple[Checks, Placing]:
        """The checks of the enforced limits for one compiled solver, and where they find links.

        Limits that are not in force give an empty check, so that a kernel is compiled only once.

        Args:
            solver: "gravity" or "pumped".
            device: By link, its device in the pumped solver, or -1.
        """
        kinds = [k for k in self._every if k.role is not Role.CAVEAT and solver in k.solvers]
        assert set(self.enforced) <= set(kinds), f"the {solver} solver would miss a limit"
        limited = np.unique(np.concatenate([kind.places for kind in kinds if kind.on_links]))
        device = np.full(len(layout.link), -1) if device is None else device
        placing = Placing(self.problem, layout, limited, device)
        return tuple(kind.compiled(placing) for kind in kinds), placing

    def excesses(self, solved: Solution, *, caveats: bool = False) -> Excesses:
        """How far a solution oversteps each enforced limit, and with `caveats` each other one too.

        Of hydraulics that do not balance, only what is cut off can be known.
        """
        kinds = self.kinds if caveats else self.enforced
        known = (k for k in kinds if solved.balanced or isinstance(k, CutOff))
        return {kind.name: kind.worst(solved) for kind in known}

    def total(
        self, excesses: Excesses, rho: float = 1.0, role: Role | None = None, tolerance: float = 0.0
    ) -> float:
        """A design's violation: the sum over nodes and links of their worst excess^rho.

        It is in the network's own length unit, and at most UNSOLVED.

        Args:
            role: Count only the limits of this role, and not all that are enforced.
            tolerance: An excess up to this, in m, counts as none.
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

    def violation_of(self, solved: Solution, role: Role | None = None) -> float:
        """The `total` of a solution's excesses; infinite if it does not balance."""
        return self.total(self.excesses(solved), role=role) if solved.balanced else np.inf

    def by_loading(
        self, excesses: Excesses, role: Role | None = None, kinds: Sequence[Limit] | None = None
    ) -> Floats:
        """The greatest excess in each loading, in m; above 0 where that loading fails.

        It counts the enforced limits, or only those of a `role`, or only some `kinds`.
        """
        chosen = (k for k in kinds or self.enforced if role in (None, k.role))
        kinds = [kind for kind in chosen if not isinstance(kind, CutOff)]
        found = [(excesses[kind.name].excess - kind.leeway).max(axis=1) for kind in kinds]
        cut_off = excesses[CutOff.name].excess.max(axis=1)
        return np.max([np.where(cut_off > 0, cut_off, -np.inf), *found], axis=0)

    def eased_to(self, solved: Solution) -> Leeway:
        """The leeway with which every guard lets this solution pass."""
        return {kind.name: kind.ease(solved) for kind in self.guards}

    def violations(self, excesses: Excesses, tolerance: float = 0.0) -> tuple[Violation, ...]:
        """The stated limits that fail, the worst first."""
        stated = (kind for kind in self.kinds if kind.role is Role.STATED)
        found = [item for kind in stated for item in self._failures(kind, excesses, tolerance)]
        return tuple(violation for _, violation in sorted(found, key=lambda item: -item[0]))

    def warnings(self, excesses: Excesses, tolerance: float = 0.0) -> dict[str, str]:
        """A line for each guard or caveat that fails anywhere, by the name of its kind."""
        lines = {}
        for kind in (kind for kind in self.kinds if kind.role is not Role.STATED):
            found = sorted(self._failures(kind, excesses, tolerance), key=lambda item: -item[0])
            if found:
                worst_at = {v.id: v for _, v in reversed(found)}
                worst, *rest = (worst_at[name] for name in dict.fromkeys(v.id for _, v in found))
                others = [f"{v.id} ({v.size})" if kind.lists_amounts else v.id for v in rest]
                also = f"; likewise {some(others, _NAMED)}" if others else ""
                lines[kind.name] = f"{worst}{also}. {kind.advised()}"
        return lines

    def _failures(
        self, kind: Limit, excesses: Excesses, tolerance: float
    ) -> Iterator[tuple[float, Violation]]:
        """Each failure of one kind, with its excess in m to sort by."""
        if kind.name not in excesses:
            return
        problem, network, (excess, time) = self.problem, self.problem.network, excesses[kind.name]
        for loading, at in np.argwhere(excess > tolerance).tolist():
            when = []
            if len(problem.loadings) > 1 and not kind.is_timeless:
                when.append(problem.loadings[loading].name)
            if (network.duration or problem.time_shifts[loading]) and not kind.is_timeless:
                when.append(f"at {clock(time[loading, at])}")
            name = (
                network.link_ids[problem.links.original[at]]
                if kind.on_links
                else network.node_ids[at]
            )
            size = float(excess[loading, at])
            yield size, Violation(kind.name, name, *kind.amount(size, loading), ", ".join(when))
