"""Roughness, which means another thing under each friction law."""

from stawdn.files.fields import Field
from stawdn.files.headers import Header
from stawdn.files.tables import Sheet
from stawdn.files.units import LENGTH, Measure
from stawdn.network.model import Friction, Network

# Each law's tag in a header, and the values that a real pipe can have (m, for Darcy-Weisbach).
_LAWS = {
    Friction.HAZEN_WILLIAMS: ("hazen", 10.0, 250.0),
    Friction.DARCY_WEISBACH: ("darcy", 1e-9, 0.025),
    Friction.CHEZY_MANNING: ("manning", 0.001, 0.1),
}
_TAGS = {tag for tag, _, _ in _LAWS.values()}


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
