"""The two parts of a design's cost, and each pump's work, beside those of the file's own sizes."""

from collections.abc import Mapping, Sequence
from typing import Any

from stawdn.files import Row

_MOST_PUMPS = 12


def parts_conclusions(parts: Mapping[str, Any]) -> list[str]:
    """Sentences on what the pipes and the energy cost, from a design's `cost_parts`."""
    said = []
    if parts["energy_cost"] is not None:
        charge = parts["demand_charge_cost"]
        of_which = f", of which {charge:,.0f} is the demand charge" if charge else ""
        pipes = "" if parts["pipe_cost"] is None else f"Pipes cost {parts['pipe_cost']:,.0f}. "
        said.append(f"{pipes}Energy costs {parts['energy_cost']:,.0f} at present value{of_which}.")
    if "filed_energy_cost" not in parts:
        return said
    if (energy := parts["filed_energy_cost"]) is None:
        return [*said, "The file's own sizes do not balance, so they have no energy cost."]
    but = "" if parts["filed_holds"] else ", but they miss a limit or a guard"
    if (pipes := parts["filed_pipe_cost"]) is None:
        costs = f"not all in the price list, energy costs {energy:,.0f}"
    else:
        costs = f"pipes cost {pipes:,.0f} and energy {energy:,.0f}"
    return [*said, f"With the file's own sizes, {costs}{but}."]


def pump_conclusions(rows: Sequence[Row]) -> list[str]:
    """A line for each of the dearest pumps, from the rows of pumps.csv."""

    def work(row: Row, prefix: str) -> str:
        hours, kwh, cost = (row[f"{prefix}{name}_per_day"] for name in ("hours", "kwh", "cost"))
        return f"{hours:.1f} h, {kwh:,.1f} kWh, cost {cost:,.2f}"

    dearest = {
        row["pump_id"] for row in sorted(rows, key=lambda r: -r["cost_per_day"])[:_MOST_PUMPS]
    }
    lines = [
        f"Pump {row['pump_id']}, each day: {work(row, '')}"
        + (
            f"; with the file's sizes {work(row, 'filed_')}."
            if "filed_cost_per_day" in row
            else "."
        )
        for row in rows
        if row["pump_id"] in dearest
    ]
    more = len(rows) - len(lines)
    return lines + [f"pumps.csv has {more:,} more pumps."] * bool(more)
