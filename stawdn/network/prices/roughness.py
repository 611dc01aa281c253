"""Read the roughness of laid pipes, from a key or a price list, under the file's friction law.

It is a length under Darcy-Weisbach, and a bare coefficient under the other two.
"""

from stawdn.files import LENGTH, Field, Header, InputTable, Measure
from stawdn.network.model import Friction, Network
from stawdn.network.prices.bores import is_quantity

# Each law's tag in a header, and the values that a real pipe can have (m, for Darcy-Weisbach).
_LAWS = {
    Friction.HAZEN_WILLIAMS: ("hazen", 10.0, 250.0),
    Friction.DARCY_WEISBACH: ("darcy", 1e-9, 0.025),
    Friction.CHEZY_MANNING: ("manning", 0.001, 0.1),
}
_TAGS = {tag for tag, _, _ in _LAWS.values()}


def roughness_of(field: Field, network: Network) -> float:
    """The roughness that a key gives, in SI.

    Raises:
        InputError: If no real pipe has it under the file's friction law.
    """
    kinds = [LENGTH] if network.friction is Friction.DARCY_WEISBACH else []
    number, unit = field.measure(kinds, above=0)
    if fault := _fault(value := number * (unit or network.units.roughness).si, network):
        raise field.error(f"{field.value} {fault}.")
    return value


def read_roughness(
    table: InputTable, bores: list[float], network: Network
) -> tuple[list[float | None], list[str]]:
    """Each row's roughness in SI, or None where the list gives none; and how it was read."""
    tag, own = _LAWS[network.friction][0], network.units.roughness

    def is_of_this_law(header: Header) -> bool:
        """A header that names no law is Darcy-Weisbach's if it has a unit, and else the file's."""
        return tag in (header.tags & _TAGS or {"darcy" if header.unit else tag})

    is_roughness = is_quantity("roughness")
    ranks = (lambda header: is_roughness(header) and is_of_this_law(header), is_roughness)
    if not (column := table.optional("roughness_column", "roughness", *ranks)):
        return [None] * len(bores), []
    if not is_of_this_law(column.header) and not column.named:
        other = f"{column} is the roughness of another formula than the file's {network.friction}"
        raise table.refusal(f"{other}. To keep the pipes' own roughness", roughness_column="none")
    table.understand(column, "roughness_column")
    kinds = [LENGTH] if tag == "darcy" else ["a coefficient"]
    measures = table.measures(
        column, "roughness_unit", kinds, Measure(own.name or "mm", LENGTH, own.si), blanks=True
    )
    values = [
        each[0] * each[1].si if each and bore else None
        for each, bore in zip(measures, bores, strict=True)
    ]
    for row, bore, value in zip(table.rows, bores, values, strict=True):
        if bore and (fault := _fault(value or 0.0, network)):
            message = f"'{table.text(row, column)}' under {column} {fault}. To keep the pipes' own:"
            raise table.error(row.line, message, roughness_column="none")
    return values, [f"roughness from {column}"]


def _fault(value: float, network: Network) -> str | None:
    """Why no real pipe has that roughness; None if one may."""
    (_, low, high), unit = _LAWS[network.friction], network.units.roughness
    if low <= value <= high:
        return None
    return (
        f"cannot be a {network.friction} roughness, as {network.file.name} needs: those lie from "
        f"{low / unit.si:.2g} to {high / unit.si:.3g} {unit.name}".rstrip()
    )
