"""Adds up each lane's energy bill as it goes through a period; the twin of `hydraulics.energy`."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.kernel import Records, inlined, lane_rows, records
from stawdn.hydraulics.pumped.devices import segment
from stawdn.hydraulics.pumped.plant import CLOSED, DAY, device_flow
from stawdn.hydraulics.pumped.solver import InstantSolver
from stawdn.network import LEAST_EFFICIENCY, Floats, Problem


class MeteredPump(NamedTuple):
    """A `PumpTariff`, as places in the arrays of a `Meter`."""

    device: int
    first_price: int
    price_count: int
    first: int  # the first and last point of its efficiency curve
    last: int
    speed_exponent: float


class Meter(NamedTuple):
    """The pumps' tariffs, and what each lane has run up.

    Attributes:
        pumps: `MeteredPump` records.
        prices: Those of all pumps, one after another; likewise `flows` and `efficiencies`.
        days: (loading,): the present value of paying 1 on each day that the loading stands for.
        kilowatts: For lifting 1 m³/s by 1 m.
        cost: (lane,): the present value so far.
        peak: (lane,): the pumps' highest joint power in the present loading, in kW.
    """

    pumps: Records
    prices: Floats
    flows: Floats
    efficiencies: Floats
    days: Floats
    kilowatts: float
    demand_charge: float
    cost: Floats
    peak: Floats


def meter_of(problem: Problem, device_at: Mapping[int, int]) -> Meter:
    """A problem's `Meter`, given each link's device. Without an `energy`, it counts nothing."""
    energy, days, pumps = problem.energy, np.zeros(len(problem.loadings)), []
    prices, flows, efficiencies = list[float](), list[float](), list[float]()
    for pump in energy.pumps if energy else ():
        curve = len(flows), len(flows) + len(pump.flows) - 1
        cycle = len(prices), len(pump.prices)
        pumps.append(MeteredPump(device_at[pump.link], *cycle, *curve, pump.speed_exponent))
        prices += pump.prices.tolist()
        flows += pump.flows.tolist()
        efficiencies += pump.efficiencies.tolist()
    if energy:
        days[: len(energy.shares)] = energy.discounted_days * np.array(energy.shares)
    return Meter(
        pumps=records(MeteredPump, pumps),
        prices=np.array(prices),
        flows=np.array(flows),
        efficiencies=np.array(efficiencies),
        days=days,
        kilowatts=energy.kilowatts if energy else 0.0,
        demand_charge=float(energy.demand_charge) if energy else 0.0,
        cost=lane_rows(),
        peak=lane_rows(),
    )


@inlined
def read_pumps(meter: Meter, solver: InstantSolver, lane: int) -> tuple[float, float]:
    """The pumps' joint power (kW) in one lane that has just been solved, and its cost an hour."""
    plant, states, power, cost = solver.plant, solver.states, 0.0, 0.0
    period = (states.time[lane] + plant.clock.pattern_start) // plant.clock.pattern_step
    for index in range(len(meter.pumps)):
        pump = meter.pumps[index]
        at, speed = pump.device, states.setting[pump.device, lane]
        if states.status[at, lane] > CLOSED and speed > 0:
            flow = abs(device_flow(plant, states, solver.work.flow, at, lane))
            own = meter.kilowatts * flow * abs(states.loss[at, lane])
            own /= _efficiency(meter, pump, flow, speed)
            power += own
            cost += own * meter.prices[pump.first_price + period % pump.price_count]
    return power, cost


@inlined
def _efficiency(meter: Meter, pump: MeteredPump, flow: float, speed: float) -> float:
    """The twin of `PumpTariff.efficiency`."""
    nominal = meter.efficiencies[pump.first]
    if pump.last > pump.first:
        within = min(max(flow / speed, meter.flows[pump.first]), meter.flows[pump.last])
        nominal = segment(meter.flows, meter.efficiencies, pump.first, pump.last, within)[0]
    return min(max(1 - (1 - nominal) / speed**pump.speed_exponent, LEAST_EFFICIENCY), 1.0)


@inlined
def charge(
    meter: Meter, loading: int, lane: int, reading: tuple[float, float], share: float
) -> None:
    """Add a `reading` of the pumps that stands for a `share` of a loading's period."""
    power, an_hour = reading
    if share > 0:
        rise = max(power - meter.peak[lane], 0.0)
        a_day = an_hour * share * (DAY / 3600) + rise * meter.demand_charge
        meter.cost[lane] += meter.days[loading] * a_day
        meter.peak[lane] += rise
