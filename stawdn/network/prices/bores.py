"""Read the bore of each size in a price list: its inner diameter, or what gives that.

A diameter's *kind* is "inner", "outer" or "nominal", or "" where the list does not say.
"""

import re
from typing import NamedTuple

import numpy as np

from stawdn.files import (
    LENGTH,
    UNITS,
    Column,
    Fits,
    GridRow,
    Header,
    InputTable,
    Measure,
    is_number,
    parse_amount,
    parse_header,
)
from stawdn.network.model import Network

DIAMETER_KINDS = ("inner", "outer", "nominal")
_MM = UNITS["mm"]
_TIMES = re.compile(r"\s*[x×*]\s*(?=\d)", re.IGNORECASE)  # as in 110 x 6.6
# No real list stops below the first, or goes beyond the second (m).
_LARGEST_SIZE = (0.05, 8.0)
_LEAST_SDR, _GREATEST_SDR = 4, 100


class Diameters(NamedTuple):
    """The diameters in one column of a table.

    Attributes:
        values: By row, in m.
        assumed: Their unit, if it had to be assumed.
        walls: The wall thicknesses in m, if the cells have them, as in 110 x 6.6.
    """

    column: Column
    kind: str
    values: list[float]
    assumed: Measure | None
    walls: list[float] | None = None


def kind_of(header: Header) -> str | None:
    """The kind of diameter that a header gives; None if it gives no diameter."""
    kinds = [kind for kind in DIAMETER_KINDS if kind in header.tags]
    if (header.quantity == "id" and header.unit) or header.quantities == {"id", "diameter"}:
        return "inner"
    if header.quantity == "diameter" or (kinds and not header.quantity):
        return kinds[0] if kinds else ""
    return None


def is_quantity(quantity: str) -> Fits:
    """A test of whether a header gives that quantity."""
    return lambda header: header.quantity == quantity


def of_kind(kind: str) -> Fits:
    """A test of whether a header gives that kind of diameter."""
    return lambda header: kind_of(header) == kind


def is_size(header: Header) -> bool:
    """Whether a header may give a diameter."""
    return kind_of(header) is not None or _is_bare_id(header)


def _is_bare_id(header: Header) -> bool:
    """Whether it is just `ID`, which may be an inner diameter or an identifier."""
    return header.quantity == "id" and not (header.unit or header.unknown or header.tags - {"pipe"})


def size_columns(table: InputTable) -> dict[str, Column]:
    """The columns of diameters, by kind.

    A bare `ID` is an inner diameter where it is near another size, or is the only one.
    """
    found = {
        "inner": table.optional("diameter_column", "bore", of_kind("inner")),
        "outer": table.optional("outside_column", "outside diameter", of_kind("outer")),
        "nominal": table.optional("nominal_column", "nominal size", of_kind("nominal")),
    }
    plain = table.fitting(of_kind(""))
    if len(plain) > 1 and not found["inner"]:
        table.optional("diameter_column", "bore", of_kind(""))  # which refuses to choose
    elif plain:
        found[""] = plain[0]
    columns = {kind: column for kind, column in found.items() if column}
    for bare in table.fitting(_is_bare_id)[:1] if "inner" not in columns else ():
        if not columns or any(_are_near(table, bare, other) for other in columns.values()):
            columns["inner"] = bare
    return columns or {"inner": table.required("diameter_column", "diameter")}


def _are_near(table: InputTable, first: Column, second: Column) -> bool:
    """Whether the numbers in two columns could be diameters of the same pipes."""
    ratios = []
    for row in table.rows:
        amounts = [parse_amount(table.text(row, column)) for column in (first, second)]
        a, b = (amount and (amount.value(".") or amount.value(",")) for amount in amounts)
        ratios += [a / b] if a and b else []
    return bool(ratios) and all(0.55 < ratio < 1.4 for ratio in ratios)


def looks_like_size(table: InputTable, row: GridRow, column: Column) -> bool:
    """Whether that cell has a size, and so the row is data and no heading or remark."""
    return is_number(_TIMES.split(table.text(row, column))[0])


def read_diameters(
    table: InputTable, column: Column, kind: str, network: Network, key: str = "diameter_unit"
) -> Diameters:
    """Read a column of diameters. Cells may add a unit, DN or OD, or a wall as in 110 x 6.6.

    Args:
        kind: What the header says they are.
        key: The table's key by which a user gives their unit.
    """
    parts = [_TIMES.split(table.text(row, column)) for row in table.rows]
    paired = all(len(part) == 2 for part in parts)
    words = [a.words for part in parts if (a := parse_amount(part[-1] if paired else part[0]))]
    marked = {name for each in words for name in DIAMETER_KINDS if name in each.tags}
    if not column.named and len({*marked, kind} - {"", "nominal"} or marked) > 1:
        raise table.refusal(f"{column} mixes kinds of diameter", diameter_column=table.name(column))
    kind = kind if column.named else next((k for k in DIAMETER_KINDS if k in {*marked, kind}), "")
    metric = any(
        re.search(r"(?i)\b(DN|NW)(?![a-z])|[øØ⌀]\s*\d\d", w)
        for w in (column.header.text, *(p[0] for p in parts))
    )
    usual = _MM if metric else UNITS[network.units.diameter.name]
    stated = table.unit(column, key, [LENGTH], usual.name)
    assumed = None if stated or metric or any(each.unit for each in words) else usual
    if not paired:
        measures = table.measures(column, key, [LENGTH], usual)
        return Diameters(column, kind, [m[0] * m[1].si for m in measures if m], assumed)
    outside = table.decide(column, [parse_amount(part[0]) for part in parts])
    walls = [wall for wall in table.decide(column, [parse_amount(p[1]) for p in parts]) if wall]
    units = [(wall.words.unit or stated or usual).si for wall in walls]  # one for both numbers
    outer = [number.value * si for number, si in zip(outside, units, strict=True) if number]
    thickness = [wall.value * si for wall, si in zip(walls, units, strict=True)]
    return Diameters(column, "outer", outer, assumed, thickness)


