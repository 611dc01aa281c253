"""The part of a section that shows its best design."""

from functools import partial

from stawdn.report import plots
from stawdn.report.blocks import Block, Column, Figure, Map, Table
from stawdn.report.drawing import network_map
from stawdn.report.map import formula_name, map_data
from stawdn.tracking.record import Design

_MOST_VIOLATIONS, _TANKS_A_FIGURE = 200, 20


def design_blocks(design: Design) -> list[Block]:
    notes = design.get("notes", ())
    return [_facts(design), *notes, _map(design), *_tanks(design), *_tables(design)]


def _facts(design: Design) -> str:
    facts = [f"From seed {design['seed']}."] + ["It is not feasible."] * (design["cost"] is None)
    facts += _margins(design)
    if design["resilience"] is not None and design["cost"] is not None:
        facts.append(f"Todini's resilience index is {design['resilience']:.3f}.")
        if (index := design.get("network_resilience")) is not None:
            facts.append(f"Prasad and Park's network resilience is {index:.3f}.")
    if zigzags := design.get("zigzags"):
        facts.append(
            f"Sized pipes that are wider than every pipe that feeds them: {zigzags:,}. "
            "network.taper=true rules that out."
        )
    return " ".join(facts)


def _margins(design: Design) -> list[str]:
    """The tightest margin; under a formula that is not EPANET's, both, each with its formula."""
    margins = {design["headloss"]: (design["tightest_margin"], design["tightest_node"])}
    margins.setdefault("epanet", (design["epanet_margin"], design.get("epanet_node")))
    sentences = []
    for headloss, (margin, node) in margins.items():
        if margin is not None:
            under = f" under {formula_name(headloss)}" * (len(margins) > 1)
            place = "" if node is None else f", at node {node}"
            unit = design["units"]["pressure"]
            sentences.append(f"The tightest margin{under} is {margin:,.4g} {unit}{place}.")
    return sentences


def _map(design: Design) -> Map:
    caption = (
        "Line widths follow the pipe sizes; + marks a duplicate, and a dotted pipe is not built."
    )
    return Map(Figure("map", caption, partial(network_map, design=design), 5.5), map_data(design))


def _tanks(design: Design) -> list[Block]:
    curves = design.get("tanks", ())
    if all(len(curve["hours"]) < 2 for curve in curves):  # a steady state has no course to plot
        return []
    ids = list(dict.fromkeys(curve["id"] for curve in curves))
    figures: list[Block] = []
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


def _tables(design: Design) -> list[Block]:
    blocks: list[Block] = []
    if bill := design["bill"]:
        styles = ("", ",.10g", ",", ",.1f", ",.2f", ",.0f", "")[: len(bill[0])]
        columns = [Column(key.replace("_", " "), s) for key, s in zip(bill[0], styles, strict=True)]
        sums = [
            sum(list(row.values())[i] for row in bill) if i in (2, 3, 5) else ""
            for i in range(1, len(styles))
        ]
        rows = [*(list(row.values()) for row in bill), ["total", *sums]]
        blocks.append(Table("quantities", "Bill of quantities.", columns, rows))
    if fire := design.get("fire"):
        styles = ("", ",.4g", ",.2f", "", ",.2f", ",.4g", "", "")[: len(fire[0])]
        columns = [Column(key.replace("_", " "), s) for key, s in zip(fire[0], styles, strict=True)]
        rows = sorted(([*row.values()] for row in fire), key=lambda row: row[2])
        rows = [[*row[:6], "yes" if row[6] else "NO", *row[7:]] for row in rows]
        caption = "A fire at each hydrant, the lowest pressure first."
        blocks.append(Table("fire", caption, columns, rows, folded=len(rows) > 12))
    if violations := design["violations"][:_MOST_VIOLATIONS]:
        rows = [[violation] for violation in violations]
        blocks.append(
            Table(
                "violations", "The worst violations.", [Column("violation")], rows, len(rows) > 10
            )
        )
    return blocks
