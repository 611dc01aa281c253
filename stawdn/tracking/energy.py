"""The parts of a design's cost and the work of its pumps, as the tables and metrics have them."""

from functools import lru_cache
from typing import NamedTuple

from stawdn.files import Row
from stawdn.hydraulics import EnergyBill, confirm
from stawdn.network import DAYS_A_YEAR, Problem, filed_pipework, price_as_filed


class _AsFiled(NamedTuple):
    """The file as it stands."""

    pipe_cost: float | None  # None unless every size has a price
    bill: EnergyBill | None
    holds: bool  # it meets every limit and guard


def cost_parts(problem: Problem, pipe_cost: float | None, bill: EnergyBill | None) -> Row:
    """The parts of a design's cost, and of the file's own sizes. One that is unknown is None."""
    filed = _as_filed(problem)
    return own_parts(pipe_cost, bill) | {
        "filed_pipe_cost": filed.pipe_cost,
        "filed_energy_cost": filed.bill and filed.bill.present_value,
        "filed_holds": filed.holds,
    }


def own_parts(pipe_cost: float | None, bill: EnergyBill | None) -> Row:
    """`cost_parts` without those of the file."""
    return {
        "pipe_cost": pipe_cost,
        "energy_cost": bill and bill.present_value,
        "demand_charge_cost": bill and bill.demand_charge * bill.days,
        "kwh_per_year": bill and DAYS_A_YEAR * sum(pump.kwh for pump in bill.pumps),
    }


def pump_rows(problem: Problem, bill: EnergyBill | None) -> list[Row]:
    """The rows of pumps.csv; none without a bill."""
    return bill.rows(_as_filed(problem).bill) if bill else []


def pump_columns(bill: EnergyBill | None) -> Row:
    """Each pump's hours, kWh and cost a day, as columns of runs.csv."""
    return {
        f"pump.{pump.id}.{name}_per_day": getattr(pump, name)
        for pump in (bill.pumps if bill else ())
        for name in ("hours", "kwh", "cost")
    }


@lru_cache(32)
def _as_filed(problem: Problem) -> _AsFiled:
    """Price the file as it stands, and have EPANET solve it."""
    (cost, unpriced), check = price_as_filed(problem), confirm(problem, filed_pipework(problem))
    return _AsFiled(None if unpriced else cost, check.energy, not check.violation(check.verdict))
