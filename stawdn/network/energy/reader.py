"""Read a statement's `energy`, with what the file's [ENERGY] section adds to it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from stawdn.errors import counted, some
from stawdn.files import FOOT, Field
from stawdn.network.energy.tariff import LEAST_EFFICIENCY, SPEED_EXPONENT, Energy, PumpTariff, Store
from stawdn.network.inp.toolkit import (
    FEET_CFS_PER_HP,
    KW_PER_HP,
    AnalysisOption,
    Link,
    NodeType,
    Project,
)
from stawdn.network.keys import ENERGY_KEYS
from stawdn.network.loading import Loading
from stawdn.network.loadings.reader import loading_entries
from stawdn.network.model import Floats, Network
from stawdn.network.problem import Problem
from stawdn.network.values import DEMAND

_MOST_YEARS = 1000
_ROUNDED = 0.0101  # of the year, so that three shares of 33% make a whole


def with_energy(problem: Problem, statement: Mapping[str, Field]) -> Problem:
    """The problem with the cost of its pumping, if the statement asks for that.

    Raises:
        InputError: If the file has no pump, a pump has no price, the shares do not make a year, or
            a key is missing or out of range.
    """
    entries = [entry for _, entry in loading_entries(statement)]
    if (field := statement.get("energy")) is None or str(field.value).lower() == "false":
        unused = "The loadings' shares count only with network.energy, so pipes alone are priced."
        has_shares = any("share" in entry for entry in entries)
        return replace(problem, notes=(*problem.notes, unused)) if has_shares else problem
    network = problem.network
    if not len(network.pumps):
        raise field.error(
            f"{network.file.name} has no pump, so no energy to price. Remove this key."
        )
    own = field.mapping(*ENERGY_KEYS) if isinstance(field.value, Mapping) else {}
    if "years" not in own:
        raise field.error(
            "give the years for which pumping is paid, as in {years: 20, discount_rate: 4%}."
        )
    with Project(replace(network.file, with_energy=True)) as project:
        project.correct_power_pumps()
        pumps = tuple(_tariffs(own, field, network, project))
        per_cfs = KW_PER_HP / FEET_CFS_PER_HP / FOOT / network.units.epanet_cfs
        kilowatts = per_cfs * project("getoption", AnalysisOption.SPECIFIC_GRAVITY)
        energy = Energy(
            pumps=pumps,
            demand_charge=_demand_charge(own, project),
            years=_years(own["years"]),
            discount_rate=_discount_rate(own["discount_rate"]) if "discount_rate" in own else 0.0,
            shares=_shares(entries, problem.loadings, statement.get("loadings", field)),
            stores=_stores(own.get("deliveries"), network, project),
            kilowatts=kilowatts,
            greatest_power=np.array([_most_power(p, kilowatts, network, project) for p in pumps]),
        )
    return replace(
        problem,
        energy=energy,
        loadings=tuple(map(_guarded, problem.loadings, energy.shares)),
        notes=(*problem.notes, *_notes(energy, own, problem)),
    )


def _years(field: Field) -> float:
    """Read `years`."""
    years = replace(field, value=field.text().removesuffix("years").strip()).number(above=0)
    if years > _MOST_YEARS:
        raise field.error(f"give a number of years up to {_MOST_YEARS:,}, such as 20.")
    return years


def _discount_rate(field: Field) -> float:
    """Read `discount_rate`."""
    if not 0 <= (rate := field.share()) < 1:
        raise field.error(
            f"give a yearly rate from 0 to below 100%, as in 4% or 0.04, not '{field.value}'."
        )
    return rate


def _price(field: Field) -> float:
    """Read a sum of money."""
    if (price := field.number()) < 0:
        raise field.error(f"give a price from 0, not '{field.value}'.")
    return price


def _demand_charge(own: Mapping[str, Field], project: Project) -> float:
    """The statement's demand charge, or else the file's."""
    if "demand_charge" in own:
        return _price(own["demand_charge"])
    return project("getoption", AnalysisOption.DEMAND_CHARGE)


def _tariffs(
    own: Mapping[str, Field], field: Field, network: Network, project: Project
) -> Iterator[PumpTariff]:
    """Each pump's prices and efficiency: the statement's, or else the file's."""
    links = network.pumps.tolist()
    if "price" in own:
        prices = {link: np.array([_price(own["price"])]) for link in links}
    else:
        prices = {link: _filed_prices(link, project) for link in links}
        if free := [network.link_ids[link] for link in links if not prices[link].any()]:
            raise field.error(
                f"pump {some(free)} has no price in the [ENERGY] section of {network.file.name}. "
                "Give the price of a kWh, as in network.energy.price=0.15."
            )
        if paid := [network.link_ids[link] for link in links if prices[link].min() < 0]:
            raise field.error(
                f"the price pattern of pump {some(paid)} goes below 0, which would reward waste. "
                "Raise those factors to 0, or give network.energy.price."
            )
    for link in links:
        curve = int(project("getlinkvalue", link + 1, Link.EFFICIENCY_CURVE))
        if "efficiency" in own:
            yield PumpTariff(link, prices[link], np.zeros(1), _efficiency(own["efficiency"]))
        elif curve:
            flows, percents = project.curve(curve).T
            in_si = flows * network.units.flow.si, percents / 100
            yield PumpTariff(link, prices[link], *in_si, SPEED_EXPONENT)
        else:
            usual = project("getoption", AnalysisOption.EFFICIENCY) / 100
            yield PumpTariff(link, prices[link], np.zeros(1), np.array([usual]))


