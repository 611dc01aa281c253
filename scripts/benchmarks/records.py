"""The guided STA against published costs. A run has one core, and the defaults."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from math import inf
from pathlib import Path
from statistics import median
from typing import NamedTuple

from measure import verdict

import stawdn
from stawdn.execution.pool import available_cores
from stawdn.files.sheets import csv_text
from stawdn.network.design import design_rows
from stawdn.network.statement import Statement
from stawdn.search.context import BudgetSpent, State

FIRST_SEED = 5000
KEPT = Path("outputs", "records")  # the best design of each problem


class Target(NamedTuple):
    name: str
    seconds: float
    seeds: int
    hits: int = 0  # runs that must reach the published cost
    median: float = inf


TARGETS = (
    *(Target(name, 10, 100, hits=100) for name in ("two_loop", "hanoi", "new_york")),
    *(Target(name, 30, 10, hits=9) for name in ("two_reservoir", "bakryan", "fossolo")),
    Target("pescara", 120, 5, median=round(1.003 * 1_813_415)),
    Target("modena", 120, 5, median=round(1.005 * 2_539_438)),
    Target("balerma", 120, 5, median=1_923_000),
    Target("exnet", 600, 1),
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


def measure(target: Target, statement: Statement, pool: ProcessPoolExecutor) -> None:
    problem, published = statement.problem(), statement.best_known["epanet"]
    algorithm = StoppedAt(published + 1) if target.hits else stawdn.Guided()
    solve = partial(stawdn.solve, problem, algorithm, time_limit=target.seconds)
    runs = pool.map(solve, range(FIRST_SEED, FIRST_SEED + target.seeds))
    runs = [run for run in runs if run.feasible and run.epanet_feasible]
    verdict(f"{target.name}: runs that EPANET confirms", len(runs), at_least=target.seeds)
    if not runs:
        return
    last, costs = [run.improvements[-1] for run in runs], sorted(run.cost for run in runs)
    _, solves, programmes, seconds, cost = map(median, zip(*last, strict=True))
    print(
        f"    costs {costs[0]:,.0f} to {costs[-1]:,.0f}, against {published:,.0f}; "
        f"first feasible after {max(run.improvements[0].seconds for run in runs):.1f} s at most\n"
        f"    median work to the best: {solves:,.0f} solves, {programmes:,.0f} programmes, "
        f"{seconds:.2f} s (slowest {max(step.seconds for step in last):.1f} s)"
    )
    KEPT.mkdir(parents=True, exist_ok=True)
    best = min(runs, key=lambda run: run.cost)
    (KEPT / f"{target.name}.csv").write_text(csv_text(design_rows(problem, best.design)))
    if target.hits:
        verdict("  hits", sum(c < published + 1 for c in costs), at_least=target.hits)
    if target.name == "hanoi":
        verdict("  median solves", solves, at_most=2000)
    if target.median < inf:
        verdict("  median cost", cost, at_most=target.median)


def main(data: Path) -> None:
    with ProcessPoolExecutor(available_cores()) as pool:
        for target in TARGETS:
            if target in TARGETS[:3]:
                measure(target, Statement.read(target.name), pool)
            elif (data / target.name).is_dir():
                measure(target, Statement.read(target.name, data=data), pool)
            else:
                print(f"  {target.name}: skipped, since --data does not hold it")
