"""EPANET's word on the very file that the user gets, at its own accuracy and at a tight one."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stawdn.errors import some
from stawdn.files.text import Text
from stawdn.hydraulics.limits.limit import Role
from stawdn.hydraulics.limits.solved import Solved
from stawdn.hydraulics.simulator import TRIALS, Simulator, accuracies
from stawdn.hydraulics.solution import Simulation
from stawdn.hydraulics.verdict import UNSOLVED, Excesses, Verdict
from stawdn.network.inpfile import InpFile
from stawdn.network.mending import mended
from stawdn.network.model import clock
from stawdn.network.problem import Pipework, Problem
from stawdn.network.toolkit import Project, Refusal
from stawdn.network.writer import write

# EPANET stops on flows, not heads, so its check of a design allows for this much (m, m/s).
EPANET_TOLERANCE = 1e-4
_DOUBT = 3.0  # times what the last trials moved a head or a flow: how far off that may still be


class Way(NamedTuple):
    """The file solved at one accuracy."""

    accuracy: float
    solved: Solved
    excesses: Excesses

    @property
    def balanced(self) -> bool:
        return self.solved.solution.balanced


class Confirmation(NamedTuple):
    """A design's file, and what EPANET makes of it each way, the tightest first."""

    text: Text
    verdict: Verdict
    ways: list[Way]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def violation(self, verdict: Verdict) -> float:
        """What is left of the limits that a search under `verdict` must meet, at worst."""
        return max(
            verdict.total(way.excesses, tolerance=EPANET_TOLERANCE) if way.balanced else UNSOLVED
            for way in self.ways
        )


def confirm(problem: Problem, pipes: Pipework) -> Confirmation:
    text, nodes, links = write(problem, pipes)
    try:
        project = Project(InpFile("design.inp", text), text.encode())
    except Refusal as refusal:
        raise Refusal(
            f"EPANET cannot open a design written into {problem.network.file.name}. {refusal} "
            "Mend that in the network's file."
        ) from None
    with project:
        return both_ways(Simulator(problem, project, nodes, links), problem, pipes, text)


def both_ways(
    simulator: Simulator,
    problem: Problem,
    pipes: Pipework,
    text: Text = Text(""),  # noqa: B008
) -> Confirmation:
    """On a simulator in which `pipes` are laid."""
    (own, *tighter), trials, warnings = accuracies(problem), problem.network.convergence.trials, []
    solutions = {own: simulator.run(own, trials)}
    if not solutions[own].balanced and trials < TRIALS:
        when, solutions[own] = clock(solutions[own].time[-1]), simulator.run(own)
        if solutions[own].balanced:
            warnings.append(
                f"EPANET does not balance at {when} within the file's {trials} trials, and does "
                f"within {TRIALS}. Raise Trials in [OPTIONS], in the file or through network.edits."
            )
    solutions |= {accuracy: simulator.run(accuracy) for accuracy in tighter}
    verdict, ways = _verdict(problem), []
    for accuracy in sorted(solutions):
        solved = Solved(problem, pipes, solutions[accuracy])
        ways.append(Way(accuracy, solved, verdict.excesses(solved, caveats=True)))
    warnings += _too_close_to_call(verdict, ways[0])
    notes = tuple(_notes(problem, list(solutions.values())))
    return Confirmation(text, verdict, ways, tuple(warnings), notes)


_verdict = lru_cache(8)(Verdict)


def _too_close_to_call(verdict: Verdict, way: Way) -> list[str]:
    """A warning where EPANET fell short of the tight accuracy, and that could turn the verdict."""
    problem, pipes, solution = way.solved.problem, way.solved.pipes, way.solved.solution
    assert isinstance(solution, Simulation)
    if solution.doubt is None or not solution.balanced:
        return []
    head, flow = (_DOUBT * doubt for doubt in solution.doubt)
    flow = np.copysign(flow, solution.flow)
    others = (solution.shifted(solution.head + s * head, solution.flow + s * flow) for s in (-1, 1))
    excesses = [way.excesses, *(verdict.excesses(Solved(problem, pipes, each)) for each in others)]
    outcomes = {
        verdict.total(e, role=Role.STATED, tolerance=EPANET_TOLERANCE) > 0 for e in excesses
    }
    if len(outcomes) == 1:
        return []
    unit, most = problem.network.units.length, np.where(way.solved.unreached, 0.0, head).max()
    return [
        f"EPANET does not reach an accuracy of {way.accuracy:g} at {solution.rough.sum():,} of "
        f"{len(solution.rough):,} steps. Heads there may be off by {most / unit.si:.2g} "
        f"{unit.name}, which is enough to change this verdict. A little more margin settles it."
    ]


def _notes(problem: Problem, solutions: list[Simulation]) -> Iterator[str]:
    network = problem.network
    (own, trials), (*_, tightest) = network.convergence, accuracies(problem)
    if tightest < own:
        raised = f"its trials raised from {trials} to {TRIALS} and " * (trials < TRIALS)
        yield (
            f"EPANET solved the file as it is, and again with {raised}its accuracy tightened from "
            f"{own:g} to {tightest:g}."
        )
    for solution in [solution for solution in solutions if solution.unbalanced][-1:]:
        case = solution.unbalanced[0]
        when = clock(solution.time[solution.loading == case][-1])
        yield f"EPANET does not balance the network in '{problem.loadings[case].name}', at {when}."
    if tanks := sorted({tank for solution in solutions for tank in solution.mended_tanks}):
        yield (
            f"Tank {some(network.node_ids[node] for node in network.tanks.node[tanks])} was shut "
            "when it became full or empty. EPANET 2.3.5 on its own misses that moment, and shows "
            "heads that rest on water which is not there."
        )
    if changes := mended(problem.network.file).changes:
        yield f"The checked file is changed in form, for EPANET's sake: {'; '.join(changes)}."