def _filed_prices(link: int, project: Project) -> Floats:
    """A pump's price by pattern period. Its own price and its own pattern replace the global."""
    price, pattern = (
        project("getlinkvalue", link + 1, own) or project("getoption", usual)
        for own, usual in (
            (Link.PRICE, AnalysisOption.PRICE),
            (Link.PRICE_PATTERN, AnalysisOption.PRICE_PATTERN),
        )
    )
    return price * np.array(project.pattern(int(pattern)) if pattern else [1.0])


def _efficiency(field: Field) -> Floats:
    """Read `efficiency`, as a curve of one point."""
    if not LEAST_EFFICIENCY <= (efficiency := field.share()) <= 1:
        raise field.error(
            f"give an efficiency from 1% to 100%, as in 75% or 0.75, not '{field.value}'."
        )
    return np.array([efficiency])


def _most_power(pump: PumpTariff, kilowatts: float, network: Network, project: Project) -> float:
    """About the most kW that a pump takes at its nominal speed."""
    units, number = network.units, pump.link + 1
    if not (curve := int(project("getlinkvalue", number, Link.HEAD_CURVE))):
        rated = project("getlinkvalue", number, Link.POWER)  # in hp, in a US file
        return rated * (1 if units.length.si == 1 else KW_PER_HP) / pump.efficiencies.max()
    flows, lifts = (project.curve(curve) * (units.flow.si, units.length.si)).T
    return kilowatts * float(flows.max() * lifts.max() / pump.efficiencies.max())


def _shares(
    entries: Sequence[Mapping[str, Field]], loadings: Sequence[Loading], field: Field
) -> tuple[float, ...]:
    """By loading, its share of the year. One that stands alone, but for incidents, needs none."""
    if not any("share" in entry for entry in entries):
        ordinary = [loading.is_ordinary or len(loadings) == 1 for loading in loadings]
        if sum(ordinary) != 1:
            raise field.error(
                "network.energy needs to know how much of the year each loading stands for. Give "
                "each a share, as in {name: winter, share: 70%}; a design peak or a fire has 0."
            )
        return tuple(map(float, ordinary))
    shares = [entry["share"].share() if "share" in entry else 0.0 for entry in entries]
    for entry, share in zip(entries, shares, strict=True):
        if not 0 <= share <= 1:
            given = entry["share"]
            raise given.error(f"give a share from 0 to 1, such as 0.7 or 70%, not '{given.value}'.")
    if abs((total := math.fsum(shares)) - 1) > _ROUNDED:
        raise field.error(f"the shares add up to {100 * total:g}% of the year. Make them 100%.")
    return tuple(round(share / total, 12) for share in shares)


def _stores(field: Field | None, network: Network, project: Project) -> tuple[Store, ...]:
    """The sources whose level never moves, with the `deliveries` that the statement asks for."""
    is_fixed = ~network.is_junction
    is_fixed[network.tanks.node] = False
    stated = {
        node: DEMAND.of(flow, network)
        for name, flow in (field.mapping() if field else {}).items()
        for node in flow.child(name, name).select(network.nodes_where(is_fixed), "reservoir")
    }

    def store(node: int) -> Store:
        is_tank = project("getnodetype", node + 1) == NodeType.TANK
        return Store(node, stated.get(node, 0.0 if is_tank else -math.inf), node in stated)

    return tuple(map(store, np.flatnonzero(is_fixed).tolist()))


def _guarded(loading: Loading, share: float) -> Loading:
    """A loading in which, if it is paid for, tanks must refill and valves pass their flows."""
    limits = replace(loading.limits, refill_tanks=True, valve_flows=True)
    return replace(loading, limits=limits) if share else loading


def _notes(energy: Energy, own: Mapping[str, Field], problem: Problem) -> Iterator[str]:
    """How the energy is priced, for the user to check."""
    rate, network = energy.discount_rate, problem.network
    price = f"{energy.pumps[0].prices[0]:g} a kWh" if "price" in own else "the file's prices"
    given = energy.pumps[0].efficiencies[0]
    efficiency = (
        f"{100 * given:g}% efficiency" if "efficiency" in own else "the file's efficiencies"
    )
    yield (
        f"Energy: {counted(len(energy.pumps), 'pump')} at {price} and {efficiency}, for "
        f"{energy.years:g} years, {f'discounted at {100 * rate:g}%' if rate else 'not discounted'}."
    )
    if len(problem.loadings) > 1:
        pairs = zip(problem.loadings, energy.shares, strict=True)
        shares = (f"{100 * share:.4g}% {loading.name}" for loading, share in pairs)
        yield f"The year is {some(shares, 12)}."
    if not network.duration:
        yield "The file has no duration, so its one instant, at its price, stands for the year."
    if energy.demand_charge:
        yield (
            f"The demand charge of {energy.demand_charge:g} a kW is paid each day, as EPANET adds "
            "it to a day's cost. For a monthly one, give network.energy.demand_charge as its 30th."
        )
    for key in ("refill_tanks", "valve_flows"):
        if not all(getattr(problem.loadings[at].limits, key) for at in energy.billed):
            yield (
                f"{key}=false does not hold where energy is paid for, since a design could then "
                "save it by pumping less water."
            )
