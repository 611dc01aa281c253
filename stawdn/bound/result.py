"""A lower bound as plain values, and which problems can have one."""

import math
from dataclasses import dataclass
from typing import Any

from stawdn.network import Problem

DEFAULT_SECONDS = 30.0
REVISION = 1  # part of a stored bound's identity: raise it when an earlier one may be wrong

# The share of its cost by which a design may exceed the bound and still be the cheapest. It is
# there for the designs that miss a limit by less than the verdict's 0.1 mm, which the bound covers.
SAME_COST = 1e-5

NO_DESIGN = (
    "No design exists: it is proven that no choice of the options meets the limits. "
    "Offer larger sizes, let more pipes change, or ease a limit."
)


@dataclass(frozen=True)
class LowerBound:
    """What is proven of the cheapest design of a problem, under one head-loss formula.

    Attributes:
        cost: No feasible design costs less. It is infinite if there is no feasible design.
        proven: Whether the question is settled: `design` is the cheapest, or there is none.
        design: The cheapest feasible design that was seen, as option indices; or None.
        design_cost: Its cost; or None.
        seconds: The time that was spent, without any on compiling.
        is_final: Whether more time would change nothing.
    """

    cost: float
    proven: bool
    design: tuple[int, ...] | None = None
    design_cost: float | None = None
    seconds: float = 0.0
    is_final: bool = False

    def gap(self, cost: float | None) -> float | None:
        """The most by which a design's cost can exceed the cheapest, as a share: 0.01 is 1%.

        Args:
            cost: The design's cost, or None if it is not feasible.

        Returns:
            0 for a design that is proven to be the cheapest. None if the bound says nothing of it:
            if the bound is 0, or the design costs less, which one that breaks a guard may.
        """
        if cost is None or cost < self.cost:
            return None
        if cost == self.cost or (self.proven and cost <= (self.design_cost or -math.inf)):
            return 0.0
        return cost / self.cost - 1 if self.cost > 0 else None

    def is_cheaper_than(self, cost: float | None) -> bool:
        """Whether it has a design that costs less than another.

        Args:
            cost: The other's cost, or None if that is not feasible.
        """
        return self.design_cost is not None and (cost is None or self.design_cost < cost)

    def to_dict(self) -> dict[str, Any]:
        """The fields, ready for JSON, in which an infinite `cost` is None."""
        return vars(self) | {"cost": self.cost if math.isfinite(self.cost) else None}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "LowerBound":
        """The bound that `to_dict` stored."""
        fields: dict[str, Any] = {
            "cost": math.inf if stored["cost"] is None else stored["cost"],
            "design": stored["design"] and tuple(stored["design"]),
        }
        return cls(**stored | fields)


def why_no_bound(problem: Problem) -> str | None:
    """The sentence that says why a problem can have no bound; None if it can have one."""
    if not (features := problem.network.epanet_features):
        return None
    return (
        f"There is no lower bound for {problem.name}: the proof covers only pipes that are fed "
        f"from fixed heads, and it has {', '.join(features)}."
    )


def bound_line(bound: LowerBound) -> str:
    """The bound for the terminal, rounded down to a cent."""
    if math.isinf(bound.cost):
        return NO_DESIGN
    return f"Lower bound: {math.floor(100 * bound.cost + 1e-3) / 100:,.2f}"
