"""What docs/explanation/energy.md says that pumping costs, from EPANET's own energy report."""

import math
import struct
from itertools import pairwise
from typing import NamedTuple

ALL_OF_IT, SHORT_BY = 10.0, 1e-3  # the excess of delivering nothing; the share that may be missing


class Report(NamedTuple):
    """EPANET's energy report. By pump in file order: hours, kWh and cost, each for a day."""

    pumps: list
    demand_charge: float


def read_report(path):
    """From EPANET's binary results, which have more digits than its text.

    The text also multiplies the demand charge by its price a second time.
    """
    data = path.read_bytes()
    nodes, tanks, links, count = struct.unpack_from("4i", data, 8)
    start, pumps = 884 + 36 * nodes + 52 * links + 8 * tanks, []
    for at in range(count):
        _, percent, _, _, mean_kw, _, cost = struct.unpack_from("i6f", data, start + 28 * at)
        pumps.append((0.24 * percent, 0.24 * percent * mean_kw, cost))
    return Report(pumps, struct.unpack_from("f", data, start + 28 * count)[0])


def priced(network, keys):
    """Give a plain network the statement's price and efficiency, in place of its own."""
    for link in network.links.values():
        if "price" in keys:
            link.price, link.price_pattern = 0.0, ""
        if "efficiency" in keys:
            link.efficiencies = []
    if "price" in keys:
        network.price, network.price_pattern = keys["price"], ""
    network.efficiency = 100 * keys["efficiency"] if "efficiency" in keys else network.efficiency
    network.demand_charge = keys.get("demand_charge", network.demand_charge)


def present_value(keys, report):
    """Of a year like that report, paid at the end of each year."""
    a_year = 365 * (sum(cost for *_, cost in report.pumps) + report.demand_charge)
    rate = keys.get("discount_rate", 0.0)
    return sum(a_year / (1 + rate) ** year for year in range(1, keys["years"] + 1))


def mean_inflows(steps):
    """By node, what it takes out of the network on average, in L/s."""
    return {node: _mean(steps, lambda step, node=node: step.drawn[node]) for node in steps[0].drawn}


def _mean(steps, value):
    if not steps[-1].time:
        return value(steps[-1])
    return sum(value(a) * (b.time - a.time) for a, b in pairwise(steps)) / steps[-1].time


def needs(town, case, steps, filed_steps):
    """The mean inflow that each node needs in a paid loading, and all the water to be delivered."""
    network, stated = case.network, town.keys["energy"].get("deliveries", {})
    filed = mean_inflows(filed_steps) if filed_steps else {}
    least = dict.fromkeys(network.reservoirs, -math.inf)
    least |= {} if network.duration else dict.fromkeys(network.tanks, 0.0)
    least |= {node: filed[node] for node in least if filed.get(node, 0) > 1e-3} | stated
    wanted = {
        node: _mean(steps, lambda step, node=node: case.demand(node, step.time))
        for node in network.junctions
    }
    total = sum(max(flow, 0) for flow in (*least.values(), *wanted.values()))
    if network.full_pressure:
        least |= {node: flow for node, flow in wanted.items() if flow > 0}
    return least, total
