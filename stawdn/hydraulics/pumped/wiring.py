"""Places a plant's devices in the tree and the loops of its network."""

import numpy as np

from stawdn.hydraulics.kernel import Layout, Loop, Records, indices, lay_out, signed_sums
from stawdn.hydraulics.kernel.arrays import starts
from stawdn.hydraulics.kernel.cholesky import reached_from
from stawdn.hydraulics.pumped import rules
from stawdn.hydraulics.pumped.plant import EMITTER, PIPE, Plant
from stawdn.hydraulics.pumped.solver import Reach, Wiring
from stawdn.hydraulics.zones import is_optional
from stawdn.network import Ints, Problem


def wire(problem: Problem, plant: Plant, emitters: Ints) -> tuple[Layout, Plant, Wiring]:
    """Lay a network out with its devices.

    Args:
        emitters: Their junctions. Each gets a link and a fixed head, after the problem's own.

    Returns:
        The layout; the plant, with the kernel's links in place of the problem's; and its wiring.
    """
    links, network, devices = problem.links, problem.network, plant.devices.copy()
    start = np.append(links.start, emitters)
    end = np.append(links.end, len(network.node_ids) + np.arange(len(emitters)))
    is_junction = np.append(network.is_junction, np.zeros(len(emitters), bool))
    layout = lay_out(start, end, is_junction, _reluctance(problem, devices, len(start)))
    topology, tree = layout.topology, layout.tree

    chain_of = np.searchsorted(topology.chain_start, np.arange(len(start)), side="right") - 1
    chain_of[topology.chain_start[-1] :] = -1
    devices["link"] = places = layout.place[devices["link"]]
    devices["sign"], devices["chain"] = layout.sign[places], chain_of[places]
    device_of = np.full(len(start), -1)
    device_of[places] = np.arange(len(devices))
    premises = plant.premises.copy()
    on_flows = premises["variable"] == rules.FLOW
    premises["place"][on_flows] = layout.place[premises["place"][on_flows]]

    step_to = {node: step for step, node in enumerate(tree.node.tolist())}

    def way_to(node: int) -> list[int]:
        """The steps of the tree between a node and its source."""
        found = []
        while node in step_to:
            found.append(step_to[node])
            node = int(tree.parent[found[-1]])
        return found

    watched = {
        *devices["start"].tolist(),
        *devices["end"].tolist(),
        *plant.controls["node"].tolist(),
    }
    paths = [
        [(int(topology.tree_link[step]), int(topology.tree_sign[step])) for step in way_to(held)]
        for held in devices["held"].tolist()
    ]
    holders = np.flatnonzero(devices["held"] >= 0)
    on_path = [[dict(paths[own]).get(places[other], 0) for other in holders] for own in holders]
    wiring = Wiring(
        chain_of=chain_of,
        device_of=device_of,
        spine=indices(sorted({step for node in watched for step in way_to(node)})),
        drives=signed_sums(_drives(layout, start, end)),
        holders=holders,
        paths=signed_sums(paths),
        on_path=np.array(on_path, float).reshape(len(holders), len(holders)),
        path_reach=_reach(layout, [[chain_of[link] for link, _ in paths[own]] for own in holders]),
        valve_reach=_reach(layout, [[chain] for chain in devices["chain"][holders]]),
    )
    return layout, plant._replace(devices=devices, premises=premises), wiring


def _reach(layout: Layout, chains: list[list[int]]) -> Reach:
    """For each list of chains, the loops that a forward substitution from their loops fills."""
    loops, reached = layout.topology.loops, []
    for own in chains:
        spans = (loops.term[loops.start[c] : loops.start[c + 1]].tolist() for c in own if c >= 0)
        reached.append(reached_from(layout.topology.pattern, set().union(*spans)))
    return Reach(starts(reached), indices([loop for own in reached for loop in own]))


def _reluctance(problem: Problem, devices: Records, links: int) -> Ints:
    """By link, how much it is kept out of the tree, from 0 to 3.

    A link that may shut should close a loop, so that it spoils only its own equation.
    """
    reluctance, link = np.zeros(links, np.int64), devices["link"]
    reluctance[: len(problem.links.start)] = 2 * is_optional(problem)
    reluctance[link] = np.maximum(reluctance[link], np.where(devices["kind"] == PIPE, 1, 2))
    reluctance[link[devices["kind"] >= EMITTER]] = 3
    return reluctance


def _drives(layout: Layout, start: Ints, end: Ints) -> list[Loop]:
    """For each source, the loops that pass through it, with the sign of its head in -E."""
    by_source: dict[int, Loop] = {source: [] for source in layout.topology.sources.tolist()}
    loops = np.repeat(np.arange(len(layout.loops.start) - 1), np.diff(layout.loops.start))
    for loop, link, sign in zip(loops.tolist(), layout.loops.term, layout.loops.sign, strict=True):
        for node, way in ((start[link], -sign), (end[link], sign)):
            by_source.get(node, []).append((loop, int(way)))
    return list(by_source.values())
