"""The compiled solver and the STA against EPANET toolkit loops."""

import itertools
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import epanet
import numpy as np
from measure import in_turns, show

import stawdn
from stawdn.hydraulics.kernel.checks import UNSOLVED
from stawdn.network.inp.toolkit import Link, Node, Project

HANOI_RUN = 80_020


def random_designs(problem: stawdn.Problem, count: int) -> np.ndarray:
    counts = problem.option_counts
    return np.random.default_rng(0).integers(counts, size=(count, len(counts)))


def epanet_loop(
    problem: stawdn.Problem, designs: np.ndarray, *, bulk: bool = False
) -> Callable[[], None]:
    """One open project, at the file's own accuracy; each solve starts from the last flows.

    The usual loop makes a call for each pipe and node. EPANET 2.3 can do each `bulk` in one.
    """
    project, unit = Project(problem.network.file), problem.network.units.diameter.si
    project("openH")
    diameters = [(problem.pipework(design).diameter / unit).tolist() for design in designs]
    diameter, pressure = int(Link.DIAMETER), int(Node.PRESSURE)

    nodes = (np.flatnonzero(problem.network.is_junction) + 1).tolist()

    def loop() -> None:
        handle, set_link, get_node = project.handle, epanet.EN_setlinkvalue, epanet.EN_getnodevalue
        for values in diameters:
            for link, value in enumerate(values, start=1):
                set_link(handle, link, diameter, value)
            epanet.EN_initH(handle, 0)
            epanet.EN_runH(handle)
            for node in nodes:
                get_node(handle, node, pressure)

    def bulk_loop() -> None:
        handle = project.handle
        for values in diameters:
            epanet.EN_setlinkvalues(handle, diameter, values)
            epanet.EN_initH(handle, 0)
            epanet.EN_runH(handle)
            epanet.EN_getnodevalues(handle, pressure)

    return bulk_loop if bulk else loop


def microseconds(problem: stawdn.Problem, count: int, rounds: int = 7) -> list[float]:
    """A random design's time in stawdn, in EPANET's loop and in its bulk loop. All are solved."""
    designs, evaluator = random_designs(problem, count), stawdn.make_evaluator(problem)
    if (evaluator.evaluate(designs).violation >= UNSOLVED).any():
        raise SystemExit(f"A design of {problem.name} did not converge.")
    peers = (epanet_loop(problem, designs, bulk=bulk) for bulk in (False, True))
    seconds = in_turns(partial(evaluator.evaluate, designs), *peers, rounds=rounds)
    return [1e6 * each / count for each in seconds]


def compare(what: str, unit: str, ours: float, loop: float, bulk: float) -> None:
    show(f"{what}, {ours:.3g} {unit} against {loop:.3g} {unit}", loop / ours)
    show(f"  against {bulk:.3g} {unit} with bulk calls", bulk / ours)


def main(_: Path) -> None:
    hanoi = stawdn.load_problem("hanoi")
    compare("Hanoi", "us", *microseconds(hanoi, 8000, 15))

    sta, seeds, sample = stawdn.STA(se=20, iterations=1000, pc=4e4), itertools.count(), 4000
    run, *loops = in_turns(
        lambda: stawdn.solve(hanoi, sta, next(seeds), headloss="hw_10_6744"),
        *(epanet_loop(hanoi, random_designs(hanoi, sample), bulk=b) for b in (False, True)),
        rounds=20,
    )
    compare("a whole Hanoi run", "s", run, *(s * HANOI_RUN / sample for s in loops))
    solves = (stawdn.solve(hanoi, sta, seed, headloss="hw_10_6744").solves for seed in range(21))
    show(f"  its solves, of {HANOI_RUN:,} candidates", median(solves))

    for name in ("balerma", "modena"):
        compare(name, "us", *microseconds(stawdn.load_problem(name), 800))
