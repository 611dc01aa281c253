"""What a lower bound says of a design. Figures are rounded so that each sentence stays true."""

import math

from stawdn.bound.result import NO_DESIGN, LowerBound


def bound_conclusions(bound: LowerBound, cost: float | None) -> list[str]:
    """How far a design's `cost` can be from the least, in sentences. None is no feasible design."""
    if math.isinf(bound.cost):
        return [NO_DESIGN]
    least, gap = f"{math.floor(bound.cost + 1e-5):,}", bound.gap(cost)
    if cost is not None and cost < bound.cost:
        return [f"No design that also keeps the pressure floor can cost less than {least}."]
    if gap == 0:
        return ["This design is the cheapest possible."]
    said = f"No design can cost less than {least}"
    if gap is not None:
        said += f", so this one is within {_rounded_up(100 * gap)}% of the cheapest"
    if not bound.is_cheaper_than(cost):
        return [f"{said}."]
    which = "The cheapest possible design" if bound.proven else "A design that the bound found"
    return [f"{said}.", f"{which} costs {bound.design_cost:,.0f}."]


def _rounded_up(value: float) -> str:
    """A positive number to two significant digits, or from 100 on as a whole number."""
    decimals = max(1 - math.floor(math.log10(value)), 0)
    return f"{math.ceil(value * 10**decimals - 1e-9) / 10**decimals:,.{decimals}f}"
