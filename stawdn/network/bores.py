"""The bore of each size in a price list: its inner diameter, or what gives that."""

import re
from typing import NamedTuple

import numpy as np

from stawdn.files.amounts import parse_amount
from stawdn.files.grids import Row
from stawdn.files.headers import Header, parse_header
from stawdn.files.locating import Fits, is_number
from stawdn.files.tables import Column, Sheet
from stawdn.files.units import LENGTH, Measure, parse_unit
from stawdn.network.model import Network

KINDS = ("inner", "outer", "nominal")
_MM = Measure("mm", LENGTH, 1e-3)
_TIMES = re.compile(r"\s*[x×*]\s*(?=\d)", re.IGNORECASE)  # as in 110 x 6.6
# No real list stops below the first, or goes beyond the second (m).
_LARGEST_SIZE = (0.05, 8.0)
_SDRS = (4, 100)


class Diameters(NamedTuple):
    """A column of them, in m; and the unit, if it had to be assumed."""

    column: Column
    kind: str  # one of KINDS, or empty where nothing says
    values: list[float]
    assumed: Measure | None
    walls: list[float] | None = None


def kind_of(header: Header) -> str | None:
    """Which diameter a header gives: one of KINDS, "" for just a diameter, or None."""
    kinds = [kind for kind in KINDS if kind in header.tags]
    if (header.quantity == "id" and header.unit) or header.quantities == {"id", "diameter"}:
        return "inner"
    if header.quantity == "diameter" or (kinds and not header.quantity):
        return kinds[0] if kinds else ""
    return None


def of_kind(kind: str) -> Fits:
    return lambda header: kind_of(header) == kind


def is_size(header: Header) -> bool:
    return kind_of(header) is not None or _is_bare_id(header)


def _is_bare_id(header: Header) -> bool:
    return header.quantity == "id" and not (header.unit or header.unknown or header.tags - {"pipe"})


def size_columns(table: Sheet) -> dict[str, Column]:
    """By kind. A lone `ID` is an inner diameter where it is near another size, or the only one."""
    found = {
        "inner": table.optional("diameter_column", "bore", of_kind("inner")),
        "outer": table.optional("outside_column", "outside diameter", of_kind("outer")),
        "nominal": table.optional("nominal_column", "nominal size", of_kind("nominal")),
    }
    plain = table.fitting(of_kind(""))
    found[""] = (
        plain[0] if len(plain) == 1 or (plain and found["inner"]) else found["inner"] and None
    )
    if len(plain) > 1 and not found["inner"]:
        table.optional("diameter_column", "bore", of_kind(""))
    columns = {kind: column for kind, column in found.items() if column}
    for bare in table.fitting(_is_bare_id)[:1] if "inner" not in columns else ():
        if not columns or any(_are_near(table, bare, other) for other in columns.values()):
            columns["inner"] = bare
    return columns or {"inner": table.required("diameter_column", "diameter")}


def _are_near(table: Sheet, first: Column, second: Column) -> bool:
    ratios = []
    for row in table.rows:
        amounts = [parse_amount(table.text(row, column)) for column in (first, second)]
        a, b = (amount and (amount.value(".") or amount.value(",")) for amount in amounts)
        ratios += [a / b] if a and b else []
    return bool(ratios) and all(0.55 < ratio < 1.4 for ratio in ratios)


def looks_like_size(table: Sheet, row: Row, column: Column) -> bool:
    return is_number(_TIMES.split(table.text(row, column))[0])


def read_diameters(
    table: Sheet, column: Column, kind: str, network: Network, key: str = "diameter_unit"
) -> Diameters:
    """Cells may say more than the header: a unit, DN or OD, or a wall as in 110 x 6.6."""
    parts = [_TIMES.split(table.text(row, column)) for row in table.rows]
    paired = all(len(part) == 2 for part in parts)
    words = [a.words for part in parts if (a := parse_amount(part[-1] if paired else part[0]))]
    marked = {name for each in words for name in KINDS if name in each.tags}
    if not column.named and len({*marked, kind} - {"", "nominal"} or marked) > 1:
        raise table.refusal(f"{column} mixes kinds of diameter", diameter_column=table.name(column))
    kind = kind if column.named else next((k for k in KINDS if k in {*marked, kind}), "")
    metric = any(
        re.search(r"(?i)\b(DN|NW)(?![a-z])|[øØ⌀]\s*\d\d", w)
        for w in (column.header.text, *(p[0] for p in parts))
    )
    own = network.units.diameter
    usual = _MM if metric else parse_unit(own.name) or _MM
    stated = table.unit(column, key, [LENGTH], usual.name)
    assumed = None if stated or metric or any(each.unit for each in words) else usual
    if not paired:
        measures = table.measures(column, key, [LENGTH], usual)
        return Diameters(column, kind, [m[0] * m[1].si for m in measures if m], assumed)
    first, second = (
        table.decide(column, [parse_amount(part[at]) for part in parts]) for at in (0, 1)
    )
    units = [(wall.words.unit or stated or usual).si for wall in second if wall]
    outer, walls = (
        [n.value * si for n, si in zip(ns, units, strict=True) if n] for ns in (first, second)
    )
    return Diameters(column, "outer", outer, assumed, walls)


