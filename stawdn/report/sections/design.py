"""The part of a problem's section that shows its best design."""

from collections.abc import Sequence
from functools import partial

from stawdn.files.sheets import Row
from stawdn.report.blocks import Block, Column, Figure, NetworkMap, Table
from stawdn.report.figures import plots
from stawdn.report.figures.map_data import map_data
from stawdn.report.figures.network import draw_network
from stawdn.report.naming import formula_name
from stawdn.tracking.design_record import DesignRecord

_MOST_VIOLATIONS, _TANKS_A_FIGURE = 200, 20


def design_blocks(design: DesignRecord) -> list[Block]:
    """A design's facts, notes, map and tank levels, and the tables that apply to it."""
    caption = (
        "Line widths follow the pipe sizes; + marks a duplicate, and a dotted pipe is not built."
    )
    still = Figure("map", caption, partial(draw_network, design=design), height=5.5)
    blocks = [_facts(design), *design.get("notes", ()), NetworkMap(still, map_data(design))]
    blocks += _tanks(design)
    if design["bill"]:
        blocks.append(_quantities(design["bill"]))
    if design.get("fire"):
        blocks.append(_fire(design["fire"]))
    if rows := [[violation] for violation in design["violations"][:_MOST_VIOLATIONS]]:
        caption, columns = "The worst violations.", [Column("violation")]
        blocks.append(Table("violations", caption, columns, rows, folded=len(rows) > 10))
    return blocks


def _facts(design: DesignRecord) -> str:
    seed, is_feasible = f"From seed {design['seed']}.", design["cost"] is not None
    facts = [seed if is_feasible else f"{seed} It is not feasible.", *_margins(design)]
    if is_feasible and design["resilience"] is not None:
        facts.append(f"Todini's resilience index is {design['resilience']:.3f}.")
        if (index := design.get("network_resilience")) is not None:
            facts.append(f"Prasad and Park's network resilience is {index:.3f}.")
    if zigzags := design.get("zigzags"):
        facts.append(
            f"Sized pipes that are wider than every pipe that feeds them: {zigzags:,}. "
            "network.taper=true rules that out."
        )
    return " ".join(facts)


def _margins(design: DesignRecord) -> list[str]:
    """A sentence on the tightest margin; under a formula that is not EPANET's, one for each."""
    margins = {design["headloss"]: (design["tightest_margin"], design["tightest_node"])}
    margins.setdefault("epanet", (design["epanet_margin"], design.get("epanet_node")))
    sentences, unit = [], design["units"]["pressure"]
    for headloss, (margin, node) in margins.items():
        if margin is not None:
            under = f" under {formula_name(headloss)}" if len(margins) > 1 else ""
            place = "" if node is None else f", at node {node}"
            sentences.append(f"The tightest margin{under} is {margin:,.4g} {unit}{place}.")
    return sentences


def _tanks(design: DesignRecord) -> list[Figure]:
    curves = design.get("tanks", ())
    if all(len(curve["hours"]) < 2 for curve in curves):  # a steady state has no course to plot
        return []
    ids, figures = list(dict.fromkeys(curve["id"] for curve in curves)), []
    for number, first in enumerate(range(0, len(ids), _TANKS_A_FIGURE), start=1):
        shown = ids[first : first + _TANKS_A_FIGURE]
        tanks = {tank: [curve for curve in curves if curve["id"] == tank] for tank in shown}
        rows, _ = plots.panel_grid(len(tanks))
        figures.append(
            Figure(
                "tanks" if number == 1 else f"tanks-{number}",
                "Each tank's level over time, from EPANET.",
                partial(plots.tank_levels, tanks=tanks, unit=design["units"]["length"]),
                height=1.4 + 1.4 * rows,
            )
        )
    return figures


def _quantities(bill: Sequence[Row]) -> Table:
    """The rows of quantities.csv, with the totals of pipes, length and cost."""
    columns = _columns(bill[0], ("", ",.10g", ",", ",.1f", ",.2f", ",.0f", ""))
    _action, *keys = bill[0]
    summed = ("pipes", "cost", *(key for key in keys if key.startswith("length")))
    totals = [sum(row[key] for row in bill) if key in summed else "" for key in keys]
    rows = [*(list(row.values()) for row in bill), ["total", *totals]]
    return Table("quantities", "Bill of quantities.", columns, rows)


def _fire(hydrants: Sequence[Row]) -> Table:
    """The rows of fire.csv, the lowest pressure first."""
    columns = _columns(hydrants[0], ("", ",.4g", ",.2f", "", ",.2f", ",.4g", "", ""))
    lowest = next(key for key in hydrants[0] if key.startswith("lowest_pressure"))
    rows = [
        list((hydrant | {"passes": "yes" if hydrant["passes"] else "NO"}).values())
        for hydrant in sorted(hydrants, key=lambda hydrant: hydrant[lowest])
    ]
    caption = "A fire at each hydrant, the lowest pressure first."
    return Table("fire", caption, columns, rows, folded=len(rows) > 12)


def _columns(row: Row, styles: Sequence[str]) -> list[Column]:
    """A column for each key of a row, which may lack the last of those that `styles` is for."""
    pairs = zip(row, styles[: len(row)], strict=True)
    return [Column(key.replace("_", " "), style) for key, style in pairs]
