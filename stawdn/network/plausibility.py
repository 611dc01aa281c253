"""Warnings about a model that hold whatever the design."""

from collections.abc import Sequence

import numpy as np

from stawdn.errors import some
from stawdn.network.inpfile import MAX_FIELDS
from stawdn.network.loading import Loading
from stawdn.network.model import Network
from stawdn.network.toolkit import power_pump_error


def model_warnings(network: Network, loadings: Sequence[Loading]) -> list[str]:
    found = (_lengths(network), _demand(network, loadings), _power(network), _fields(network))
    return [warning for warning in (*found, _disabled_controls(network)) if warning]


def _lengths(network: Network) -> str | None:
    unit = network.units.length
    lengths = network.length[network.is_pipe] / unit.si
    if np.median(lengths) >= 1:
        return None
    longest = network.link_ids[np.where(network.is_pipe, network.length, 0).argmax()]
    return (
        f"pipe lengths look like degrees or km, not {unit.name}: their median is "
        f"{np.median(lengths):.3g}, and the longest, pipe {longest}, has {lengths.max():.3g}. "
        f"Head losses and costs are then far too low. Give network.inp lengths in {unit.name}."
    )


def _demand(network: Network, loadings: Sequence[Loading]) -> str | None:
    most = network.demand.max(axis=0)
    if "emitters" in network.epanet_features or any(
        (most * case.demand.scale + case.demand.extra > 0).any() for case in loadings
    ):
        return None
    return (
        "no junction has a demand in the period that is checked, so almost any size will do. "
        "Give demands in the file, or under network.loadings."
    )


def _power(network: Network) -> str | None:
    if not network.power_pumps:
        return None
    return (
        f"pump {some(network.power_pumps)} has a constant power in kW, to which EPANET 2.3.5 gives "
        f"{power_pump_error() - 1:.0%} too much head. These results have the true head, as EPANET "
        "2.2 does; 2.3.5 will show another. A head curve, in the file or through network.edits, "
        "reads alike in both."
    )


def _fields(network: Network) -> str | None:
    records = network.file.records()
    long = [r for r in records if r.section == "PATTERNS" and r.is_too_long]
    if not long:
        return None
    return (
        f"pattern {some(f'{r.tokens[0]} (line {r.line + 1})' for r in long)} has more on one line "
        f"than the {MAX_FIELDS} fields that EPANET reads. All of it counts here, and design.inp "
        "has it on several lines; split it in network.inp too, or EPANET will show other results."
    )


def _disabled_controls(network: Network) -> str | None:
    controls = (r for r in network.file.records() if r.section == "CONTROLS" and len(r.tokens) > 8)
    lines = [
        record.line + 1
        for record in controls
        if record.tokens[-1].upper().startswith("DISABLED")
        and record.tokens[5] in network.junctions
    ]
    if not lines:
        return None
    return (
        f"the control on line {some(lines)} is DISABLED, but EPANET 2.3.5 still obeys one that "
        "watches a junction, and so do these results. Delete the line, or start it with ;."
    )
