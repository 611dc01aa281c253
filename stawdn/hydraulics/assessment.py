"""What an engineer asks of one design: its margins, its violations and its resilience."""

import math
from dataclasses import dataclass, replace

import numpy as np

from stawdn.errors import some
from stawdn.files import Row
from stawdn.hydraulics.energy import EnergyBill, energy_bill
from stawdn.hydraulics.engines import make_evaluator
from stawdn.hydraulics.epanet.confirmation import EPANET_TOLERANCE, Confirmation, confirm
from stawdn.hydraulics.evaluator import Evaluator
from stawdn.hydraulics.headloss import HeadLoss
from stawdn.hydraulics.limits.supply import CutOff
from stawdn.hydraulics.resilience import network_resilience, todini
from stawdn.hydraulics.solution import Solution
from stawdn.hydraulics.verdict import Violation
from stawdn.network import Bools, Floats, Pipework, Problem, filed_pipework

NOT_FEASIBLE = "not feasible"
WITH_WARNINGS = "meets the limits, with warnings"
CONFIRMED = "confirmed"
CUT_OFF_HEAD = -1e4  # m; lower than any head that means something
_DECIDING = 0.5  # m above the tightest margin


@dataclass(frozen=True)
class Assessment:
    """A design's hydraulics against its limits, in the units of the problem's file.

    Attributes:
        balanced: Whether the hydraulics converged.
        head: Each node's lowest head over all loadings and times.
        pressure: Each node's lowest pressure.
        margin: Each node's least pressure above its minimum; None where there is no minimum.
        violations: The stated limits that it fails, the worst first.
        tightest_node: The id of the node with the least margin.
        tightest_margin: That margin.
        resilience: Todini's index, in the loading where it is lowest.
        warnings: The guards that it fails and other caveats, one line for each kind.
        notes: How it was checked, and what may help.
        network_resilience: Prasad and Park's index, in the loading where it is lowest.
        energy: What its pumps use and cost, if the problem prices that and the hydraulics balance.
    """

    balanced: bool
    head: tuple[float, ...]
    pressure: tuple[float, ...]
    margin: tuple[float | None, ...]
    violations: tuple[Violation, ...]
    tightest_node: str | None
    tightest_margin: float | None
    resilience: float | None
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    network_resilience: float | None = None
    energy: EnergyBill | None = None

    @property
    def feasible(self) -> bool:
        """Whether it meets every stated limit."""
        return self.balanced and not self.violations

    @property
    def verdict(self) -> str:
        """One of "not feasible", "meets the limits, with warnings" and "confirmed"."""
        return NOT_FEASIBLE if not self.feasible else WITH_WARNINGS if self.warnings else CONFIRMED

    @property
    def energy_cost(self) -> float | None:
        """The present value of its pumping; None where it has no `energy`."""
        return self.energy.present_value if self.energy else None

    def node_rows(self, problem: Problem) -> list[Row]:
        """The rows of pressures.csv."""
        length, pressure = problem.network.units.length.name, problem.network.units.pressure.name
        header = ("node_id", f"head_{length}", f"pressure_{pressure}", f"margin_{pressure}")
        columns = (problem.network.node_ids, self.head, self.pressure, self.margin)
        return [dict(zip(header, row, strict=True)) for row in zip(*columns, strict=True)]


def assess(
    problem: Problem, design: np.typing.ArrayLike, headloss: str | HeadLoss = "epanet"
) -> Assessment:
    """Write one design's file, have EPANET solve it, and check it against every limit.

    Args:
        problem: From `load_problem`.
        design: An option index for each decision.
        headloss: "epanet", "hw_10_6744", "hw_10_5088" or a `HeadLoss`. Under a formula other than
            EPANET's, that one decides, and EPANET's objection is a warning.

    Returns:
        The verdict, with heads, pressures and margins in the file's units.

    Raises:
        InputError: If the design is not one of this problem's, or the formula does not suit it.
    """
    formula, pipes = HeadLoss.named(headloss), problem.pipework(design)
    epanets = assess_file(confirm(problem, pipes))
    if formula.omega is None:
        return epanets
    return beside_epanet(assess_pipes(make_evaluator(problem, formula), pipes), epanets)


def check_file(problem: Problem) -> Assessment:
    """EPANET's own verdict on the problem's file as it stands."""
    return assess_file(confirm(problem, filed_pipework(problem)))


def assess_file(confirmation: Confirmation) -> Assessment:
    """The assessment of a file that EPANET has solved.

    Its values are those of the tight solve, unless only the file's own accuracy fails.
    """
    verdict, ways = confirmation.verdict, confirmation.ways
    broken = [verdict.violations(way.excesses, EPANET_TOLERANCE) for way in ways]
    failing = [at for at, way in enumerate(ways) if broken[at] or not way.balanced]
    at = failing[0] if failing else 0
    label = f"at the file's own accuracy of {ways[at].accuracy:g}"
    violations = tuple(
        v._replace(when=", ".join(filter(None, (v.when, label)))) if at else v for v in broken[at]
    )
    warnings: dict[str, str] = {}
    for way in reversed(ways):
        warnings |= verdict.warnings(way.excesses, EPANET_TOLERANCE)
    found = _assessment(ways[at].solved, violations, (*warnings.values(), *confirmation.warnings))
    return replace(found, notes=(*confirmation.notes, *found.notes), energy=confirmation.energy)


