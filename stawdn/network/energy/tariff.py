"""The prices and efficiencies of a network's pumps, and the years for which they are paid."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stawdn.network.model import Floats

DAYS_A_YEAR = 365
LEAST_EFFICIENCY = 0.01  # EPANET's floor
SPEED_EXPONENT = 0.1  # of Sarbu and Borza's correction to an efficiency curve


class PumpTariff(NamedTuple):
    """What one pump pays, and how well it uses it.

    Attributes:
        prices: Of a kWh, in each pattern period of a cycle that begins with the file's patterns.
        flows: The points of its efficiency curve at nominal speed, in m³/s.
        efficiencies: At those flows, from 0 to 1. The curve is flat beyond its ends.
        speed_exponent: At a speed s, its losses 1 - η are divided by s to this power. It is 0 for
            a pump that has one efficiency and no curve.
    """

    link: int
    prices: Floats
    flows: Floats
    efficiencies: Floats
    speed_exponent: float = 0.0

    def efficiency(self, flow: Floats, speed: Floats) -> Floats:
        """Its efficiency at some flows (m³/s) and speeds above 0, as EPANET finds it."""
        nominal = np.interp(flow / speed, self.flows, self.efficiencies)
        return (1 - (1 - nominal) / speed**self.speed_exponent).clip(LEAST_EFFICIENCY, 1.0)


class Store(NamedTuple):
    """A source of fixed head that water may also flow into: a reservoir, or a tank at an instant.

    Attributes:
        least: The mean inflow (m³/s) that it must get in any case; -inf if it may be drawn on.
        is_stated: Whether the statement gives that. If not, it must also get whatever the file's
            own sizes bring it.
    """

    node: int
    least: float
    is_stated: bool


@dataclass(frozen=True, eq=False)
class Energy:
    """All that turns a design's pumping into a cost.

    Attributes:
        pumps: Every pump, in file order.
        demand_charge: For each kW of the pumps' highest joint power, each day.
        discount_rate: A year, as in 0.04.
        shares: By loading of the statement's own, the share of the year that it stands for.
        stores: Where a design could save energy by delivering less, or by drawing on a tank.
        kilowatts: The power of lifting 1 m³/s of this water by 1 m, with EPANET's constants.
        greatest_power: By pump, about the most kW that it takes at its nominal speed.
    """

    pumps: tuple[PumpTariff, ...]
    demand_charge: float
    years: float
    discount_rate: float
    shares: tuple[float, ...]
    stores: tuple[Store, ...]
    kilowatts: float
    greatest_power: Floats

    @property
    def billed(self) -> list[int]:
        """The loadings that stand for some of the year."""
        return [at for at, share in enumerate(self.shares) if share]

    @property
    def annuity(self) -> float:
        """The present value of paying 1 at the end of each year."""
        rate = self.discount_rate
        return -float(np.expm1(-self.years * np.log1p(rate))) / rate if rate else self.years

    @property
    def discounted_days(self) -> float:
        """The present value of a bill of 1 a day."""
        return DAYS_A_YEAR * self.annuity

    @property
    def greatest_cost(self) -> float:
        """The present value of running every pump at its greatest power, all the time."""
        a_day = [24 * pump.prices.max() + self.demand_charge for pump in self.pumps]
        return float(self.greatest_power @ a_day) * DAYS_A_YEAR * self.annuity

    def hashed(self) -> str:
        """Its content, as `Problem.digest` takes it."""
        pumps = [[np.asarray(part).tolist() for part in pump] for pump in self.pumps]
        stores = [tuple(store) for store in self.stores]
        return ascii(
            (pumps, self.demand_charge, self.years, self.discount_rate, self.shares, stores)
        )
