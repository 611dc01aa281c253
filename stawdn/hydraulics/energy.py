"""What a design's pumps use and cost, from the heads and flows of a solution.

As in EPANET's energy report, a pump takes ρ g Q H / η from the start of a step to its end.
`pumped/meter.py` is the compiled twin.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from stawdn.files import Row
from stawdn.hydraulics.solution import Solution
from stawdn.network import DAYS_A_YEAR, Floats, LinkState


class PumpUse(NamedTuple):
    """One pump's work in an average day of the year."""

    id: str
    hours: float
    kwh: float
    peak_kw: float
    cost: float  # without the demand charge, which the pumps share


@dataclass(frozen=True)
class EnergyBill:
    """The cost of a design's pumping, in the price list's currency.

    Attributes:
        demand_charge: For an average day.
        days: The present value of paying 1 each day, over all the years.
    """

    pumps: tuple[PumpUse, ...]
    demand_charge: float
    days: float

    @property
    def present_value(self) -> float:
        """Of all the years' bills. It is a design's `energy_cost`."""
        return (sum(pump.cost for pump in self.pumps) + self.demand_charge) * self.days

    def rows(self, filed: "EnergyBill | None") -> list[Row]:
        """The rows of pumps.csv, with the figures of the file's own sizes if there are any."""
        rows: list[Row] = [{"pump_id": pump.id} for pump in self.pumps]
        for prefix, bill in (("", self), ("filed_", filed)):
            for row, pump in zip(rows, bill.pumps, strict=True) if bill else ():
                figures = {
                    "hours_per_day": pump.hours,
                    "kwh_per_day": pump.kwh,
                    "peak_kw": pump.peak_kw,
                    "cost_per_day": pump.cost,
                    "kwh_per_year": pump.kwh * DAYS_A_YEAR,
                    "cost_per_year": pump.cost * DAYS_A_YEAR,
                    "energy_cost": pump.cost * self.days,
                }
                row |= {prefix + name: round(value, 6) for name, value in figures.items()}
        return rows

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "EnergyBill":
        """The bill whose `vars` were stored as JSON."""
        pumps = tuple(PumpUse(*pump) for pump in stored["pumps"])
        return cls(pumps, stored["demand_charge"], stored["days"])


class Pumping(NamedTuple):
    """The pumps at each row of a whole period, and the pumps' prices then.

    Attributes:
        flow: (row, pump), in m³/s; 0 while it stands still.
        lift: (row, pump), in m.
        speed: (row, pump); 1 while it stands still.
        price: (row, pump), of a kWh.
        hours: (row,): the hours of an average day of the year that the row stands for.
    """

    flow: Floats
    lift: Floats
    speed: Floats
    price: Floats
    hours: Floats


def pumping(period: Solution) -> Pumping:
    """The `Pumping` of a `Solution.whole_period`, in a problem that has an `energy`."""
    problem, network = period.problem, period.problem.network
    assert problem.energy is not None and period.devices is not None
    pumps, links = problem.energy.pumps, network.pumps
    clock = np.minimum(period.time, network.duration) + network.pattern_start
    shares = np.zeros(len(problem.loadings))
    shares[: len(problem.energy.shares)] = problem.energy.shares
    return Pumping(
        flow=np.abs(period.flow[:, links]),
        lift=np.abs(period.head[:, network.start[links]] - period.head[:, network.end[links]]),
        speed=np.where(period.devices.speed > 0, period.devices.speed, 1.0),
        price=np.transpose(
            [p.prices.take(clock // network.pattern_step, mode="wrap") for p in pumps]
        ),
        hours=24 * shares[period.loading] * period.share_of_period,
    )


def pump_power(period: Solution, pumps: Pumping) -> Floats:
    """By row and pump, the power that it takes, in kW."""
    energy = period.problem.energy
    assert energy is not None
    duties = zip(energy.pumps, pumps.flow.T, pumps.speed.T, strict=True)
    efficiency = np.transpose([pump.efficiency(flow, speed) for pump, flow, speed in duties])
    return energy.kilowatts * pumps.flow * pumps.lift / efficiency


def energy_bill(solved: Solution) -> EnergyBill | None:
    """The bill for a solution; None if its problem has no `energy`, or it does not balance."""
    problem, period = solved.problem, solved.whole_period
    energy, network = problem.energy, problem.network
    if energy is None or set(energy.billed) & set(solved.unbalanced):
        return None
    assert period.devices is not None
    pumps = pumping(period)
    power = np.where(pumps.hours[:, None] > 0, pump_power(period, pumps), 0.0)
    peaks = [power[period.loading == at].sum(axis=1).max() for at in range(len(energy.shares))]
    uses = map(
        PumpUse,
        (network.link_ids[link] for link in network.pumps),
        (pumps.hours @ (period.devices.status[:, network.pumps] >= LinkState.OPEN)).tolist(),
        (pumps.hours @ power).tolist(),
        power.max(axis=0).tolist(),
        (pumps.hours @ (power * pumps.price)).tolist(),
    )
    charge = energy.demand_charge * float(np.dot(energy.shares, peaks))
    return EnergyBill(tuple(uses), charge, energy.discounted_days)


def energy_cost(solved: Solution) -> float:
    """The present value of a solution's pumping; 0 if it has no `energy_bill`."""
    return bill.present_value if (bill := energy_bill(solved)) else 0.0