def assess_pipes(evaluator: Evaluator, pipes: Pipework, tolerance: float = 0.0) -> Assessment:
    """The assessment from one solve of an engine, with no file written. `tolerance` is in m."""
    solved, verdict = evaluator.solve(pipes), evaluator.verdict
    excesses = verdict.excesses(solved, caveats=True)
    warnings = verdict.warnings(excesses, max(tolerance, EPANET_TOLERANCE)).values()
    return _assessment(solved, verdict.violations(excesses, tolerance), tuple(warnings))


def beside_epanet(own: Assessment, epanets: Assessment) -> Assessment:
    """An assessment under another formula, which warns where EPANET's own disagrees."""
    if not own.feasible:
        return own
    warnings = own.warnings if not epanets.feasible else epanets.warnings or own.warnings
    if not epanets.feasible:
        cause = epanets.violations[0] if epanets.violations else "it does not balance"
        warnings += (
            f"it FAILS under EPANET's own formula: {cause}. "
            "For a design that holds, use headloss=epanet.",
        )
    return replace(
        own, warnings=warnings, notes=(own.notes or epanets.notes) if epanets.feasible else ()
    )


def _assessment(
    solved: Solution, violations: tuple[Violation, ...], warnings: tuple[str, ...]
) -> Assessment:
    """An assessment with one solution's values."""
    problem, network, is_idle = solved.problem, solved.problem.network, solved.is_idle
    heads = np.nan_to_num(solved.head, nan=2 * CUT_OFF_HEAD)
    minimum = np.array([case.limits.min_head for case in problem.loadings])[solved.loading]
    margins, unit = np.where(is_idle, np.inf, heads - minimum), network.units.pressure.si
    head = np.where(is_idle & ~is_idle.all(axis=0), np.inf, heads).min(axis=0)
    margin = margins.min(axis=0) / unit
    tightest = int(margin.argmin()) if np.isfinite(margin).any() and solved.balanced else None
    return Assessment(
        balanced=solved.balanced,
        head=tuple((head / network.units.length.si).round(6).tolist()),
        pressure=tuple(((head - network.elevation) / unit).round(6).tolist()),
        margin=tuple(m if math.isfinite(m) else None for m in margin.round(6).tolist()),
        violations=violations,
        tightest_node=None if tightest is None else network.node_ids[tightest],
        tightest_margin=None if tightest is None else float(margin[tightest]),
        resilience=todini(solved),
        network_resilience=network_resilience(solved),
        energy=energy_bill(solved),
        warnings=(*problem.warnings, *warnings),
        notes=(
            *_exemptions(solved, violations),
            *_unchecked(problem, np.isfinite(minimum).any(axis=0) & np.isinf(margin)),
            *_deciding(solved, margins),
        ),
    )


def _unchecked(problem: Problem, is_apart: Bools) -> tuple[str, ...]:
    """A note on the nodes that have a minimum, but are never reached."""
    names = [problem.network.node_ids[node] for node in np.flatnonzero(is_apart)]
    note = f"Node {some(names)} has no demand and no open way to a source, so no pressure to check."
    return (note,) if names else ()


def _deciding(solved: Solution, margins: Floats) -> tuple[str, ...]:
    """A note on those of a standard's cases that have the least pressure to spare."""
    problem = solved.problem
    if problem.own_loadings == len(problem.loadings) or not solved.balanced:
        return ()
    margin, unit = np.full(len(problem.loadings), np.inf), problem.network.units.pressure
    np.minimum.at(margin, solved.loading, margins.min(axis=1))
    margin[solved.loading[CutOff(problem).excess(solved).any(axis=1)]] = -np.inf

    def with_margin(case: int) -> str:
        spare = margin[case] / unit.si
        amount = "cut off" if spare == -np.inf else f"{spare:.2f} {unit.name}"
        return f"{problem.loadings[case].name} ({amount})"

    order = np.argsort(margin, kind="stable")
    named = [with_margin(case) for case in order[margin[order] <= max(margin.min(), 0) + _DECIDING]]
    return (
        f"Of {len(margin):,} cases, these decide the design, by their margins: {some(named, 8)}.",
    )


def _exemptions(solved: Solution, violations: tuple[Violation, ...]) -> tuple[str, ...]:
    """A note on failing nodes that may need no minimum.

    A minimum meant for customers also lands on pump suctions, where no size may meet it.
    """
    network, short = solved.problem.network, {v.id for v in violations if v.limit == "min_pressure"}
    if not short:
        return ()
    suction = set(network.start[network.pumps].tolist())
    dry = solved.wanted.max(axis=0) <= 0
    nodes = [
        n for n, name in enumerate(network.node_ids) if name in short and (dry[n] or n in suction)
    ]
    if not nodes:
        return ()
    names = [network.node_ids[node] for node in sorted(nodes, key=lambda n: n not in suction)]
    what = "is a pump's suction or has no demand" if suction else "has no demand"
    listed = ",".join(names) if len(names) <= 10 else "ID,..."
    return (
        f"Node {some(names)} {what}. If it needs no minimum, 'network.exempt=[{listed}]' exempts "
        "it; network.demand_nodes_only=true exempts every node without a demand.",
    )
