"""Roughness, which means another thing under each friction law."""

import numpy as np

from stawdn.errors import some
from stawdn.files.fields import Field
from stawdn.files.headers import Header
from stawdn.files.tables import Sheet
from stawdn.files.units import LENGTH, Measure
from stawdn.network.model import Friction, Network
from stawdn.network.problem import Problem

# Each law's tag in a header, and the values that a real pipe can have (m, for Darcy-Weisbach).
_LAWS = {
    Friction.HAZEN_WILLIAMS: ("hazen", 10.0, 250.0),
    Friction.DARCY_WEISBACH: ("darcy", 1e-9, 0.025),
    Friction.CHEZY_MANNING: ("manning", 0.001, 0.1),
}
_TAGS = {tag for tag, _, _ in _LAWS.values()}

# For each law, in a file's units: the numbers that are usual, and its name in [OPTIONS].
_USUAL = {
    Friction.HAZEN_WILLIAMS: (40.0, 200.0, "H-W"),
    Friction.CHEZY_MANNING: (0.008, 0.03, "C-M"),
    Friction.DARCY_WEISBACH: (0.0001, 3.0, "D-W"),
}
# And those that even a calibrated model of old pipes stays between.
_CONCEIVABLE = {
    Friction.HAZEN_WILLIAMS: (3.0, np.inf),
    Friction.CHEZY_MANNING: (0.001, 0.05),
    Friction.DARCY_WEISBACH: (0.0, 40.0),
}


def roughness_warnings(problem: Problem) -> list[str]:
    """A warning of pipes whose roughness in the file seems to be another formula's."""
    network, links = problem.network, problem.links
    low, high = (number * network.units.roughness.si for number in _CONCEIVABLE[network.friction])
    filed = network.roughness[links.original]
    in_use = links.states.is_open & (links.states.roughness == filed[links.row_link])
    is_odd = network.is_pipe[links.original] & ~((low <= filed) & (filed <= high))
    odd = np.unique(links.original[is_odd & (np.bincount(links.row_link, in_use) > 0)])
    if not len(odd):
        return []
    unit = network.units.roughness
    typical = float(np.median(network.roughness[odd])) / unit.si
    likely = [
        f" That is usual under {law}; if it is meant so, give Headloss {name} in [OPTIONS]."
        for law, (least, most, name) in _USUAL.items()
        if least <= typical <= most and law is not network.friction
    ]
    amount = f"{typical:g} {unit.name}".strip()
    return [
        f"pipe {some(network.link_ids[link] for link in odd)} has a roughness of about {amount}, "
        f"which no real pipe has under the file's {network.friction} formula.{''.join(likely[:1])} "
        "network.roughness gives the pipes that are laid another."
    ]


def roughness_of(field: Field, network: Network) -> float:
    darcy = network.friction is Friction.DARCY_WEISBACH
    number, unit = field.measure([LENGTH] * darcy, above=0)
    if fault := _fault(value := number * (unit or network.units.roughness).si, network):
        raise field.error(f"{field.value} {fault}.")
    return value


def read_roughness(
    table: Sheet, bores: list[float], network: Network
) -> tuple[list[float | None], list[str]]:
    """Each row's, if the list has any; and how it was read."""
    tag, own = _LAWS[network.friction][0], network.units.roughness

    def laws(header: Header) -> set[str]:
        return header.tags & _TAGS or ({"darcy"} if header.unit else {tag})

    def is_roughness(header: Header) -> bool:
        return header.quantity == "roughness"

    ranks = (lambda header: is_roughness(header) and tag in laws(header), is_roughness)
    if not (column := table.optional("roughness_column", "roughness", *ranks)):
        return [None] * len(bores), []
    if tag not in laws(column.header) and not column.named:
        other = f"{column} is the roughness of another formula than the file's {network.friction}"
        raise table.refusal(f"{other}. To keep the pipes' own roughness", roughness_column="none")
    table.understand(column, "roughness_column")
    kinds = [LENGTH] if tag == "darcy" else ["a coefficient"]
    measures = table.measures(
        column, "roughness_unit", kinds, Measure(own.name or "mm", LENGTH, own.si), blanks=True
    )
    values = [
        each and each[0] * each[1].si if bore else None
        for each, bore in zip(measures, bores, strict=True)
    ]
    for row, bore, value in zip(table.rows, bores, values, strict=True):
        if bore and (fault := _fault(value or 0.0, network)):
            message = f"'{table.text(row, column)}' under {column} {fault}. To keep the pipes' own:"
            raise table.error(row.line, message, roughness_column="none")
    return values, [f"roughness from {column}"]


def _fault(value: float, network: Network) -> str | None:
    (_, low, high), unit = _LAWS[network.friction], network.units.roughness
    if low <= value <= high:
        return None
    return (
        f"cannot be a {network.friction} roughness, as {network.file.name} needs: those lie from "
        f"{low / unit.si:.2g} to {high / unit.si:.3g} {unit.name}".rstrip()
    )
