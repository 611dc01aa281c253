"""Warnings of likely mistakes in a model, and of lines that EPANET misreads."""

from collections.abc import Iterator, Sequence

import numpy as np

from stawdn.errors import some
from stawdn.network.inp.file import MAX_FIELDS
from stawdn.network.inp.toolkit import power_pump_error
from stawdn.network.loading import Loading
from stawdn.network.model import Friction, Network
from stawdn.network.problem import Problem

# For each friction law, in a file's units: the roughness that is usual, and its name in [OPTIONS].
_USUAL_ROUGHNESS = {
    Friction.HAZEN_WILLIAMS: (40.0, 200.0, "H-W"),
    Friction.CHEZY_MANNING: (0.008, 0.03, "C-M"),
    Friction.DARCY_WEISBACH: (0.0001, 3.0, "D-W"),
}
# And the values that even a calibrated model of old pipes stays between.
_CONCEIVABLE_ROUGHNESS = {
    Friction.HAZEN_WILLIAMS: (3.0, np.inf),
    Friction.CHEZY_MANNING: (0.001, 0.05),
    Friction.DARCY_WEISBACH: (0.0, 40.0),
}


def model_warnings(network: Network, loadings: Sequence[Loading]) -> list[str]:
    """Warnings of absurd lengths, of no demand, and of what EPANET 2.3.5 gets wrong in the file."""
    return [*_likely_mistakes(network, loadings), *_epanet_faults(network)]


def _likely_mistakes(network: Network, loadings: Sequence[Loading]) -> Iterator[str]:
    unit = network.units.length
    lengths = network.length[network.is_pipe] / unit.si
    if np.median(lengths) < 1:
        longest = network.link_ids[np.where(network.is_pipe, network.length, 0).argmax()]
        yield (
            f"pipe lengths look like degrees or km, not {unit.name}: their median is "
            f"{np.median(lengths):.3g}, and the longest, pipe {longest}, has {lengths.max():.3g}. "
            f"Head losses and costs are then far too low. Give network.inp lengths in {unit.name}."
        )
    most = network.demand.max(axis=0)
    draws = any((most * case.demand.scale + case.demand.extra > 0).any() for case in loadings)
    if not draws and "emitters" not in network.epanet_features:
        yield (
            "no junction has a demand in the period that is checked, so almost any size will do. "
            "Give demands in the file, or under network.loadings."
        )


def _epanet_faults(network: Network) -> Iterator[str]:
    if network.power_pumps:
        yield (
            f"pump {some(network.power_pumps)} has a constant power in kW, to which EPANET 2.3.5 "
            f"gives {power_pump_error() - 1:.0%} too much head. These results have the true head, "
            "as EPANET 2.2 does; 2.3.5 will show another. A head curve, in the file or through "
            "network.edits, reads alike in both."
        )
    if long := [
        f"{row.tokens[0]} (line {row.line + 1})"
        for row in network.file.rows("PATTERNS")
        if row.is_too_long
    ]:
        yield (
            f"pattern {some(long)} has more on one line than the {MAX_FIELDS} fields that EPANET "
            "reads. All of it counts here, and design.inp has it on several lines; split it in "
            "network.inp too, or EPANET will show other results."
        )
    disabled = [
        row.line + 1
        for row in network.file.rows("CONTROLS")  # LINK id setting IF NODE id ABOVE value DISABLED
        if len(row.tokens) > 8
        and row.tokens[-1].upper().startswith("DISABLED")
        and row.tokens[5] in network.junctions
    ]
    if disabled:
        yield (
            f"the control on line {some(disabled)} is DISABLED, but EPANET 2.3.5 still obeys one "
            "that watches a junction, and so do these results. Delete the line, or start it with ;."
        )


def roughness_warnings(problem: Problem) -> list[str]:
    """A warning of pipes whose roughness in the file seems to be another formula's.

    A pipe counts only if some design leaves it open with that roughness.
    """
    network, links, unit = problem.network, problem.links, problem.network.units.roughness
    low, high = (number * unit.si for number in _CONCEIVABLE_ROUGHNESS[network.friction])
    filed = network.roughness[links.original]
    in_use = links.states.is_open & (links.states.roughness == filed[links.row_link])
    is_odd = network.is_pipe[links.original] & ~((low <= filed) & (filed <= high))
    odd = np.unique(links.original[is_odd & (np.bincount(links.row_link, in_use) > 0)])
    if not len(odd):
        return []
    typical = float(np.median(network.roughness[odd])) / unit.si
    likely = (
        f" That is usual under {law}; if it is meant so, give Headloss {name} in [OPTIONS]."
        for law, (least, most, name) in _USUAL_ROUGHNESS.items()
        if least <= typical <= most and law is not network.friction
    )
    amount = f"{typical:g} {unit.name}".strip()
    return [
        f"pipe {some(network.link_ids[link] for link in odd)} has a roughness of about {amount}, "
        f"which no real pipe has under the file's {network.friction} formula.{next(likely, '')} "
        "network.roughness gives the pipes that are laid another."
    ]
