"""The part of a problem's section that shows its best design."""

from functools import partial

from stawdn.files import Row
from stawdn.report.blocks import Block, Column, Figure, NetworkMap, Table
from stawdn.report.figures import map_data, network, plots
from stawdn.report.naming import formula_name
from stawdn.tracking import DesignRecord

_MOST_VIOLATIONS, _TANKS_A_FIGURE = 200, 20


def design_blocks(design: DesignRecord) -> list[Block]:
    """A design's facts, notes, map and tank levels, and the tables that apply to it."""
    still = Figure(
        "map",
        "Line widths follow the pipe sizes; + marks a duplicate, and a dotted pipe is not built.",
        partial(network.draw_network, design=design),
        height=5.5,
    )
    blocks = [
        _facts(design),
        *design.get("notes", ()),
        NetworkMap(still, map_data.map_data(design)),
        *_tanks(design),
    ]
    if design.get("energy", {}).get("pumps"):
        blocks += _energy(design["energy"])
    if design["bill"]:
        blocks.append(_quantities(design["bill"]))
    if design.get("fire"):
        blocks.append(_fire(design["fire"]))
    if rows := [[violation] for violation in design["violations"][:_MOST_VIOLATIONS]]:
        blocks.append(
            Table(
                "violations",
                "The worst violations.",
                [Column("violation")],
                rows,
                folded=len(rows) > 10,
            )
        )
    return blocks


def _facts(design: DesignRecord) -> str:
    failing = " It is not feasible." if design["cost"] is None else ""
    facts = [f"From seed {design['seed']}.{failing}", *_margins(design)]
    if not failing and design["resilience"] is not None:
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


def _energy(energy: Row) -> list[Table]:
    """The parts of the cost, and the rows of pumps.csv, beside those of the file's own sizes."""

    def parts(name: str, prefix: str) -> list[object]:
        pipes, pumping = energy[f"{prefix}pipe_cost"], energy[f"{prefix}energy_cost"]
        return [name, pipes, pumping, None if None in (pipes, pumping) else pipes + pumping]

    figures = {"hours": ".1f", "kWh": ",.1f", "cost": ",.2f"}
    columns = {
        Column(heading + name, style): f"{prefix}{name.lower()}_per_day"
        for prefix, heading in (("", ""), ("filed_", "file's "))
        for name, style in figures.items()
    }
    pumps = [
        {Column("pump"): row["pump_id"]} | {column: row.get(key) for column, key in columns.items()}
        for row in energy["pumps"]
    ]
    return [
        Table(
            "cost-parts",
            "The cost of the pipes, and the present value of the pumping.",
            [Column("design"), *(Column(name, ",.0f") for name in ("pipes", "energy", "total"))],
            [parts("this design", ""), parts("the file's own sizes", "filed_")],
        ),
        Table.of(
            "pumps",
            "Each pump's work on an average day, with this design and with the file's own sizes.",
            pumps,
            folded=len(pumps) > 12,
        ),
    ]


def _quantities(bill: list[Row]) -> Table:
    """The rows of quantities.csv, with the totals of pipes, length and cost."""
    summed = [key for key in bill[0] if key in ("pipes", "cost") or key.startswith("length")]
    totals = {"action": "total"} | {key: sum(row[key] for row in bill) for key in summed}
    return Table(
        "quantities",
        "Bill of quantities.",
        _columns(bill[0], ["", ",.10g", ",", ",.1f", ",.2f", ",.0f", ""]),
        [[row.get(key, "") for key in bill[0]] for row in (*bill, totals)],
    )


def _fire(hydrants: list[Row]) -> Table:
    """The rows of fire.csv, the lowest pressure first."""
    lowest = next(key for key in hydrants[0] if key.startswith("lowest_pressure"))
    return Table(
        "fire",
        "A fire at each hydrant, the lowest pressure first.",
        _columns(hydrants[0], ["", ",.4g", ",.2f", "", ",.2f", ",.4g", "", ""]),
        [
            list((row | {"passes": "yes" if row["passes"] else "NO"}).values())
            for row in sorted(hydrants, key=lambda row: row[lowest])
        ],
        folded=len(hydrants) > 12,
    )


def _columns(row: Row, styles: list[str]) -> list[Column]:
    """A column for each key of a row, which may lack the last of those that `styles` is for."""
    return [Column(key.replace("_", " "), style) for key, style in zip(row, styles, strict=False)]
