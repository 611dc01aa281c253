"""EPANET's check of the very file that the user gets, at its own accuracy and at a tight one."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stawdn.errors import some
from stawdn.files import Text
from stawdn.hydraulics.energy import EnergyBill, energy_bill
from stawdn.hydraulics.epanet.simulator import TRIALS, Simulator, accuracies
from stawdn.hydraulics.kernel import UNSOLVED
from stawdn.hydraulics.limits.limit import Role
from stawdn.hydraulics.solution import Solution
from stawdn.hydraulics.verdict import Excesses, Verdict
from stawdn.network import Pipework, Problem, Project, Refusal, clock, write
from stawdn.network.inp.file import InpFile
from stawdn.network.inp.readable import made_readable

# EPANET stops on flows, not heads, so its check of a design allows for this much (m, m/s).
EPANET_TOLERANCE = 1e-4
_DOUBT = 3.0  # times what the last trials moved a head or a flow: how far off that may still be


class Way(NamedTuple):
    """A design's file as EPANET solves it at one accuracy, and its excesses over every limit."""

    accuracy: float
    solved: Solution
    excesses: Excesses

    @property
    def balanced(self) -> bool:
        """Whether EPANET converged."""
        return self.solved.balanced


class Confirmation(NamedTuple):
    """A design's file, and what EPANET makes of it.

    Attributes:
        ways: One for each accuracy, the tightest first.
        warnings: On EPANET's convergence.
        notes: On how it was solved.
    """

    text: Text
    verdict: Verdict
    ways: list[Way]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def energy(self) -> EnergyBill | None:
        """The bill at the file's own accuracy, which is the one that EPANET reports for it."""
        return energy_bill(self.ways[-1].solved)

    def violation(self, verdict: Verdict) -> float:
        """The violation under a search's verdict at the worse accuracy, beyond EPANET's error."""
        return max(
            verdict.total(way.excesses, tolerance=EPANET_TOLERANCE) if way.balanced else UNSOLVED
            for way in self.ways
        )


def confirm(problem: Problem, pipes: Pipework) -> Confirmation:
    """Write some pipes into the problem's file, and have EPANET open and solve that file.

    Raises:
        Refusal: If EPANET cannot open it.
    """
    text, nodes, links = write(problem, pipes)
    try:
        project = Project(InpFile("design.inp", text), text.encode())
    except Refusal as refusal:
        raise Refusal(
            f"EPANET cannot open a design written into {problem.network.file.name}. {refusal} "
            "Correct that in the network's file."
        ) from None
    with project:
        return both_ways(Simulator(problem, project, nodes, links), problem, pipes, text)


def both_ways(
    simulator: Simulator,
    problem: Problem,
    pipes: Pipework,
    text: Text = Text(""),  # noqa: B008
) -> Confirmation:
    """Solve at the file's own accuracy and at a tight one, on a simulator that has these pipes."""
    (own, *tighter), trials, warnings = accuracies(problem), problem.network.convergence.trials, []
    solutions = {own: simulator.run(own, trials, pipes=pipes)}
    if not solutions[own].balanced and trials < TRIALS:
        when, solutions[own] = clock(solutions[own].time[-1]), simulator.run(own, pipes=pipes)
        if solutions[own].balanced:
            warnings.append(
                f"EPANET does not balance at {when} within the file's {trials} trials, and does "
                f"within {TRIALS}. Raise Trials in [OPTIONS], in the file or through network.edits."
            )
    solutions |= {accuracy: simulator.run(accuracy, pipes=pipes) for accuracy in tighter}
    verdict = _verdict(problem)
    ways = [
        Way(accuracy, solution, verdict.excesses(solution, caveats=True))
        for accuracy, solution in sorted(solutions.items())
    ]
    warnings += _too_close_to_call(verdict, ways[0])
    notes = tuple(_notes(problem, list(solutions.values())))
    return Confirmation(text, verdict, ways, tuple(warnings), notes)


_verdict = lru_cache(8)(Verdict)


def _too_close_to_call(verdict: Verdict, way: Way) -> list[str]:
    """A warning where EPANET fell short of the tight accuracy, and that could turn the verdict."""
    solution, trouble = way.solved, way.solved.difficulties
    if trouble is None or trouble.doubt is None or not solution.balanced:
        return []
    head, flow = (_DOUBT * doubt for doubt in trouble.doubt)
    flow = np.copysign(flow, solution.flow)
    others = (
        replace(solution, head=solution.head + s * head, flow=solution.flow + s * flow)
        for s in (-1, 1)
    )
    excesses = [way.excesses, *map(verdict.excesses, others)]
    outcomes = {
        verdict.total(e, role=Role.STATED, tolerance=EPANET_TOLERANCE) > 0 for e in excesses
    }
    if len(outcomes) == 1:
        return []
    unit, most = (
        solution.problem.network.units.length,
        np.where(solution.unreached, 0.0, head).max(),
    )
    return [
        f"EPANET does not reach an accuracy of {way.accuracy:g} at {trouble.rough.sum():,} of "
        f"{len(trouble.rough):,} steps. Heads there may be off by {most / unit.si:.2g} "
        f"{unit.name}, which is enough to change this verdict. A little more margin settles it."
    ]


def _notes(problem: Problem, solutions: list[Solution]) -> Iterator[str]:
    """What the user should know of how EPANET solved the file."""
    network = problem.network
    (own, trials), (*_, tightest) = network.convergence, accuracies(problem)
    if tightest < own:
        raised = f"its trials raised from {trials} to {TRIALS} and " if trials < TRIALS else ""
        yield (
            f"EPANET solved the file as it is, and again with {raised}its accuracy tightened from "
            f"{own:g} to {tightest:g}."
        )
    for solution in [solution for solution in solutions if solution.unbalanced][-1:]:
        case = solution.unbalanced[0]
        when = clock(solution.time[solution.loading == case][-1])
        yield f"EPANET does not balance the network in '{problem.loadings[case].name}', at {when}."
    troubles = (solution.difficulties for solution in solutions if solution.difficulties)
    if tanks := sorted({tank for trouble in troubles for tank in trouble.mended_tanks}):
        yield (
            f"Tank {some(network.node_ids[node] for node in network.tanks.node[tanks])} was shut "
            "when it became full or empty. EPANET 2.3.5 on its own misses that moment, and shows "
            "heads that rest on water which is not there."
        )
    if changes := made_readable(problem.network.file).changes:
        yield f"The checked file is changed in form, for EPANET's sake: {'; '.join(changes)}."
