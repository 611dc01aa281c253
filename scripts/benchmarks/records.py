"""The guided STA against published costs. A run has one core, and the defaults."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from measure import show

import stawdn
from stawdn.execution.pool import available_cores
from stawdn.files.csv_output import csv_text
from stawdn.network.designs.filed import price_as_filed
from stawdn.network.designs.tables import design_rows
from stawdn.network.statement import Statement
from stawdn.search.context import BudgetSpent, State

FIRST_SEED = 5000
KEPT = Path("outputs", "records")  # the best design of each problem


class Case(NamedTuple):
    name: str
    seconds: float
    seeds: int
    stops: bool = False  # a run ends once it reaches the reference cost


BUNDLED = tuple(Case(name, 10, 100, stops=True) for name in ("two_loop", "hanoi", "new_york"))
PUBLIC = (
    *(Case(name, 30, 10, stops=True) for name in ("two_reservoir", "bakryan", "fossolo")),
    *(Case(name, 120, 5) for name in ("pescara", "modena", "balerma")),
    Case("exnet", 600, 1),
)


@dataclass
class StoppedAt:
    """Ends a run once it is below `cost`, to save waiting. The algorithm is told nothing."""

    cost: float

    def run(self, search: stawdn.Search) -> None:
        offer = search.offer

        def watch(state: State, evaluations: int, solves: int) -> None:
            offer(state, evaluations, solves)
            if search.cheapest < self.cost:
                raise BudgetSpent

        search.offer = watch
        stawdn.Guided().run(search)


def measure(case: Case, statement: Statement, pool: ProcessPoolExecutor) -> None:
    problem, published = statement.problem(), statement.best_known.get("epanet")
    reference = published or price_as_filed(problem)[0]
    source = "the published" if published else "its file's"
    algorithm = StoppedAt(reference + 1) if case.stops else stawdn.Guided()
    solve = partial(stawdn.solve, problem, algorithm, time_limit=case.seconds)
    runs = pool.map(solve, range(FIRST_SEED, FIRST_SEED + case.seeds))
    runs = [run for run in runs if run.feasible and run.epanet_feasible]
    show(f"{case.name}: runs of {case.seeds} that EPANET confirms", len(runs))
    if not runs:
        return
    last, costs = [run.improvements[-1] for run in runs], sorted(run.cost for run in runs)
    _, solves, programmes, seconds, cost = map(median, zip(*last, strict=True))
    print(
        f"    costs {costs[0]:,.0f} to {costs[-1]:,.0f}, against {source} {reference:,.0f}; "
        f"first feasible after {max(run.improvements[0].seconds for run in runs):.1f} s at most\n"
        f"    median work to the best: {solves:,.0f} solves, {programmes:,.0f} programmes, "
        f"{seconds:.2f} s (slowest {max(step.seconds for step in last):.1f} s)"
    )
    KEPT.mkdir(parents=True, exist_ok=True)
    best = min(runs, key=lambda run: run.cost)
    (KEPT / f"{case.name}.csv").write_text(csv_text(design_rows(problem, best.design)))
    if case.stops:
        show("  runs that reach it", sum(c < reference + 1 for c in costs))
    else:
        show("  median cost", cost)


def main(_: Path) -> None:
    with ProcessPoolExecutor(available_cores()) as pool:
        for case in (*BUNDLED, *PUBLIC):
            measure(case, Statement.read(case.name), pool)