def read_bores(
    table: Sheet, columns: dict[str, Column], sdrs: list[float | None], network: Network
) -> tuple[list[float], Diameters, str]:
    """Each row's bore, the column that it comes from, and how."""
    wall = table.optional("wall_column", "wall thickness", lambda h: h.quantity == "wall")
    has_wall = bool(wall) or all(sdrs)
    order = ("inner", "outer", "", "nominal") if has_wall else ("inner", "", "nominal", "outer")
    kind = next(kind for kind in order if kind in columns)
    table.understand(columns[kind], "diameter_column")
    sizes = read_diameters(table, columns[kind], kind, network)
    column, as_bore = sizes.column, {"diameter_column": table.name(sizes.column)}
    _check_scale(table, sizes, network)
    if sizes.kind == "inner":
        return sizes.values, sizes, f"bore from {column}"
    if sizes.kind != "outer":
        _check_not_outer(table, sizes, columns.get("outer"), has_wall, network)
        nominal = ", a nominal size taken as the bore" * (sizes.kind == "nominal")
        return sizes.values, sizes, f"bore from {column}{nominal}"
    if sizes.walls is not None:
        walls, how = sizes.walls, "its wall"
    elif wall:
        table.understand(wall, "wall_column")
        usual = table.unit(column, "diameter_unit", [LENGTH], "mm") or sizes.assumed or _MM
        walls = [m[0] * m[1].si for m in table.measures(wall, "wall_unit", [LENGTH], usual) if m]
        how = str(wall)
    elif has_wall and all(_SDRS[0] <= (sdr or 0) <= _SDRS[1] for sdr in sdrs):
        walls, how = (
            [d / (sdr or 1) for d, sdr in zip(sizes.values, sdrs, strict=True)],
            "the wall of its SDR",
        )
    else:
        raise table.refusal(
            f"{column} is an outside diameter, which needs a wall thickness or an SDR to give the "
            "inner one; the key sdr: 17 gives all sizes one. If it is the bore after all",
            **as_bore,
        )
    for row, outer, thickness in zip(table.rows, sizes.values, walls, strict=True):
        if not 0 <= thickness <= outer / _SDRS[0]:
            raise table.row_error(row, "the wall does not fit the diameter.")
    bores = [round(outer - 2 * w, 9) for outer, w in zip(sizes.values, walls, strict=True)]
    return bores, sizes, f"bore from {column} less twice {how}"


def _check_not_outer(
    table: Sheet, sizes: Diameters, outer: Column | None, has_wall: bool, network: Network
) -> None:
    """Plastic pipes go by their outside, so a size beside a wall or an SDR may well be that."""
    column, name = sizes.column, table.name(sizes.column)
    notes = [parse_header(" ".join(map(str, row.cells))) for row in table.asides]
    noted = any("outer" in note.tags and "diameter" in note.quantities for note in notes)
    repeats = outer and any(
        np.isclose(read_diameters(table, outer, "outer", network).values, sizes.values)
    )
    if has_wall or noted or repeats:
        raise table.refusal(
            f"{column} could be the inner or the outside diameter. The key diameter_column "
            "would make it the inner one. For the outside",
            outside_column=name,
        )
    units = {
        note.unit for note in notes if note.unit and note.unit.kind == LENGTH and not note.basis
    }
    if sizes.assumed and (other := units - {sizes.assumed, parse_unit("m")}):
        fault = f"{column} has no unit, and a note speaks of {min(other).name}"
        raise table.refusal(fault, diameter_unit=min(other).name)


def _check_scale(table: Sheet, sizes: Diameters, network: Network) -> None:
    """Catch a list in inches that is read as millimetres, and the reverse."""
    (low, high), largest = _LARGEST_SIZE, max(sizes.values)
    if largest <= 0:
        raise table.error(table.line, "no size above 0 has a price.")
    existing = network.diameter[network.is_pipe & network.is_open]
    low = (
        max(low, float(np.median(existing)) / 5 if existing.size else 0) if sizes.assumed else 0.01
    )
    if low <= largest <= high or "diameter_unit" in table.source.keys:
        return
    unit = sizes.assumed or sizes.column.header.unit or _MM
    likely = "mm" if largest / unit.si > 250 else "in" if largest / unit.si > 3 else "m"
    raise table.refusal(
        f"the largest size would be {largest / unit.si:g} {unit.name}, which does not fit this "
        f"network; the sizes may be in {'inches' if likely == 'in' else likely}",
        diameter_unit=likely,
    )
