"""EPANET's word on the very file that the user gets, at its own accuracy and at a tight one."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from stawdn.files.text import Text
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
    notes = tuple(_notes(problem, solutions[min(solutions)]))
    return Confirmation(text, verdict, ways, tuple(warnings), notes)


_verdict = lru_cache(8)(Verdict)


def _notes(problem: Problem, tight: Simulation) -> Iterator[str]:
    (own, trials), (*_, tightest) = problem.network.convergence, accuracies(problem)
    if tightest < own:
        raised = f"its trials raised from {trials} to {TRIALS} and " * (trials < TRIALS)
        missed = f", which {tight.rough.sum():,} of {len(tight.rough):,} steps do not reach"
        yield (
            f"EPANET solved the file as it is, and again with {raised}its accuracy tightened from "
            f"{own:g} to {tightest:g}{missed * bool(tight.rough.any())}."
        )
    if changes := mended(problem.network.file).changes:
        yield f"The checked file is changed in form, for EPANET's sake: {'; '.join(changes)}."
