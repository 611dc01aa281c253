"""What an engineer asks of one design: its margins, its violations and its resilience."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stawdn.hydraulics.epanet_engine import EpanetEvaluator
from stawdn.hydraulics.evaluator import CUT_OFF_HEAD, Evaluator, Solution, make_evaluator
from stawdn.hydraulics.headloss import HeadLoss
from stawdn.network.model import clock
from stawdn.network.problem import Pipework, Problem
from stawdn.network.sheets import Row

# EPANET stops on flows, not heads, so its check of a design allows for this much (m, m/s).
EPANET_TOLERANCE = 1e-4


class Violation(NamedTuple):
    """One limit that fails, at its worst time in one loading, in the file's units."""

    limit: str  # min_pressure, max_pressure, max_velocity, or cut_off
    id: str
    amount: float
    unit: str
    when: str

    def __str__(self) -> str:
        amount = f"{self.amount:,.4g} {self.unit}"
        wording = {
            "cut_off": f"node {self.id} is cut off, or all but cut off, from every source",
            "min_pressure": f"node {self.id} is {amount} short of its minimum",
            "max_pressure": f"node {self.id} is {amount} over its maximum",
            "max_velocity": f"pipe {self.id} is {amount} over its velocity limit",
        }
        return wording[self.limit] + (f" ({self.when})" if self.when else "")


@dataclass(frozen=True)
class Assessment:
    """A design's hydraulics against its limits, in the units of the problem's file.

    Values by node are the lowest over all loadings and times.
    """

    balanced: bool
    head: tuple[float, ...]
    pressure: tuple[float, ...]
    margin: tuple[float | None, ...]  # pressure above the minimum; None where there is no minimum
    violations: tuple[Violation, ...]  # the worst first
    tightest_node: str | None
    tightest_margin: float | None
    resilience: float | None  # Todini's index, in the case where it is lowest

    @property
    def feasible(self) -> bool:
        return self.balanced and not self.violations

    def node_rows(self, problem: Problem) -> list[Row]:
        length, pressure = problem.network.units.length.name, problem.network.units.pressure.name
        header = ("node_id", f"head_{length}", f"pressure_{pressure}", f"margin_{pressure}")
        columns = (problem.network.node_ids, self.head, self.pressure, self.margin)
        return [dict(zip(header, row, strict=True)) for row in zip(*columns, strict=True)]


def assess(problem: Problem, design: ArrayLike, headloss: str | HeadLoss = "epanet") -> Assessment:
    """Solve one design and check it against every limit."""
    return assess_pipes(make_evaluator(problem, headloss), problem.pipework(design))


def check_file(problem: Problem) -> Assessment:
    """EPANET's own verdict on the problem's file as it stands."""
    return assess_pipes(EpanetEvaluator(problem), problem.as_filed(), EPANET_TOLERANCE)


def assess_pipes(evaluator: Evaluator, pipes: Pipework, tolerance: float = 0.0) -> Assessment:
    network, solution = evaluator.problem.network, evaluator.solve(pipes)
    solution = solution._replace(head=np.nan_to_num(solution.head, nan=2 * CUT_OFF_HEAD))
    minimum = np.array([case.min_head for case in evaluator.problem.loadings])[solution.loading]
    head, unit = solution.head.min(axis=0), network.units.pressure.si
    margin = (solution.head - minimum).min(axis=0) / unit
    tightest = int(margin.argmin()) if np.isfinite(margin).any() and solution.balanced else None
    return Assessment(
        balanced=solution.balanced,
        head=tuple((head / network.units.length.si).round(6).tolist()),
        pressure=tuple(((head - network.elevation) / unit).round(6).tolist()),
        margin=tuple(round(m, 6) if np.isfinite(m) else None for m in margin.tolist()),
        violations=_violations(evaluator, pipes, solution, tolerance) if solution.balanced else (),
        tightest_node=None if tightest is None else network.node_ids[tightest],
        tightest_margin=None if tightest is None else float(margin[tightest]),
        resilience=_todini(evaluator.problem, solution, minimum) if solution.balanced else None,
    )


def _violations(
    evaluator: Evaluator, pipes: Pipework, solution: Solution, tolerance: float
) -> tuple[Violation, ...]:
    problem, network = evaluator.problem, evaluator.problem.network
    link_ids = [network.link_ids[link] for link in problem.links.original]
    kinds = zip(
        ("min_pressure", "max_pressure", "max_velocity"),
        evaluator.excess(pipes, solution),
        (network.node_ids, network.node_ids, link_ids),
        (network.units.pressure, network.units.pressure, network.units.velocity),
        strict=True,
    )
    found = []
    for limit, excess, ids, unit in kinds:
        for index, loading in enumerate(problem.loadings):
            rows = np.flatnonzero(solution.loading == index)
            for at in np.flatnonzero(excess[rows].max(axis=0) > tolerance).tolist():
                row = rows[excess[rows, at].argmax()]
                when = [loading.name] * (len(problem.loadings) > 1)
                when += [f"at {clock(solution.time[row])}"] * (network.duration > 0)
                cut_off = limit == "min_pressure" and solution.head[row, at] < CUT_OFF_HEAD
                amount = float(excess[row, at] / unit.si)
                name = "cut_off" if cut_off else limit
                found.append(Violation(name, ids[at], amount, unit.name, ", ".join(when)))
    return tuple(sorted(found, key=lambda violation: -violation.amount))


def _todini(problem: Problem, solution: Solution, minimum: np.ndarray) -> float | None:
    """Surplus power at the demands, over the power supplied less the power required.

    What sources and pumps supply equals what the demands receive plus what the links dissipate.
    """
    network, links = problem.network, problem.links
    demand = np.where(network.is_junction, solution.demand, 0).clip(min=0)
    required = np.where(np.isfinite(minimum), minimum, network.elevation)
    surplus = (demand * (solution.head - required)).sum(axis=1)
    fall = solution.head[:, links.start] - solution.head[:, links.end]
    available = surplus + (fall * solution.flow).clip(min=0).sum(axis=1)
    defined = (available > 0) & demand.any(axis=1)
    return float((surplus[defined] / available[defined]).min()) if defined.any() else None
