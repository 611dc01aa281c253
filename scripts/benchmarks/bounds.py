"""Lower bounds, each on one core and from no known design, beside the cheapest design known."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil

import stawdn
from stawdn.execution.pool import available_cores
from stawdn.files.csv_output import csv_text
from stawdn.network.designs.reader import read_design
from stawdn.network.designs.tables import design_rows

RECORDS = Path(__file__).resolve().parents[2] / "records"
KEPT = Path("outputs", "records", "proven")  # the designs that are proven to be the cheapest
SECONDS = {
    **dict.fromkeys(("pescara", "modena", "balerma", "fossolo"), 120),
    **dict.fromkeys(("hanoi", "new_york", "two_reservoir", "bakryan", "goyang"), 30),
    "two_loop": 10,
}
TREE_PIPES, TREE_SECONDS = 1000, 30
REACHES = {"deep": 3, "middling": 30, "bushy": TREE_PIPES}  # see `tree`
_SIZES = (50, 63, 75, 90, 110, 140, 180, 225, 280, 355, 450, 630)  # mm


def tree(folder: Path, reach: int, seed: int = 0) -> stawdn.Problem:
    """A random branched network, in which a node hangs from one of the `reach` before it."""
    rng = np.random.default_rng(seed)
    lines = ["[OPTIONS]", "Units LPS", "[RESERVOIRS]", "0 90", "[JUNCTIONS]"]
    nodes = range(1, TREE_PIPES + 1)
    lines += [f"{node} {rng.uniform(0, 20)} {rng.uniform(0, 0.4)}" for node in nodes]
    lines += ["[PIPES]"]
    for node in nodes:
        parent = rng.integers(max(node - reach, 0), node)
        lines.append(f"P{node} {parent} {node} {rng.uniform(50, 400)} 300 130")
    prices = [f"{size},{0.012 * size**1.55:.2f}" for size in _SIZES]
    (folder / "tree.inp").write_text("\n".join(lines))
    (folder / "sizes.csv").write_text("\n".join(["diameter_mm,cost_per_m", *prices]))
    return stawdn.load_problem(inp=folder / "tree.inp", costs=folder / "sizes.csv", min_pressure=20)


def measure(name: str) -> str:
    """The line for one named network, or for one shape of tree."""
    if name in REACHES:
        with tempfile.TemporaryDirectory() as folder:
            problem, seconds, known = tree(Path(folder), REACHES[name]), TREE_SECONDS, None
        name = f"a {name} tree"
    else:
        problem, seconds, record = stawdn.load_problem(name), SECONDS[name], RECORDS / f"{name}.csv"
        known = problem.cost(read_design(record, problem)) if record.exists() else None
    process, memory = psutil.Process(), [0]
    bound = stawdn.lower_bound(
        problem, seconds, on_progress=lambda _: memory.append(process.memory_info().rss)
    )
    if bound.proven and name in SECONDS:
        KEPT.mkdir(parents=True, exist_ok=True)
        (KEPT / f"{name}.csv").write_text(csv_text(design_rows(problem, bound.design)))
    cheapest = min(filter(None, [known, bound.design_cost]))
    peak = max(*memory, process.memory_info().rss)
    return (
        f"  {name}: {bound.cost:,.2f} after {bound.seconds:.1f} s{', proven' * bound.proven}; "
        f"{cheapest:,.2f} is {cheapest / bound.cost - 1:.4%} above it; {peak / 1e9:.2f} GB"
    )


def main(_: Path) -> None:
    with ProcessPoolExecutor(available_cores(), max_tasks_per_child=1) as pool:
        for line in pool.map(measure, [*SECONDS, *REACHES]):
            print(line, flush=True)
