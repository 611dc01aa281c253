"""Places a plant's devices in the tree and the loops of its network."""

import numpy as np

from stawdn.hydraulics.cholesky import indices
from stawdn.hydraulics.layout import Layout, lay_out, sums
from stawdn.hydraulics.loops import Loop, Tree, short_loops, spanning_tree
from stawdn.hydraulics.pumped import controls
from stawdn.hydraulics.pumped.records import EMITTER, PIPE, Plant, Wiring
from stawdn.network.model import Ints
from stawdn.network.problem import Problem


def wire(problem: Problem, plant: Plant, emitters: Ints) -> tuple[Tree, Layout, Plant, Wiring]:
    """Links that may shut close loops where they can, so that each spoils only its own equation."""
    links, nodes, devices = problem.links, len(problem.network.node_ids), plant.devices.copy()
    start = np.append(links.start, emitters)
    end = np.append(links.end, nodes + np.arange(len(emitters)))
    is_junction = np.append(problem.network.is_junction, np.zeros(len(emitters), bool))
    reluctance = np.zeros(len(start), np.int64)
    reluctance[: len(links.start)] = 2 * (np.bincount(links.row_link, ~links.states.is_open) > 0)
    reluctance[devices["link"]] = np.maximum(
        reluctance[devices["link"]], 1 + (devices["kind"] != PIPE)
    )
    reluctance[devices["link"][devices["kind"] >= EMITTER]] = 3
    tree = spanning_tree(start, end, is_junction, reluctance)
    loops = short_loops(start, end, is_junction, reluctance, tree)
    layout = lay_out(is_junction, len(start), tree, loops)
    topology = layout.topology

    chain = np.searchsorted(topology.chain_start, np.arange(len(start)), side="right") - 1
    chain_of = np.full((len(start), 2), -1)
    chain_of[:, 0] = np.where(chain < len(topology.chain_start) - 1, chain, -1)
    devices["link"] = places = layout.place[devices["link"]]
    devices["sign"], devices["chain"] = layout.sign[places], chain_of[places, 0]
    chain_of[places, 1] = np.arange(len(devices))
    premises = plant.premises.copy()
    flows = premises["variable"] == controls.FLOW
    premises["place"][flows] = layout.place[premises["place"][flows]]

    step_to = dict(zip(tree.node.tolist(), range(len(tree.node)), strict=True))

    def steps(node: int) -> list[int]:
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
        [(int(topology.tree_link[at]), int(topology.tree_sign[at])) for at in steps(held)]
        for held in devices["held"].tolist()
    ]
    holders = np.flatnonzero(devices["held"] >= 0).tolist()
    on_path = [[dict(paths[own]).get(places[other], 0) for other in holders] for own in holders]
    wiring = Wiring(
        spine=indices(sorted({at for node in watched for at in steps(node)})),
        paths=sums(paths),
        on_path=np.array(on_path, float).reshape(len(holders), len(holders)),
        chain_of=chain_of,
        drives=sums(_drives(layout, start, end)),
    )
    return tree, layout, plant._replace(devices=devices, premises=premises), wiring


def _drives(layout: Layout, start: Ints, end: Ints) -> list[Loop]:
    by_source: dict[int, Loop] = {source: [] for source in layout.topology.sources.tolist()}
    loops = np.repeat(np.arange(len(layout.loops.start) - 1), np.diff(layout.loops.start))
    for loop, link, sign in zip(loops.tolist(), layout.loops.term, layout.loops.sign, strict=True):
        for node, way in ((start[link], -sign), (end[link], sign)):
            by_source.get(node, []).append((loop, int(way)))
    return list(by_source.values())
