"""What a run returns."""

from dataclasses import dataclass
from typing import Any

from stawdn.hydraulics import Assessment, EnergyBill, Violation
from stawdn.search.archive import Point
from stawdn.search.context import Improvement

_OPTIONAL = ("warnings", "notes", "network_resilience", "energy")


@dataclass(frozen=True)
class RunResult:
    """The outcome of one run, as plain values.

    Attributes:
        design: The cheapest feasible design seen, or else the least infeasible, as option indices.
        feasible: Whether it meets the stated limits.
        cost: `pipe_cost` plus any `energy_cost`; None where no design was feasible.
        violation: Its summed excess over the limits, in the network's own length unit.
        final_design: The algorithm's last incumbent.
        final_objective: The paper's measure: the penalised cost of the last incumbent.
        final_feasible: Whether the last incumbent meets the stated limits.
        evaluations: Candidates considered, as the paper counts them.
        solves: Hydraulic solves really made.
        programmes: Linear and integer programmes solved.
        seconds: The time of the search, without compiling and EPANET's final check.
        improvements: Each new cheapest feasible design, with the work done by then.
        history: The incumbent's penalised cost against evaluations.
        successes: How often each move improved on its parent.
        engine: "compiled" or "epanet".
        assessment: The design's pressures and margins under the run's head-loss formula.
        epanet_feasible: Whether EPANET, with its own formula, finds that the design holds.
        epanet_margin: EPANET's tightest pressure margin, in the file's pressure unit.
        unsettled: The solves that the compiled engine could not settle, and left to EPANET.
        front: If it sought resilience too: the points of its front, the cheapest first. Each has a
            `cost`, a `resilience` and a `design`.
        hypervolumes: The front's hypervolume against evaluations.
    """

    design: tuple[int, ...]
    feasible: bool
    cost: float | None
    violation: float
    final_design: tuple[int, ...]
    final_objective: float
    final_feasible: bool
    evaluations: int
    solves: int
    programmes: int
    seconds: float
    improvements: tuple[Improvement, ...]
    history: tuple[tuple[int, float], ...]
    successes: dict[str, int]
    engine: str
    assessment: Assessment
    epanet_feasible: bool
    epanet_margin: float | None
    unsettled: int = 0
    front: tuple[Point, ...] = ()
    hypervolumes: tuple[tuple[int, float], ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user must know before relying on the design."""
        return self.assessment.warnings

    @property
    def energy_cost(self) -> float | None:
        """The present value of its pumping; None unless it is feasible and energy is priced."""
        return None if self.cost is None else self.assessment.energy_cost

    @property
    def pipe_cost(self) -> float | None:
        """The cost of its pipes alone; None where no design was feasible."""
        if self.cost is None or self.energy_cost is None:
            return self.cost
        return round(self.cost - self.energy_cost, 5)

    @property
    def hypervolume(self) -> float | None:
        """The hypervolume of its front; None if the run has no front."""
        return self.hypervolumes[-1][1] if self.hypervolumes else None

    @property
    def evaluations_to_best(self) -> int | None:
        """The evaluations by which the design was found; None if none was feasible."""
        return self.improvements[-1].evaluations if self.improvements else None

    @property
    def solves_to_best(self) -> int | None:
        """The solves by which the design was found; None if none was feasible."""
        return self.improvements[-1].solves if self.improvements else None

    @property
    def seconds_to_best(self) -> float | None:
        """The seconds by which the design was found; None if none was feasible."""
        return self.improvements[-1].seconds if self.improvements else None

    def to_dict(self) -> dict[str, Any]:
        """The fields, ready for JSON."""
        checks = {k: v for k, v in vars(self.assessment).items() if v or k not in _OPTIONAL}
        if bill := self.assessment.energy:
            checks["energy"] = vars(bill)
        return vars(self) | {"assessment": checks}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "RunResult":
        """The result that `to_dict` stored, in this or an earlier release."""
        fields, checks = _frozen(stored), _frozen(stored["assessment"])
        checks["violations"] = tuple(Violation(*row) for row in checks["violations"])
        if "energy" in checks:
            checks["energy"] = EnergyBill.from_dict(checks["energy"])
        nested: dict[str, Any] = {
            "assessment": Assessment(**checks),
            "improvements": tuple(Improvement(*row) for row in fields["improvements"]),
            "history": tuple(map(tuple, fields["history"])),
            "front": tuple(Point(c, r, tuple(d)) for c, r, d in fields.get("front", ())),
            "hypervolumes": tuple(map(tuple, fields.get("hypervolumes", ()))),
        }
        return cls(**(fields | nested))


def _frozen(fields: dict[str, Any]) -> dict[str, Any]:
    """Stored fields with their lists as tuples."""
    return {key: tuple(v) if isinstance(v, list) else v for key, v in fields.items()}