def read_bores(
    table: InputTable, columns: dict[str, Column], sdrs: list[float | None], network: Network
) -> tuple[list[float], Diameters, str]:
    """Work out each row's bore.

    Args:
        columns: As `size_columns` gives them.
        sdrs: Each row's ratio of outside diameter to wall thickness, if it has one.

    Returns:
        The bores in m, the diameters that they come from, and a phrase that says how.
    """
    wall = table.optional("wall_column", "wall thickness", is_quantity("wall"))
    has_wall = bool(wall) or all(sdrs)
    order = ("inner", "outer", "", "nominal") if has_wall else ("inner", "", "nominal", "outer")
    kind = next(kind for kind in order if kind in columns)
    table.understand(columns[kind], "diameter_column")
    sizes = read_diameters(table, columns[kind], kind, network)
    column = sizes.column
    _check_scale(table, sizes, network)
    if sizes.kind in ("", "nominal"):
        _check_not_outer(table, sizes, columns.get("outer"), has_wall, network)
    if sizes.kind != "outer":
        nominal = ", a nominal size taken as the bore" if sizes.kind == "nominal" else ""
        return sizes.values, sizes, f"bore from {column}{nominal}"
    if sizes.walls is not None:
        walls, how = sizes.walls, "its wall"
    elif wall:
        table.understand(wall, "wall_column")
        usual = table.unit(column, "diameter_unit", [LENGTH], "mm") or sizes.assumed or _MM
        walls = [m[0] * m[1].si for m in table.measures(wall, "wall_unit", [LENGTH], usual) if m]
        how = str(wall)
    elif all(sdr and _LEAST_SDR <= sdr <= _GREATEST_SDR for sdr in sdrs):
        walls = [outer / sdr for outer, sdr in zip(sizes.values, sdrs, strict=True) if sdr]
        how = "the wall of its SDR"
    else:
        raise table.refusal(
            f"{column} is an outside diameter, which needs a wall thickness or an SDR to give the "
            "inner one; the key sdr: 17 gives all sizes one. If it is the bore after all",
            diameter_column=table.name(column),
        )
    for row, outer, thickness in zip(table.rows, sizes.values, walls, strict=True):
        if not 0 <= thickness <= outer / _LEAST_SDR:
            raise table.row_error(row, "the wall does not fit the diameter.")
    bores = [round(outer - 2 * w, 9) for outer, w in zip(sizes.values, walls, strict=True)]
    return bores, sizes, f"bore from {column} less twice {how}"


def _check_not_outer(
    table: InputTable, sizes: Diameters, outer: Column | None, has_wall: bool, network: Network
) -> None:
    """Refuse a size of no stated kind or unit where the rest of the list casts doubt on it.

    Plastic pipes go by their outside, so a size beside a wall or an SDR may well be that.
    """
    column = sizes.column
    notes = [parse_header(" ".join(map(str, row.cells))) for row in table.asides]
    noted = any("outer" in note.tags and "diameter" in note.quantities for note in notes)
    repeats = outer and any(
        np.isclose(read_diameters(table, outer, "outer", network).values, sizes.values)
    )
    if has_wall or noted or repeats:
        raise table.refusal(
            f"{column} could be the inner or the outside diameter. The key diameter_column "
            "would make it the inner one. For the outside",
            outside_column=table.name(column),
        )
    units = {
        note.unit for note in notes if note.unit and note.unit.kind == LENGTH and not note.basis
    }
    if sizes.assumed and (other := units - {sizes.assumed, UNITS["m"]}):
        fault = f"{column} has no unit, and a note speaks of {min(other).name}"
        raise table.refusal(fault, diameter_unit=min(other).name)


def _check_scale(table: InputTable, sizes: Diameters, network: Network) -> None:
    """Refuse a list in inches that would be read as millimetres, and the reverse."""
    (low, high), largest = _LARGEST_SIZE, max(sizes.values)
    if largest <= 0:
        raise table.error(table.line, "no size above 0 has a price.")
    existing = network.diameter[network.is_pipe & network.is_open]
    typical = float(np.median(existing)) if existing.size else 0.0
    low = max(low, typical / 5) if sizes.assumed else 0.01  # a stated unit is trusted further
    if low <= largest <= high or "diameter_unit" in table.source.keys:
        return
    unit = sizes.assumed or sizes.column.header.unit or _MM
    likely = "mm" if largest / unit.si > 250 else "in" if largest / unit.si > 3 else "m"
    raise table.refusal(
        f"the largest size would be {largest / unit.si:g} {unit.name}, which does not fit this "
        f"network; the sizes may be in {'inches' if likely == 'in' else likely}",
        diameter_unit=likely,
    )
