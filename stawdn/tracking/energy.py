"""The parts of a design's cost and the work of its pumps, as the tables and metrics have them."""

from functools import lru_cache

from stawdn.files import Row
from stawdn.hydraulics import EnergyBill, check_file
from stawdn.network import DAYS_A_YEAR, Problem, price_as_filed


def cost_parts(problem: Problem, pipe_cost: float | None, bill: EnergyBill | None) -> Row:
    """The parts of a design's cost, and of the file's own sizes. One that is unknown is None."""
    filed_pipes, filed = _as_filed(problem)
    return own_parts(pipe_cost, bill) | {
        "filed_pipe_cost": filed_pipes,
        "filed_energy_cost": filed and filed.present_value,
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
    return bill.rows(_as_filed(problem)[1]) if bill else []


def pump_columns(bill: EnergyBill | None) -> Row:
    """Each pump's hours, kWh and cost a day, as columns of runs.csv."""
    return {
        f"pump.{pump.id}.{name}_per_day": getattr(pump, name)
        for pump in (bill.pumps if bill else ())
        for name in ("hours", "kwh", "cost")
    }


@lru_cache(32)
def _as_filed(problem: Problem) -> tuple[float | None, EnergyBill | None]:
    """The cost of the file's own pipes if they all have a price, and the bill for their pumping."""
    cost, unpriced = price_as_filed(problem)
    return None if unpriced else cost, check_file(problem).energy
