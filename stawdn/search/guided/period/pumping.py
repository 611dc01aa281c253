"""The gradient of the cost of pumping.

A pump that is throttled takes other power. It also brings its tanks less water, which it has to
make up by running for longer. So each flow through a pump has a cost, and each into a tank a value.
"""

import numpy as np

from stawdn.hydraulics.energy import Pumping, pump_power, pumping
from stawdn.network import Floats
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.period.levels import TankLevels
from stawdn.search.guided.period.steps import LinearSteps

_NUDGE = 1e-4  # of a pump's flow, for the slope of its power


def energy_gradient(branches: Branches, steps: LinearSteps, tanks: TankLevels) -> Floats:
    """By branch, the gradient of the present value of the pumping."""
    period, own, energy = steps.period, steps.own, branches.problem.energy
    assert energy is not None
    is_pump = 1.0 * (branches.leaders[:, None] == branches.problem.network.pumps)
    pumps = Pumping._make(values[own] for values in pumping(period))
    power, more = pump_power(period, pumps), _NUDGE * pumps.flow + 1e-12
    lift = pumps.lift - (steps.linear.slope @ is_pump)[steps.nearest] * more  # along its curve
    per_flow = (
        pump_power(period, pumps._replace(flow=pumps.flow + more, lift=lift)) - power
    ) / more

    # By step: what a m³/s more through each pump, and into each tank, adds to an average day.
    by_pump = per_flow * pumps.price * pumps.hours[:, None]
    for loading, share in enumerate(energy.shares):
        peak = np.where(period.loading[own] == loading, power.sum(axis=1), -1.0).argmax()
        by_pump[peak] += share * energy.demand_charge * per_flow[peak]
    by_tank = -_water_prices(tanks, (power * pumps.price).sum(axis=1)) * pumps.hours[:, None]

    count, prices = len(branches.start), np.hstack([by_pump, by_tank])
    influences = steps.influences_on(np.hstack([is_pump, tanks.inward]))[:, :, :count]
    a_day = np.zeros(count)
    for case, carries in enumerate(steps.linear.carries):
        alike = steps.nearest == case
        a_day += carries * (influences[case] * (prices[alike].T @ steps.loss[alike])).sum(axis=0)
    return energy.discounted_days * a_day


def _water_prices(tanks: TankLevels, an_hour: Floats) -> Floats:
    """By tank, the cost an hour of a m³/s more inflow, from what the pumps cost at each step.

    It is what best explains the jumps in cost when tanks switch the pumps; 0 if none does.
    """
    if not len(held := np.flatnonzero(tanks.is_held.any(axis=1))):
        return np.zeros(len(tanks.places))
    jumps = tanks.inflow[held] - tanks.inflow[held - 1], an_hour[held] - an_hour[held - 1]
    return np.linalg.lstsq(*jumps, rcond=0.01)[0].clip(min=0)
