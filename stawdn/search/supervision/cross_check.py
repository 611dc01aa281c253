"""Compares the compiled solver with EPANET during a run, and goes on with EPANET if they differ.

EPANET already checks each improvement, so no wrong design is returned. But a solver that is too
strict hides the cheap designs from the search, and one that is too lenient leads it astray. So a
few designs beside the best are given to both, early, half-way and at the end.
"""

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stawdn.hydraulics import DISAGREEMENT, Evaluator, make_evaluator
from stawdn.network import Ints
from stawdn.search.context import Algorithm, Improvement, Search
from stawdn.search.defaults import confirmation_effort, solve_effort
from stawdn.search.neighbourhood import every_design, one_size_down

_MATERIAL = 0.01  # m; by less, one engine may fail a design that the other passes
_MILESTONES = (0.1, 0.5)  # of the budget
_LEAST_SECONDS, _SHARE = 0.5, 0.03  # for one comparison, estimated; and of the search so far
_MOST_COMPARED, _MOST_SOLVED = 64, 4096  # designs, by both engines and by the compiled one


class _Disagreement(Exception):
    """Ends the search on the compiled solver.

    Args:
        designs: Those that one engine passes and the other fails.
        was_eased: Whether the guards had been eased by then.
    """


def _violation(epanet: Evaluator, design: Ints) -> float:
    """A design's violation in EPANET; with tanks, only at the tight accuracy.

    At the file's own, small errors add up in the levels and shift the pumps' cycles. That can fail
    a design, but says nothing against the compiled solver.
    """
    if not len(epanet.problem.network.tanks.node):
        return float(epanet.violations(design[None], 1.0)[0])
    return epanet.verdict.violation_of(epanet.solve(epanet.problem.pipework(design)))


class CrossCheck:
    """Runs an algorithm on the compiled solver, and on EPANET from the moment that they disagree.

    Args:
        run: Runs an algorithm on the search.
    """

    def __init__(self, search: Search, run: Callable[[Algorithm, Search], None]) -> None:
        self._search, self._run = search, run
        self._milestones, self._compared = list(_MILESTONES), 0

    def run(self, algorithm: Algorithm) -> tuple[list[str], list[str]]:
        """Returns notes and warnings for the run's verdict."""
        search, unused = self._search, copy.deepcopy(algorithm)
        try:
            with search.stage(interrupt=self._at_milestones):
                self._run(algorithm, search)
            self._compare()
            return [], []
        except _Disagreement as found:
            designs, was_eased = found.args
        fact = (
            "EPANET and the compiled solver disagreed on "
            f"{len(designs):,} of {self._compared:,} designs"
        )
        is_over = search.evaluations_left <= 0 or search.seconds_left <= 0
        self._move_to_epanet(designs, [] if was_eased else list(search.improvements))
        if is_over:
            return [], [
                f"{fact}, and the budget was spent by then. EPANET has checked this design, but a "
                "cheaper one may have been missed. With a larger budget the run goes on with "
                "EPANET."
            ]
        self._run(unused, search)
        return [f"{fact}, so the run went on with EPANET."], []

    def _move_to_epanet(self, designs: list[Ints], earlier: list[Improvement]) -> None:
        """Restart the search on EPANET, and keep the `earlier` steps that led to its best design.

        The problem is marked, so that the search also plans its effort for the slower engine.
        """
        search, network = self._search, self._search.problem.network
        marked = replace(network, epanet_features=(*network.epanet_features, DISAGREEMENT))
        search.restart(
            make_evaluator(replace(search.problem, network=marked)),
            [search.best.design, *designs] if search.best else designs,
        )
        if search.improvements:
            dearer = [step for step in earlier if step.cost >= search.improvements[0].cost]
            cheaper = [s for s in search.improvements if not dearer or s.cost < dearer[-1].cost]
            search.improvements[:] = dearer + cheaper

    def _at_milestones(self) -> None:
        """Compare the engines if the search has passed the next milestone."""
        if self._milestones and self._search.spent >= self._milestones[0]:
            del self._milestones[0]
            self._compare()

    def _compare(self) -> None:
        """Raise `_Disagreement` if one engine passes a design that the other clearly fails."""
        search, compiled, problem = self._search, self._search.evaluator, self._search.problem
        seconds, has_time = _LEAST_SECONDS, search.seconds_left > 0
        if has_time:
            seconds = max(seconds, _SHARE * search.solves * solve_effort(problem))
        affordable = max(min(int(seconds / confirmation_effort(problem)), _MOST_COMPARED), has_time)
        if compiled.epanet is None or search.best is None or not affordable:
            return
        most = min(int(seconds / solve_effort(problem)) + 1, _MOST_SOLVED)
        designs = self._candidates(search.best.design, most)
        ours = compiled.violations(designs, 1.0)
        material, differing = _MATERIAL / problem.network.units.length.si, []
        telling = np.flatnonzero((ours == 0) | (ours > material))
        for at in telling[np.argsort(ours[telling], kind="stable")][:affordable].tolist():
            self._compared += 1
            if ours[at] == 0:
                differs = _violation(compiled.epanet, designs[at]) > material
            else:
                differs = compiled.epanet.confirm(designs[at]) == 0
            if differs:
                differing.append(designs[at])
        if differing:
            raise _Disagreement(differing, bool(compiled.verdict.leeway))

    def _candidates(self, best: Ints, most: int) -> Ints:
        """The best design, and about `most` that would beat it if they held."""
        search, others = self._search, every_design(self._search.problem, most)
        if others is None:
            others = np.vstack([one_size_down(best, most), search.problem.largest_design])
        return np.vstack([best, others[search.evaluator.costs(others) < search.cheapest]])
