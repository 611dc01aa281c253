"""The compiled solver and the STA against the tightest EPANET loop that Python allows."""

import itertools
from collections.abc import Callable
from functools import partial
from pathlib import Path

import epanet
import numpy as np
from measure import in_turns, verdict

import stawdn
from stawdn.hydraulics.evaluator import UNSOLVED
from stawdn.network.toolkit import Link, Node, Project

HANOI_RUN = 80_020


def random_designs(problem: stawdn.Problem, count: int) -> np.ndarray:
    counts = problem.option_counts
    return np.random.default_rng(0).integers(counts, size=(count, len(counts)))


def epanet_loop(problem: stawdn.Problem, designs: np.ndarray) -> Callable[[], None]:
    """One open project, at the file's own accuracy; each solve starts from the last flows."""
    project, unit = Project(problem.network.file), problem.network.units.diameter.si
    project("openH")
    diameters = [(problem.pipework(design).diameter / unit).tolist() for design in designs]
    diameter, pressure = int(Link.DIAMETER), int(Node.PRESSURE)

    def loop() -> None:
        handle = project.handle
        for values in diameters:
            epanet.EN_setlinkvalues(handle, diameter, values)
            epanet.EN_initH(handle, 0)
            epanet.EN_runH(handle)
            epanet.EN_getnodevalues(handle, pressure)

    return loop


def microseconds(problem: stawdn.Problem, count: int, rounds: int = 7) -> tuple[float, float]:
    """A random design's time in stawdn and in EPANET. Every one is solved."""
    designs, evaluator = random_designs(problem, count), stawdn.make_evaluator(problem)
    if (evaluator.evaluate(designs).violation >= UNSOLVED).any():
        raise SystemExit(f"A design of {problem.name} did not converge.")
    tasks = partial(evaluator.evaluate, designs), epanet_loop(problem, designs)
    ours, theirs = in_turns(*tasks, rounds=rounds)
    return 1e6 * ours / count, 1e6 * theirs / count


def main(data: Path) -> None:
    hanoi = stawdn.load_problem("hanoi")
    ours, theirs = microseconds(hanoi, 8000)
    verdict(f"Hanoi, {ours:.2f} us against {theirs:.1f} us", theirs / ours, at_least=50)

    sta, seeds, sample = stawdn.STA(se=20, iterations=1000, pc=4e4), itertools.count(), 4000
    run, loop = in_turns(
        lambda: stawdn.solve(hanoi, sta, next(seeds), headloss="hw_10_6744"),
        epanet_loop(hanoi, random_designs(hanoi, sample)),
        rounds=20,
    )
    loop *= HANOI_RUN / sample
    verdict(f"a whole Hanoi run, {run:.3f} s against {loop:.2f} s", loop / run, at_least=50)

    for name in ("balerma", "modena"):
        if not (data / name).is_dir():
            print(f"  {name}: skipped, since --data does not hold it")
            continue
        ours, theirs = microseconds(stawdn.load_problem(name, data=data), 800)
        verdict(f"{name}, {ours:.1f} us against {theirs:.0f} us", theirs / ours, at_least=15)
